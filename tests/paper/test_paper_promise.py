"""size ≤ size_bound, and cost ≤ dual_bound ≤ LP ≤ optimum, on awkward and on public instances."""

import csv
from dataclasses import replace

import brute
import numpy as np
import pytest
import reference

import kmedian
from kmedian import InfeasibleError, Result, VerificationError, approximate, read, verify
from kmedian.lp import relax

SLACK = 1 + 1e-9


def relaxed_value(instance, k):
    try:
        return relax(instance, k).value
    except InfeasibleError:
        return np.inf


@pytest.mark.parametrize("kind", brute.KINDS)
@pytest.mark.parametrize(("method", "seeds"), [("fast", 60), ("lp", 20)])
def test_the_promise_holds(kind, method, seeds):
    for seed in range(seeds):
        instance, costs, weights, k = brute.generate(kind, seed)
        lp = relaxed_value(instance, k)
        assert lp <= brute.optimum(costs, k, weights)[0] * SLACK, seed
        try:
            result = approximate(instance, k, method=method)
        except InfeasibleError:
            assert lp == np.inf, seed
            continue
        size = reference.size_bound(np.count_nonzero(weights), costs.shape[1], k)
        assert len(result.centers) <= result.size_bound == size, seed
        paid = brute.cost_of(costs, result.centers, weights)
        assert result.cost == pytest.approx(paid, rel=1e-12, abs=0), seed
        assert result.cost <= result.dual_bound * SLACK, seed
        assert result.dual_bound <= lp * SLACK, seed
        assert result.lower_bound <= brute.optimum(costs, k, weights)[0] * SLACK, seed
        verify(instance, Result.from_json(result.to_json()))


@pytest.mark.parametrize("kind", ["ties", "zeros", "scaled", "wide"])
def test_every_k_works(kind):
    for seed in range(5):
        instance, costs, weights, _ = brute.generate(kind, seed)
        for k in range(1, instance.n_centers + 1):
            if (best := brute.optimum(costs, k, weights)[0]) < np.inf:
                result = approximate(instance, k)
                assert result.cost <= best * SLACK, (seed, k)
                verify(instance, result)


def tamperings(result, costs, weights):
    """Yield changes that each make a claim false."""
    used = result.assignment[np.argmax(weights)]
    others = result.centers[result.centers != used].tolist()
    yield {"centers": others, "center_ids": others}
    closed = np.setdiff1d(np.arange(costs.shape[1]), result.centers)
    if len(closed):
        centers = sorted([*others, int(closed[0])])
        assignment = np.array(centers)[costs[:, centers].argmin(axis=1)]
        paid = brute.cost_of(costs, centers, weights)
        if paid != pytest.approx(result.cost, rel=1e-9, abs=0):
            yield {"centers": centers, "center_ids": centers, "assignment": assignment}
    for factor in (1 - 1e-8, 1 + 1e-8):
        yield {"cost": result.cost * factor or 1e-300}
    prices = result.prices.copy()
    # No gain falls by more than the price of one customer did, so this undoes any bound.
    prices[np.argmax(weights)] = -2 * (weights @ np.abs(prices) + 1e-300) / weights.max()
    yield {"prices": prices}
    proved = brute.formula(costs, result.prices, result.k, weights)
    higher = proved + 1e-8 * (weights @ np.abs(result.prices)) + 1e-300
    yield {"dual_bound": higher, "lower_bound": max(higher, result.lower_bound)}
    yield {"lower_bound": np.ceil(higher) + 1}


@pytest.mark.parametrize("kind", brute.KINDS)
def test_verify_rejects_a_tampered_center_cost_price_or_bound(kind):
    rejected = 0
    for seed in range(20):
        instance, costs, weights, k = brute.generate(kind, seed)
        if brute.optimum(costs, k, weights)[0] == np.inf:
            continue
        result = approximate(instance, k)
        verify(instance, result)
        for changes in tamperings(result, costs, weights):
            with pytest.raises(VerificationError):
                verify(instance, replace(result, **changes))
            rejected += 1
    assert rejected >= 50


@pytest.mark.parametrize("family", ["pmed", "rl1304", "fl1400", "pcb3038", "rl5934", "usa13509"])
def test_the_promise_holds_against_published_optima(data_dir, family):
    with open(data_dir / "optima.csv", newline="", encoding="utf-8") as file:
        published = [row for row in csv.DictReader(file) if row["instance"].startswith(family)]
    assert published
    for row in published:
        name, k, best = row["instance"], int(row["k"]), float(row["best_cost"])
        if family == "pmed":
            instance = read(data_dir / "orlib" / f"{name}.txt")
        else:
            instance = read(data_dir / "tsplib" / f"{name}.tsp", metric="euclidean_floor")
        n = int(row["n"])
        assert instance.n_customers == n
        result = approximate(instance, k)
        assert len(result.centers) <= result.size_bound == reference.size_bound(n, n, k), (name, k)
        assert result.cost <= result.dual_bound * SLACK, (name, k)
        assert result.dual_bound <= result.lower_bound <= best, (name, k)
        if row["lp_bound"]:
            assert result.dual_bound <= float(row["lp_bound"]) * SLACK, (name, k)
        verify(instance, result)


def test_the_slow_method_is_not_held_to_the_small_budget_of_lists(monkeypatch):
    limits, relax = [], kmedian.lp._relax
    monkeypatch.setattr(kmedian.lp, "_relax", lambda *args: limits.append(args[2]) or relax(*args))
    costs = np.random.default_rng(0).random((20, 8))
    for limit in (None, 10**9):
        kmedian.approximate(costs, 3, method="lp", memory_limit=limit)
    assert limits == [None, 10**9]
