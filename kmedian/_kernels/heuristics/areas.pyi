import numpy as np
from numpy.typing import NDArray

from kmedian._typing import Floats, Indices

def find_areas(
    sides: NDArray[np.int8], ours: Indices, theirs: Indices, changes: Floats
) -> tuple[Indices, Floats]: ...
