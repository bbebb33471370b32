from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats

def rented_cell_gains(
    cells: Floats,
    prices: Floats,
    ratios: Floats,
    places: Floats,
    capacities: Floats,
    enough: Floats,
    metric: str,
    radius: float,
    pool: ThreadPool,
) -> tuple[Floats, Floats]: ...
