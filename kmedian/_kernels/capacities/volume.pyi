from kmedian._kernels.capacities.packing import Packings
from kmedian._typing import Floats, Indices, Mask

class Volume:
    def __init__(
        self,
        packings: Packings,
        charges: Floats,
        sizes: Floats | None,
        total: float,
        forced: Mask,
        caps: Floats,
    ) -> None: ...
    @property
    def values(self) -> Floats: ...
    @property
    def flows(self) -> Floats: ...
    @property
    def owner(self) -> Indices | None: ...
    def ascend(
        self,
        best: Floats,
        ceilings: Floats,
        scales: Floats,
        target: float,
        cutoff: float,
        stride: float,
        memory: float,
        evaluations: int,
    ) -> float: ...
