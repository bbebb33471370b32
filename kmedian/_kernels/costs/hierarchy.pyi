from collections.abc import Callable

from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats, Indices, Integers, Singles

class HierarchySource(Source):
    def __init__(
        self,
        up: tuple[Integers, Indices, Singles],
        down: tuple[Integers, Indices, Singles],
        slot_nodes: Indices,
        blocks: Indices,
        candidates: Indices,
        node_limits: Callable[[Floats], Floats],
    ) -> None: ...
