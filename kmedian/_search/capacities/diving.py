"""Rounds the LP with capacities by turns, since a center's worth depends on all that are near."""

import numpy as np

from kmedian._proof.model import Model, Solution
from kmedian._proof.region import Region
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._search.params import Params
from kmedian._typing import Floats


def dive(
    model: Model, guide: Solution, root: Node, params: Params, rng: np.random.Generator | None
) -> Floats:
    """LP values that are nearly whole, from opening the likeliest centers a few at a time.

    Each turn opens one in each neighbourhood, and the LP then moves the others. With an `rng`,
    the likeliest is at times passed over.
    """
    pricing = Pricing(Incumbent(model, Goal(0), guide), params)
    node, rules = pricing.root(root.multipliers.prices, all_values(model, root)), params.diving
    order = np.argsort(np.argsort(model.problem.source.neighbour_order)[node.centers])
    _, sizes, room = model.selection.terms(node.centers)
    sizes = np.ones(len(order)) if sizes is None else sizes
    for _ in range(rules.turns):
        forced = node.restriction.forced.copy()
        support = order[((node.values > 0) & ~forced)[order]]
        values = node.values[support]
        if values.sum() < 0.5:
            break
        runs = np.floor(values.cumsum() / max(rules.neighbourhood, rules.singly**2 / model.k))
        keys = values if rng is None else values * rng.uniform(rules.noise, 1, len(values))
        ranked = np.lexsort((-keys, runs))
        leaders = ranked[np.diff(runs[ranked], prepend=-1) > 0]
        is_sure = values > rules.sure
        is_sure[leaders] |= values[leaders] >= rules.lag * np.median(values[leaders])
        opened = support[is_sure][np.argsort(-values[is_sure], kind="stable")]
        opened = opened[sizes[opened].cumsum() <= room - sizes[forced].sum()]
        forced[opened] = True
        region = Region(node.restriction._replace(forced=forced))
        node = node._replace(region=region, values=np.maximum(node.values, forced), evidence=None)
        if not len(opened) or sizes[forced].sum() >= room:
            break
        for _ in range(rules.rounds):
            node = pricing.step(node, rules.proximal, params.knapsacks.smoothed)
    return all_values(model, node._replace(values=np.maximum(node.values, node.restriction.forced)))


def all_values(model: Model, node: Node) -> Floats:
    """The node's LP values, with one for every center."""
    values = np.zeros(model.problem.n_centers)
    values[node.centers] = node.values
    return values
