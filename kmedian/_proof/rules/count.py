"""The rule of k-median: a set number of centers."""

import math
from dataclasses import dataclass

import numpy as np

from kmedian._proof.rules import CHARGE_SHARE, Choice, Rule, Terms
from kmedian._typing import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Cardinality(Rule):
    """Exactly k centers."""

    k: int

    @property
    def count(self) -> int:
        """Every choice has k centers."""
        return self.k

    def best(self, gains: Floats, centers: Indices, forced: Mask) -> Choice:
        """The forced centers, and the largest net gains among the others."""
        if self.costs is None:
            gain, last_in, first_out = self._largest(gains, forced)
            return Choice(gain, last_in, first_out, gains, gain, last_in)
        charges = self._costs_of(centers) * CHARGE_SHARE
        gain, last_in, first_out = self._largest(net := gains - charges, forced)
        taken = np.argpartition(np.where(forced, -np.inf, -net), max(self.k - 1, 0))[: self.k]
        charged = float(charges[taken].sum())
        entry_gain = max(last_in + charged / max(self.k, 1), 0)
        return Choice(
            gain, last_in, first_out, net, float(gains[taken].sum()) + charged, entry_gain
        )

    def thresholds(self, gains: Floats, centers: Indices, known: Mask) -> Floats | float:
        """The k-th largest net gain that is known."""
        charges = 0.0 if self.costs is None else self._costs_of(centers)
        net = (gains - charges)[known]
        return charges + (np.partition(net, -self.k)[-self.k] if len(net) >= self.k else -np.inf)

    def terms(self, centers: Indices, forced: Mask | None = None) -> Terms:
        """Values sum to k."""
        return Terms(None if self.costs is None else self.costs[centers], None, self.k)

    def is_decided(self, centers: Indices, forced: Mask) -> bool:
        """Whether the forced centers, or the allowed ones, leave no freedom."""
        return not np.count_nonzero(forced) < self.k < len(forced)

    def only_choice(self, centers: Indices, forced: Mask) -> Mask | None:
        """The forced centers or the allowed ones, if either are k."""
        if np.count_nonzero(forced) == self.k:
            return forced
        return np.ones_like(forced) if len(forced) == self.k else None

    def surplus(self, scores: Floats, forced: Mask, entry_gain: float) -> float:
        """The sum of the k that are taken."""
        return self._largest(scores, forced)[0]

    def _largest(self, gains: Floats, forced: Mask) -> tuple[float, float, float]:
        of_forced = 0.0
        left_out = len(gains) - self.k
        if np.count_nonzero(forced):
            of_forced, gains = float(gains[forced].sum()), gains[~forced]
        if left_out <= 0:
            return of_forced + float(gains.sum()), float(gains.min(initial=math.inf)), -math.inf
        ranked = np.partition(gains, left_out - 1)
        taken, first_out = ranked[left_out:], float(ranked[left_out - 1])
        return of_forced + float(taken.sum()), float(taken.min(initial=math.inf)), first_out
