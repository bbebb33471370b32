"""What every kind of costs offers to the algorithms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kmedian._kernels.costs.kdtree import kd_order
from kmedian._kernels.costs.scans import Nearest
from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers, Reals

# Columns whose costs place a customer among the others. More would cost time and gain little.
N_PIVOTS = 8
# Lists of computed costs take no more than this. Users choose points and graphs to save memory.
LARGEST_COMPUTED_LISTS = 2**30


@dataclass(eq=False, kw_only=True)
class CostSource:
    """The costs of an instance, ready for the kernels. Calls and threads share it.

    Kernels see customers in slots, an order that keeps neighbours together and is padded to a
    multiple of 8 with repeats of the last customer.

    Attributes:
        kernel: Reads tiles.
        order: The customer in each slot.
        center_order: Every center once, in the order that is fastest to read.
        dearest: No finite cost is larger.
        whole: Every finite cost is a whole number.
        floors: Each slot's least cost, once known.
        cheapest: A center with that cost (-1 if it is infinite), once known.
        twins: If most centers are copies, the first that has the same costs as each.
        worst: Where a slot has one cost at most centers, and none higher, that cost.
        largest_lists: The most bytes of lists worth storing, however much memory is free.
        scratch_bytes: Room for the lists that are being read at any one time.
        is_of_rows: Whether costs are computed from long rows. A pass over all pairs is then slow,
            and few of the rows are good centers.
    """

    is_of_rows: ClassVar[bool] = False

    kernel: Source
    n_customers: int
    order: Indices
    center_order: Indices
    dearest: float
    whole: bool
    floors: Floats | None = None
    cheapest: Indices | None = None
    twins: Indices | None = None
    worst: Floats | None = None
    largest_lists: float = np.inf
    scratch_bytes: int = 2**25

    @property
    def neighbour_order(self) -> Indices:
        """Every center once, with similar ones together as far as the source can tell."""
        return self.center_order

    @property
    def ordered(self) -> "CostSource":
        """The same costs with neighbours in adjacent slots, if they are not yet."""
        return self

    @property
    def indexed(self) -> "CostSource":
        """The same costs and slots, in the form from which near lists are read fastest."""
        return self

    def for_lists(self, k: int, memory: int, pool: ThreadPool) -> "CostSource":
        """As `indexed`, for one call that reads lists again and again, with about k centers."""
        return self.indexed

    @property
    def is_slow_to_read(self) -> bool:
        """Whether edges that will be read again are better stored, however briefly."""
        return False

    @property
    def rough(self) -> "CostSource":
        """Costs that are about these, and may be far quicker to list. They prove nothing."""
        return self

    def offer_nearest(
        self, found: Nearest, centers: Indices, limits: Floats, both: bool, pool: ThreadPool
    ) -> bool:
        """Offer each slot its cheapest center under its limit, or `both` of the two cheapest.

        Return False, with nothing done, if that would be no quicker than reading lists.
        """
        return False

    def ceilings(
        self, prices: Floats, weights: Floats, centers: Indices, pool: ThreadPool
    ) -> Floats | None:
        """A little over each of these centers' gains, if that is far quicker than the gains."""
        return None

    def screen(self, radii: Floats, heaviest: float, order: Indices) -> Screen | None:
        """A way to bound the gains of runs of these centers at prices within the radii, if any."""
        return None

    @property
    def is_dense(self) -> bool:
        """Whether the costs lie in memory so that `all_gains` is about as fast as reading them."""
        return False

    def all_gains(self, prices: Floats, weights: Floats, pool: ThreadPool) -> Floats:
        """Every center's gain from one pass, rounded up a little. Only if `is_dense`."""
        raise NotImplementedError

    def sketch(self, k: int, memory: int, pool: ThreadPool) -> "Sketch | None":
        """Rough costs on which a search for k centers is much faster, if there are any."""
        return None

    @property
    def has_cell_bound(self) -> bool:
        """Whether cells of its points can bound the gains."""
        return False

    def copies(self, pool: ThreadPool) -> "Copies | None":
        """The distinct points, if the customers are the candidates and most are copies."""
        return None

    def layout(self, kernel: Source) -> dict[str, Any]:
        """The fields for a sketch with this kernel. It has the floors only if they are all 0."""
        known = self.floors is not None and not self.floors.any()
        return {
            "kernel": kernel,
            "n_customers": self.n_customers,
            "order": self.order,
            "center_order": self.center_order,
            "dearest": 1.01 * self.dearest,
            "whole": False,
            "floors": self.floors if known else None,
            "cheapest": self.cheapest if known else None,
            "twins": self.twins,
            "largest_lists": self.largest_lists,
        }

    def same_costs(self, kernel: Source) -> dict[str, Any]:
        """The fields for a source that reads these very costs with another kernel."""
        known = {"dearest": self.dearest, "whole": self.whole, "floors": self.floors}
        return self.layout(kernel) | known

    def islands(self) -> Indices:
        """A label for each slot, such that customers with different labels share no center."""
        return np.zeros_like(self.order)

    def cost_error(self, prices: Floats) -> Floats | float:
        """How far a cost below each price may be from its value by another sound formula."""
        return 0.0


class Copies(NamedTuple):
    """The costs between distinct points, the first copy of each, and each point's place there."""

    source: CostSource
    firsts: Indices
    places: Integers


class Sketch(NamedTuple):
    """Rough costs between the same slots and centers.

    Given a true cost for each slot, `slack` is the most by which the rough cost of an edge that
    is no dearer can be too high. It is at least 1e-7 of the cost.
    """

    source: CostSource
    slack: Callable[[Floats], Floats]


def padded(order: Indices) -> Indices:
    """Repeat the last customer up to a multiple of 8."""
    return order.take(np.arange(len(order) + -len(order) % 8), mode="clip")


def pivots(n_centers: int) -> Indices:
    """A few columns, spread out by the golden ratio so that no period in the data fools them."""
    return (np.arange(1, N_PIVOTS + 1) * 0.6180339887498949 % 1 * n_centers).astype(np.int32)


def order_by_costs(pivot_costs: Reals) -> tuple[Indices, float]:
    """Order customers by their costs to the pivots, and return a typical positive cost."""
    features = pivot_costs.astype(np.float64, order="C")
    sample = features[:: 1 + len(features) // 32].ravel()
    sample = np.sort(sample[(sample > 0) & (sample < 1e30)])
    typical = float(sample[len(sample) // 2]) if len(sample) else 1.0
    # Clipping makes an infinite or mistaken cost merely a large one.
    np.fmax(np.fmin(features, 8 * typical, out=features), 0, out=features)
    return kd_order(features, ThreadPool(1)), typical


def all_whole(values: Reals) -> bool:
    """Whether every value is a whole number or infinite. Stops at the first block that is not."""
    blocks = (values[first : first + 65536] for first in range(0, len(values), 65536))
    return all((np.floor(block) == block).all() for block in blocks)
