"""Which edges the search with knapsacks sees, and whether it can afford them."""

from typing import NamedTuple

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._proof.bounds import Multipliers
from kmedian._proof.capacities import limits_of
from kmedian._proof.knapsacks import count_edges
from kmedian._search.context import Search
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats

# The most bytes that a listed edge takes, with its copies in the few nodes that are being bounded.
_EDGE_BYTES = 250
# The work of an edge that is under its price, in one subgradient step.
_EDGE_WORK = 8
# The work of listing and sorting an edge, and about what a second allows.
_LISTING_WORK, _WORK_PER_SECOND = 200, 1e9


class Listing(NamedTuple):
    """A root whose prices are weighted, and how far above its floor each slot's edges go."""

    root: Node
    reach: Floats


def lists_everything(problem: Problem, params: Params) -> bool:
    """Whether all edges are so few that no prices are needed to choose among them."""
    pairs = problem.n_slots * problem.n_centers
    return pairs <= min(params.capacities.few_pairs, problem.memory / _EDGE_BYTES)


def everything(search: Search) -> Listing:
    """All edges, with prices at the floors."""
    n_slots, n_centers = search.model.problem.n_slots, search.model.problem.n_centers
    root = Node.root(search.model, np.zeros(n_slots), np.zeros(n_centers), 0)
    return Listing(root, np.full(n_slots, np.inf))


def around(
    search: Search, root: Node, width: float, magnitude: float, work: float
) -> Listing | None:
    """The edges near the root's prices, unless the memory, the time or so much work would not do.

    The centers are those that the prices leave possible. A slot's edges reach `width` times its
    scale beyond its price, or the gap if that is less. `magnitude` is a guess of the cost.
    """
    model, incumbent = search.model, search.incumbent
    root = root.reduced(incumbent.coarse_cutoff)
    prices, count = root.multipliers.prices * model.weights, limits_of(model).counted.sum()
    scales = prices + max(float(prices.sum()), magnitude / 2) / count
    reach = prices + width * np.minimum(scales, 2 * max(incumbent.cutoff - root.region.bound, 0))
    step = _EDGE_WORK * count_edges(model, root.centers, prices)
    work = min(work, _WORK_PER_SECOND * search.pool.remaining())
    work -= step * search.params.capacities.evaluations
    most = min(work / _LISTING_WORK, model.problem.memory / _EDGE_BYTES)
    if most <= 0 or count_edges(model, root.centers, reach) > most:
        return None

    def weighted(multipliers: Multipliers) -> Multipliers:
        return multipliers._replace(prices=multipliers.prices * model.weights)

    steps = (one._replace(multipliers=weighted(one.multipliers)) for one in root.region.inferences)
    region = root.region._replace(inferences=tuple(steps))
    return Listing(
        root._replace(region=region, multipliers=Multipliers(prices), evidence=None), reach
    )
