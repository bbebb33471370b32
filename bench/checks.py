"""Costs recomputed from the centers that were returned, with NumPy and SciPy alone."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from bench import instances
from bench.product import Problem
from bench.report import Cost
from kmedian import Result

# Two costs are the same if they differ by no more than this share.
TOLERANCE = 1e-9

# Each of these metrics rises with the straight distance, so one search finds the nearest center.
_FROM_STRAIGHT: dict[str, Callable[[Any], Any]] = {
    "euclidean": np.asarray,
    "sqeuclidean": np.square,
    "euclidean_floor": np.floor,
    "haversine": instances.chord_to_km,
}


class WrongAnswerError(Exception):
    """A claim that the benchmark's own arithmetic contradicts."""


def no_higher(cost: float | None, other: float | None) -> bool | None:
    """Whether a cost is at most another, rounding error aside, if both exist."""
    return None if cost is None or other is None else bool(cost <= other * (1 + TOLERANCE))


def cost_of(problem: Problem, centers: ArrayLike) -> Cost:
    """The weighted total of each customer's cheapest cost to these centers."""
    paid = _paid(problem, np.asarray(centers, np.intp)).astype(np.float64)
    return Cost(paid.sum() if problem.weights is None else paid @ problem.weights)


def peer_cost(problem: Problem, centers: Any, k: int) -> Cost | None:
    """The cost of a peer's centers, if it returned any."""
    if centers is not None and len(set(centers)) > k:
        raise WrongAnswerError(f"a peer opened {len(set(centers))} centers at k = {k}")
    return None if centers is None else cost_of(problem, centers)


def checked_cost(problem: Problem, result: Result, k: int, best: float | None = None) -> Cost:
    """The cost of kmedian's centers, once its claims agree with it and with the `best` known."""
    cost, size = cost_of(problem, result.centers), len(set(result.centers.tolist()))
    if not math.isclose(cost, result.cost, rel_tol=TOLERANCE):
        raise WrongAnswerError(f"the centers cost {cost!r}, but the result says {result.cost!r}")
    if no_higher(result.lower_bound, best) is False:
        raise WrongAnswerError(f"the bound {result.lower_bound!r} is above a known cost, {best!r}")
    if size > result.size_bound or (result.status != "bicriteria" and size != k):
        raise WrongAnswerError(f"{size} centers are open at k = {k}")
    return cost


def cover_size(sets: sparse.csr_array, centers: Any) -> int | None:
    """The number of sets chosen, if any were, once they are seen to cover every row."""
    if centers is not None and not sets[:, centers].sum(axis=1).all():
        raise WrongAnswerError("the sets leave a row uncovered")
    return None if centers is None else len(centers)


def _paid(problem: Problem, centers: Any) -> Any:
    data, kind = problem.data, problem.kind
    if kind in ("graph", "digraph"):
        return csgraph.dijkstra(data.T, directed=kind == "digraph", indices=centers, min_only=True)
    if sparse.issparse(data):
        offers = np.where(np.isin(data.indices, centers), data.data, np.inf)
        return np.minimum.reduceat(offers, data.indptr[:-1])
    if kind == "matrix":
        blocks = np.array_split(data, 1 + len(data) // 256)
        return np.concatenate([block.take(centers, axis=1).min(axis=1) for block in blocks])
    points = instances.on_sphere(data) if kind == "haversine" else data
    straight = KDTree(points[centers]).query(points, workers=-1)[0]
    return _FROM_STRAIGHT[kind](straight)
