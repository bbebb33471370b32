"""Rounds the LP with capacities by turns, since a center's worth depends on all that are near."""

from dataclasses import replace

import numpy as np

from kmedian._proof.model import Solution
from kmedian._proof.region import Region
from kmedian._search.context import Search
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._typing import Floats


def pricing_like(search: Search, guide: Solution, breadth: float = 1) -> Pricing:
    """A relaxation that takes its scale from the guide, since there may be no solution yet."""
    guided = Incumbent(search.model, search.incumbent.goal, guide)
    return Pricing(replace(search, incumbent=guided, prefix=search.prefix + "guide/"), breadth)


def dive(search: Search, guide: Solution, root: Node) -> Floats:
    """LP values that are nearly whole, from opening the likeliest centers a few at a time.

    Each turn opens one in each neighbourhood, and the LP then moves the others.
    """
    model, params, ascent = search.model, search.params.capacities, search.params.ascent
    pricing = pricing_like(search, guide)
    node = pricing.root(root.multipliers.prices, root.all_values(model), root.all_gains(model))
    order = np.argsort(np.argsort(model.problem.source.neighbour_order)[node.centers])
    _, sizes, room = model.rule.terms(node.centers)
    sizes = np.ones(len(order)) if sizes is None else sizes
    # With few centers, all are one neighbourhood.
    neighbourhood = max(params.neighbourhood, (search.params.local.few_centers / 2) ** 2 / model.k)
    for _ in range(ascent.rounds):
        forced = node.restriction.forced.copy()
        support = order[((node.values > 0) & ~forced)[order]]
        values = node.values[support]
        if values.sum() < 0.5:
            break
        runs = np.floor(values.cumsum() / neighbourhood)
        ranked = np.lexsort((-values, runs))
        leaders = ranked[np.diff(runs[ranked], prepend=-1) > 0]
        is_sure = values > 1 - params.decided
        is_sure[leaders] |= values[leaders] >= params.least_leader * np.median(values[leaders])
        opened = support[is_sure][np.argsort(-values[is_sure], kind="stable")]
        opened = opened[sizes[opened].cumsum() <= room - sizes[forced].sum()]
        forced[opened] = True
        region = Region(node.restriction._replace(forced=forced))
        node = node._replace(region=region, values=np.maximum(node.values, forced), evidence=None)
        if not len(opened) or sizes[forced].sum() >= room:
            break
        node = _resettled(pricing, node)
    return node._replace(values=np.maximum(node.values, node.restriction.forced)).all_values(model)


def _resettled(pricing: Pricing, node: Node) -> Node:
    """The node after two steps of the ascent.

    A step that lowers the bound has not converged, and its LP values may heap up in one place. It
    is taken again, and shorter.
    """
    ascent, steps = pricing.params.ascent, 0
    proximal = ascent.warm / 2
    for _ in range(pricing.params.stopping.repeats):
        moved = pricing.step(node, proximal, ascent.evaluations)
        if node.estimate - (moved.estimate + moved.leak) > ascent.least_value * node.entry_gain:
            proximal *= 2
            continue
        node, steps = moved, steps + 1
        if steps == 2:
            break
    return node
