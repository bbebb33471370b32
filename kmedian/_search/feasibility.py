"""Finds centers that serve everyone, where missing edges make that the hard part."""

import math
from itertools import takewhile

import numpy as np

from kmedian._common.stopping import Stop, arm_deadline, finish, pursue
from kmedian._costs.problem import Problem
from kmedian._costs.within import lenient
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._instance.budget import fits_budget
from kmedian._proof.model import Model, Solution
from kmedian._proof.rules.budget import most_spent
from kmedian._search.covers.cheapest import Cheapest
from kmedian._search.covers.fewest import decide_cover
from kmedian._search.covers.radius import RadiusSearch
from kmedian._search.covers.sets import Sets
from kmedian._search.request import Request
from kmedian._typing import Floats, Indices

REMEDY = "raise k, or leave customers out at a price with unserved_cost"


def find_cover(
    model: Model,
    request: Request,
    attempt: Solution,
    remedy: str = REMEDY,
    unlimited: Model | None = None,
) -> Indices:
    """Return at most a choice of centers that serves everyone, or raise. `attempt` does not.

    The `unlimited` model still has the pairs beyond `within`. Its search lists few edges.
    """
    if request.k is None:
        return _within_budget(model, request)
    problem, needy = model.problem, np.isinf(model.caps)
    left_out = request.name_slots(problem, np.isinf(attempt.paid) & problem.active)
    n_fixed = len(request.fixed)
    claim = request.name_choice()

    def refute(least: int) -> None:
        if least > model.k:
            raise InfeasibleError(
                f"no {claim} can serve every customer: that takes at least {least + n_fixed}, "
                f"and the best found leave out {left_out}; {remedy}"
            )

    refute(int(np.count_nonzero(np.bincount(problem.source.islands()[needy]))))
    if unlimited is not None and model.k:
        search = RadiusSearch(unlimited, request.seed, request.params)
        limit = lenient(unlimited.problem.source, request.within)
        search.offer(search.centers)
        steps = search.reach(math.nextafter(limit, math.inf), request.gap is not None)
        pursue(steps, lambda: None, problem.pool, request.started, request.time_limit)
        if search.radius <= limit:
            return search.centers
        refute(model.k + (search.lower_bound > limit))
        raise NoSolutionError(
            f"no {claim} were found that serve every customer within {request.within:.15g}, though "
            f"they may exist: the best found need {search.radius:.15g}; raise within or k, or "
            f"{request.way_to_settle()}"
        )
    sets = Sets(problem, np.where(needy, np.inf, 0), model.free, request.seed, request.params)
    try:
        if len(sets.best) > model.k:
            with arm_deadline(problem.pool, request.started, request.time_limit):
                sets.search(model.k, int(request.params.covers.brief * sets.default_work))
                if len(sets.best) > model.k:
                    sets.raise_bound(model.k + 1)
                    refute(sets.lower_bound)
                    sets.search(model.k, sets.default_work)
                if request.gap is not None:
                    finish(decide_cover(sets, model.k, request.seed))
    except Stop:
        pass
    refute(sets.lower_bound)
    if len(sets.best) > model.k:
        raise NoSolutionError(
            f"no {claim} were found that serve every customer, though they may exist: the best "
            f"found leave out {left_out}. The smallest k that served everyone was "
            f"{len(sets.best) + n_fixed}; {remedy}, or {request.way_to_settle()}"
        )
    return sets.best


def _within_budget(model: Model, request: Request) -> Indices:
    """The search for the cheapest cover looks at all centers, so that it can name a budget."""
    problem, costs, fixed = model.problem, request.opening_costs, request.fixed
    assert costs is not None
    free, spent = ~np.isin(np.arange(len(costs)), fixed), math.fsum(costs[fixed])
    radii = np.where(np.isinf(model.caps), np.inf, 0)
    most = most_spent(request.budget)
    cheapest = float(costs[free].min())
    if not model.free.any() and _serves_all(problem, cheapest, np.where(free, costs, -1), radii):
        best = least = cheapest  # no edges need listing to know that
    else:
        sets = Sets(problem, radii, free, request.seed, request.params, costs)
        search, gap = Cheapest(sets, request.seed), None if request.gap is None else 0

        def is_decided() -> bool:
            return is_affordable() or spent + search.lower_bound > most

        def is_affordable() -> bool:
            return fits_budget(costs[np.append(sets.best, fixed)], request.budget)

        def report() -> None:
            if is_affordable():
                raise Stop("stopped")

        pursue(search.run(None, None), report, problem.pool, request.started, request.time_limit)
        if gap is not None and not is_decided():
            work = takewhile(lambda _: not is_decided(), search.run(gap, None))
            pursue(work, report, problem.pool, request.started, request.time_limit)
        if is_affordable():
            return sets.best
        best, least = sets.cost, search.lower_bound
    budget, remedy = f"a budget of {request.budget:.15g}", REMEDY.replace("raise k", "raise it")
    if spent + least > most:
        raise InfeasibleError(
            f"{budget} buys no centers that serve every customer: the cheapest found cost "
            f"{spent + best:.15g} to open; {remedy}"
        )
    raise NoSolutionError(
        f"no centers were found that serve every customer within {budget}, though they may exist: "
        f"the cheapest found cost {spent + best:.15g} to open; {remedy}, or "
        f"{request.way_to_settle()}"
    )


def _serves_all(problem: Problem, cost: float, costs: Floats, radii: Floats) -> bool:
    """Whether the first center of this opening cost reaches every slot that has a radius."""
    return bool(np.isfinite(problem.column(int(np.argmax(costs == cost)))[radii > 0]).all())
