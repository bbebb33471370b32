"""The public call for how well centers part their customers."""

from typing import Any

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._common.call import quiet_arithmetic, start
from kmedian._errors import InputError, VerificationError
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.lazy import refuse_dask
from kmedian._instance.ranking import Ranking
from kmedian._instance.result import Result
from kmedian._proof.model import Model
from kmedian._search.heuristics.swaps import second_costs
from kmedian._search.modelling import capped_at_worst
from kmedian._search.params import Params
from kmedian._verify.service import check_centers


@standard_arithmetic
def silhouette(instance: Any, result: Answer | Ranking, *, threads: int | None = None) -> float:
    """Return the mean medoid silhouette, 1 − (nearest cost) / (second nearest), by weight.

    It is near 1 where each customer has one clear center, and near 0 where two serve about as well.
    So in a sweep, its peak suggests a k. A customer at no cost counts as 1, and one that no open
    center can serve as 0. Only the open centers and their costs count, not the assignment.

    >>> import kmedian
    >>> line = kmedian.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> round(kmedian.silhouette(line, kmedian.solve(line, 2)), 3)
    0.933
    """
    instance = as_instance(instance, threads)
    if not isinstance(result, Answer | Ranking):
        raise InputError(f"result is a {type(result).__name__}; pass what solve or rank returned")
    if instance._dask is not None:
        refuse_dask()
    try:
        check_centers(instance, result)
    except VerificationError as error:
        raise InputError(f"the result is not for this instance: {error}") from None
    if len(centers := np.sort(result.centers).astype(np.int32)) < 2:
        raise InputError("a silhouette compares two centers, and the result has fewer; raise k")
    with start(instance, threads, None) as problem, quiet_arithmetic():
        free = np.ones(problem.n_centers, bool)
        model = capped_at_worst(
            Model(problem, len(centers), np.full(problem.n_slots, np.inf), free)
        )
        solution = model.evaluate(centers)
        first, second = solution.paid, second_costs(model, solution, Params())
        scores = np.where(first == 0, 1, np.where(first < second, 1 - first / second, 0))
        return model.total(scores) / float(problem.weights.sum())


def silhouettes(instance: Instance, results: list[Any], threads: int | None = None) -> list[float]:
    """Return one for each result of a sweep of the cost, with NaN for a single center; or none."""
    if not isinstance(results[0], Result) or all(len(result.centers) < 2 for result in results):
        return []
    return [
        silhouette(instance, result, threads=threads) if len(result.centers) > 1 else np.nan
        for result in results
    ]
