"""The public calls with other tuning values, for tests and for the ablation."""

import inspect
from collections.abc import Callable
from typing import Any

from kmedian._api.cover import cover, cover_with
from kmedian._api.k_center import k_center, k_center_with
from kmedian._api.max_cover import max_cover, max_cover_with
from kmedian._api.solve import solve, solve_with
from kmedian._search.params import Params

_TAKING_PARAMS: dict[Callable[..., Any], Callable[..., Any]] = {
    solve: solve_with,
    cover: cover_with,
    max_cover: max_cover_with,
    k_center: k_center_with,
}


def with_params(call: Callable[..., Any], params: Params) -> Callable[..., Any]:
    """`solve`, `cover`, `max_cover` or `k_center`, run with these tuning values."""

    def tuned(*positional: Any, **named: Any) -> Any:
        given = inspect.signature(call).bind(*positional, **named)
        given.apply_defaults()
        return _TAKING_PARAMS[call](params, given.arguments)

    return tuned
