from kmedian._kernels.lagrangian.core import Core
from kmedian._kernels.lagrangian.core_table import CoreTable
from kmedian._kernels.lagrangian.cuts import CutTerms
from kmedian._typing import Floats, Mask, Singles

class SmoothedDual:
    def __init__(
        self,
        core: Core,
        prices: Floats,
        widths: Floats,
        caps: Floats,
        values: Floats,
        k: float,
        proximal: float,
        most: float = 1,
    ) -> None: ...
    def charge(self, charges: Floats | None, sizes: Floats | None, give: float) -> None: ...
    def limit(self, demands: Singles, capacities: Floats) -> None: ...
    def read(self, table: CoreTable) -> None: ...
    def restrict(self, forced: Mask, balls: Mask, cuts: CutTerms | None) -> None: ...
    def maximize(self, scales: Floats, rate: float, evaluations: int) -> tuple[Floats, Floats]: ...
