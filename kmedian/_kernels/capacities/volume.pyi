from kmedian._kernels.capacities.network import Options
from kmedian._kernels.capacities.packing import Packings
from kmedian._typing import Floats, Indices, Mask

class Volume:
    options: Options
    steps: int
    cost: float
    def __init__(self, packings: Packings, count: float) -> None: ...
    def ascend(
        self,
        prices: Floats,
        target: float,
        cutoff: float,
        finest: float,
        most_steps: int,
    ) -> float: ...
    @property
    def assignment(self) -> Indices: ...
    @property
    def values(self) -> Floats: ...
    @property
    def flows(self) -> Floats: ...
    @property
    def rents(self) -> Floats: ...
    def choice(self, keys: Floats | None = None) -> Mask: ...
