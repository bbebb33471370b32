from kmedian._kernels.source import Source
from kmedian._kernels.team import Team
from kmedian._typing import Floats, Indices, Integers

def bound_gains(
    source: Source,
    prices: Floats,
    weights: Floats,
    reaches: Floats,
    order: Indices,
    groups: Integers,
    size: int,
    bounds: Floats,
    team: Team,
) -> None: ...
