from typing import Final

from kmedian._typing import Indices

class Source:
    width: Final[int]
    itemsize: Final[int]
    n_slots: Final[int]
    n_centers: Final[int]
    ranks: Indices | None
