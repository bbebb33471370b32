from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

class Covering:
    def __init__(
        self,
        columns: tuple[Integers, Indices],
        rows: tuple[Integers, Indices],
        costs: Floats | None,
        pool: ThreadPool,
        seed: int,
    ) -> None: ...
    @property
    def best(self) -> Indices: ...
    def run_greedy(self) -> None: ...
    def adopt(self, centers: Indices) -> None: ...
    def search(self, enough: float, work: int) -> None: ...
