from typing import Any, Final

from kmedian._kernels.pairs.pairs import Pairs
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Reals

class DenseModel:
    pairs: Final[Pairs | None]
    def __init__(
        self,
        array: Reals | Pairs,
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
