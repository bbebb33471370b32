from typing import Final

from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers

class Contraction:
    levels: Final[Indices]
    def __init__(self, starts: Integers, ends: Indices, lengths: Floats) -> None: ...
    def run(self, pool: ThreadPool, most_work: int) -> bool: ...
    def arcs(self, upward: bool) -> tuple[Indices, Indices, Floats]: ...
