from collections.abc import Callable
from typing import Any, Final, TypedDict, type_check_only

from kmedian._kernels.costs.source import Source
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Reals

@type_check_only
class _Survey(TypedDict):
    dearest: float
    valid: bool
    whole: bool

class MatrixSource(Source):
    floors: Final[Floats]
    survey: Final[_Survey]
    def __init__(
        self, array: Reals, order: Indices, typical: float, indexed: bool, pool: ThreadPool | None
    ) -> None: ...
    def all_gains(self, prices: Floats, weights: Floats, pool: ThreadPool) -> Floats: ...

class FunctionSource(Source):
    def __init__(
        self, compute: Callable[[Any, Any], Floats], n_slots: int, n_centers: int
    ) -> None: ...
