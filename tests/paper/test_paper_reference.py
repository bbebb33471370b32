"""The compiled algorithm takes the same steps as the plain one in exact fractions."""

import brute
import numpy as np
import pytest
import reference

from kmedian import InfeasibleError, Instance, approximate
from kmedian._common.call import start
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
