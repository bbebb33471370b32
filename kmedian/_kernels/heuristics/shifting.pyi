from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

class Shifting:
    def __init__(
        self,
        columns: tuple[Integers, Indices],
        rows: tuple[Integers, Indices],
        pool: ThreadPool,
        seed: int,
    ) -> None: ...
    @property
    def n_uncovered(self) -> int: ...
    def start(self, centers: Indices, weights: Floats) -> None: ...
    def losses(self, count: int) -> Floats: ...
    def anneal(
        self, temperatures: Floats, work: int, growth: float = 0, moving: int = 0
    ) -> Indices: ...
