"""`solve` on points in Dask partitions: a sample shapes cells, a pass fills them, one serves."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from kmedian._api.request import Request, check_request
from kmedian._common.call import BYTES_PER_CENTER, BYTES_PER_CUSTOMER, quiet_arithmetic
from kmedian._common.progress import open_bar
from kmedian._common.soundness import require_sound
from kmedian._common.stopping import pursue
from kmedian._common.trace import phase
from kmedian._costs.moments import Moments, has_cell_bound
from kmedian._costs.points import embed
from kmedian._costs.problem import ROUNDOFF
from kmedian._distributed import service, tree
from kmedian._distributed.sample import Sample, draw
from kmedian._distributed.service import Markup, Service
from kmedian._errors import InputError
from kmedian._instance.dask import partitions
from kmedian._instance.dask.partitions import Block, Partitions
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution, warn_of
from kmedian._instance.options import (
    check_k,
    check_memory_limit,
    check_number,
    check_progress,
    check_seed,
    check_threads,
)
from kmedian._instance.result import Result
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.certificate import OPTIMAL_GAP, largest_sum
from kmedian._search.cells import CellSearch
from kmedian._search.params import Params
from kmedian._typing import Floats, Integers
from kmedian._words import percent

_REFUSED = ("budget", "within", "fixed", "init", "proof")
# What the client may take by default.
_MEMORY = 2**29
_BYTES_PER_CELL = 2 * (BYTES_PER_CUSTOMER + BYTES_PER_CENTER)
_NO_CELLS = (
    "a bound on Dask needs Euclidean, squared, Manhattan or haversine distances in up to 4 "
    "dimensions"
)


def solve_partitioned(
    instance: Instance,
    k: Any,
    previous: Result | None,
    options: dict[str, Any],
    solve: Callable[..., Result],
    params: Params,
) -> Result:
    """`previous` is a result for a smaller k. `solve` is for instances in memory."""
    assert instance._dask is not None
    started, costs = time.monotonic(), instance._dask._partitions.costs
    for name in _REFUSED:
        if options[name] is not None:
            raise InputError(f"{name} is not supported for points on Dask; leave it out")
    if k is None:
        raise InputError("k is None, and points on Dask have no opening costs; give k")
    has_cells = not costs.metric_args and has_cell_bound(costs.metric, costs.points.shape[1])
    if (gap := check_number(options["gap"], "gap")) == 0:
        raise InputError(
            "gap is 0, and cells of points on Dask prove no optimum; give a gap above 0"
        )
    if gap is not None and not has_cells:
        raise InputError(f"gap cannot be obeyed, since {_NO_CELLS}; leave it out")
    progress = check_progress(options["progress"])
    with (
        open_bar(progress is True, "solving") as show,
        ThreadPool(min(check_threads(options["threads"]), 256)) as pool,
        phase("solve", pool),
    ):
        run = _Run(instance, check_k(k, 2**31 - 1), options, has_cells, started, show, params)
        results = run.by_cells(pool) if has_cells else run.by_sample(solve, pool.size)
        while True:
            with quiet_arithmetic():
                found, is_last = next(results)
                found = require_sound(run.no_dearer(found, previous))
            if callable(progress) and progress(replace(found, status="stopped")) and not is_last:
                return replace(found, status="stopped")
            if is_last:
                break
    if not (has_cells or instance._dask._partitions.has_candidates):
        warn_of([Caution(f"nothing is proved, since {_NO_CELLS}, or else given candidates")])
    elif gap is not None and found.status == "converged":
        remedy = "cells prove no less here; ask for a wider one, or solve the points in memory"
        warn_of([Caution(f"the gap is {percent(found.gap)}, not {percent(gap)}: {remedy}")])
    return found


class _Run:
    """Creating it reads the points once. Methods yield results, and whether one is the last."""

    def __init__(
        self,
        instance: Instance,
        k: int,
        options: dict[str, Any],
        has_cells: bool,
        started: float,
        show: Callable[[str], None],
        tuning: Params,
    ) -> None:
        assert instance._dask is not None
        self._instance, self._dask, self._show = instance, instance._dask, show
        self._memory = check_memory_limit(options["memory_limit"]) or _MEMORY
        self._seed, params = check_seed(options["seed"]), tuning.partitioned
        self._size = max(params.sample if has_cells else params.wide_sample, params.wide_share * k)
        self._sample = self._draw(None)
        self._request: Request = replace(
            check_request(instance, k, options, tuning), started=started
        )
        self._k, self._params = k, self._request.params

    def by_cells(self, pool: ThreadPool) -> Iterator[tuple[Result, bool]]:
        """Each round has more cells, shaped by a sample of the points that fitted worst."""
        request, params, levels = self._request, self._params.partitioned, self._params.aggregation
        gap, width = request.gap or params.default_gap, self._parts.costs.points.shape[1]
        least = max(levels.cells * self._k, levels.least_cells)
        most = min(max(params.most_cells, least), self._memory // _BYTES_PER_CELL)
        if most < least:
            raise InputError(
                f"{self._k:,} centers need {least * _BYTES_PER_CELL:,} bytes on the client; raise "
                "memory_limit"
            )
        size = self._k * (params.fineness / min(gap, 1)) ** (width / 2)
        size = 2 ** math.ceil(math.log2(min(max(size, least, params.least_cells), most)))
        best, cells = None, None
        for left in reversed(range(params.rounds)):
            cells, moments = self._fill(cells, min(size, most), pool)
            found, status = self._solve_cells(cells, moments, gap, pool)
            best, is_idle = _better(found, best), best is not None and found.gap > 0.9 * best.gap
            if best.gap <= gap:
                status = "optimal" if best.gap <= OPTIMAL_GAP else "within_gap"
            elif time.monotonic() - request.started > (request.time_limit or math.inf):
                status = "time_limit"
            elif status is None and (is_idle or not left):
                status = "converged"
            yield replace(best, status=status or "stopped"), status is not None
            size *= levels.refinement if found.gap > 2 * gap else 2

    def by_sample(
        self, solve: Callable[..., Result], threads: int
    ) -> Iterator[tuple[Result, bool]]:
        """Solve the sample. Given candidates are then priced by all points."""
        parts, sample, request, cap = self._parts, self._sample, self._request, self._cap
        places = parts.costs.candidates if parts.has_candidates else sample.points
        self._require_places(len(places))
        self._show("solving a sample")
        spent, limit = time.monotonic() - request.started, request.time_limit
        rough = solve(
            Instance._create(parts.between(sample.points, places), sample.weights), self._k,
            time_limit=limit and max(limit - spent, 0), seed=self._seed, threads=threads,
            unserved_cost=None if cap == math.inf else cap, memory_limit=self._memory,
        )  # fmt: skip
        centers = rough.centers if parts.has_candidates else sample.rows[rough.centers]
        served = self._service(centers, places[rough.centers])
        found = self._result(served, self._cost(served))
        if parts.has_candidates:
            found = self._priced(found, served, rough.cost / float(sample.weights.sum()))
        status = "time_limit" if rough.status == "time_limit" else "converged"
        yield replace(found, status="optimal" if found.gap <= OPTIMAL_GAP else status), True

    def no_dearer(self, found: Result, previous: Result | None) -> Result:
        """The result or, if a smaller k's cost less, those centers with some of its own."""
        if previous is None or found.cost <= previous.cost:
            return found
        more = np.setdiff1d(found.centers, previous.centers)[: self._k - previous.k]
        centers = np.union1d(previous.centers, more)
        served = self._service(centers, self._dask._places_of(centers))
        return replace(
            _better(self._result(served, self._cost(served)), found), status=found.status
        )

    @property
    def _parts(self) -> Partitions:
        return self._dask._partitions

    @property
    def _cap(self) -> float:
        return self._request.unserved_cost

    def _draw(self, cells: tree.Tree | None) -> Sample:
        instance, key = self._dask, (self._size, self._seed)
        kept: tuple[Any, Sample] | None = instance._kept.get("sample")
        if cells is None and kept is not None and kept[0] == key:
            return kept[1]
        self._show("sampling the points")
        count = len(self._parts.blocks)
        sizes = [-(-self._size // count)] * count
        parts, lengths = instance._survey(draw, sizes, self._seed, cells), instance._lengths
        # Only now are the lengths known. If they are far from even, each block gets its share.
        fair = [max(-(-self._size * length // sum(lengths)), sizes[0]) for length in lengths]
        if any(min(length, due) > 4 * sizes[0] for length, due in zip(lengths, fair, strict=True)):
            parts = instance._survey(draw, fair, self._seed, cells)
        sample = Sample.joined(parts, lengths)
        if cells is None:
            instance._kept["sample"] = key, sample
        return sample

    def _fill(
        self, last: tree.Tree | None, size: int, pool: ThreadPool
    ) -> tuple[tree.Tree, Moments]:
        """The first cells of a call are kept, for a next one of a like k."""
        kept, key = self._dask._kept.get("cells"), (self._size, self._seed, size)
        if last is None and kept is not None and kept[0] == key:
            return kept[1], kept[2]
        sample = self._sample if last is None else self._draw(last)
        cells = tree.Tree.of(
            sample.points, sample.weights, str(self._parts.costs.metric), size, pool
        )
        self._show(f"filling {len(cells.origins):,} cells")
        moments = partitions.reduce(self._parts.map(tree.measure, cells), tree.total)
        if last is None:
            self._dask._kept["cells"] = key, cells, moments
        return cells, moments

    def _solve_cells(
        self, cells: tree.Tree, moments: Moments, gap: float, pool: ThreadPool
    ) -> tuple[Result, str | None]:
        """Also return what cut the search short, if anything did."""
        parts, request, used = self._parts, self._request, np.flatnonzero(moments.nearest >= 0)
        moments = moments.only(used)
        if parts.has_candidates:
            places = embed(parts.costs.candidates, cells.metric)
            numbers = np.arange(len(places))
        else:  # with few distinct points, copies make up the number
            spare = slice(self._k if len(used) < self._k else 0)
            places = np.vstack([moments.places, embed(self._sample.points[spare], cells.metric)])
            numbers = np.append(moments.nearest, self._sample.rows[spare])
            numbers, firsts = np.unique(numbers, return_index=True)
            places = places[firsts]
        self._require_places(len(places))
        self._show("solving the cells")
        search = CellSearch(
            moments, cells.origins[used], places, not parts.has_candidates, cells.metric, pool
        )
        work = search.begin(self._k, self._cap, gap, self._memory // 2, self._seed, self._params)
        status = pursue(work, lambda: None, pool, request.started, request.time_limit)
        centers = numbers[search.centers]
        is_embedded = cells.metric == "haversine"
        served = self._service(
            centers, self._dask._places_of(centers) if is_embedded else places[search.centers]
        )
        found = self._result(served, self._cost(served))
        self._show(f"cost {found.cost:.8g}, proving the bound")
        prices = np.zeros(len(cells.origins))
        prices[used], bound = search.prove(found.cost, gap * found.cost)
        lazy = self._lazy(np.float64, tree.cell_prices, cells, prices)
        return replace(found, prices=lazy, dual_bound=bound, lower_bound=bound), status

    def _priced(self, found: Result, served: Service, mean: float) -> Result:
        """With the bound of the markup that does best on the sample."""
        params, sample = self._params.partitioned, Block(self._sample.points, self._sample.weights)
        rounding = 8 * (self._instance.n_customers + 256) * ROUNDOFF

        def bound(totals: Floats) -> float:
            gain = largest_sum(totals[:-1], self._k)
            return float(totals[-1] * (1 - rounding) - gain * (1 + rounding))

        candidates = self._parts.costs.candidates
        markups = (
            Markup(s, r * mean, candidates) for s, r in product(params.shares, params.reaches)
        )
        markup = max(markups, key=lambda markup: bound(service.gains(sample, served, markup)))
        self._show(f"cost {found.cost:.8g}, pricing the candidates")
        proved = bound(partitions.reduce(self._parts.map(service.gains, served, markup), _sum))
        if not proved > 1e-200:
            return found
        prices = self._lazy(np.float64, service.prices, served, markup)
        return replace(found, prices=prices, dual_bound=proved, lower_bound=proved)

    def _require_places(self, count: int) -> None:
        if count < self._k:
            raise InputError(
                f"k is {self._k:,}, and a sample of the points has only {count:,} candidates; "
                "lower k, or give candidates"
            )

    def _service(self, centers: Integers, places: Floats) -> Service:
        return Service(self._parts.between(places, places), centers, self._cap)

    def _cost(self, served: Service) -> float:
        self._show("serving the points")
        cost = math.fsum(partitions.compute(self._parts.map(service.cost, served)))
        if not cost < math.inf:
            raise InputError(
                "the total cost is infinite; use a larger unit or, if the metric leaves some "
                "points out of reach, give an unserved_cost"
            )
        return cost

    def _result(self, served: Service, cost: float) -> Result:
        """With no bound."""
        ids, assignment = (
            self._instance.center_ids,
            self._lazy(np.int64, service.assignment, served),
        )
        return Result(
            k=self._k,
            unserved_cost=self._cap,
            centers=served.centers,
            center_ids=tuple(ids[i] for i in served.centers.tolist()),
            assignment=assignment,
            cost=cost,
            prices=np.zeros_like(assignment, np.float64),
            dual_bound=0,
            lower_bound=0,
            status="stopped",
            size_bound=self._k,
        )

    def _lazy(self, dtype: Any, task: Callable[..., Any], *shared: Any) -> Any:
        return self._parts.array(self._dask._lengths, dtype, task, *shared)


def _better(found: Result, other: Result | None) -> Result:
    """The cheaper centers, with the higher bound."""
    if other is None:
        return found
    proof = max(found, other, key=lambda result: result.dual_bound)
    return replace(
        min(found, other, key=lambda result: result.cost),
        prices=proof.prices, dual_bound=proof.dual_bound, lower_bound=proof.lower_bound,
    )  # fmt: skip


def _sum(*parts: Floats) -> Floats:
    return np.asarray(sum(parts))
