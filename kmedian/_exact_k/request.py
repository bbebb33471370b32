"""The checked options of one call to `solve`."""

from dataclasses import dataclass, field

import numpy as np

from kmedian._typing import Floats, Indices


def _no_columns() -> Indices:
    return np.empty(0, np.int32)


@dataclass(frozen=True)
class Request:
    """`started` is by `time.monotonic`. `prices` are by customer, from a like problem."""

    k: int
    started: float = 0.0
    gap: float | None = None
    time_limit: float | None = None
    fixed: Indices = field(default_factory=_no_columns)
    init: Indices = field(default_factory=_no_columns)
    unserved_cost: float = np.inf
    seed: int = 0
    prices: Floats | None = None
    prices_k: int = 0
