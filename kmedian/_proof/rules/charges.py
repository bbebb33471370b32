"""The rule of facility location: any number of centers, each at its opening cost."""

import math
from dataclasses import dataclass

import numpy as np

from kmedian._proof.rules import CHARGE_SHARE, Choice, Rule, Terms
from kmedian._typing import Floats, Indices, Mask

# A center that earns this share of its charge counts as a typical one to open. It only steers.
_NEARLY = 0.9


@dataclass(frozen=True, eq=False)
class AnyNumber(Rule):
    """As many centers as pay for themselves: facility location, and set cover."""

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The forced centers, and those that gain more than they cost."""
        return profitable(gains, self._costs_of(centers) * CHARGE_SHARE, forced)

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats:
        """A center adds nothing unless it gains more than its opening cost."""
        return self._costs_of(centers)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """Values sum to anything."""
        return Terms(self._costs_of(centers), None, math.inf)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether every allowed center is forced."""
        return bool(forced.all())

    def only_choice(self, centers: Indices, forced: Mask) -> Mask:
        """All centers that are left, since each is forced."""
        return forced


def profitable(gains: Floats, charges: Floats, forced: Mask) -> Choice:
    """The choice of the forced centers and of all that gain more than they are charged."""
    net = gains - charges
    taken = np.flatnonzero(forced | (net > 0))
    size, near = float(gains[taken].sum() + charges[taken].sum()), gains >= _NEARLY * charges
    typical = charges[near] if near.any() else charges[np.argsort(net)[-1:]]
    entry_gain = float(typical.sum()) / max(len(typical), 1)
    return Choice(float(net[taken].sum()), 0.0, 0.0, net, size, entry_gain, len(taken))
