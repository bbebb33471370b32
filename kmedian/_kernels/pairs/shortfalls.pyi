from kmedian._kernels.pairs.pairs import Pairs
from kmedian._typing import Floats, Reals

class Shortfalls(Pairs):
    def __init__(self, similarities: Reals, best: Floats) -> None: ...
