from typing import SupportsIndex

from kmedian._kernels.heuristics.open_set import OpenSet

def tabu_search(
    open_set: OpenSet,
    work: int,
    sample: int,
    tenure: int,
    seed: SupportsIndex,
    counted: bool,
    tolerance: float,
) -> None: ...
