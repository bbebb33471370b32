"""Runs the passes of one call: draw a sample, fill cells, serve the points, price candidates."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmedian._common import trace
from kmedian._costs.moments import Moments, has_cell_bound
from kmedian._distributed import service, tree
from kmedian._distributed.sample import Sample, draw
from kmedian._distributed.service import Markup, Service
from kmedian._errors import InputError
from kmedian._instance.dask import partitions
from kmedian._instance.dask.partitions import Partitions
from kmedian._instance.dask.points import DaskPoints
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.certificate import bound_of_sums
from kmedian._typing import Floats, Integers

# A block that is due so many times an even share of the sample is sampled again.
_UNEVEN = 4


def has_cells(points: DaskPoints) -> bool:
    """Whether cells of these points can prove a bound. No point is read."""
    costs = points._partitions.costs
    return not costs.metric_args and has_cell_bound(costs.metric, costs.points.shape[1])


@dataclass(eq=False)
class Passes:
    """The passes, and the best answer that they have been offered.

    Attributes:
        memory: The bytes that the client may take.
        show: Tells the progress bar which pass runs.
        served, cost: The cheapest centers so far, and their cost.
        prices, bound: The lazy prices that prove most so far, if any, and what they prove.
    """

    points: DaskPoints
    pool: ThreadPool
    memory: int
    sample_size: int
    seed: int
    show: Callable[[str], None]
    served: Service | None = None
    cost: float = math.inf
    prices: Any = None
    bound: float = 0.0

    @property
    def parts(self) -> Partitions:
        """The partitions to read."""
        return self.points._partitions

    def phase(self, name: str) -> AbstractContextManager[None]:
        """Show a pass on the progress bar, and make it one line of the trace."""
        self.show(name)
        return trace.phase(name, self.pool, lambda: (self.cost, self.bound))

    def sample(self, cells: tree.Tree | None = None) -> Sample:
        """A sample of the points, which favours those that fit the `cells` worst.

        The one without cells is kept for later calls.
        """
        points, size, key = self.points, self.sample_size, (self.sample_size, self.seed)
        kept: tuple[Any, Sample] | None = points._kept.get("sample")
        if cells is None and kept is not None and kept[0] == key:
            return kept[1]
        with self.phase("sampling the points"):
            even = -(-size // len(self.parts.blocks))
            drawn = points._survey(draw, [even] * len(self.parts.blocks), self.seed, cells)
            # Only now are the lengths known. If they are far from even, each block gets its share.
            lengths = points._lengths
            fair = [max(-(-size * length // sum(lengths)), even) for length in lengths]
            if max(map(min, lengths, fair)) > _UNEVEN * even:
                drawn = points._survey(draw, fair, self.seed, cells)
        sample = Sample.joined(drawn, lengths)
        if cells is None:
            points._kept["sample"] = key, sample
        return sample

    def fill(self, last: tree.Tree | None, size: int) -> tuple[tree.Tree, Moments]:
        """Shape up to so many cells by a sample, and sum the moments of all points in each.

        The first cells of a call are kept, for a next call with a similar k.
        """
        kept, key = self.points._kept.get("cells"), (self.sample_size, self.seed, size)
        if last is None and kept is not None and kept[0] == key:
            return kept[1], kept[2]
        sample, metric = self.sample(last), str(self.parts.costs.metric)
        with self.phase("filling the cells"):
            cells = tree.Tree.of(sample.points, sample.weights, metric, size, self.pool)
            moments = partitions.reduce(self.parts.map(tree.measure, cells), tree.total)
        if last is None:
            self.points._kept["cells"] = key, cells, moments
        return cells, moments

    def offer(self, centers: Integers, places: Floats, cap: float) -> tuple[Service, float]:
        """Serve all points from these centers, and keep them unless they are dearer."""
        served = Service(self.parts.between(places, places), centers, cap)
        with self.phase("serving the points"):
            cost = math.fsum(partitions.compute(self.parts.map(service.cost, served)))
            if not cost < math.inf:
                raise InputError(
                    "the total cost is infinite; use a larger unit or, if the metric leaves some "
                    "points out of reach, give an unserved_cost"
                )
            if cost <= self.cost:
                self.served, self.cost = served, cost
        return served, cost

    def offer_bound(self, bound: float, task: Callable[..., Floats], *shared: Any) -> None:
        """Keep the bound if it is higher. The task gives a block's prices, which prove it."""
        if bound > self.bound:
            self.prices, self.bound = self.lazy(np.float64, task, *shared), bound

    def price(self, served: Service, markup: Markup) -> None:
        """Offer the bound that the given candidates' gains prove at these prices."""
        with self.phase("pricing the candidates"):
            totals = partitions.reduce(self.parts.map(service.gains, served, markup), _sum)
            self.offer_bound(self.bound_of(totals, served), service.prices, served, markup)

    def bound_of(self, totals: Floats, served: Service) -> float:
        """What the sums of `service.gains` prove."""
        return bound_of_sums(
            totals[-1], totals[:-1], len(served.centers), sum(self.points._lengths)
        )

    def lazy(self, dtype: Any, task: Callable[..., Any], *shared: Any) -> Any:
        """A Dask array with a value for each point, which the task gives block by block."""
        return self.parts.array(self.points._lengths, dtype, task, *shared)


def _sum(*parts: Floats) -> Floats:
    return np.asarray(sum(parts))
