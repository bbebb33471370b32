from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

class Transport:
    def __init__(
        self,
        starts: Integers,
        centers: Indices,
        costs: Floats,
        demands: Floats,
        capacities: Floats,
        pool: ThreadPool,
    ) -> None: ...
    def solve(self, rents: Floats, patience: int) -> tuple[Indices, Floats]: ...

def shortlist(
    keys: Floats,
    places: Indices,
    paid: Floats,
    rows: Indices,
    new_places: Indices,
    new_paid: Floats,
    new_keys: Floats,
) -> None: ...
