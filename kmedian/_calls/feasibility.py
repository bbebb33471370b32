"""Finds k centers that serve everyone, where missing edges make that the hard part."""

import numpy as np

from kmedian._calls.request import Request
from kmedian._common.call import name_slots
from kmedian._common.stopping import Stop, arm_deadline
from kmedian._cover.fewest import settle
from kmedian._cover.sets import Sets
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._model.instance import Instance
from kmedian._solver.model import Model, Solution
from kmedian._typing import Indices

REMEDY = "raise k, or leave customers out at a price with unserved_cost"


def find_cover(instance: Instance, model: Model, request: Request, attempt: Solution) -> Indices:
    """Return at most k centers that serve everyone, or raise. `attempt` leaves some out."""
    problem, needy = model.problem, np.isinf(model.caps)
    left_out = name_slots(instance, problem, np.isinf(attempt.paid))
    n_fixed = len(request.fixed)
    claim = f"{request.k} centers{' that include the fixed ones' if n_fixed else ''}"

    def refute(least: int) -> None:
        if least > model.k:
            raise InfeasibleError(
                f"no {claim} can serve every customer: that takes at least {least + n_fixed}, "
                f"and the best found leave out {left_out}; {REMEDY}"
            )

    refute(int(np.count_nonzero(np.bincount(problem.source.islands()[needy]))))
    sets = Sets(problem, np.where(needy, np.inf, 0), model.free, request.seed, request.params)
    try:
        if len(sets.best) > model.k:
            with arm_deadline(problem.pool, request.started, request.time_limit):
                sets.search(model.k, sets.default_work // 20)
                if len(sets.best) > model.k:
                    sets.raise_bound(model.k + 1)
                    refute(sets.lower_bound)
                    sets.search(model.k, sets.default_work)
                if request.gap is not None:
                    settle(sets, model.k, request.seed)
    except Stop:
        pass
    refute(sets.lower_bound)
    if len(sets.best) > model.k:
        raise NoSolutionError(
            f"no {claim} were found that serve every customer, though they may exist: the best "
            f"found leave out {left_out}. The smallest k that served everyone was "
            f"{len(sets.best) + n_fixed}; {REMEDY}, or settle it with gap=0 and more time"
        )
    return sets.best
