from typing import Final

from kmedian._typing import Floats, Indices

class Reach:
    radii_array: Final[Floats]
    def __init__(self, radii: Floats, limits: Floats) -> None: ...

class Source:
    width: Final[int]
    itemsize: Final[int]
    batch: Final[int]
    n_slots: Final[int]
    n_centers: Final[int]
    scratch_bytes: Final[int]
    needs_gil: Final[bool]
    ranks: Indices | None
    def reach(self, radii: Floats) -> Reach: ...
