from collections.abc import Callable

from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.costs.table import Table
from kmedian._kernels.paper.capped import CappedCost
from kmedian._typing import Floats, Indices

class BestGain:
    screen: Screen | None
    ceilings: Callable[[float], Floats] | None
    streams: bool
    def __init__(self, state: CappedCost, order: Indices, table: Table | None = None) -> None: ...
    def best_center(self) -> int: ...
    def rescan(self) -> None: ...
