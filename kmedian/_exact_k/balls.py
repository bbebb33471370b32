"""Where to split a search: balls around customers that hold about half a share."""

from typing import NamedTuple

import numpy as np

from kmedian._kernels.core import Core
from kmedian._typing import Floats, Indices, Integers

# Customers looked at to find balls, and the centers with shares looked at for each.
LOOKS, NEAREST = 48, 12
# A share within this of 0 or 1 is not worth splitting on.
WHOLE = 0.05


class Balls(NamedTuple):
    """For each slot, its best ball: a radius in the core's units, and how much a split may part.

    `nearest` is the slot's cheapest center, as a place in the support.
    """

    radii: Floats
    promise: Floats
    nearest: Integers


def best_balls(core: Core, caps: Floats, slots: Indices, support: Indices, shares: Floats) -> Balls:
    """The balls of these slots, given the positions of the centers with shares, and the shares."""
    costs = np.minimum(core.table(slots, support), caps[slots, None])
    order = np.argsort(costs, axis=1, kind="stable")[:, :NEAREST]
    costs, steps = np.take_along_axis(costs, order, axis=1), np.zeros(order.shape)
    steps[:, :-1] = np.diff(costs, axis=1)
    held = shares[order].cumsum(axis=1)
    # A ball ends between two centers with shares. The wider that step, the more it parts.
    promise = np.maximum(np.minimum(held, 1 - held) - WHOLE, 0) * steps
    ends = np.arange(len(slots)), promise.argmax(axis=1)
    return Balls(costs[ends] + steps[ends] / 2, promise[ends], order[:, 0])
