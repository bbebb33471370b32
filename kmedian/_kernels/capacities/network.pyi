from collections.abc import Sequence

from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Mask

class Network:
    def __init__(
        self,
        slots: Indices,
        centers: Indices,
        costs: Floats,
        demands: Floats,
        rooms: Floats,
        charges: Floats,
        sizes: Floats,
        count: int,
        budget: float,
        needed: float,
        n_customers: int,
        most_states: int,
        pool: ThreadPool,
    ) -> None: ...

class Options:
    n: int
    m: int
    is_empty: bool
    def __init__(
        self,
        network: Network,
        centers: Indices,
        forced: Mask,
        edges: Indices,
        tallies: Sequence[tuple[Indices, int]] = (),
        is_split: bool = False,
    ) -> None: ...
    @property
    def listed_centers(self) -> Indices: ...
    @property
    def first_edges(self) -> Indices: ...
    def nearest_to(self, edges: Indices, rents: Floats) -> Indices: ...
    def edges_of(self, chosen: Indices) -> Indices: ...
