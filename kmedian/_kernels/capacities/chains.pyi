from kmedian._kernels.capacities.network import Options
from kmedian._typing import Floats, Indices

class Chains:
    def __init__(self, options: Options, chosen: Indices, rents: Floats, most: int) -> None: ...
    def anneal(
        self, heats: Floats, overloaded: float, steering: float, seed: int
    ) -> Indices | None: ...
