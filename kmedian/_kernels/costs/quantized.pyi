from typing import Final

from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Singles

class Coordinates:
    norms: Final[Floats]
    error: Final[float]
    def __init__(self, points: Floats, origin: Floats, unit: float, shortest: float) -> None: ...
    def in_blocks(self, order: Indices) -> Coordinates: ...

class QuantizedSource(Source):
    def __init__(self, slots: Coordinates, candidates: Coordinates, metric: str) -> None: ...
    def tabulate(self, order: Indices, symmetric: bool, pool: ThreadPool) -> Singles: ...
