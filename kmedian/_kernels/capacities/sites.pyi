from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Mask

class Sites:
    def __init__(
        self,
        table: Floats,
        demands: Floats,
        capacities: Floats,
        charges: Floats,
        sizes: Floats,
        fixed: Mask,
        merits: Floats,
        near: Indices,
        room: float,
        needed: float,
        most: int,
        pool: ThreadPool,
    ) -> None: ...
    def anneal(
        self, centers: Indices, allowances: Floats, is_counted: bool, seed: int
    ) -> tuple[Mask, Floats]: ...
