from typing import Final

from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

class NearLists:
    source: Final[Source]
    pool: Final[ThreadPool]
    def __init__(
        self, source: Source, pool: ThreadPool, order: Indices, budget: int, scratch: int = ...
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def radii(self) -> Floats: ...
    def cover(self, radii: Floats) -> None: ...
