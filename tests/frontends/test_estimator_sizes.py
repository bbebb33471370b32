"""KMedoids with a limit on the size of a cluster."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

pytest.importorskip("sklearn")

from sklearn.utils.estimator_checks import parametrize_with_checks

from kmedian import InputError, Instance, KMedoids, Result
from kmedian._estimator.sizes import with_medoids_at_home

X = np.random.default_rng(0).random((11, 2)) ** 3


def least_inertia(costs, k, size):
    """Try all medoids, and match the samples with their seats."""
    seats = (costs[:, np.repeat(m, size)] for m in combinations(range(len(costs)), k))
    return min(table[linear_sum_assignment(table)].sum() for table in seats)


@parametrize_with_checks([KMedoids(4, max_size=45)])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("weights", [np.ones(11), np.arange(11.0) % 4])
def test_it_finds_the_cheapest_clusters_that_fit(metric, weights):
    costs = cdist(X, X) * weights[:, None]
    model = KMedoids(3, metric, gap=0, max_size=4)
    labels = model.fit_predict(cdist(X, X) if metric == "precomputed" else X, sample_weight=weights)
    assert np.bincount(labels).max() == 4
    assert model.inertia_ == pytest.approx(least_inertia(costs, 3, 4))
    assert model.inertia_ == pytest.approx(costs[range(11), model.medoid_indices_[labels]].sum())


def test_equal_rows_are_parted_and_each_medoid_is_in_its_cluster():
    model = KMedoids(4, max_size=2).fit([[0]] * 5 + [[7]])
    assert (model.inertia_, np.bincount(model.labels_).max()) == (0, 2)
    assert model.labels_[model.medoid_indices_].tolist() == [0, 1, 2, 3]


def test_predict_goes_by_the_nearest_medoid():
    line = [[0], [1], [2], [3], [10], [11]]
    model = KMedoids(2, max_size=3).fit(line)
    assert model.labels_.tolist() == [0, 0, 0, 1, 1, 1]
    assert model.predict(line).tolist() == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("weights", "limit", "assignment", "cost"),
    [
        ([1, 1, 1, 1], 2, [0, 1, 1, 0], 6),  # a tie: 3 and 1 change places
        ([1, 1, 1, 1], 3, [0, 1, 1, 1], 5),  # there is room, and 1 saves its way to 0
        ([1, 1, 2, 2], 2, [0, 0, 1, 1], 11),  # whoever made room would lose more
    ],
)
def test_a_medoid_comes_home_unless_that_costs_more(weights, limit, assignment, cost):
    instance = Instance.from_points([0, 1, 3, 4], weights=weights)
    away = Result(
        k=2, size_bound=2, centers=[0, 1], center_ids=[0, 1], assignment=[0, 0, 1, 1],
        cost=np.dot(weights, [0, 1, 2, 3]), prices=[0] * 4, dual_bound=0, lower_bound=0,
        status="converged",
    )  # fmt: skip
    found = with_medoids_at_home(instance, away, limit)
    assert found.cost == cost
    assert sorted(found.assignment[2:]) == sorted(assignment[2:])
    assert found.assignment[:2].tolist() == assignment[:2]


def test_too_little_room_is_refused_with_what_would_do():
    with pytest.raises(InputError, match=r"hold 10 samples.*max_size to 6, or n_clusters to 3"):
        KMedoids(2, max_size=5).fit(X)
    with pytest.raises(InputError, match="'max_size' parameter"):
        KMedoids(2, max_size=0).fit(X)
