"""`cover`, against enumeration and the LP."""

import brute
import numpy as np
import pytest
from solve_cases import KINDS, draw, fractional_cover, random_sets, seeds
from strict import NO_WARNINGS

from kmedian import InfeasibleError, InputError, Instance, cover, verify

pytestmark = NO_WARNINGS
# No search would prove the fewest centers here.
HARD = np.where(random_sets(np.random.default_rng(0), 900, 150), 0, np.inf)


def check_needed(reaches, centers):
    """Everyone is served, and each center has a customer that only it serves."""
    times = reaches[:, centers].sum(axis=1)
    assert times.all()
    assert reaches[times == 1][:, centers].any(axis=0).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_cover_is_the_smallest_and_its_prices_prove_what_the_lp_does(kind):
    for seed in seeds(16):
        instance, costs, weights, _, _ = draw(kind, seed)
        within = np.random.default_rng(seed).choice(np.append(costs, [1]))
        if kind == "points":  # whose last digits depend on the formula
            within *= 1 + 1e-7
        elif seed % 2:
            within = np.nextafter(within, 0)
        reaches = (np.isfinite(costs) & (costs <= within))[weights > 0]
        if not reaches.any(axis=1).all():
            with pytest.raises(InfeasibleError):
                cover(instance, within=within)
            continue
        found = cover(instance, within=within)
        verify(instance, found)
        check_needed(reaches, found.centers)
        assert (
            found.lower_bound <= len(found.centers) == brute.smallest_cover(costs, weights, within)
        )
        assert found.dual_bound == np.ceil(fractional_cover(reaches) - 1e-7), seed


@pytest.mark.parametrize(
    ("within", "size"), [(0, 6), (0.999, 6), (1, 2), (9.5, 2), (10, 1), (None, 1)]
)
def test_a_cost_equal_to_within_is_allowed(within, size):
    found = cover(Instance.from_points([0, 1, 2, 10, 11, 12]), within=within)
    assert (len(found.centers), found.lower_bound, found.status) == (size, size, "optimal")


def test_the_search_escapes_the_greedys_trap():
    # Two rows of 62 customers. The greedy takes the blocks of 32, 16, ... columns across both.
    blocks = np.tile(np.log2(np.arange(2, 64)).astype(int), 2)
    reaches = np.column_stack([blocks[:, None] == np.arange(1, 6), np.eye(2).repeat(62, axis=0)])
    costs = np.where(reaches, 0, np.inf)
    assert len(cover(costs, time_limit=0).centers) == 5
    assert cover(costs).centers.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({}, "converged"),
        ({"gap": 0.6}, "within_gap"),
        ({"time_limit": 0}, "time_limit"),
        ({"gap": 0, "time_limit": 0.3}, "time_limit"),
    ],
)
def test_however_it_ends_no_center_is_redundant(options, status):
    found = cover(HARD, **options)
    verify(HARD, found)
    check_needed(np.isfinite(HARD), found.centers)
    assert found.status == status
    assert (
        1 - found.lower_bound / len(found.centers) <= options.get("gap", 0)
        or status != "within_gap"
    )


def test_the_cover_depends_on_the_seed_and_not_on_threads():
    assert cover(HARD, seed=1, threads=1) == cover(HARD, seed=1, threads=3)
    assert len({cover(HARD, seed=seed) for seed in (0, 1, 2**70)}) > 1


def test_a_customer_out_of_reach_is_named_unless_its_weight_is_0():
    edges = ["a", "b"], ["X", "X"], [1, 7]
    with pytest.raises(InfeasibleError, match="customer 'b' within 5"):
        cover(Instance.from_edges(*edges), within=5)
    found = cover(Instance.from_edges(*edges, weights={"a": 1, "b": 0}), within=5)
    assert (found.center_ids, found.assignment.tolist()) == (("X",), [0, -1])


@pytest.mark.parametrize(
    "options",
    [{"within": -1}, {"gap": "0"}, {"time_limit": -1}, {"seed": -1}, {"memory_limit": 400_000}],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        cover(HARD, **options)


def test_far_too_many_edges_are_refused_from_a_sample():
    instance = Instance.from_points(np.random.default_rng(0).random((50_000, 2)))
    with pytest.raises(InputError, match=r"covering over [\d,]+ edges"):
        cover(instance, within=0.3, memory_limit=10**8)


def test_a_cover_without_time_to_list_its_edges_is_still_one():
    instance = Instance.from_points(np.random.default_rng(0).random((20_000, 2)))
    found = cover(instance, within=0.1, time_limit=0)
    verify(instance, found)
    assert (found.status, found.lower_bound) == ("time_limit", 1)
    assert len(found.centers) < 150  # about 42 are needed
