from typing import Final, SupportsIndex

import numpy as np

from kmedian._kernels.costs.lists import NearLists
from kmedian._typing import Floats, Indices, Integers, Singles

class Core:
    centers: Final[Indices]
    radii: Final[Floats]
    tour: Final[Indices | None]
    size: Final[int]
    n_slots: Final[int]
    width: Final[int]
    tiles: Final[int]
    def __init__(
        self, lists: NearLists, centers: Indices, radii: Floats, floors: Floats, weights: Floats
    ) -> None: ...
    def subset(self, positions: Indices) -> Core: ...
    def shuffled(self, rng: np.random.Generator) -> Integers: ...
    def table(self, slots: Indices, positions: Indices) -> Singles: ...
    def drawn_slots(self, positions: Indices, prices: Singles, seed: SupportsIndex) -> Indices: ...
