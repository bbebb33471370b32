from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats

METRICS: tuple[str, ...]

class Peaks:
    def __init__(
        self, cells: Floats, prices: Floats, size: int, metric: str, radius: float, pool: ThreadPool
    ) -> None: ...
    def gains(self, places: Floats) -> Floats: ...
    def flatten(self, lows: Floats, highs: Floats, level: float, tolerance: float) -> None: ...
