"""Which choices of centers are allowed, and so the most that a choice can gain.

Any prices prove a bound: their weighted sum, less that most. Nothing else in the solver ranks
gains for a bound, so another rule of choice needs only another class here.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from kmedian._typing import Floats, Mask


class Choice(NamedTuple):
    """The most that an allowed choice gains, and the two gains that set the reduced costs.

    Opening a center loses `last_in` less its gain, and closing one its gain less `first_out`.
    """

    gain: float
    last_in: float
    first_out: float


class Selection(Protocol):
    """A rule of choice."""

    @property
    def k(self) -> int:
        """The number of centers for the smoothed dual to project on; 0 for any number."""

    def best(self, gains: Floats, forced: Mask | None = None) -> Choice:
        """The best choice that holds the forced centers. It must not be decided."""

    def is_decided(self, n_allowed: int, n_forced: int) -> bool:
        """Whether at most one choice is left."""


@dataclass(frozen=True)
class Cardinality:
    """Exactly k centers."""

    k: int

    def best(self, gains: Floats, forced: Mask | None = None) -> Choice:
        """The forced centers, and the largest gains among the others."""
        held = 0.0
        if forced is not None and forced.any():
            held, gains = float(gains[forced].sum()), gains[~forced]
        left_out = len(gains if forced is None else forced) - self.k
        if left_out <= 0:
            return Choice(held + float(gains.sum()), float(gains.min(initial=math.inf)), -math.inf)
        ranked = np.partition(gains, left_out - 1)
        taken, first_out = ranked[left_out:], float(ranked[left_out - 1])
        return Choice(held + float(taken.sum()), float(taken.min(initial=math.inf)), first_out)

    def is_decided(self, n_allowed: int, n_forced: int) -> bool:
        """Whether the forced centers, or the allowed ones, leave no freedom."""
        return not n_forced < self.k < n_allowed

    def only_choice(self, forced: Mask) -> Mask | None:
        """Which of the allowed centers a decided choice opens. None if it cannot be k."""
        if np.count_nonzero(forced) == self.k:
            return forced
        return np.ones_like(forced) if len(forced) == self.k else None


@dataclass(frozen=True)
class UnitCharge:
    """Any number of centers, at a cost of 1 each, as in set cover."""

    k: int = 0

    def best(self, gains: Floats, forced: Mask | None = None) -> Choice:
        """The forced centers, and those that gain more than they cost."""
        taken = gains > 1 if forced is None else forced | (gains > 1)
        return Choice(float((gains[taken] - 1).sum()), 1.0, 1.0)

    def is_decided(self, n_allowed: int, n_forced: int) -> bool:
        """Whether every allowed center is forced."""
        return n_forced == n_allowed
