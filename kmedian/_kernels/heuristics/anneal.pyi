from typing import SupportsIndex

from kmedian._kernels.heuristics.open_set import OpenSet
from kmedian._typing import Floats, Integers

def anneal(
    open_set: OpenSet,
    order: Integers,
    k: float,
    entry_gain: float,
    temperatures: Floats,
    seed: SupportsIndex,
    shift_only: bool,
    charged: float = 0,
) -> None: ...
