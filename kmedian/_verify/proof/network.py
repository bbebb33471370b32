"""The edges that a log lists, with their costs as the checker reads them."""

import math

import numpy as np

from kmedian._instance import proof_format as records
from kmedian._instance.instance import Instance
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, is_whole
from kmedian._verify.capacity.knapsack import room_in
from kmedian._verify.capacity.loads import counted
from kmedian._verify.proof.gains import Pricer, Question
from kmedian._verify.service import require


class Network:
    """Each solution of the `allowed` centers serves each customer by one of these edges.

    An edge to the `outside` stands for leaving its customer out, and for all edges that are not
    listed. It costs no more than any of those, and is added where the log lacks it.

    Attributes:
        customers, centers, costs: For each edge. Costs are weighted, and count from the bases.
        rooms: For each center and the outside, no less than any load that fits.
        needed: No more than the demand that must be served.
    """

    def __init__(
        self,
        instance: Instance,
        question: Question,
        bases: Floats,
        pricer: Pricer,
        allowed: Integers,
        record: records.Edges,
    ) -> None:
        n, self.outside = instance.n_customers, instance.n_centers
        reach, customers, centers = record.reach, *np.array(_checked(record, n, self.outside))
        centers[centers < 0] = self.outside
        keys = customers * (self.outside + 1) + centers
        order, weights = np.argsort(keys), instance._weights
        keys = np.append(keys[order], np.iinfo(np.int64).max)
        require((np.diff(keys) > 0).all(), "it lists an edge twice")
        # An edge that is not read costs at least the reach.
        costs, beyond = reach[customers] * (1 - 4 * EPSILON), reach * (1 - 4 * EPSILON)
        for j, i, excess in pricer.edges(reach, allowed):
            j, i, excess = j[excess < np.inf], i[excess < np.inf], excess[excess < np.inf]
            wanted, excess = j * (self.outside + 1) + i, weights[j] * excess
            places = keys.searchsorted(wanted)
            is_listed = keys[places] == wanted
            costs[order[places[is_listed]]] = excess[is_listed]
            is_other = ~is_listed & np.isin(i, allowed, kind="table")
            np.minimum.at(beyond, j[is_other], excess[is_other])
        must_serve = counted(instance) & (question.cap == math.inf)
        penalties = np.where(must_serve, np.inf, 0)
        if question.cap < math.inf:
            penalties = weights * (question.cap - bases)
        beyond, leaves = np.minimum(beyond, penalties), centers == self.outside
        costs[leaves] = beyond[customers[leaves]]
        lacking = np.setdiff1d(np.flatnonzero(beyond < np.inf), customers[leaves])
        self.customers, self.costs = (
            np.append(customers, lacking),
            np.append(costs, beyond[lacking]),
        )
        self.centers = np.append(centers, np.full(len(lacking), self.outside))
        self.demands = instance._demands
        self.needed = math.fsum(self.demands[must_serve].tolist()) * (1 - EPSILON)
        is_packed = must_serve | np.isin(np.arange(n), customers[~leaves])
        assert instance._capacities is not None
        self.rooms = np.append(_usable(instance._capacities, self.demands[is_packed]), np.inf)


def _checked(record: records.Edges, n_customers: int, n_centers: int) -> tuple[Integers, Integers]:
    reach, customers, centers = record
    require(
        len(reach) == n_customers and (reach >= 0).all(),
        "it needs a reach of at least 0 for each customer",
    )
    require(
        len(customers) == len(centers)
        and ((customers >= 0) & (customers < n_customers)).all()
        and ((centers >= -1) & (centers < n_centers)).all(),
        "it lists an edge that this instance does not have",
    )
    return customers.astype(np.int64), centers.astype(np.int64)


def _usable(capacities: Floats, demands: Floats) -> Floats:
    """The rooms, rounded down to a multiple of what all demands are multiples of."""
    sizes = np.unique(demands[demands > 0])
    rooms = np.minimum(room_in(capacities), 2 * float(demands.sum()))
    if len(sizes) == 1 or (len(sizes) and sizes[-1] < 2**53 and is_whole(sizes)):
        step = float(sizes[0]) if len(sizes) == 1 else math.gcd(*map(int, sizes.tolist()))
        rooms = np.minimum(rooms, np.floor(rooms / step * (1 + EPSILON)) * step * (1 + EPSILON))
    return rooms
