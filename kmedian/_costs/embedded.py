"""The points of a cost source, from which its cells and its sketch are made."""

from dataclasses import dataclass

from kmedian._costs.base import CostSource
from kmedian._kernels.costs.points import PointSource
from kmedian._typing import Floats


@dataclass(eq=False, kw_only=True)
class EmbeddedPoints(CostSource):
    """Points under a compiled metric. `customers` and `candidates` are as embedded.

    If `is_symmetric`, the customers are the candidates.
    """

    kernel: PointSource
    customers: Floats
    candidates: Floats
    metric: str
    is_symmetric: bool = False

    @property
    def dimensions(self) -> int:
        """Of a point."""
        return int(self.customers.shape[1])

    @property
    def points(self) -> Floats:
        """A copy of the customers, by slot."""
        return self.customers.take(self.order, axis=0)
