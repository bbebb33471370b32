"""Check a result for points on Dask, in one pass over them, or rarely two."""

import math
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._instance.answer import Answer
from kmedian._instance.dask import partitions
from kmedian._instance.dask.partitions import Block
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._typing import Floats, Integers
from kmedian._verify import cells
from kmedian._verify.blocks import EPSILON
from kmedian._verify.formula import Gains
from kmedian._verify.geometry import Geometry
from kmedian._verify.points import point_reader
from kmedian._verify.service import TOLERANCE, check_centers, check_gap, require

# With more distinct prices, cells would hold as much as the points.
_MOST_CELLS = 2**23
# Pairs of a box and a cell, for each cell, after which a claim is taken to be false.
_PATIENCE = 10**5
_LARGEST_SUM = 1e290


class _Claim(NamedTuple):
    """`costs` has the open `centers` as its candidates.

    The bound is checked by cells in a `geometry`, by the gains of all `candidates`, or not at all.
    """

    costs: PointCosts
    centers: Integers
    cap: float
    geometry: Geometry | None
    candidates: Floats | None
    has_bound: bool


class _Sums(NamedTuple):
    """Over some rows: the cost, how far rounding may move it, the weighted prices, and the rest."""

    cost: float
    slack: float
    paid: float
    gains: Any
    cells: cells.Cells | None


def check_partitioned(instance: Instance, result: Answer) -> None:
    """Check every claim."""
    require(isinstance(result, Result), "only solve takes points on Dask")
    assert isinstance(result, Result)
    assert instance._dask is not None
    check_centers(instance, result)
    k, n, parts = result.k, instance.n_customers, instance._dask._partitions
    require(
        result._version == 1 and not result.fixed and result.status != "bicriteria",
        "the result has options that points on Dask do not take",
    )
    require(k == len(result.centers) == result.size_bound, f"k is {k}, for other centers")
    require(
        result.lower_bound == result.dual_bound and math.isfinite(result.dual_bound),
        "lower_bound must be dual_bound, since nothing else is proved of points on Dask",
    )
    cap = math.inf if result.unserved_cost is None else result.unserved_cost
    require(cap >= 0, f"unserved_cost is {cap}")
    costs, places = parts.costs, instance._dask._places_of(result.centers)
    width, has_bound = costs.points.shape[1], result.dual_bound > 0
    is_few = costs.metric in cells.METRICS and width <= cells.MOST_AXES and not costs.metric_args
    geometry = Geometry(str(costs.metric), width) if is_few else None
    candidates = costs.candidates if parts.has_candidates else None
    require(
        is_few or parts.has_candidates or not has_bound,
        "dual_bound is above 0, and under this metric only given candidates can be priced",
    )
    claim = _Claim(
        parts.between(places, places), result.centers, cap, geometry, candidates, has_bound
    )
    arrays, lengths = import_module("dask.array"), instance._dask._lengths
    chunks = [
        list(arrays.asarray(values).rechunk((tuple(lengths),)).to_delayed())
        for values in (result.assignment, result.prices)
    ]
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    each = [*chunks, starts]
    sums: _Sums = partitions.reduce(parts.map(_check, claim, each=each), _total)
    require(
        abs(result.cost - sums.cost)
        <= min(2 * (n + 8) * EPSILON, TOLERANCE) * sums.cost + sums.slack,
        f"cost is {result.cost!r}, but the assignment costs {sums.cost!r}",
    )
    require(
        result.lower_bound <= sums.cost * (1 + TOLERANCE) + sums.slack,
        f"lower_bound {result.lower_bound!r} is above the cost {sums.cost!r} of these k centers",
    )
    level = cells.needed_level(sums.paid, n, k, result.dual_bound)
    holds = not has_bound
    if geometry is not None and sums.cells is not None:
        boxes = sums.cells.lows, sums.cells.highs
        if candidates is not None:
            boxes = (spots := np.ascontiguousarray(geometry.embed(candidates).T)), spots
        patience = _PATIENCE * (len(sums.cells.prices) + 10**4)
        holds = cells.Ceiling(sums.cells, geometry).holds(boxes, level, patience)
    if not holds and candidates is not None:
        if geometry is not None:  # cells may overstate what exact gains allow
            exactly = claim._replace(geometry=None)
            sums = partitions.reduce(parts.map(_check, exactly, each=each), _total)
        holds = math.fsum(np.sort(sums.gains)[-k:]) * (1 + (n + 8) * EPSILON) <= k * level
    require(holds, f"dual_bound is {result.dual_bound!r}, but the prices do not prove that")
    check_gap(result)


