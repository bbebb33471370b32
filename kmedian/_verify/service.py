"""Check which centers are open and whom they serve, for every kind of answer."""

import math
from typing import NamedTuple

import numpy as np

from kmedian._costs.data import ObjectCosts
from kmedian._costs.metric import ROUNDING_BELOW_ZERO, called_block
from kmedian._errors import VerificationError
from kmedian._instance.answer import Answer
from kmedian._instance.documents import STATUSES
from kmedian._instance.ids import json_id
from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking
from kmedian._instance.refusals import name_customers
from kmedian._typing import Floats, Integers, Mask
from kmedian._verify.access import serving_costs
from kmedian._verify.blocks import EPSILON, Reader

# The gap that counts as none, and the most that is ever put down to rounding in a sum.
TOLERANCE = 1e-9
# The widest gap that `optimal` stands for.
OPTIMAL_GAP = 1e-6


class Checked(NamedTuple):
    """A bound that holds with nothing forgiven, and how far a metric's rounding moves the cost."""

    bound: float = 0.0
    slack: float = 0.0


# A symmetric function that works in float32 may differ by this share between its two orders.
_ASYMMETRY = 1e-5


def require(holds: object, fault: str) -> None:
    """Raise `VerificationError` unless a claim holds."""
    if not holds:
        raise VerificationError(fault)


def require_none(instance: Instance, at_fault: Mask, fault: str) -> None:
    """Raise `VerificationError` if any customer is at fault, and name the first few."""
    if at_fault.any():
        raise VerificationError(f"{fault}: {name_customers(instance, np.flatnonzero(at_fault))}")


def check_form(instance: Instance, solution: Answer) -> None:
    """Check everything that needs no costs."""
    check_centers(instance, solution)
    require_none(instance, ~np.isfinite(solution.prices), "prices must be finite")
    closed = ~np.isin(solution.assignment, solution.centers) & (solution.assignment != -1)
    require_none(instance, closed, "assignment uses a center that is not open")


def check_centers(instance: Instance, solution: Answer | Ranking) -> None:
    """Check everything that needs no customer's own values."""
    require(solution.status in STATUSES, f"status is {solution.status!r}, which is unknown")
    centers, n = solution.centers, instance.n_customers
    may_be_empty = getattr(solution, "chose_k", False)
    require(
        centers.ndim == 1 and (len(centers) or may_be_empty),
        "centers must list at least one column",
    )
    if len(centers):
        require(
            centers.min() >= 0 and centers.max() < instance.n_centers,
            f"centers run from {centers.min()} to {centers.max()}, and the instance has columns 0 "
            f"to {instance.n_centers - 1}",
        )
    ordered = np.sort(centers) if isinstance(solution, Ranking) else centers
    require((np.diff(ordered) > 0).all(), "centers are not distinct and ascending")
    require(
        len(solution.center_ids) == len(centers),
        f"there are {len(solution.center_ids)} center_ids for {len(centers)} centers",
    )
    for i, stated in zip(centers.tolist(), solution.center_ids, strict=True):
        actual = instance.center_ids[i]
        if json_id(stated) != json_id(actual):
            raise VerificationError(
                f"center_ids has {stated!r} for column {i}, which is {actual!r}"
            )
    for name, values in (("assignment", solution.assignment), ("prices", solution.prices)):
        has_rows = isinstance(solution, Ranking) and name == "prices"
        require(
            values.shape[has_rows:] == (n,),
            f"{name} has shape {values.shape}, and the instance has {n} customers",
        )


def check_fixed(solution: Answer) -> None:
    """Check that the fixed centers are open."""
    require(len(set(solution.fixed)) == len(solution.fixed), "fixed must list distinct centers")
    closed = set(solution.fixed).difference(solution.centers.tolist())
    require(not closed, f"fixed center {min(closed, default=0)} is not open")


def check_gap(solution: Answer) -> None:
    """Check the gap against the status, and against what a document stated."""
    require(
        solution.status != "optimal" or solution.gap <= OPTIMAL_GAP,
        f"status is optimal, but the gap is {solution.gap:.3g}",
    )
    stated = vars(solution).get("_stated_gap")
    require(
        stated is None or abs(stated - solution.gap) <= 4 * EPSILON,
        f"gap is {stated!r}, but the value and its bound give {solution.gap!r}",
    )


def check_opening_cost(instance: Instance, solution: Answer, stated: float | None) -> float:
    """Check the stated sum of the open centers' opening costs, and return it."""
    if instance._opening_costs is None:
        require(stated is None, "the result has opening costs, and the instance has none")
        return 0.0
    require(stated is not None, "the instance has opening costs, and the result ignores them")
    total = math.fsum(instance._opening_costs[solution.centers].tolist())
    require(
        abs((stated or 0) - total) <= 4 * EPSILON * total,
        f"the centers cost {total!r} to open, not {stated!r}",
    )
    return total


def _check_symmetry(instance: Instance, assignment: Integers) -> None:
    """Where one call of a function stood for both orders of a pair, try both on those in use."""
    costs = instance._costs
    if not (isinstance(costs, ObjectCosts) and costs.is_symmetric):
        return
    costs = ObjectCosts(costs.points, costs.candidates, costs.metric, False)
    for center in np.unique(assignment[assignment >= 0])[:, None]:
        own = np.flatnonzero(assignment == center)
        there, back = called_block(costs, own, center)[:, 0], called_block(costs, center, own)[0]
        for j in np.flatnonzero(~np.isclose(there, back, _ASYMMETRY, ROUNDING_BELOW_ZERO))[:1]:
            raise VerificationError(
                f"the metric gives {there[j]} from objects[{own[j]}] to objects[{center[0]}], and "
                f"{back[j]} the other way; pass symmetric=False to from_objects, and solve again"
            )


def check_assignment(
    instance: Instance, reader: Reader, solution: Answer | Ranking, limit: float | None, name: str
) -> tuple[Floats, Floats]:
    """Check that customers go to a cheapest open center, unless that costs more than `limit`.

    `name` is the option that set the limit.

    Return the cost of each served customer, and how far rounding may have moved it.
    """
    _check_symmetry(instance, solution.assignment)
    least, assigned = serving_costs(reader, np.sort(solution.centers), solution.assignment)
    served, reachable = solution.assignment >= 0, least < np.inf
    slack = reader.slack(np.where(reachable, least, 0))
    require_none(
        instance,
        served & ~(reachable & (assigned <= least + 2 * slack)),
        "assignment is not to a cheapest open center",
    )
    if limit is not None:
        too_dear = served & (assigned - slack > limit) & (instance._weights > 0)
        require_none(instance, too_dear, f"assignment is to a center dearer than {name}")
    require_none(
        instance,
        ~served & (least + slack < (np.inf if limit is None else limit)),
        "assignment is -1 although an open center serves",
    )
    return np.where(served, assigned, 0), np.where(served, slack, 0)
