from typing import SupportsIndex

from kmedian._kernels.heuristics.opening import Opening
from kmedian._typing import Floats, Integers

def anneal(
    opening: Opening,
    order: Integers,
    k: float,
    level: float,
    temperatures: Floats,
    seed: SupportsIndex,
    shift_only: bool,
    charged: float = 0,
) -> None: ...
