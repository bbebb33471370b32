from typing import SupportsIndex

from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Mask, Singles

class Clusters:
    def __init__(
        self,
        table: Singles,
        caps: Floats,
        demands: Floats,
        capacities: Floats,
        charges: Floats,
        sizes: Floats,
        fixed: Mask,
        room: float,
        most: int,
        pool: ThreadPool,
    ) -> None: ...
    def start(self, centers: Indices, owner: Indices, penalty: float) -> None: ...
    def anneal(
        self,
        temperatures: Floats,
        sweeps: int,
        surcharge: float,
        trials: int,
        overloaded: float,
        steering: float,
        seed: SupportsIndex,
    ) -> Indices: ...
