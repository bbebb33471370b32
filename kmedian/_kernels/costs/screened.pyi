from kmedian._kernels.costs.source import Source
from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Indices

class ScreenedSource(Source):
    def __init__(
        self, pairs: Pairs, order: Indices, pool: ThreadPool | None = None, is_rough: bool = False
    ) -> None: ...
