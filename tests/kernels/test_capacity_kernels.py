"""The kernels for capacities, against enumeration and the LP."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from kmedian._kernels.capacities.chains import Chains
from kmedian._kernels.capacities.fixing import Fixing
from kmedian._kernels.capacities.network import Network, Options
from kmedian._kernels.capacities.packing import Packings
from kmedian._kernels.capacities.transport import Transport
from kmedian._kernels.runtime.threads import ThreadPool

POOL = ThreadPool(1)


def options_of(table, demands, rooms, forced=True, states=10**4, tallies=(), **rule):
    """The table's last column is the outside's. Returns the options, and each edge's column."""
    n, m = table.shape[0], table.shape[1] - 1
    order = np.argsort(table, axis=1, kind="stable").astype(np.int32)
    slots, zeros = np.arange(n, dtype=np.int32).repeat(m + 1), np.zeros(m + 1)
    network = Network(
        slots, order.ravel(), np.sort(table, axis=1).ravel(), demands.astype(float),
        np.append(rooms, np.inf), rule.get("charges", zeros), rule.get("sizes", zeros),
        rule.get("count", -1), rule.get("budget", np.inf), rule.get("needed", 0), n, states, POOL,
    )  # fmt: skip
    centers, edges = np.arange(m, dtype=np.int32), np.arange(len(slots), dtype=np.int32)
    return Options(network, centers, np.full(m, forced), edges, tallies), order.ravel()


@pytest.mark.parametrize("kind", ["even", "wide", "alike"])
def test_a_knapsack_is_exact_and_never_too_low_when_its_states_run_out(kind):
    rng, inexact = np.random.default_rng(len(kind)), 0
    subsets = np.array(list(itertools.product([0, 1], repeat=12)))
    for _ in range(150):
        sizes = 10 ** rng.uniform(0, 3, 12) if kind == "wide" else rng.integers(1, 30, 12)
        profits = sizes * rng.uniform(1, 1.01 if kind == "alike" else 3, 12)
        room, table = rng.uniform(0.1, 0.9) * sizes.sum(), np.tile([0, 1e9], (12, 1))
        best = (subsets @ profits)[subsets @ sizes <= room].max()
        exact, hurried = (
            Fixing(Packings(options_of(table, sizes, room, states=states)[0], 1e-14, 0), profits, 0)
            for states in (10**4, 6)
        )
        assert exact.net[0] == pytest.approx(best, rel=1e-12)
        assert min(exact.net[0], hurried.net[0]) >= best
        inexact += hurried.net[0] > best * (1 + 1e-9)
    assert inexact > 10


@pytest.mark.parametrize("rule", ["count", "budget", "needed"])
def test_fixing_removes_no_solution_under_the_cutoff(rule):
    rng, removed = np.random.default_rng(len(rule)), 0
    owners = np.array(list(itertools.product(range(4), repeat=5)))
    choices = np.array(list(itertools.product([False, True], repeat=3)))
    for _ in range(150):
        table, demands, rooms = rng.random((5, 4)), rng.integers(1, 6, 5), rng.integers(4, 14, 3)
        table[:, -1] += 1
        opening, least = np.append(rng.random(3), 0), rng.choice([-2, -1, 1, 2])
        given = {
            "count": {"count": 2, "charges": opening},
            "budget": {"budget": 1.0, "sizes": opening},
            "needed": {"needed": 10, "charges": opening},
        }[rule]
        tally = np.arange(3, dtype=np.int32), least
        options, columns = options_of(table, demands, rooms, False, tallies=[tally], **given)
        prices = np.append(
            np.sort(table, axis=1)[:, 1] * rng.uniform(0.8, 1.3, 5), rng.random() / 4
        )
        fixing = Fixing(Packings(options, 1e-14, 0), prices, 0)
        if fixing.bound == np.inf:
            cutoff, states, usable = np.inf, np.zeros(3), np.ones((5, 4), bool)
        else:
            cutoff, usable = fixing.bound + rng.random(), np.zeros((5, 4), bool)
            states, edges = fixing.centers(cutoff), fixing.edges(cutoff)
            usable[edges // 4, columns[edges]] = True
        loads = np.stack([(owners == i) @ demands for i in range(3)], axis=1)
        for chosen in choices:
            allowed = {
                "count": chosen.sum() == 2,
                "budget": opening[:3] @ chosen <= 1,
                "needed": rooms @ chosen >= 10,
            }[rule]
            if allowed and np.sign(least) * chosen.sum() >= least:
                fitting = owners[(loads <= rooms * chosen).all(axis=1)]
                costs = table[range(5), fitting].sum(axis=1) + opening[:3] @ chosen * (
                    rule != "budget"
                )
                is_kept = usable[range(5), fitting].all(axis=1)
                is_kept &= (chosen[states == 1]).all() and not chosen[states == 2].any()
                assert costs.min() >= fixing.bound
                assert costs[~is_kept].min(initial=np.inf) >= fixing.fixed_out >= cutoff
        removed += np.count_nonzero(~usable)
    assert removed > 500


@pytest.mark.parametrize("seed", range(20))
def test_the_transport_has_the_lps_cost_and_duals_from_any_rents(seed):
    rng, n, m = np.random.default_rng(seed), 40, 5
    demands = np.ceil(10 ** rng.uniform(0, 1, n)) if seed % 2 else rng.random(n) + 0.1
    table = rng.integers(0, 9 if seed % 3 else 900, (n, m + 1)) * demands[:, None]
    table[:, -1] += 400 * demands
    rooms = np.maximum(demands.sum() / m * rng.uniform(0.7, 1.4, m), demands.max())
    reference = optimize.linprog(
        table.ravel(), np.kron(demands, np.eye(m, m + 1)), rooms,
        np.kron(np.eye(n), np.ones(m + 1)), np.ones(n),
    ).fun  # fmt: skip
    options, columns = options_of(table, demands, rooms)
    lp = Transport(options, rng.random(m) * 20 * (seed > 9))
    assert lp.solve() == pytest.approx(reference, rel=1e-7)
    offers = table + demands[:, None] * np.append(lp.rents, 0)
    assert offers.min(axis=1).sum() - lp.rents @ rooms == pytest.approx(reference, rel=1e-7)

    lp.dive(m)
    found = Chains(options, lp.rounded(), lp.rents, n).anneal(np.full(40, 0.1), 0.4, 0.1, seed)
    owner = columns[np.sort(options.edges_of(found))]
    assert (np.bincount(owner, demands, m + 1)[:m] <= rooms).all()
