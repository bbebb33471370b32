"""Clusters of at most `max_size` samples."""

from dataclasses import replace

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._verify.access import open_reader, rows

# An exchange that changes the cost by less than this share of what it touches is a tie.
_TIE = 1e-12


def binding_limit(max_size: int | None, k: int, n: int) -> int | None:
    """Return `max_size`, or None if no cluster of n samples could pass it."""
    if max_size is None or max_size >= n:
        return None
    if (room := int(k) * int(max_size)) < n:
        raise InputError(
            f"n_clusters={k} clusters of max_size={max_size} hold {room} samples, and "
            f"n_samples={n}; raise max_size to {-(-n // int(k))}, or n_clusters to "
            f"{-(-n // int(max_size))}"
        )
    return int(max_size)


def with_medoids_at_home(instance: Instance, result: Result, limit: int) -> Result:
    """Put each medoid into its own cluster, wherever that costs no more.

    Under a metric and with equal weights it never does, by the triangle inequality.
    """
    assignment, cost, weights = result.assignment.copy(), result.cost, instance._weights
    reader = open_reader(instance)
    for medoid in result.centers.tolist():
        if (host := int(assignment[medoid])) == medoid:
            continue
        movers = np.append(np.flatnonzero(assignment == medoid), [medoid])
        at_home, at_host = (
            rows(instance, movers, [medoid, host], reader) * weights[movers, None]
        ).T
        # What it costs to give each member the medoid's old place; or nobody, if there is room.
        leaving = np.append((at_host - at_home)[:-1], [0 if len(movers) <= limit else np.inf])
        best = int(leaving.argmin())
        change = leaving[best] + at_home[-1] - at_host[-1]
        if change <= (tie := _TIE * (at_host[best] + at_host[-1])):
            assignment[movers[best]] = host
            assignment[medoid] = medoid
            cost += change if change < -tie else 0
    return replace(result, assignment=assignment, cost=max(cost, result.lower_bound))
