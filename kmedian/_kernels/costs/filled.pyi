from kmedian._kernels.costs.source import Source
from kmedian._typing import Floats, Indices, Integers

class FilledSource(Source):
    def __init__(self, starts: Integers, slots: Indices, costs: Floats, fill: Floats) -> None: ...
