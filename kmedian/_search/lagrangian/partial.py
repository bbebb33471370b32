"""Partial pricing, for when pricing all centers takes far longer than a step."""

import numpy as np

from kmedian._typing import Floats, Indices, Mask

_GOLDEN_SECTION = (3 - 5**0.5) / 2


class PartialPricing:
    """Picks one of every `stride` neighbours, a new one each time, and those that led before."""

    def __init__(self, neighbour_order: Indices, stride: int) -> None:
        self._order, self._stride = neighbour_order, stride
        self._gains = np.zeros(len(neighbour_order))
        self._draws = 0
        self._drawn_from = neighbour_order

    def focus(self, gains: Floats) -> None:
        """Given every center's gain, draw only among the largest: as many as two draws have."""
        self._gains, count = gains.copy(), 2 * len(gains) // self._stride
        self._drawn_from = self._order[gains[self._order] >= np.partition(gains, -count)[-count]]

    def sample(self, weights: Floats) -> Floats:
        """The weights of one customer in every `stride`, a new one for each draw, and else 0."""
        sampled = np.zeros_like(weights)
        sampled[self._next] = weights[self._next]
        return sampled

    def draw(self, hints: Floats | None = None) -> Mask:
        """The centers to price next. Given rough gains, the largest of those are the new ones."""
        chosen = self._leaders(self._gains)
        if hints is None:
            chosen[self._drawn_from[self._next]] = True
        self._draws += 1
        return chosen if hints is None else chosen | self._leaders(hints)

    def note(self, centers: Indices, gains: Floats) -> None:
        """Remember the gains of centers that were priced."""
        self._gains[centers] = gains

    @property
    def _next(self) -> slice:
        """An odd step near the golden section visits every offset, and spreads the first out."""
        offset = (self._draws + 1) * (int(_GOLDEN_SECTION * self._stride) | 1) % self._stride
        return slice(offset, None, self._stride)

    def _leaders(self, gains: Floats) -> Mask:
        rank = len(gains) - len(gains) // (2 * self._stride) - 1
        leaders: Mask = gains > np.partition(gains, rank)[rank]
        return leaders
