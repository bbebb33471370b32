"""`verify` accepts true claims and names each false one."""

import json
from dataclasses import replace

import brute
import numpy as np
import pytest

from kmedian import Cover, InputError, Instance, Result, VerificationError, verify

INF = np.inf
LINE = np.array([0, 1, 4, 9, 15, 22, 24, 31, 39, 50, 53, 63], float)
COSTS = np.abs(LINE[:, None] - LINE)
INSTANCE = Instance.from_matrix(COSTS)
# Prices of 21 prove 71 for two centers. These two cost 102, the optimum, and these three 68.
TWO = brute.true_result(INSTANCE, COSTS, [3, 9], np.full(12, 21.0))
THREE = replace(
    brute.true_result(INSTANCE, COSTS, [3, 7, 9], TWO.prices),
    k=2,
    status="bicriteria",
    size_bound=8,
    dual_bound=71,
    lower_bound=71,
)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


def test_the_worked_example_holds():
    assert (TWO.cost, TWO.dual_bound, THREE.cost) == (102, 71, 68)
    verify(COSTS, TWO)
    verify(INSTANCE, THREE)
    verify(INSTANCE, replace(TWO, lower_bound=102, status="optimal"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"centers": [9, 3]}, "not distinct and ascending"),
        ({"centers": [3, 3]}, "not distinct and ascending"),
        ({"centers": [3, 12]}, "columns 0 to 11"),
        ({"centers": [-3, 3]}, "columns 0 to 11"),
        ({"centers": []}, "at least one"),
        ({"centers": [3, 10], "center_ids": [3, 10]}, "not open: customers 7, 8"),
        ({"center_ids": [3, "9"]}, "center_ids has '9' for column 9"),
        ({"center_ids": [3]}, "1 center_ids for 2"),
        ({"assignment": changed(TWO.assignment, 0, 9)}, "cheapest open center: customer 0"),
        ({"assignment": changed(TWO.assignment, 4, -1)}, "without an unserved_cost: customer 4"),
        ({"assignment": changed(TWO.assignment, 4, -2)}, "not open: customer 4"),
        ({"assignment": TWO.assignment[1:]}, "12 customers"),
        ({"cost": 102 * (1 - 1e-11)}, "assignment costs 102"),
        ({"cost": 103}, "assignment costs 102"),
        ({"cost": np.nan}, "cost is nan"),
        ({"prices": changed(TWO.prices, 2, np.nan)}, "finite: customer 2"),
        ({"prices": changed(TWO.prices, 6, 23)}, "prices prove only"),
        ({"prices": np.full(12, 1e308)}, "overflows"),
        ({"prices": TWO.prices[1:]}, "12 customers"),
        ({"dual_bound": 71 + 1e-9, "lower_bound": 72}, "prove only 71"),
        ({"lower_bound": 70}, "below dual_bound"),
        ({"lower_bound": 102.001}, "above the cost"),
        ({"lower_bound": INF}, "lower_bound is inf"),
        ({"status": "optimal"}, "the gap is 0.304"),
        ({"status": "best"}, "unknown"),
        ({"k": 3}, "2 centers, and k is 3"),
        ({"k": 0}, "k is 0"),
        ({"size_bound": 3}, "size_bound is 3, not 2"),
        ({"fixed": [4]}, "fixed center 4 is not open"),
        ({"fixed": [3, 3]}, "distinct"),
        ({"unserved_cost": 20}, "prices exceed unserved_cost"),
        ({"unserved_cost": np.nan}, "unserved_cost is nan"),
    ],
)
def test_a_false_claim_is_named(changes, message):
    with pytest.raises(VerificationError, match=message):
        verify(INSTANCE, replace(TWO, **changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"size_bound": 9}, "size_bound is 9, not 8"),
        ({"k": 1, "size_bound": 1}, "more than size_bound 1"),
        ({"k": 6}, "size_bound is 8, not 12"),
        ({"dual_bound": 60, "lower_bound": 60}, "promises a cost of at most"),
        ({"lower_bound": 72}, "prove only 71"),
        ({"dual_bound": np.nextafter(71, 72), "lower_bound": 72}, "prove only 71"),
        ({"status": "converged"}, "3 centers, and k is 2"),
    ],
)
def test_a_false_bicriteria_claim_is_named(changes, message):
    with pytest.raises(VerificationError, match=message):
        verify(INSTANCE, replace(THREE, **changes))


def test_a_bicriteria_bound_is_rounded_up_only_for_whole_numbers():
    prices = changed(TWO.prices, 6, 21.5)
    assert brute.formula(COSTS, prices, 2) == 70.5
    rounded = replace(THREE, prices=prices, dual_bound=70.5)
    for whole in (INSTANCE, brute.as_sparse(COSTS), Instance.from_points(LINE)):
        verify(whole, rounded)
    for other in (changed(COSTS, (0, 11), 63.5), brute.as_sparse(changed(COSTS, (0, 11), 63.5))):
        with pytest.raises(VerificationError, match="whole numbers"):
            verify(other, rounded)
    with pytest.raises(VerificationError, match="whole numbers"):
        verify(Instance.from_matrix(COSTS, weights=changed(np.ones(12), 7, 1.01)), rounded)


