"""Costs in which pairs beyond a limit cannot be served."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from kmedian._costs.base import CostSource
from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.costs.within import WithinSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices


@dataclass(eq=False, kw_only=True)
class _Within(CostSource):
    inner: CostSource
    limit: float
    is_free: bool

    @property
    def neighbour_order(self) -> Indices:
        return self.inner.neighbour_order

    def screen(self, radii: Floats, heaviest: float, order: Indices) -> Screen | None:
        """With fewer edges, no gain is larger."""
        return None if self.is_free else self.inner.screen(radii, heaviest, order)

    def offer_nearest(
        self, found: Nearest, centers: Indices, limits: Floats, both: bool, pool: ThreadPool
    ) -> bool:
        limits = np.minimum(limits, math.nextafter(self.limit, math.inf))
        return not self.is_free and self.inner.offer_nearest(found, centers, limits, both, pool)

    def ceilings(
        self, prices: Floats, weights: Floats, centers: Indices, pool: ThreadPool
    ) -> Floats | None:
        return None if self.is_free else self.inner.ceilings(prices, weights, centers, pool)

    def islands(self) -> Indices:
        return self.inner.islands()

    def cost_error(self, prices: Floats) -> Floats | float:
        return 0.0 if self.is_free else self.inner.cost_error(prices)


def lenient(source: CostSource, within: float) -> float:
    """A finite limit that holds every cost that is `within` by any sound formula."""
    limit = min(within, source.dearest)
    return min(within + float(np.max(source.cost_error(np.array([limit])))), sys.float_info.max)


def unlimited(source: CostSource) -> CostSource:
    """The source as it was before any pairs were dropped."""
    return source.inner if isinstance(source, _Within) else source


def limit_of(source: CostSource) -> float:
    """The cost beyond which pairs were dropped. Infinite if none were, or the others are free."""
    return source.dearest if isinstance(source, _Within) and source.dearest > 0 else math.inf


def restrict_like(problem: Problem, source: CostSource) -> Problem:
    """The problem under the source's limit, if that has one."""
    if isinstance(source, _Within):
        return restrict(problem, source.limit, source.is_free)
    return problem


def restrict(problem: Problem, within: float, is_free: bool = False) -> Problem:
    """The problem without the pairs that cost more. If `is_free`, the others cost nothing."""
    inner, limit = problem.source, lenient(problem.source, within)
    assert inner.floors is not None
    reached = inner.floors <= limit
    source = _Within(
        kernel=WithinSource(inner.kernel, limit, is_free),
        n_customers=inner.n_customers,
        order=inner.order,
        center_order=inner.center_order,
        dearest=0.0 if is_free else min(inner.dearest, limit),
        whole=inner.whole or is_free,
        floors=np.where(reached, 0.0 if is_free else inner.floors, np.inf),
        cheapest=np.where(reached, problem.cheapest(), -1),
        twins=inner.twins,
        largest_lists=inner.largest_lists,
        scratch_bytes=inner.scratch_bytes,
        inner=inner,
        limit=limit,
        is_free=is_free,
    )
    return Problem(source, problem.by_customer(problem.weights), problem.pool, problem.memory)
