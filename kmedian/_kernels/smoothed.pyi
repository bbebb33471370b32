from typing import Final

from kmedian._kernels.core import Core
from kmedian._typing import Floats

class SmoothedDual:
    shared: Final[bool]
    def __init__(
        self,
        core: Core,
        prices: Floats,
        widths: Floats,
        caps: Floats,
        shares: Floats,
        k: float,
        softness: float,
    ) -> None: ...
    @property
    def prices(self) -> Floats: ...
