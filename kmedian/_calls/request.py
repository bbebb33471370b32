"""The checked options of one call to `solve`."""

from dataclasses import dataclass, field

import numpy as np

from kmedian._model.result import Result
from kmedian._solver.params import Params
from kmedian._typing import Indices


def _no_columns() -> Indices:
    return np.empty(0, np.int32)


@dataclass(frozen=True)
class Request:
    """`started` is by `time.monotonic`. `previous` is a result for a smaller k."""

    k: int
    started: float = 0.0
    gap: float | None = None
    time_limit: float | None = None
    fixed: Indices = field(default_factory=_no_columns)
    init: Indices = field(default_factory=_no_columns)
    unserved_cost: float = np.inf
    seed: int = 0
    previous: Result | None = None
    params: Params = field(default_factory=Params)
