"""Where to split a node: on balls around customers that hold about half an open center."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from kmedian._kernels.lagrangian.core import Core
from kmedian._proof.region import Split
from kmedian._search.context import seed_from
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.units import Units
from kmedian._typing import Floats, Indices, Integers, Mask, Reals


class _OnCore(Protocol):
    """What this needs of a relaxation."""

    core: Core
    units: Units
    params: Params

    def ball(self, slot: int, radius: float, centers: Indices) -> Mask: ...


def splits(
    relaxation: _OnCore, node: Node, merits: Floats, rng: np.random.Generator, singly: bool
) -> Iterator[tuple[int, Split]]:
    """Sets of unforced centers, the most promising first, each with the center at its heart."""
    forced, values = node.restriction.forced, node.values
    doubt = np.where(forced, -1, np.minimum(values, 1 - values))
    is_fractional = doubt > relaxation.params.ascent.least_value
    found = False
    if forced.all():
        return
    if is_fractional.any() and not singly:
        for split in _balls(relaxation, node, is_fractional, merits, rng):
            found = True
            yield split
    if not found:
        ranks = np.lexsort((-node.gains, -values, -np.where(is_fractional, doubt, 0), forced))
        for place in ranks[: max(np.count_nonzero(is_fractional), 1)]:
            yield node.centers[place], np.arange(len(doubt)) == place


def _balls(
    relaxation: _OnCore,
    node: Node,
    is_fractional: Mask,
    merits: Floats,
    rng: np.random.Generator,
) -> Iterator[tuple[int, Mask]]:
    """Balls that do not overlap at their hearts, around customers that fractional centers draw."""
    core, units, params = relaxation.core, relaxation.units, relaxation.params.tree
    support, fractional = np.flatnonzero(node.values), np.flatnonzero(is_fractional)
    keys = merits[fractional] * rng.uniform(0.5, 1, len(fractional))
    around = np.resize(fractional[np.argsort(-keys, kind="stable")], params.looks)
    around, inside = (core.centers.searchsorted(node.centers[some]) for some in (around, support))
    prices = units.prices_to_core(node.multipliers.prices).astype(np.float32)
    slots = core.drawn_slots(around.astype(np.int32), prices, seed_from(rng))
    costs = core.table(slots, inside.astype(np.int32))
    costs = np.minimum(costs, units.to_core(core.radii)[slots, None])
    radii, promise, hearts = _best_radii(
        costs, node.values[support], relaxation.params.ascent.least_value
    )
    hearts = support[hearts]
    promise *= merits[hearts]
    _, forced, balls = node.restriction
    used = np.zeros(len(forced), bool)
    for look in np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]:
        if not used[hearts[look]]:
            ball = relaxation.ball(slots[look], radii[look], node.centers)
            if ball.any() and not (ball & forced).any() and not (balls <= ball).all(axis=1).any():
                used |= ball
                yield node.centers[hearts[look]], ball


def _best_radii(costs: Reals, values: Floats, fractional: float) -> tuple[Floats, Floats, Integers]:
    """For each row of costs: its best radius, how much that parts, and its cheapest column."""
    order = np.argsort(costs, axis=1, kind="stable")
    costs, steps = np.take_along_axis(costs, order, axis=1), np.zeros(order.shape)
    steps[:, :-1] = np.diff(costs, axis=1)
    inside = values[order].cumsum(axis=1)
    # A ball ends between two centers with LP values. The wider that step, the more it parts.
    promise = np.maximum(np.minimum(inside, 1 - inside) - fractional, 0) * steps
    ends = np.arange(len(costs)), promise.argmax(axis=1)
    return costs[ends] + steps[ends] / 2, promise[ends], order[:, 0]
