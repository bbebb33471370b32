"""Costs that a formula gives for two rows. Quick bounds decide which of them are computed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from kmedian._costs.base import LARGEST_COMPUTED_LISTS, CostSource, padded
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.costs.screened import ScreenedSource
from kmedian._kernels.pairs.ceilings import gain_ceilings
from kmedian._kernels.pairs.nearest import offer_nearest
from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

# What a pair takes where columns are kept, and the share of the memory that those may fill.
_KEPT_BYTES, _KEPT_SHARE = 8, 0.25
# Costs and vectors whose sizes are outside this range are beyond bounds in float32.
FLOAT32_SIZES = 1e-9, 1e15


@dataclass(eq=False, kw_only=True)
class PairsSource(CostSource):
    """Dense vectors, bits, sparse rows or similarities. No table of costs need be stored.

    Attributes:
        largest_table: The most bytes of a table worth storing, however much memory is free.
        is_kept: Whether the kernel keeps the columns that it has read.
    """

    is_of_rows: ClassVar[bool] = True

    pairs: Pairs
    largest_table: float = np.inf
    is_kept: bool = False
    scratch_bytes: int = 2**28  # every row is read anew for each batch of centers

    @classmethod
    def of(cls, pairs: Pairs, order: Indices, center_order: Indices, **fields: Any) -> Self:
        """The source with the customers in this order. Each is at no cost from itself."""
        order = padded(order)
        fields.setdefault("largest_lists", LARGEST_COMPUTED_LISTS)
        return cls(
            kernel=ScreenedSource(pairs, order),
            pairs=pairs,
            n_customers=pairs.n_customers,
            order=order,
            center_order=center_order,
            floors=np.zeros(len(order)) if pairs.is_symmetric else None,
            cheapest=order if pairs.is_symmetric else None,
            **fields,
        )

    def for_lists(self, k: int, memory: int, pool: ThreadPool) -> CostSource:
        """If there is room, a source that computes nothing twice."""
        size = _KEPT_BYTES * len(self.order) * len(self.center_order)
        if self.is_kept or size > min(_KEPT_SHARE * memory, self.largest_table):
            return self
        return replace(self, kernel=ScreenedSource(self.pairs, self.order, pool), is_kept=True)

    @property
    def is_slow_to_read(self) -> bool:
        """Unless columns are kept."""
        return not self.is_kept

    @property
    def rough(self) -> CostSource:
        """The bounds in place of the costs."""
        return replace(self, kernel=ScreenedSource(self.pairs, self.order, is_rough=True))

    def offer_nearest(
        self, found: Nearest, centers: Indices, limits: Floats, both: bool, pool: ThreadPool
    ) -> bool:
        """One pass over the bounds does, whatever the limits."""
        slots = self.slot_of_customer  # in the order of the rows, which reads faster
        slots = slots[limits[slots] > 0]
        offer_nearest(
            self.pairs, self.order[slots], slots, centers, limits, found.first, found.second,
            found.owner, np.empty_like(found.owner), 1 + both, pool,
        )  # fmt: skip
        return True

    def ceilings(
        self, prices: Floats, weights: Floats, centers: Indices, pool: ThreadPool
    ) -> Floats | None:
        """From the bounds. Where the customers are the centers, half of those serve for all."""
        if self.is_kept:
            return None
        n, slots = self.n_customers, np.flatnonzero((prices > 0) & (weights > 0))
        if not (self.pairs.is_symmetric and 2 * len(slots) * len(centers) > n * n):
            customers = self.order[slots]
            return gain_ceilings(
                self.pairs, customers, centers.copy(), prices[slots], weights[slots], pool
            )
        found = gain_ceilings(self.pairs, self.order[:n], None, prices[:n], weights[:n], pool)
        return None if found is None else found[self.slot_of_customer[centers]]

    @cached_property
    def slot_of_customer(self) -> Indices:
        """Each customer's slot."""
        slots = np.empty(self.n_customers, np.int32)
        slots[self.order[: len(slots)]] = np.arange(len(slots))
        return slots
