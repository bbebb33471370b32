from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers, Mask

class Packings:
    def __init__(
        self,
        starts: Integers,
        slots: Indices,
        costs: Floats,
        demands: Floats,
        capacities: Floats,
        nodes: int,
        pool: ThreadPool,
    ) -> None: ...
    @property
    def edges(self) -> tuple[Integers, Indices, Floats]: ...
    def part(
        self, positions: Indices, ceilings: Floats, rows: Indices, barred: Mask, balls: Mask
    ) -> Packings: ...
    def gains(self, prices: Floats) -> Floats: ...
