from typing import Final

from kmedian._kernels.pairs.pairs import Pairs
from kmedian._typing import Floats, Indices, Integers

FORMULAS: Final[dict[str, int]]

class SparseSide:
    def __init__(
        self, starts: Integers, columns: Indices, values: Floats, factors: Floats
    ) -> None: ...

class SparseRows(Pairs):
    def __init__(
        self, customers: SparseSide, centers: SparseSide, n_columns: int, metric: str, unit: float
    ) -> None: ...
