from typing import Final

from kmedian._kernels.source import Source
from kmedian._kernels.team import Team
from kmedian._typing import Floats, Indices

class NearLists:
    source: Final[Source]
    team: Final[Team]
    def __init__(
        self, source: Source, team: Team, order: Indices, budget: int, scratch: int = ...
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def radii(self) -> Floats: ...
    def cover(self, radii: Floats) -> None: ...
