from collections.abc import Callable
from typing import Final

from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats, Indices

METRICS: Final[tuple[str, ...]]

class PointSource(Source):
    def __init__(
        self,
        points: Floats,
        order: Indices,
        candidates: Floats,
        metric: str,
        spread_limit: Callable[[Floats], Floats],
    ) -> None: ...
    def with_candidates(self, candidates: Floats) -> PointSource: ...
