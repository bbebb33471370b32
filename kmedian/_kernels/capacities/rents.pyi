from kmedian._kernels.costs.lists import NearLists
from kmedian._typing import Floats, Indices

def rented_gains(
    lists: NearLists,
    centers: Indices,
    prices: Floats,
    weights: Floats,
    floors: Floats,
    demands: Floats,
    capacities: Floats,
) -> tuple[Floats, Floats]: ...
