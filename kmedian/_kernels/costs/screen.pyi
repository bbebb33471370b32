from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

class Screen:
    has_planes: bool
    def __init__(
        self, source: Source, order: Indices, reaches: Floats, heaviest: float
    ) -> None: ...
    def lower_groups(
        self,
        pool: ThreadPool,
        prices: Floats,
        weights: Floats,
        groups: Integers,
        size: int,
        tight: bool,
        bounds: Floats,
    ) -> None: ...
