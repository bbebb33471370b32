from typing import Any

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
