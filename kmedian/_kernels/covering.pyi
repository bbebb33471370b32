from kmedian._kernels.team import Team
from kmedian._typing import Indices, Integers

class Covering:
    def __init__(
        self,
        columns: tuple[Integers, Indices],
        rows: tuple[Integers, Indices],
        team: Team,
        seed: int,
    ) -> None: ...
    @property
    def best_size(self) -> int: ...
    @property
    def best(self) -> Indices: ...
    def run_greedy(self) -> None: ...
    def search(self, enough: int, work: int) -> None: ...
