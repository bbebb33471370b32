from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

def near_edges(
    pairs: Pairs, order: Indices, radii: Floats, budget: int, pool: ThreadPool
) -> tuple[Integers, Indices, Floats] | None: ...
