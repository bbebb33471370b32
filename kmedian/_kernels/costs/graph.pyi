from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats, Indices, Integers

class Arcs:
    def __init__(self, starts: Integers, ends: Indices, lengths: Floats) -> None: ...
    def spread(self, labels: Floats, limit: float) -> None: ...

class GraphSource(Source):
    def __init__(
        self, inward: Arcs, outward: Arcs, slot_nodes: Indices, candidates: Indices
    ) -> None: ...
