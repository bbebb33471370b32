from typing import SupportsIndex

from kmedian._kernels.heuristics.opening import Opening

def tabu_search(
    opening: Opening,
    work: int,
    sample: int,
    tenure: int,
    seed: SupportsIndex,
    counted: bool,
    tolerance: float,
) -> None: ...
