from kmedian._kernels.lagrangian.smoothed import SmoothedDual
from kmedian._typing import Singles

def maximize(dual: SmoothedDual, roots: Singles, rate: float, evaluations: int) -> None: ...
