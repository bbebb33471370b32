"""Who is served by whom, and at what cost: the figures behind summaries and exports."""

from typing import Any

import numpy as np

from kmedian._errors import InputError, VerificationError
from kmedian._model.answer import Answer
from kmedian._model.instance import Instance, as_instance
from kmedian._model.places import Places
from kmedian._verify.access import open_reader, serving_costs
from kmedian._verify.service import check_form


class Service:
    """A solution by customer (`served`, `weights`, `costs`) and by open center (the rest).

    An unserved customer's cost is 0 here. Means are weighted, and the worst cost is among
    customers of positive weight; both are NaN for a center that has none.
    """

    def __init__(self, instance: Instance, solution: Answer) -> None:
        self.instance, self.solution = instance, solution
        self.weights, self.served = instance._weights, solution.assignment >= 0
        paid = serving_costs(open_reader(instance), solution.centers, solution.assignment)
        self.costs = np.where(self.served, paid[0], 0.0)

        size = len(solution.centers)
        owners = solution.centers.searchsorted(solution.assignment[self.served])
        weights, costs = self.weights[self.served], self.costs[self.served]
        self.counts = np.bincount(owners, minlength=size)
        self.loads = np.bincount(owners, weights, size)
        self.totals = np.bincount(owners, weights * costs, size)
        self.means = self.totals / np.where(self.loads > 0, self.loads, np.nan)
        self.worsts = np.full(size, np.nan)
        np.fmax.at(self.worsts, owners[weights > 0], costs[weights > 0])

    def by_customer(self) -> dict[str, Any]:
        """Return the columns of a table of customers. One that is unserved has None and NaN."""
        names = dict(zip(self.solution.centers.tolist(), self.solution.center_ids, strict=True))
        return {
            "id": list(self.instance.customer_ids),
            "center": [names.get(i) for i in self.solution.assignment.tolist()],
            "cost": np.where(self.served, self.costs, np.nan),
            "weight": self.weights,
        }

    def by_center(self) -> dict[str, Any]:
        """Return the columns of a table of the open centers."""
        costs = self.instance._opening_costs
        return {
            "id": list(self.solution.center_ids),
            "customers": self.counts,
            "weight": self.loads,
            "total_cost": self.totals,
            "mean_cost": self.means,
            "worst_cost": self.worsts,
        } | ({} if costs is None else {"opening_cost": costs[self.solution.centers]})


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
