from kmedian._kernels.paper.capped import CappedCost
from kmedian._typing import Indices, Integers

def polish(state: CappedCost, presorted: Integers, cheapest: Indices, lam: float) -> None: ...
