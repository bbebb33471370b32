from kmedian._kernels.costs.points import PointSource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

def tabulate(source: PointSource, order: Indices, symmetric: bool, pool: ThreadPool) -> Floats: ...
