"""Check which centers are open and whom they serve, for results and covers alike."""

import numpy as np

from kmedian._errors import VerificationError
from kmedian._model.documents import STATUSES
from kmedian._model.ids import json_id
from kmedian._model.instance import Instance
from kmedian._model.options import name_customers
from kmedian._model.result import Cover, Result
from kmedian._typing import Floats, Mask
from kmedian._verify.access import serving_costs
from kmedian._verify.blocks import Reader


def require(holds: object, fault: str) -> None:
    """Raise `VerificationError` unless a claim holds."""
    if not holds:
        raise VerificationError(fault)


def require_none(instance: Instance, at_fault: Mask, fault: str) -> None:
    """Raise `VerificationError` if any customer is at fault, and name the first few."""
    if at_fault.any():
        raise VerificationError(f"{fault}: {name_customers(instance, np.flatnonzero(at_fault))}")


def check_form(instance: Instance, solution: Result | Cover) -> None:
    """Check everything that needs no costs."""
    require(solution.status in STATUSES, f"status is {solution.status!r}, which is unknown")
    centers, n = solution.centers, instance.n_customers
    require(centers.ndim == 1 and len(centers), "centers must list at least one column")
    require(
        centers.min() >= 0 and centers.max() < instance.n_centers,
        f"centers run from {centers.min()} to {centers.max()}, and the instance has columns 0 to "
        f"{instance.n_centers - 1}",
    )
    require((np.diff(centers) > 0).all(), "centers are not distinct and ascending")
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
        require(
            values.shape == (n,),
            f"{name} has shape {values.shape}, and the instance has {n} customers",
        )
    require_none(instance, ~np.isfinite(solution.prices), "prices must be finite")
    closed = ~np.isin(solution.assignment, centers) & (solution.assignment != -1)
    require_none(instance, closed, "assignment uses a center that is not open")


def check_assignment(
    instance: Instance, reader: Reader, solution: Result | Cover, limit: float | None
) -> tuple[Floats, Floats]:
    """Check that customers go to a cheapest open center, unless that costs more than `limit`.

    Return the cost of each served customer, and how far rounding may have moved it.
    """
    least, assigned = serving_costs(reader, solution.centers, solution.assignment)
    served, reachable = solution.assignment >= 0, least < np.inf
    slack = reader.slack(np.where(reachable, least, 0))
    require_none(
        instance,
        served & ~(reachable & (assigned <= least + 2 * slack)),
        "assignment is not to a cheapest open center",
    )
    if limit is not None:
        name = "within" if isinstance(solution, Cover) else "unserved_cost"
        too_dear = served & (assigned - slack > limit) & (instance._weights > 0)
        require_none(instance, too_dear, f"assignment is to a center dearer than {name}")
    require_none(
        instance,
        ~served & (least + slack < (np.inf if limit is None else limit)),
        "assignment is -1 although an open center serves",
    )
    return np.where(served, assigned, 0), np.where(served, slack, 0)
