from typing import Final

from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Features, Floats

METRICS: Final[dict[str, int]]

class Side:
    n: Final[int]
    def __init__(
        self, array: Features, metric: str, origin: Floats, unit: float, pool: ThreadPool
    ) -> None: ...
    @property
    def factors(self) -> Floats: ...

class Vectors(Pairs):
    def __init__(self, customers: Side, centers: Side) -> None: ...
