from kmedian._kernels.costs.source import Source

class WithinSource(Source):
    def __init__(self, inner: Source, limit: float, free: bool) -> None: ...