def _check(block: Block, assignment: Integers, prices: Floats, start: int, claim: _Claim) -> _Sums:
    sums = _Sums(0, 0, 0, 0, None)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for rows, points, weights in block.pieces():
            piece = _check_piece(
                points, weights, assignment[rows], prices[rows], start + rows.start, claim
            )
            sums = _total(sums, piece)
    return sums


def _check_piece(
    points: Floats, weights: Floats, assignment: Integers, prices: Floats, start: int, claim: _Claim
) -> _Sums:
    def refuse(at_fault: Any, fault: str) -> None:
        require(not at_fault.any(), f"{fault}: customer {start + int(np.argmax(at_fault))}")

    metric, arguments = claim.costs.metric, claim.costs.metric_args
    refuse(
        ~(np.isfinite(prices) & (prices <= claim.cap)), "prices must be finite and within any cap"
    )
    columns = np.minimum(claim.centers.searchsorted(assignment), len(claim.centers) - 1)
    is_out = assignment == -1
    refuse((claim.centers[columns] != assignment) & ~is_out, "assignment is no open center")
    reader = point_reader(PointCosts(points, claim.costs.candidates, metric, arguments))
    if claim.geometry is None:
        least, own = np.full((2, len(points)), np.inf)
        for j, i, table in reader.near(np.full(len(points), np.inf), np.arange(len(claim.centers))):
            least[j] = np.minimum(least[j], table.min(axis=1))
            own[j] = np.minimum(own[j], np.where(columns[j, None] == i, table, np.inf).min(axis=1))
    else:
        from scipy.spatial import KDTree

        geometry = claim.geometry
        points, places = geometry.embed(points), geometry.embed(claim.costs.candidates)
        least = geometry.cost(KDTree(places).query(points, p=geometry.order)[0])
        own = geometry.cost(geometry.norms((points - places[columns]).T))
    finite = np.where(least < np.inf, least, 0)
    own[is_out], slack = claim.cap, reader.slack(finite) + 8 * EPSILON * finite
    refuse((own == np.inf) & (weights > 0), "assignment leaves out a customer")
    is_dear = ~(own <= np.minimum(least, claim.cap) + 2 * slack)
    refuse(is_dear, "assignment is not to the cheapest open center")
    cost = float(weights[weights > 0] @ own[weights > 0])
    sums = _Sums(cost, float(weights @ slack), float(weights @ np.maximum(prices, 0)), 0, None)
    require(
        sums.paid + cost < _LARGEST_SUM, "prices or costs are so large that their sum overflows"
    )
    if not claim.has_bound:
        return sums
    if claim.geometry is not None:
        return sums._replace(cells=cells.Cells.of(points, weights, prices))
    assert claim.candidates is not None
    wide = point_reader(PointCosts(points, claim.candidates, metric, arguments))
    (gains := Gains(wide, weights, prices, 0)).compute(np.arange(len(claim.candidates)))
    return sums._replace(gains=gains.values)


def _total(*parts: _Sums) -> _Sums:
    cost, slack, paid, gains, groups = zip(*parts, strict=True)
    found = [group for group in groups if group is not None]
    joined = cells.Cells.joined(*found) if len(found) > 1 else next(iter(found), None)
    require(
        joined is None or len(joined.prices) <= _MOST_CELLS,
        "the prices are too many to be those of cells",
    )
    return _Sums(math.fsum(cost), sum(slack), math.fsum(paid), sum(gains), joined)
