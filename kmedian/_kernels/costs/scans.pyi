from typing import Final

from kmedian._kernels.costs.lists import NearLists
from kmedian._typing import Floats, Indices, Integers, Mask

class Nearest:
    first: Final[Floats]
    second: Final[Floats]
    owner: Final[Indices]
    def __init__(self, n_slots: int) -> None: ...
    def offer(self, lists: NearLists, centers: Indices) -> None: ...

def gains(
    lists: NearLists,
    centers: Indices,
    prices: Floats,
    weights: Floats,
    floors: Floats | None = None,
) -> Floats: ...
def radii_above(costs: Floats, factor: float, limits: Floats, wanted: Mask) -> Floats: ...
def edge_starts(lists: NearLists, centers: Indices) -> Integers: ...
def edges(lists: NearLists, centers: Indices, starts: Integers) -> tuple[Indices, Floats]: ...
