from kmedian._kernels.capacities.network import Options

class Chooser:
    def __init__(self, options: Options, rounding: float, slack: float) -> None: ...
