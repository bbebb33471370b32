"""Who is served by whom, and at what cost: the figures behind summaries and exports."""

import math
from typing import Any

import numpy as np

from kmedian._errors import InputError, VerificationError
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.places import Places
from kmedian._typing import Floats, Integers
from kmedian._verify.access import assigned_costs, open_reader, serving_costs
from kmedian._verify.service import check_form
from kmedian._words import counted


class Crowding:
    """What capacities do to a solution.

    By customer: `demands`, and `extra_costs` above that of the nearest open center, which are 0
    for the unserved. By open center: `loads`, `capacities`, and how many of its customers have a
    nearer one, `not_nearest`.
    """

    def __init__(self, instance: Instance, solution: Answer, extra_costs: Floats) -> None:
        assert instance._capacities is not None
        self.demands, self.extra_costs = instance._demands, extra_costs
        self.capacities = instance._capacities[solution.centers]
        groups = _customers_of(solution)
        self.loads = np.array([math.fsum(self.demands[group].tolist()) for group in groups])
        self.not_nearest = np.array([np.count_nonzero(extra_costs[g]) for g in groups], np.int64)

    @property
    def shares(self) -> Floats:
        """How full each center is, from 0 to 1. One without room is full."""
        shares = np.ones(len(self.loads))
        is_spare = self.loads < self.capacities * (1 - 1e-12)
        np.divide(self.loads, self.capacities, out=shares, where=is_spare)
        return shares

    def remark(self) -> str:
        """Say how many customers are not at their nearest center."""
        if not (count := int(self.not_nearest.sum())):
            return "Everyone served is at their nearest open center"
        verb = "is not at its" if count == 1 else "are not at their"
        return f"{counted(count, 'customer')} {verb} nearest open center"


class Service:
    """A solution by customer (`served`, `weights`, `costs`) and by open center (the rest).

    An unserved customer's cost is 0 here. Means are weighted, and the worst cost is among
    customers of positive weight; both are NaN for a center that has none. `crowding` is None
    without capacities.
    """

    def __init__(self, instance: Instance, solution: Answer) -> None:
        self.instance, self.solution = instance, solution
        self.weights, self.served = instance._weights, solution.assignment >= 0
        reader = open_reader(instance)
        least = serving_costs(reader, solution.centers, solution.assignment)[0]
        self.costs, self.crowding = np.where(self.served, least, 0.0), None
        if instance._capacities is not None:
            assigned = assigned_costs(reader, solution.assignment)
            least, self.costs = self.costs, np.where(self.served, assigned, 0.0)
            extra = np.where(self.costs > least + reader.slack(least), self.costs - least, 0.0)
            self.crowding = Crowding(instance, solution, extra)

        size = len(solution.centers)
        owners = solution.centers.searchsorted(solution.assignment[self.served])
        weights, costs = self.weights[self.served], self.costs[self.served]
        self.counts = np.bincount(owners, minlength=size)
        self.served_weights = np.bincount(owners, weights, size)
        self.totals = np.bincount(owners, weights * costs, size)
        self.means = self.totals / np.where(self.served_weights > 0, self.served_weights, np.nan)
        self.worsts = np.full(size, np.nan)
        np.fmax.at(self.worsts, owners[weights > 0], costs[weights > 0])

    def by_customer(self) -> dict[str, Any]:
        """Return the columns of a table of customers. One that is unserved has None and NaN."""
        names = dict(zip(self.solution.centers.tolist(), self.solution.center_ids, strict=True))
        columns = {
            "id": list(self.instance.customer_ids),
            "center": [names.get(i) for i in self.solution.assignment.tolist()],
            "cost": np.where(self.served, self.costs, np.nan),
            "weight": self.weights,
        }
        if crowding := self.crowding:
            columns["demand"] = crowding.demands
            columns["extra_cost"] = np.where(self.served, crowding.extra_costs, np.nan)
        return columns

    def by_center(self) -> dict[str, Any]:
        """Return the columns of a table of the open centers."""
        costs = self.instance._opening_costs
        columns = {
            "id": list(self.solution.center_ids),
            "customers": self.counts,
            "weight": self.served_weights,
            "total_cost": self.totals,
            "mean_cost": self.means,
            "worst_cost": self.worsts,
        } | ({} if costs is None else {"opening_cost": costs[self.solution.centers]})
        if crowding := self.crowding:
            columns["load"], columns["capacity"] = crowding.loads, crowding.capacities
            columns["not_nearest"] = crowding.not_nearest
        return columns


def _customers_of(solution: Answer) -> list[Integers]:
    order = np.argsort(solution.assignment, kind="stable")
    return np.split(order, solution.assignment[order].searchsorted(solution.centers))[1:]


def checked_instance(instance: Any, result: Any) -> Instance:
    """Return the instance, or refuse a result that is not of its form."""
    checked = as_instance(instance)
    if not isinstance(result, Answer):
        raise InputError(
            f"result is a {type(result).__name__}; pass a Result or a Cover, Coverage or Minimax"
        )
    try:
        check_form(checked, result)
    except VerificationError as error:
        raise InputError(f"the result is not for this instance: {error}") from None
    return checked


def require_places(instance: Instance, wanted: str) -> Places:
    """Return where customers and centers are, or say what would tell."""
    if (places := instance._places) is None:
        raise InputError(
            f"{wanted} needs two coordinates for each point, and the input has no such columns; "
            "give points with lat and lon or x and y, or tables of those with --customers "
            "(customers=) and --centers (centers=), or for a network --network-nodes"
        )
    return places
