from typing import TypeVar

from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats, Indices, Integers, Reals

_Costs = TypeVar("_Costs", bound=Reals)

class SparseSource(Source):
    def __init__(self, starts: Integers, slots: Indices, costs: Reals, n_slots: int) -> None: ...

def row_minima(starts: Integers, centers: Indices, costs: Reals) -> tuple[Floats, Indices]: ...
def transpose(
    starts: Integers, centers: Indices, costs: _Costs, order: Indices, n_centers: int
) -> tuple[Integers, Indices, _Costs]: ...
