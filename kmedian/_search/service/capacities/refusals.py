"""The errors of a problem whose customers do not fit, each with its remedy."""

import math
from dataclasses import replace

import numpy as np

from kmedian._errors import InfeasibleError, KMedianError, NoSolutionError
from kmedian._proof.capacities import limits_of
from kmedian._proof.model import Model
from kmedian._proof.rules.capacity import WithTotalCapacity
from kmedian._proof.rules.count import Cardinality
from kmedian._search.request import Request
from kmedian._search.service.capacities.plan import Plan, edges_at_once

_LEAVE_OUT = "leave customers out at a price with unserved_cost"
# More than the relative error of a sum of opening costs.
_SURELY = 1e-9


def require_room(model: Model, request: Request) -> None:
    """Raise if a customer fits in no center, or all of them in no choice."""
    limits, problem, rule = limits_of(model), model.problem, model.rule
    assert isinstance(rule, WithTotalCapacity)
    homeless = limits.penalties == np.inf
    if homeless.any():
        cheapest = problem.cheapest()
        homeless &= (cheapest < 0) | (limits.demands > limits.rooms[cheapest])
    order = np.argsort(-limits.rooms, kind="stable").astype(np.int32)
    for batch in np.array_split(
        order, 1 + len(order) * int(homeless.sum()) // edges_at_once(model)
    ):
        hopeful = homeless & (limits.demands <= limits.rooms[batch].max(initial=0))
        if hopeful.any():
            positions, slots, _ = problem.edges(batch, np.where(hopeful, np.inf, 0))
            homeless[slots[limits.demands[slots] <= limits.rooms[batch[positions]]]] = False
    if homeless.any():
        raise InfeasibleError(
            f"no center that can serve {request.name_slots(problem, homeless)} has the capacity "
            "for the whole demand; raise the capacities, split the demand among several "
            f"customers, or {_LEAVE_OUT}"
        )
    fixed = limits.fixed[model.candidates]
    _, sizes, room = rule.terms(model.candidates)
    most = math.inf
    if sizes is not None:
        # A budget buys no more room than if it could buy parts of centers, and no more centers than
        # it does of the cheapest.
        most = rule.best(rule.capacities[model.candidates], model.candidates, fixed).gain
        count = int(np.sort(sizes).cumsum().searchsorted(room * (1 + _SURELY), side="right"))
        rule = replace(rule, rule=Cardinality(k=count))
    most = min(most, rule.most_capacity(model.candidates, fixed))
    if rule.is_decided(model.candidates, fixed) or most * (1 + _SURELY) < rule.demand:
        raise InfeasibleError(
            f"the demands add up to {rule.demand:.15g}, and {_choice(request)} hold at most "
            f"{most:.12g}; {_remedy(request, model)}"
        )


def explain_no_solution(
    plan: Plan, request: Request, is_proved: bool, cut_short: str | None
) -> KMedianError:
    """The error of a search whose best plan leaves someone out."""
    problem, limits = plan.model.problem, plan.limits
    missed = np.isin(np.arange(problem.n_slots), plan.missed)
    best = (
        f"the demands add up to {limits.demands.sum():.15g}, and the best centers found hold "
        f"{limits.capacities[plan.centers].sum():.15g} and leave out "
        f"{request.name_slots(problem, missed)}"
    )
    if is_proved:
        return InfeasibleError(
            f"the customers cannot be packed whole into {_choice(request)}: {best}; "
            f"{_remedy(request, plan.model)}"
        )
    more = f", or {request.way_to_settle()}" if request.gap is None or cut_short else ""
    return NoSolutionError(
        f"no way was found to pack the customers whole into {_choice(request)}, though one may "
        f"exist: {best}; {_remedy(request, plan.model)}{more}"
    )


def _choice(request: Request) -> str:
    if request.k is not None:
        return request.name_choice()
    return "all centers" if request.budget == math.inf else "centers within the budget"


def _remedy(request: Request, model: Model) -> str:
    more = "the budget or " if request.budget < math.inf else ""
    more = "k or " if 0 < (request.k or 0) < model.problem.n_centers else more
    return f"raise {more}the capacities, or {_LEAVE_OUT}"
