from typing import Final

from kmedian._kernels.costs.dense import _Survey
from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Reals

class FortranSource(Source):
    floors: Final[Floats]
    survey: Final[_Survey]
    def __init__(
        self, array: Reals, order: Indices, typical: float, indexed: bool, pool: ThreadPool | None
    ) -> None: ...
    def all_gains(self, prices: Floats, weights: Floats, pool: ThreadPool) -> Floats: ...
