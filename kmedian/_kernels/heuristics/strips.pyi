from typing import Final

from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers, Mask, Reals

WIDTH: Final[int]

class StripSearch:
    centers: Final[Indices]
    def __init__(
        self, matrix: Reals, scaling: Floats, centers: Indices, free: Mask, pool: ThreadPool
    ) -> None: ...
    @property
    def cost(self) -> float: ...
    def sweep(self, strips: Integers, tolerance: float, allowance: float = 0) -> Floats: ...
