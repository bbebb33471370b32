from kmedian._kernels.lagrangian.core import Core
from kmedian._typing import Floats

class CoreTable:
    def __init__(self, core: Core, caps: Floats) -> None: ...
