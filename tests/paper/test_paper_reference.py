"""The compiled algorithm takes the same steps as the plain one in exact fractions."""

import brute
import numpy as np
import pytest
import reference
from scipy.spatial.distance import cdist

from kmedian import InfeasibleError, Instance, approximate
from kmedian._common.call import start
from kmedian._paper import lists
from kmedian._paper.fast import run_fast

LINE = np.array([0, 1, 4, 9, 15, 22, 24, 31, 39, 50, 53, 63])
COSTS = np.abs(LINE[:, None] - LINE).astype(float)
# Only those in which λ rises count, since the others do no breakpoint search.
CASES_OF_EACH_KIND = 50


def run_compiled(instance, k):
    with start(instance, 1, None) as problem:
        return run_fast(problem, k)


@pytest.mark.parametrize(
    "instance",
    [
        Instance.from_matrix(COSTS),
        Instance.from_matrix(COSTS.astype(np.float32)),
        Instance.from_matrix(brute.as_sparse(COSTS)),
        Instance.from_graph(brute.as_sparse(COSTS)),
        Instance.from_points(LINE),
    ],
    ids=repr,
)
def test_the_worked_example(instance):
    solution = run_compiled(instance, 2)
    assert solution.centers.tolist() == [3, 9, 7]
    assert solution.lam == pytest.approx(70, rel=1e-12)
    result = approximate(instance, 2)
    assert (result.cost, result.lower_bound, result.size_bound) == (68, 71, 8)
    assert result.prices == pytest.approx(21, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "sparse", "rectangular", "weighted"])
def test_centers_and_lambda_equal_the_references(kind):
    compared = 0
    for seed in range(1000):
        instance, costs, weights, k = brute.generate(kind, seed, most_customers=36, most_centers=28)
        k = min(k, 2 + seed % 3)
        try:
            exact = reference.fast(costs, k, weights)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                approximate(instance, k)
            continue
        if exact.near_tie:
            continue
        assert approximate(instance, k).centers.tolist() == sorted(exact.centers), seed
        if exact.lambdas:
            solution = run_compiled(instance, k)
            assert solution.centers.tolist() == exact.centers, seed
            assert solution.lam == pytest.approx(float(exact.offset + exact.lam), rel=1e-9), seed
            compared += exact.lam > 0
        if compared == CASES_OF_EACH_KIND:
            break
    assert compared == CASES_OF_EACH_KIND


@pytest.mark.parametrize("streamed_share", [0, 0.4])
@pytest.mark.parametrize("kind", ["wide", "ties", "copies", "weighted", "missing"])
def test_passes_over_a_matrix_open_the_centers_that_lists_do(kind, streamed_share, monkeypatch):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        points = rng.normal(size=(250, 1 + 3 * seed))
        if kind == "copies":
            points[:150] = points[rng.integers(150, 153, 150)]
        costs = cdist(points, points[: 250 - 9 * seed])
        costs = np.round(3 * costs) if kind == "ties" else costs
        if kind == "missing":
            costs[:, 1:][rng.random(costs.shape)[:, 1:] < 0.3] = np.inf
        weights = rng.lognormal(0, 2, 250) if kind == "weighted" else None
        instance, k = Instance.from_matrix(costs, weights=weights), 2 + 3 * seed
        listed = run_compiled(instance, k)
        with monkeypatch.context() as patch:
            patch.setattr(lists, "LEAST_LIST_BYTES", 0)
            patch.setattr(lists, "STREAMED_SHARE", streamed_share)
            streamed = run_compiled(instance, k)
        assert streamed.centers.tolist() == listed.centers.tolist(), seed
        assert streamed.lam == pytest.approx(listed.lam, rel=1e-12), seed
