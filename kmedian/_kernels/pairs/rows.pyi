from typing import Any, Final

import numpy as np

from kmedian._typing import Features, Floats, Indices

DTYPES: Final[tuple[np.dtype[Any], ...]]

def survey(array: Features) -> tuple[Floats, Floats, Floats]: ...
def group_sums(
    array: Features, members: Indices, groups: Indices, shares: Floats, n_groups: int
) -> Floats: ...
