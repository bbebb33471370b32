from typing import Final

from kmedian._kernels.core import Core
from kmedian._kernels.levies import Levies
from kmedian._typing import Floats, Mask, Reals

class SmoothedDual:
    levies: Levies | None
    shared: Final[bool]
    def __init__(
        self,
        core: Core,
        prices: Reals,
        widths: Floats,
        caps: Floats,
        shares: Floats,
        k: float,
        softness: float,
        most: float = 1,
    ) -> None: ...
    def restrict(self, forced: Mask, balls: Mask) -> None: ...
    @property
    def prices(self) -> Floats: ...
