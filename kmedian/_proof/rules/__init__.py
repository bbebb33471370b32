"""Rules: which centers may open together, and so the most that a choice can gain.

Any prices prove a bound: their weighted sum, less that most. A rule also decides when a region of
the tree is empty, so a fault in one can make a bound wrong. docs/extending.md says how to add one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kmedian._costs.base import all_whole
from kmedian._costs.problem import ROUNDOFF
from kmedian._typing import Floats, Indices, Mask

# A charge counts for a little less in a bound, which covers its rounding.
CHARGE_SHARE = 1 - 16 * ROUNDOFF


class Choice(NamedTuple):
    """The most that an allowed choice gains, and what sets the reduced costs.

    Opening a center loses `last_in` less its net gain, and closing one its net gain less
    `first_out`.

    Attributes:
        net: Each center's gain, less what it is charged.
        size: The sum of the terms of `gain`, without their signs.
        n_terms: How many terms there are, if not k.
        entry_gain: About what a center must gain to be opened. It only steers.
        rate: The budget's multiplier.
    """

    gain: float
    last_in: float
    first_out: float
    net: Floats
    size: float
    entry_gain: float
    n_terms: int = 0
    rate: float = 0.0

    @property
    def scores(self) -> Floats:
        """The net gains, shifted so that `entry_gain` is what it takes to be opened."""
        return (
            self.net
            if self.entry_gain == self.last_in
            else self.net + (self.entry_gain - self.last_in)
        )


class Terms(NamedTuple):
    """The rule as kernels take it: any charges, any sizes, and what values times sizes sum to."""

    charges: Floats | None
    sizes: Floats | None
    total: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    """Which choices of centers are allowed. `costs` has every center's opening cost, if any.

    In its methods, `gains` and `forced` go with `centers`.
    """

    costs: Floats | None = None

    @property
    def count(self) -> int | None:
        """How many centers a choice has, if that is set."""
        return None

    @property
    def has_sizes(self) -> bool:
        """Whether its `terms` have sizes."""
        return False

    @abstractmethod
    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The best choice that holds the forced centers. It must not be decided."""

    @abstractmethod
    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        """A gain at or under which each center adds nothing to the best of the `known` ones."""

    @abstractmethod
    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """The rule for these centers."""

    @abstractmethod
    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether `only_choice` applies."""

    @abstractmethod
    def only_choice(self, centers: Indices, forced: Mask) -> Mask | None:
        """The one choice that is left, or the one that is surely best. None if there is none."""

    def charge(self, centers: Indices) -> float:
        """What opening these centers adds to the cost."""
        return 0.0 if self.costs is None else float(self.costs[centers].sum())

    @property
    def has_whole_charges(self) -> bool:
        """Whether `charge` is always a whole number."""
        return self.costs is None or all_whole(self.costs)

    def surplus(self, scores: Floats, forced: Mask, entry_gain: float) -> float:
        """About the best choice's gain, up to a constant, from `Choice.scores`."""
        return float(np.where(forced | (scores > entry_gain), scores - entry_gain, 0).sum())

    def among(self, centers: Indices) -> Self:
        """The same rule, where these are the only centers and are numbered anew."""
        return self if self.costs is None else replace(self, costs=self.costs[centers])

    def expecting(self, count: int) -> Self:
        """The same rule, with its terms scaled for a choice of about so many centers."""
        return self

    def _costs_of(self, centers: Indices) -> Floats:
        assert self.costs is not None
        return self.costs[centers]


def usable(room: Floats, amounts: Floats) -> Floats:
    """Each room, rounded down to what some of the amounts can add up to."""
    amounts = amounts[amounts > 0]
    if len(amounts) and amounts.min() == amounts.max():
        step = float(amounts[0])
    elif len(amounts) and amounts.max() < 2**53 and all_whole(amounts):
        step = float(np.gcd.reduce(amounts.astype(np.int64)))
    else:
        return room
    steps = np.floor(room / step * (1 + 16 * ROUNDOFF))
    return np.minimum(room, steps * step * (1 + 16 * ROUNDOFF))
