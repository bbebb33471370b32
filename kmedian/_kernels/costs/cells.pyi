from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

class Cells:
    parents: Indices
    axes: Indices
    cuts: Floats
    def __init__(self, points: Floats, weights: Floats, most: int) -> None: ...
    def split(
        self, count: int, pool: ThreadPool
    ) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
