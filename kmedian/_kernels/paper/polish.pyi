from kmedian._kernels.paper.capped import CappedCost
from kmedian._typing import Indices, Integers

def open_cheapest_in_turn(
    state: CappedCost, presorted: Integers, cheapest: Indices, lam: float
) -> None: ...
