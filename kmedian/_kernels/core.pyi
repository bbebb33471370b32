from typing import Final

from kmedian._kernels.lists import NearLists
from kmedian._typing import Floats, Indices

class Core:
    centers: Final[Indices]
    radii: Final[Floats]
    size: Final[int]
    n_slots: Final[int]
    tiles: Final[int]
    def __init__(
        self, lists: NearLists, centers: Indices, radii: Floats, floors: Floats, weights: Floats
    ) -> None: ...
