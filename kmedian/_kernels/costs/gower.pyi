from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats

class GowerSource(Source):
    def __init__(
        self, points: Floats, candidates: Floats, scales: Floats, caps: Floats, weights: Floats
    ) -> None: ...
