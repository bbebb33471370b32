import numpy as np
from numpy.typing import NDArray

from kmedian._kernels.capacities.packing import Packings
from kmedian._typing import Floats, Indices

class Fixing:
    bound: float
    fixed_out: float
    net: Floats
    def __init__(self, packings: Packings, prices: Floats, underflow: float) -> None: ...
    def centers(self, cutoff: float) -> NDArray[np.uint8]: ...
    def edges(self, cutoff: float) -> Indices: ...
