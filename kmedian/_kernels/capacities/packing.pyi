from kmedian._kernels.capacities.network import Options

class Packings:
    options: Options
    def __init__(self, options: Options, rounding: float, slack: float) -> None: ...
