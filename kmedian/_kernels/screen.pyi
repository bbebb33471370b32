from kmedian._kernels.source import Source
from kmedian._kernels.team import Team
from kmedian._typing import Floats, Indices, Integers

class Screen:
    has_planes: bool
    def __init__(
        self, source: Source, order: Indices, reaches: Floats, heaviest: float
    ) -> None: ...
    def lower_groups(
        self,
        team: Team,
        prices: Floats,
        weights: Floats,
        groups: Integers,
        size: int,
        tight: bool,
        bounds: Floats,
    ) -> None: ...
