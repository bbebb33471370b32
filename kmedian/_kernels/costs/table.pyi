from typing import Any

from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Reals

class DenseModel:
    def __init__(
        self,
        array: Reals,
        slots: Indices,
        floors: Floats,
        weights: Floats,
        caps: Floats,
        is_free: Any,
        charges: Floats | None,
        k: int,
        pool: ThreadPool,
    ) -> None: ...
    def by_slot(self) -> DenseModel: ...

class Table(Source):
    nbytes: int
    def __init__(self, model: DenseModel, ranges: Floats) -> None: ...
    def adopt(self, model: DenseModel) -> None: ...
    def fill(self, ranges: Floats) -> None: ...
    def leading_gains(self, prices: Floats) -> Floats: ...
