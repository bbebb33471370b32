"""What an answer achieves and what is proved of it, in its own words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from kmedian._costs.data import PointCosts
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.reach import Coverage, Minimax
from kmedian._instance.result import Cover, Result
from kmedian._words import bound, counted, number


def achievement(instance: Instance, answer: Answer) -> str:
    """Complete "Opened 3 centers"."""
    within = getattr(answer, "within", None)
    reach = "" if within is None else f" within {within:,.15g}{unit_of(instance)}"
    if isinstance(answer, Cover):
        return (
            f" to serve everyone{reach}" + f", at a cost of {number(answer.cost)}" * answer.weighted
        )
    if isinstance(answer, Coverage):
        covered = _share(instance, answer.covered, ROUND_FLOOR)
        return f". That covers {covered} of the weight{reach}"
    if isinstance(answer, Minimax):
        return f" with everyone within {number(answer.radius)}{unit_of(instance)}"
    assert isinstance(answer, Result)
    text = f" at a total cost of {number(answer.cost)}"
    if answer.status == "bicriteria":
        return f" (at most {answer.size_bound:,} were promised for k = {answer.k:,}){text}"
    if answer.opening_cost is not None and answer.budget is not None:
        return f"{text}, for {number(answer.opening_cost)} of a budget of {number(answer.budget)}"
    return (
        text
        if answer.opening_cost is None
        else f"{text}, of which {number(answer.opening_cost)} is for opening"
    )


def limit_of(instance: Instance, answer: Answer, value: float) -> str:
    """State a bound, with the conditions under which it holds."""
    condition = " with the fixed ones" * bool(answer.fixed)
    if isinstance(answer, Cover) and answer.weighted:
        return f"no cover{condition} costs less than {bound(value)}"
    if isinstance(answer, Cover):
        return f"no fewer than {int(value):,}{condition} can serve everyone"
    centers = counted(getattr(answer, "k", 0), "center")
    if isinstance(answer, Coverage):
        verb = "covers" if answer.k == 1 else "cover"
        return f"no {centers}{condition} {verb} more than {_share(instance, value, ROUND_CEILING)}"
    if isinstance(answer, Minimax):
        radius = f"{bound(value)}{unit_of(instance)}"
        return f"no choice of {centers}{condition} has a radius under {radius}"
    assert isinstance(answer, Result)
    if answer.chose_k:
        centers = "centers" if answer.budget is None else "centers within the budget"
    condition += " that keeps to the capacities" * (instance._capacities is not None)
    return f"no choice of {centers}{condition} costs less than {bound(value)}"


def total_weight(instance: Instance) -> float:
    """The weight of all customers."""
    if instance._dask is not None:
        return instance._dask._first_survey.weight
    return float(instance._weights.sum())


def unit_of(instance: Instance) -> str:
    """Return what follows a cost."""
    costs = instance._costs if instance._dask is None else instance._dask._given.costs
    return " km" if isinstance(costs, PointCosts) and costs.metric == "haversine" else ""


def _share(instance: Instance, weight: float, rounding: str) -> str:
    """Write a share of all weight, rounded so that what is said stays true."""
    share = Decimal(f"{min(weight / float(instance._weights.sum()), 1):.12f}")
    return f"{share.quantize(Decimal('0.001'), rounding):%}"
