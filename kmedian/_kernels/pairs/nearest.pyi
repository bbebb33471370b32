from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

def offer_nearest(
    pairs: Pairs,
    customers: Indices,
    places: Indices,
    centers: Indices,
    limits: Floats,
    first: Floats,
    second: Floats,
    owner: Indices,
    runner_up: Indices,
    depth: int,
    pool: ThreadPool,
) -> None: ...
