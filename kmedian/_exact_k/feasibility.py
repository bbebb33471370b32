"""Finds k centers that serve everyone, where missing edges make that the hard part."""

import numpy as np

from kmedian._common.call import name_slots
from kmedian._common.stopping import Stop, arm_deadline
from kmedian._cover.fewest import decide
from kmedian._cover.sets import Sets
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._exact_k.request import Request
from kmedian._exact_k.task import Solution, Task
from kmedian._model.instance import Instance
from kmedian._typing import Indices

REMEDY = "raise k, or leave customers out at a price with unserved_cost"


def find_cover(instance: Instance, task: Task, request: Request, attempt: Solution) -> Indices:
    """Return at most k centers that serve everyone, or raise. `attempt` leaves some out."""
    problem, needy = task.problem, np.isinf(task.caps)
    left_out = name_slots(instance, problem, np.isinf(attempt.paid))
    n_fixed = len(request.fixed)
    claim = f"{request.k} centers{' that include the fixed ones' if n_fixed else ''}"

    def refute(least: int) -> None:
        if least > task.k:
            raise InfeasibleError(
                f"no {claim} can serve every customer: that takes at least {least + n_fixed}, "
                f"and the best found leave out {left_out}; {REMEDY}"
            )

    refute(int(np.count_nonzero(np.bincount(problem.source.islands()[needy]))))
    sets = Sets(problem, np.where(needy, np.inf, 0), task.free, request.seed)
    try:
        if len(sets.best) > task.k:
            with arm_deadline(problem.team, request.started, request.time_limit):
                sets.covering.search(task.k, sets.default_work // 20)
                if len(sets.best) > task.k:
                    sets.raise_bound(task.k + 1)
                    refute(sets.lower_bound)
                    sets.covering.search(task.k, sets.default_work)
                if request.gap is not None:
                    decide(sets, task.k, request.seed)
    except Stop:
        pass
    refute(sets.lower_bound)
    if len(sets.best) > task.k:
        raise NoSolutionError(
            f"no {claim} were found that serve every customer, though they may exist: the best "
            f"found leave out {left_out}. The smallest k that served everyone was "
            f"{len(sets.best) + n_fixed}; {REMEDY}, or settle it with gap=0 and more time"
        )
    return sets.best
