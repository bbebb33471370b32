from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

def gain_ceilings(
    pairs: Pairs,
    customers: Indices,
    centers: Indices | None,
    prices: Floats,
    weights: Floats,
    pool: ThreadPool,
) -> Floats | None: ...
