"""What stands in for points on Dask: their cells or, where cells prove nothing, a sample."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from kmedian._common.call import BYTES_PER_CENTER, BYTES_PER_CUSTOMER, spare_memory
from kmedian._costs.moments import CellBound, Moments
from kmedian._costs.points import embed, open_embedded
from kmedian._costs.problem import Problem
from kmedian._costs.source import open_source
from kmedian._distributed import service, tree
from kmedian._distributed.passes import Passes
from kmedian._errors import InputError
from kmedian._instance.dask.partitions import Block
from kmedian._proof.cells import certify_cells, flat_prices
from kmedian._proof.model import Model
from kmedian._search.context import Search
from kmedian._search.heuristics.seeding import first_solution
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.reductions import Reduction
from kmedian._search.request import Request

# A cell is a customer and a candidate, in the client's arrays and again in the search's.
_BYTES_PER_CELL = 2 * (BYTES_PER_CUSTOMER + BYTES_PER_CENTER)
# A mean of unit vectors that is shorter than this has no direction.
_SHORTEST = 1e-9


def rounds_of_cells(passes: Passes, request: Request) -> Iterator["DaskCells"]:
    """Ever more cells, until the gap is met or stops closing. Each is lifted before the next."""
    assert request.k is not None
    params, stopping = request.params.cells, request.params.stopping
    gap, dimensions = request.gap or params.dask_gap, passes.parts.costs.points.shape[1]
    least = max(params.per_center * request.k, params.least)
    most = min(
        max(params.dask_sample // params.refinement, least), passes.memory // _BYTES_PER_CELL
    )
    if most < least:
        raise InputError(
            f"{request.k:,} centers need {least * _BYTES_PER_CELL:,} bytes on the client; raise "
            "memory_limit"
        )
    # A second round reads all points again, so the first has twice the cells that should do.
    size = request.k * (2 * params.cells_times_gap / min(gap, 1)) ** (dimensions / 2)
    size = 2 ** math.ceil(math.log2(min(max(size, least, params.refinement * params.least), most)))
    cells, before = None, math.inf
    for _ in range(stopping.repeats):
        cells, moments = passes.fill(cells, min(size, most))
        yield DaskCells(passes, request, cells, moments, gap)
        left = 1 - passes.bound / passes.cost if passes.cost else 0
        if left <= gap or left > (1 - stopping.progress) * before:
            return
        size, before = size * (params.refinement if left > 2 * gap else 2), left


class DaskCells(Reduction):
    """The cells as customers. The candidates are those given, or a point from each cell."""

    def __init__(
        self, passes: Passes, request: Request, cells: tree.Tree, moments: Moments, gap: float
    ) -> None:
        assert request.k is not None
        self._passes, self._cells, self._gap = passes, cells, gap
        self._cap = request.unserved_cost
        self._used = np.flatnonzero(moments.nearest >= 0)
        moments, origins = moments.only(self._used), cells.origins[self._used]
        if passes.parts.has_candidates:
            places = embed(passes.parts.costs.candidates, cells.metric)
            self._numbers, boxes = np.arange(len(places)), (places, places)
        else:  # with few distinct points, copies make up the number
            sample, spare = passes.sample(), slice(request.k if len(origins) < request.k else 0)
            places = np.vstack([moments.places, embed(sample.points[spare], cells.metric)])
            rows = np.append(moments.nearest, sample.rows[spare])
            self._numbers, firsts = np.unique(rows, return_index=True)
            places, boxes = places[firsts], moments.boxes
        _require_candidates(len(places), request.k)
        self._places, self._weights, means = places, moments.weights, moments.shapes(origins)[0]
        self._bound = CellBound(moments, origins, boxes, cells.metric, passes.pool)
        if cells.metric == "haversine":
            means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), _SHORTEST)
        source = open_embedded(means, places, cells.metric, passes.pool)
        problem = Problem(source, moments.weights, passes.pool, passes.memory // 2)
        # Prices from cells of the cells would be no use here.
        params = replace(request.params, without=request.params.without | {"cell bound"})
        caps, free = np.full(problem.n_slots, self._cap), np.ones(len(places), bool)
        model = Model(problem, request.k, caps, free, most_value=params.cells.most_value)
        rng = np.random.default_rng(request.seed)
        first = first_solution(model, np.empty(0, np.int32), rng, params)
        goal = Goal(max(params.cells.waste * gap, params.stopping.default_gap))
        self.smaller = Search(model, Incumbent(model, goal, first), rng, params, "dask cells/")

    def lift(self) -> None:
        """Serve all points from the best centers, and prove a bound from the cells' moments."""
        passes, model, incumbent = self._passes, self.smaller.model, self.smaller.incumbent
        centers, places = (
            self._numbers[incumbent.best.centers],
            self._places[incumbent.best.centers],
        )
        is_embedded = self._cells.metric == "haversine"
        given = passes.points._places_of(centers) if is_embedded else places
        cost = passes.offer(centers, given, self._cap)[1]
        with passes.phase("proving the bound"):
            prices = model.problem.by_customer(
                model.floors + incumbent.certificate.multipliers.prices
            )
            unproved, waste = cost - float(self._weights @ prices), self.smaller.params.cells.waste
            found = flat_prices(self._bound, prices, places, unproved, self._gap * cost, waste)
            of_cells = np.zeros(len(self._cells.origins))
            of_cells[self._used], bound = certify_cells(
                self._bound, found, self._weights, model.k, self._cap
            )
            passes.offer_bound(bound, tree.cell_prices, self._cells, of_cells)


def sample_problem(passes: Passes, request: Request) -> Problem:
    """The sample as customers of the given candidates, or of itself."""
    assert request.k is not None
    parts, sample = passes.parts, passes.sample()
    places = parts.costs.candidates if parts.has_candidates else sample.points
    _require_candidates(len(places), request.k)
    memory = spare_memory(len(sample.points), len(places), passes.memory)
    source = open_source(parts.between(sample.points, places), passes.pool)
    return Problem(source, sample.weights, passes.pool, memory)


class DaskSample(Reduction):
    """A search of the `sample_problem`. It lifts a bound only where candidates are given."""

    def __init__(self, passes: Passes, request: Request, smaller: Search) -> None:
        self._passes, self._cap, self.smaller = passes, request.unserved_cost, smaller

    def lift(self) -> None:
        """Serve all points, and price the candidates at the markup that does best on the sample."""
        passes, sample = self._passes, self._passes.sample()
        centers = self.smaller.incumbent.best.centers.astype(np.int64)
        if not passes.parts.has_candidates:
            passes.offer(sample.rows[centers], sample.points[centers], self._cap)
            return
        candidates = passes.parts.costs.candidates
        served = passes.offer(centers, candidates[centers], self._cap)[0]
        mean = self.smaller.totals()[0] / float(sample.weights.sum())
        shares, block = (1, 0.5, 0.5**2), Block(sample.points, sample.weights)
        markups = (service.Markup(a, b * b * mean, candidates) for a, b in product(shares, shares))
        best = max(markups, key=lambda m: passes.bound_of(service.gains(block, served, m), served))
        passes.price(served, best)


def _require_candidates(count: int, k: int) -> None:
    if count < k:
        raise InputError(
            f"k is {k:,}, and a sample of the points has only {count:,} candidates; lower k, or "
            "give candidates"
        )
