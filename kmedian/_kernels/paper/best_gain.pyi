from kmedian._kernels.costs.screen import Screen
from kmedian._kernels.paper.capped import CappedCost
from kmedian._typing import Indices

class BestGain:
    screen: Screen | None
    def __init__(self, state: CappedCost, order: Indices) -> None: ...
    def rescan(self) -> None: ...
