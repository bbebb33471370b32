from collections.abc import Callable

from kmedian._kernels.costs.points import PointSource
from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats

class RefinedSource(Source):
    def __init__(
        self, exact: PointSource, rough: Source, slack: Callable[[Floats], Floats]
    ) -> None: ...
