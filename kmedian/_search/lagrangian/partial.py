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

    def draw(self) -> Mask:
        """The centers to price next."""
        rank = len(self._order) - len(self._order) // (2 * self._stride) - 1
        chosen: Mask = self._gains > np.partition(self._gains, rank)[rank]
        self._draws += 1
        # An odd step near the golden section visits every offset, and spreads the first ones out.
        offset = self._draws * (int(_GOLDEN_SECTION * self._stride) | 1) % self._stride
        chosen[self._drawn_from[offset :: self._stride]] = True
        return chosen

    def note(self, centers: Indices, gains: Floats) -> None:
        """Remember the gains of centers that were priced."""
        self._gains[centers] = gains
