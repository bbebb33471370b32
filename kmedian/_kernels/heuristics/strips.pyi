from typing import Final

from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers, Mask, Reals, Singles

WIDTH: Final[int]

class StripSearch:
    centers: Final[Indices]
    def __init__(
        self, matrix: Reals, scaling: Floats, centers: Indices, free: Mask, pool: ThreadPool
    ) -> None: ...
    @property
    def cost(self) -> float: ...
    @property
    def paid(self) -> Singles: ...
    def descend(self, strips: Integers, tolerance: float) -> None: ...
    def sweep(self, strips: Integers, tolerance: float) -> None: ...