@pytest.mark.parametrize("kind", brute.KINDS)
def test_the_bound_is_checked_to_nine_digits_at_any_scale(kind):
    for seed in range(25):
        instance, costs, weights, k = brute.generate(kind, seed)
        rng = np.random.default_rng(seed)
        unserved = float(np.quantile(costs[costs < INF], 0.8))
        centers = rng.choice(costs.shape[1], k, replace=False)
        fixed = centers[: rng.integers(k + 1)]
        prices = np.minimum(np.sort(costs)[:, 1], unserved)
        result = brute.true_result(
            instance, costs, centers, prices, fixed=fixed, unserved_cost=unserved
        )
        margin = 1e-14 * (weights @ prices)
        bound = result.dual_bound
        assert bound - margin <= brute.optimum(costs, k, weights, list(fixed), unserved)[0]
        verify(instance, replace(result, dual_bound=bound - margin, lower_bound=bound - margin))
        higher = bound + 1e-9 * abs(bound) + 100 * margin + 1e-300
        with pytest.raises(VerificationError, match="prices prove only"):
            verify(instance, replace(result, dual_bound=higher))


@pytest.mark.parametrize("price", [1e3, 1e15, 1e40, 1e200])
def test_huge_prices_neither_hide_a_false_bound_nor_spoil_a_true_one(price):
    # For k = 1, any price above all costs proves exactly the optimum.
    costs = COSTS / 7
    instance = Instance.from_matrix(costs, weights=np.linspace(0.1, 2, 12))
    best, centers = brute.optimum(costs, 1, instance._weights)
    result = brute.true_result(instance, costs, centers, np.full(12, price))
    verify(instance, replace(result, dual_bound=best, lower_bound=best))
    worse = brute.true_result(instance, costs, [0], result.prices)
    with pytest.raises(VerificationError, match="prices prove only"):
        verify(instance, replace(worse, dual_bound=best * (1 + 2e-9), lower_bound=worse.cost))


def test_a_customer_is_unserved_only_if_that_is_no_dearer():
    costs = np.array([[0.0, 4], [10, INF], [11, 0], [INF, 1]])
    instance = Instance.from_matrix(costs)
    result = brute.true_result(instance, costs, [0], np.zeros(4), unserved_cost=10)
    assert (result.cost, result.assignment.tolist()) == (30, [0, -1, -1, -1])
    verify(instance, result)
    verify(instance, replace(result, assignment=[0, 0, -1, -1]))
    for assignment, message in [
        ([-1, -1, -1, -1], "although an open center serves: customer 0"),
        ([0, 0, 0, -1], "dearer than unserved_cost: customer 2"),
        ([0, 0, -1, 0], "cheapest open center: customer 3"),
    ]:
        with pytest.raises(VerificationError, match=message):
            verify(instance, replace(result, assignment=assignment))


def test_a_customer_of_weight_zero_is_assigned_if_it_can_be():
    costs = np.array([[1, 2], [3, 0], [INF, 0]])
    instance = Instance.from_matrix(costs, weights=[1, 0, 0])
    result = brute.true_result(instance, costs, [0], np.ones(3))
    verify(instance, result)
    verify(instance, replace(result, k=2, status="bicriteria", size_bound=1))
    with pytest.raises(VerificationError, match="customer 1"):
        verify(instance, replace(result, assignment=[0, -1, -1]))


def test_the_gap_in_a_document_must_follow_from_its_bounds():
    verify(INSTANCE, Result.from_json(TWO.to_json()))
    document = json.loads(TWO.to_json()) | {"gap": 0.3}
    with pytest.raises(VerificationError, match=r"gap is 0\.3,"):
        verify(INSTANCE, Result.from_json(json.dumps(document)))


def test_only_results_and_covers_are_verified():
    with pytest.raises(InputError, match="from_json"):
        verify(INSTANCE, TWO.to_json())


# Customers 0, 5, 8 and 11 are too far apart to share a center within 7.
COVER = Cover(
    within=7,
    centers=[2, 5, 7, 8, 9, 11],
    center_ids=[2, 5, 7, 8, 9, 11],
    assignment=[2, 2, 2, 2, 5, 5, 5, 7, 8, 9, 9, 11],
    prices=changed(np.zeros(12), [0, 5, 8, 11], 1),
    dual_bound=4,
    lower_bound=4,
    status="converged",
)


@pytest.mark.parametrize("instance", [COSTS, brute.as_sparse(COSTS), Instance.from_points(LINE)])
def test_a_true_cover_holds(instance):
    assert brute.smallest_cover(COSTS, within=7) == 6
    verify(instance, COVER)
    verify(instance, replace(COVER, lower_bound=6, status="optimal"))
    # By the ratio alone, and then by the sum less the excess loads alone.
    verify(instance, replace(COVER, prices=COVER.prices / 1000))
    verify(instance, replace(COVER, prices=changed(COVER.prices, 11, 50)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"within": 6.9}, "dearer than within: customer 4"),
        ({"within": 9}, "prove only 3"),
        ({"within": None}, "prove only 1"),
        ({"assignment": changed(COVER.assignment, 3, -1)}, "uncovered: customer 3"),
        ({"assignment": changed(COVER.assignment, 6, 7)}, "cheapest open center: customer 6"),
        ({"dual_bound": 5, "lower_bound": 5}, "prove only 4"),
        ({"prices": changed(COVER.prices, 1, -1)}, "at least 0: customer 1"),
        ({"prices": np.zeros(12)}, "prove only 0"),
        ({"lower_bound": 7}, "not between"),
        ({"lower_bound": 3}, "not between"),
        ({"status": "optimal"}, "lower_bound is 4 for 6"),
    ],
)
def test_a_false_cover_is_named(changes, message):
    with pytest.raises(VerificationError, match=message):
        verify(Instance.from_points(LINE), replace(COVER, **changes))


def test_the_price_of_a_customer_that_needs_no_cover_proves_nothing():
    with pytest.raises(VerificationError, match="prove only 3"):
        verify(Instance.from_matrix(COSTS, weights=changed(np.ones(12), 11, 0)), COVER)
