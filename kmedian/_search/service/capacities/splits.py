"""Where to split a node with capacities: on centers, and then on who serves a customer."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from kmedian._kernels.capacities.splits import ball_around, best_balls, likeliest_edges
from kmedian._kernels.capacities.volume import Volume
from kmedian._proof.capacities import limits_of
from kmedian._proof.knapsacks import Edges
from kmedian._proof.region import CountBranch, Region, Split
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats

_Splits = Iterator[tuple[int, Split]]
# A center or customer that the LP takes whole is still in this much doubt, so that they rank too.
_LEAST_DOUBT = 0.01
# The smallest customer counts as this share of the mean.
_SMALLEST = 0.1


def splits(edges: Edges, node: Node, merits: Floats, singly: bool, params: Params) -> _Splits:
    """A few splits, the most promising first, each with the center at its heart.

    The arguments are those of `Relaxation.splits`. The node must come straight from a step.
    """
    count, volume = params.capacities.trials, node.volume
    assert volume is not None
    if node.restriction.forced.all():
        return islice(_assignments(edges, node, volume), count)
    balls = [] if singly else list(islice(_balls(edges, node, volume, merits, params), count))
    return iter(balls) if balls else islice(_centers(node, merits), count)


def _centers(node: Node, merits: Floats) -> _Splits:
    values, free = node.values, np.flatnonzero(~node.restriction.forced)
    keys = (np.minimum(values, 1 - values) + _LEAST_DOUBT * (_LEAST_DOUBT + values)) * merits
    for place in free[np.argsort(-keys[free], kind="stable")]:
        yield node.centers[place], np.arange(len(values)) == place


def _balls(edges: Edges, node: Node, volume: Volume, merits: Floats, params: Params) -> _Splits:
    """Balls that do not overlap at their hearts."""
    options, values, least = volume.options, volume.values, params.ascent.least_value
    promises, radii, sums, hearts = best_balls(options, values * (values > least), least)
    # The step's fixing has closed some of the centers that it saw.
    places = np.full(edges.outside, -1)
    places[node.centers] = np.arange(len(node.centers))
    places = places[options.listed_centers]
    hearts, forced = places[hearts], node.restriction.forced
    weights = edges.model.weights[edges.slots[options.first_edges]]
    promises *= np.append(merits, 0)[hearts] / np.where(weights > 0, weights, np.inf)
    used = np.zeros(len(forced), bool)
    looks = min(int(np.count_nonzero(promises)), params.tree.looks)
    for j in np.argsort(-promises, kind="stable")[:looks].tolist():
        if not used[hearts[j]]:
            ball, used[hearts[j]] = ball_around(options, j, radii[j])[places >= 0], True
            most = int(sums[j]) - int(np.count_nonzero(ball & forced))
            branch = CountBranch(node.centers[ball & ~forced], most)
            if 0 <= most < len(branch.centers) and not _is_decided(node.region, branch):
                yield node.centers[hearts[j]], branch


def _is_decided(region: Region, branch: CountBranch) -> bool:
    """Whether one of the region's tallies already says on which side of the branch it is."""
    centers, forced, _ = region.restriction
    inside = np.isin(centers, branch.centers, kind="table")
    for members, least in region.tallies:
        counted = np.isin(centers, members, kind="table")
        if least > 0 and least - np.count_nonzero(counted & ~inside) > branch.most:
            return True
        left = -least - np.count_nonzero(counted & forced)
        if least < 0 and left + np.count_nonzero(inside & ~counted) <= branch.most:
            return True
    return False


def _assignments(edges: Edges, node: Node, volume: Volume) -> _Splits:
    """Customers that the LP splits evenly, and large ones first, each at its likeliest center."""
    alive = node.region.edges
    assert alive is not None
    likeliest, shares, others = likeliest_edges(volume.options, volume.flows)
    sizes = limits_of(edges.model).demands[edges.slots[likeliest]]
    sizes = sizes + (float(sizes.sum()) or 1) / (len(sizes) + 1) * _SMALLEST
    keys = (np.minimum(shares, others) + _LEAST_DOUBT * _SMALLEST) * sizes
    for edge in likeliest[np.argsort(-keys, kind="stable")]:
        branch = edges.branch(int(edge))
        at, first, last = alive.searchsorted(np.array(branch, np.int32)).tolist()
        if last > first + 1:  # the step's fixing has left it a choice, though maybe not that edge
            branch = branch if at < last and alive[at] == edge else edges.branch(int(alive[first]))
            yield min(edges.centers[branch.edge], edges.outside - 1), branch
