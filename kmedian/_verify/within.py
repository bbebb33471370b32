"""Costs in which pairs beyond a limit cannot be served."""

import math
from collections.abc import Iterator

import numpy as np

from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import Block, Reader, Screen


class WithinReader(Reader):
    """Another reader's edges up to a limit: at their cost, or at none if they are `free`."""

    def __init__(self, reader: Reader, limit: float | None, free: bool = True) -> None:
        super().__init__((reader.n_customers, reader.n_centers))
        self.reader, self.limit, self.free = reader, math.inf if limit is None else limit, free
        self.prunes = reader.prunes and not free

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        limits = np.where(radii >= 0, self.limit, -1.0)
        limits = limits if self.free else np.minimum(limits, radii)
        for block in self.reader.near(limits, centers):
            j, i, costs = block.edges(limits)
            yield Block(j, i, np.zeros_like(costs) if self.free else costs)

    def slack(self, costs: Floats) -> Floats:
        return np.zeros_like(costs) if self.free else self.reader.slack(costs)

    def is_plainly_whole(self) -> bool:
        return self.free or self.reader.is_plainly_whole()


def limited(reader: Reader, within: float | None) -> Reader:
    """Return the costs that `solve` sees."""
    return reader if within is None else WithinReader(reader, within, free=False)


def below(reader: Reader, radius: float) -> Reader:
    """Return as sets the pairs that cost less than the radius."""
    return WithinReader(reader, math.nextafter(radius, -math.inf))
