"""Check an assignment that has to fit capacities."""

import math

import numpy as np

from kmedian._instance.answer import Answer
from kmedian._instance.budget import fits_budget
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._typing import Floats, Mask
from kmedian._verify.access import assigned_costs
from kmedian._verify.blocks import Reader
from kmedian._verify.service import require, require_none


def counted(instance: Instance) -> Mask:
    """Return the customers that have a weight or a demand."""
    return (instance._weights > 0) | (instance._demands > 0)


def check_rents(instance: Instance, answer: Answer) -> None:
    """Check that an answer has rents just if the instance has capacities, and their form."""
    capacities, rents = instance._capacities, answer.rents if isinstance(answer, Result) else None
    if capacities is None:
        require(rents is None, "the result has rents, and the instance has no capacities")
        return
    require(rents is not None, "the instance has capacities, and the result ignores them")
    require(answer.status != "bicriteria", "status is bicriteria, which takes no capacities")
    assert rents is not None
    require(
        rents.shape == capacities.shape,
        f"rents has shape {rents.shape}, and the instance has {instance.n_centers} centers",
    )
    for i in np.flatnonzero(~((rents >= 0) & (rents < np.inf)))[:1]:
        require(False, f"rents[{i}] is {rents[i]}; rents must be finite and at least 0")
    for i in np.flatnonzero((rents > 0) & (capacities == np.inf))[:1]:
        require(False, f"rents[{i}] is {rents[i]}; a center of unlimited capacity has a rent of 0")


def check_loads(instance: Instance, reader: Reader, result: Result) -> tuple[Floats, Floats]:
    """Check that customers go to centers that they can reach, and that every load fits.

    Return the cost of each served customer, and how far rounding may have moved it.
    """
    capacities, assignment, counts = instance._capacities, result.assignment, counted(instance)
    assert capacities is not None
    served = assignment >= 0
    if result.unserved_cost is None:
        require_none(instance, counts & ~served, "assignment is -1 without an unserved_cost")
    order = np.flatnonzero(served)[np.argsort(assignment[served], kind="stable")]
    centers, firsts = np.unique(assignment[order], return_index=True)
    loads = np.split(instance._demands[order], firsts)[1:]
    for i, demands in zip(centers.tolist(), loads, strict=True):
        if not fits_budget(demands, capacity := float(capacities[i])):
            load, name = math.fsum(demands.tolist()), instance.center_ids[i]
            require(
                False, f"center {name!r} has a load of {load!r}, over its capacity {capacity!r}"
            )
    costs = np.where(served, assigned_costs(reader, assignment), 0)
    require_none(instance, costs == np.inf, "assignment is to a center that cannot serve")
    slacks = np.where(served, reader.slack(costs), 0)
    if result.within is not None:
        too_dear = counts & (costs - slacks > result.within)
        require_none(instance, too_dear, "assignment is to a center dearer than within")
    return costs, slacks
