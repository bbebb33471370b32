"""The method of `solve`, which tries the paths in turn. docs/method.md has a figure of them.

    begin                 a first solution, and the choice of a service
    _within_limit         a large problem under `within`: first the same without it, which may do
    _without_capacities   one center; or means, the engine, a sketch and copies, as far as each goes
    _with_capacities      unless it is small, the same without capacities is the start
    _bound_and_branch     unless a quicker path sufficed: bound the root, improve, branch
    solve_partitions      points on Dask: cells for the general search, or a sample for `begin`

An incumbent is `done` when its gap is met. It is `on_target` when it also meets the stricter aim of
bounded work, which is the same unless the customers' least costs are most of the total.

`max_cover` runs this with costs of 0 and 1. `cover` and `k_center` are in `covers/`.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from kmedian._common import trace
from kmedian._common.stopping import arm_deadline, pursue
from kmedian._costs.base import CostSource
from kmedian._costs.matrix import DenseSource
from kmedian._costs.problem import Problem
from kmedian._costs.tables import table_fits
from kmedian._kernels.costs.dense_model import DenseModel
from kmedian._kernels.engine.seeds import Seeds
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.bounds import Multipliers, Restriction, price
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Model, Solution
from kmedian._proof.one_center import best_center
from kmedian._search.context import Search, Steps, StepsTo, random_numbers, seed_from
from kmedian._search.covers.sets import BYTES_PER_EDGE, sampled_sizes
from kmedian._search.engine import dense_model, run_engine
from kmedian._search.feasibility import find_cover
from kmedian._search.fines import needs_fines, solve_levels_with_fines, solve_with_fines
from kmedian._search.heuristics.means import Means, has_means
from kmedian._search.heuristics.seeding import first_solution, grow, swap_first
from kmedian._search.incumbent import Incumbent
from kmedian._search.levels import has_cells, solve_levels
from kmedian._search.modelling import build_goal, build_model, capped_at_worst, start_from_earlier
from kmedian._search.reductions import Reduction, in_place_of
from kmedian._search.reductions.copies import BoundedWork, DistinctPoints, find_copies
from kmedian._search.reductions.sketch import Sketched
from kmedian._search.request import Request
from kmedian._search.root import Start
from kmedian._search.service import Service
from kmedian._search.service.nearest import NearestService

# Capacities and Dask are imported below, where they are used, so that other calls start sooner.
if TYPE_CHECKING:
    from kmedian._distributed.passes import Passes
    from kmedian._search.service.capacities.service import CapacitatedService

# A prime, so that seeds beyond the kernels' 64 bits still differ.
_SEEDS = 2**64 - 59


def prepare(
    request: Request, is_solve: bool, source: CostSource, memory: int, pool: ThreadPool
) -> CostSource:
    """Put the costs into the form that lists read fastest, unless the engine may come first.

    With a gap, a tree may follow the engine. The slots must suit that, and the index can wait.
    """
    has_limits = request.capacities is not None or request.within < np.inf
    if source.is_of_rows and is_solve and not has_limits:
        return source  # a first solution comes sooner without that form
    reads_lists = has_limits or request.budget < np.inf
    has_engine = is_solve and table_fits(source, memory) and request.params.uses("engine")
    if reads_lists or not has_engine or not isinstance(source, DenseSource):
        return source.ordered.for_lists(request.k or request.params.cores.spare, memory, pool)
    return source if request.gap is None else source.ordered


def begin(
    problem: Problem, request: Request, log: ProofLog | None, unlimited: Problem | None = None
) -> tuple[Service, Steps]:
    """Find a first solution. Return the service whose search holds it, and the rest of the work.

    With capacities that solution may leave someone out, and the work then looks for a better one.
    The `unlimited` problem still has the pairs that are beyond `within`.
    """
    if request.capacities is None:
        if unlimited is not None and _starts_without_limit(problem, unlimited, request):
            search, steps = _begin_within(problem, unlimited, request, log)
        else:
            search, steps = _begin_without_capacities(problem, request, log)
        return NearestService(search, log), steps
    from kmedian._search.service.capacities.service import CapacitatedService

    without = replace(request, prefix="without capacities/", shelf=None)
    relaxed, steps = _begin_without_capacities(problem, without, None)
    service = CapacitatedService.begin(relaxed, request, log)
    return service, _with_capacities(service, relaxed, steps, request)


def _starts_without_limit(problem: Problem, unlimited: Problem, request: Request) -> bool:
    """Whether there is a limit, and either cells or too many edges to list for a first cover."""
    if unlimited is problem or has_cells(unlimited, request):
        return unlimited is not problem
    most = min(request.params.covers.search_edges, problem.memory / BYTES_PER_EDGE)
    if problem.n * problem.n_centers <= most or unlimited.source.largest_lists == np.inf:
        return False
    radii, centers = np.where(problem.active, np.inf, 0), problem.source.center_order
    return bool(sampled_sizes(problem, radii, centers).mean() * len(centers) > most)


def _begin_within(
    problem: Problem, unlimited: Problem, request: Request, log: ProofLog | None
) -> tuple[Search, StepsTo[Problem]]:
    """A large problem is first solved without `within`. That may do, and is otherwise the start."""
    # A loose gap saves work there too. A tight one would be proved twice.
    gap = request.gap if (request.gap or 0) >= request.params.stopping.wide_gap else None
    without = replace(request, within=np.inf, gap=gap, prefix="without within/", shelf=None)
    relaxed, relaxed_steps = _begin_without_capacities(unlimited, without, None)
    model = build_model(problem, request).expecting(relaxed.incumbent.best.centers)
    first = _within(model, relaxed)
    if first.cost == np.inf:
        centers = find_cover(model, request, first, unlimited=relaxed.model)
        first = first_solution(model, centers, relaxed.rng, request.params)
    goal = build_goal(model, request) if request.gap is not None else relaxed.incumbent.goal
    search = Search(model, Incumbent(model, goal, first), relaxed.rng, request.params)

    return search, _within_limit(search, relaxed, relaxed_steps, log)


def _within_limit(
    search: Search, relaxed: Search, relaxed_steps: StepsTo[Problem], log: ProofLog | None
) -> StepsTo[Problem]:
    """Follow the search without `within` while its answer obeys, or is still rough."""
    model, incumbent, start = search.model, search.incumbent, None
    with closing(relaxed_steps):
        for is_last in chain((False for _ in relaxed_steps), [True]):
            relaxed.incumbent.catch_up()
            incumbent.offer(solution := _within(model, relaxed))
            # With fewer pairs no gain is larger, so the same prices prove as much.
            if np.array_equal(model.floors, relaxed.model.floors):
                incumbent.offer_certificate(relaxed.incumbent.certificate)
            yield
            obeys = solution.cost <= relaxed.incumbent.best.cost
            if incumbent.on_target or (is_last and obeys and not incumbent.goal.exhaustive):
                return model.problem
            if not obeys and relaxed.incumbent.gap < search.params.stopping.weak_gap:
                break
    if np.isinf(model.caps).any() and search.params.uses("cells"):
        start = yield from solve_levels_with_fines(search, relaxed)
    yield from search_model(search, start, log)
    return model.problem


def _within(model: Model, relaxed: Search) -> Solution:
    best = relaxed.incumbent.best
    return model.evaluate(best.centers, best.paid)


def _begin_without_capacities(
    problem: Problem, request: Request, log: ProofLog | None
) -> tuple[Search, StepsTo[Problem]]:
    params, rng = request.params, random_numbers(request.seed)
    model = capped_at_worst(build_model(problem, request))
    means = Means(model, rng, params) if has_means(model, params) else None
    first: Solution | None = None
    seeds = None
    with trace.phase(
        request.prefix + "first solution", problem.pool, lambda: _totals(model, first)
    ):
        dense = None if _is_one_center(model) else dense_model(model, params)
        init = request.init[model.free[request.init]] if len(request.init) else request.init
        # All pairs take long to compute, so a good solution may have to come before them.
        is_slow = dense is None or (dense.pairs is not None and request.time_limit is not None)
        # Where costs are computed, the engine would draw centers far too slowly.
        fewest = 0 if dense is None or dense.pairs is None else model.rule.count or np.inf
        if dense is not None and fewest <= len(init) <= (model.rule.count or len(init)):
            seeds = Seeds(dense, init, request.seed % _SEEDS)
            first = model.served(*seeds.solution())
        elif means is not None and not len(init):
            first = means.first(
                is_slow, arm_deadline(problem.pool, request.started, request.time_limit)
            )
        elif model.rule.count is None and not is_slow:  # the engine swaps sooner than lists do
            first = grow(model, init, rng, params)
        if first is None or first.cost == np.inf:
            first = _seed(model, request, rng)
            seeds = None
    model = model.expecting(first.centers)  # without a set k, this gives the search its scale
    incumbent = Incumbent(model, build_goal(model, request), first)
    search = Search(model, incumbent, rng, params, request.prefix)
    early = _swap_early(search, means) if is_slow else iter(())
    return search, _without_capacities(search, request, early, dense, seeds, log)


def _seed(model: Model, request: Request, rng: np.random.Generator) -> Solution:
    """Fill up `init`. If that leaves someone out, start from a cover instead."""
    params = request.params
    first = first_solution(model, request.init, rng, params)
    if first.cost == np.inf:
        return first_solution(model, find_cover(model, request, first), rng, params)
    return first


def _swap_early(search: Search, means: Means | None) -> Steps:
    """Make the solution a good one, where costs are computed for rows."""
    if means is not None:
        yield from means.swap(search)
    elif search.model.problem.source.is_of_rows:
        swap_first(search)
        yield
    search.incumbent.is_swapped = search.model.problem.source.is_of_rows


def _without_capacities(
    search: Search,
    request: Request,
    early: Steps,
    dense: DenseModel | None,
    seeds: Seeds | None,
    log: ProofLog | None,
) -> StepsTo[Problem]:
    """Try each quicker path until one suffices. Return the problem whose costs read fastest."""
    model, incumbent, params = search.model, search.incumbent, search.params
    source, start = model.problem.source, start_from_earlier(search, request)
    if params.uses("one center") and _is_one_center(model) and not incumbent.on_target:
        with search.phase("one center"):
            _open_one_center(search)
    if incumbent.on_target:
        return model.problem

    yield from early

    # A matrix, rows with a compiled metric, or a small instance of any kind is searched on a table.
    if dense is not None and not incumbent.on_target:
        is_rough = len(request.init) < model.k and not incumbent.is_swapped
        if seeds is None or incumbent.is_swapped:
            seeds = Seeds(dense, incumbent.best.centers, seed_from(search.rng))
        start = yield from run_engine(search, seeds, is_rough, start, request.shelf)
        if _is_finished(search, start):
            return model.problem
    if request.shelf is not None:
        request.shelf.table = None  # what follows needs its memory
    search = search.reading(model.problem.for_lists(model.k))

    # Roads are searched on a sketch, and only proved with their true costs.
    may_pay = model.k > 1 and params.uses("sketch")
    sketch = source.sketch(model.k, model.problem.memory, search.pool) if may_pay else None
    if sketch is not None:
        with search.phase("sketch"):
            sketched = Sketched(search, sketch)
            yield from in_place_of(search, sketched, search_model(sketched.smaller, start))
        if sketched.suffices:
            return model.problem
        start = sketched.start()

    # A tree would try every copy of a center, and a proof log cannot say that copies are alike.
    merges = params.uses("copies") and incumbent.goal.exhaustive and log is None
    copies = find_copies(model, source) if merges else None
    if copies is None:
        yield from search_model(search, start, log)
        return search.model.problem
    bounded = BoundedWork(search)
    yield from in_place_of(search, bounded, search_model(bounded.smaller, start))
    if not incumbent.done:
        with search.phase("copies"):
            distinct = DistinctPoints(search, copies)
            yield from in_place_of(search, distinct, search_model(distinct.smaller))
    return search.model.problem


def _is_finished(search: Search, start: Start | None) -> bool:
    """Whether the engine has met the target, or done all the work that is bounded."""
    is_settled = start is not None and start.is_settled
    return search.incumbent.on_target or (is_settled and not search.incumbent.goal.exhaustive)


def search_model(search: Search, start: Start | None = None, log: ProofLog | None = None) -> Steps:
    """The general search without capacities. Many points are first solved as cells."""
    if start is None and search.params.uses("cells") and not search.incumbent.on_target:
        start = yield from solve_levels(search)
    service = NearestService(search, log)
    yield from service.bound(start)
    yield from service.improve()
    if start is None and needs_fines(search) and search.params.uses("fines"):
        yield from service.bound((yield from solve_with_fines(search)))
        yield from service.improve()
    yield from service.branch()


def _with_capacities(
    service: "CapacitatedService",
    relaxed: Search,
    relaxed_steps: StepsTo[Problem],
    request: Request,
) -> Steps:
    """Unless all edges can be listed, start from the centers and prices without capacities."""
    if service.search.incumbent.on_target:
        return
    from kmedian._search.service.capacities.listing import lists_everything

    if lists_everything(relaxed.model.problem, request.params):
        yield from _bound_and_branch(service, None)
        return
    incumbent = service.search.incumbent
    incumbent.catch_up = partial(service.follow, relaxed)
    problem = yield from service.beside(relaxed, relaxed_steps)
    incumbent.catch_up()
    incumbent.catch_up = lambda: None
    service, start = service.guided_by(relaxed, problem)
    yield
    if request.params.uses("cells") and not service.search.incumbent.on_target:
        start = yield from service.solve_levels(start)
    yield from _bound_and_branch(service, start)


def _bound_and_branch(service: Service, start: Start | None) -> Steps:
    """Bound the root, improve the solution and, if a gap was asked for, branch until it is met."""
    yield from service.bound(start)
    yield from service.improve()
    yield from service.branch()


def solve_partitions(passes: "Passes", request: Request, has_cells: bool) -> Iterator[str | None]:
    """Solve points on Dask in rounds. After each, yield what cut its search short, if anything.

    Passes over the points build a problem that fits in memory, and then lift its answer.
    """
    from kmedian._search.reductions.partitions import DaskSample, rounds_of_cells, sample_problem

    def solve_and_lift(reduction: Reduction, steps: Steps) -> str | None:
        with passes.phase("searching in memory"):
            cut_short = pursue(
                steps, lambda: None, passes.pool, request.started, request.time_limit
            )
        reduction.lift()
        return cut_short

    if has_cells:
        for cells in rounds_of_cells(passes, request):
            yield solve_and_lift(cells, search_model(cells.smaller))
    else:
        on_sample = replace(request, prefix="dask sample/")
        service, steps = begin(sample_problem(passes, request), on_sample, None)
        yield solve_and_lift(DaskSample(passes, request, service.search), steps)


def _totals(model: Model, solution: Solution | None) -> tuple[float, float]:
    return trace.no_totals() if solution is None else (model.offset + solution.cost, 0)


def _is_one_center(model: Model) -> bool:
    is_one = model.is_plain and model.k == 1 and model.free.all()
    return bool(is_one and np.isinf(model.caps[model.active]).all())


def _open_one_center(search: Search) -> None:
    """The best single center, and the prices that prove it, need no ascent."""
    model, incumbent = search.model, search.incumbent
    found = best_center(model.problem)
    incumbent.offer(model.evaluate(np.array([found.center], np.int32), found.paid))
    prices, restriction = found.certificate.prices, Restriction.to(model.candidates)
    multipliers, likely = Multipliers(prices - model.floors), model.candidates == found.center
    lists = model.problem.stream(prices)
    incumbent.offer_certificate(price(model, lists, restriction, multipliers, likely))
