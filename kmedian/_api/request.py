"""The checked options of one call."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._instance.named_centers import check_centers
from kmedian._instance.options import check_k, check_number, check_seed
from kmedian._instance.result import Result
from kmedian._search.params import Params
from kmedian._typing import Indices

_LIMITS = ("unserved_cost", "within", "budget")


def _no_columns() -> Indices:
    return np.empty(0, np.int32)


@dataclass(frozen=True)
class Request:
    """`started` is by `time.monotonic`. `previous` is a result for a smaller k.

    With `covers`, the cost is the weight that is left out, and gaps are shares of the rest.
    """

    k: int | None
    started: float = 0.0
    gap: float | None = None
    time_limit: float | None = None
    fixed: Indices = field(default_factory=_no_columns)
    init: Indices = field(default_factory=_no_columns)
    unserved_cost: float = np.inf
    within: float = np.inf
    budget: float = np.inf
    covers: bool = False
    seed: int = 0
    previous: Result | None = None
    params: Params = field(default_factory=Params)


def check_request(instance: Instance, k: Any, options: dict[str, Any], params: Params) -> Request:
    """Check those of `solve`'s options that are there. Without a k, any number may be opened."""
    started, count = time.monotonic(), instance.n_centers
    limits = {name: check_number(options.get(name), name) for name in _LIMITS}
    request = Request(
        k=None if k is None else check_k(k, count),
        started=started,
        gap=check_number(options["gap"], "gap"),
        time_limit=check_number(options["time_limit"], "time_limit"),
        fixed=check_centers(options["fixed"], "fixed", instance.center_ids),
        init=check_centers(options.get("init"), "init", instance.center_ids),
        seed=check_seed(options["seed"]),
        params=params,
    )
    if request.k is not None and len(request.fixed) > request.k:
        raise InputError(
            f"{len(request.fixed)} centers are fixed but k is {request.k}; fixed centers count "
            "within k, so raise k or fix fewer"
        )
    given: dict[str, Any] = {name: value for name, value in limits.items() if value is not None}
    return replace(request, **given)
