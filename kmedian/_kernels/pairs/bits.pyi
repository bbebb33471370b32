from kmedian._kernels.pairs.pairs import Pairs
from kmedian._typing import Words

class Bits(Pairs):
    def __init__(self, customers: Words, centers: Words, width: int) -> None: ...
