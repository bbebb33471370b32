"""Costs from a function or from SciPy's `cdist`. It imports no kernel, so `verify` shares it."""

import threading
from collections.abc import Callable
from typing import Any, TypeGuard
from weakref import WeakKeyDictionary

import numpy as np

from kmedian._costs.data import COMPILED_METRICS, TSPLIB_METRICS, Costs, ObjectCosts, PointCosts
from kmedian._errors import InputError
from kmedian._typing import Floats, Indices, Integers

CalledCosts = PointCosts | ObjectCosts

# A formula such as 1 - cos(a, b) can give a little under 0 where it means 0.
ROUNDING_BELOW_ZERO = 1e-12
# SciPy's metrics that obey the triangle inequality, whatever their weights or variances.
_TRUE_METRICS = (
    "euclidean", "manhattan", "cityblock", "chebyshev", "seuclidean", "canberra", "minkowski",
)  # fmt: skip
# SciPy computes so many of a table's costs at a time: few enough for Ctrl-C to be felt.
_BLOCK = 2**16


def is_called(costs: Costs) -> TypeGuard[CalledCosts]:
    """Whether the costs come from calls in Python, and not from a kernel."""
    if not isinstance(costs, PointCosts):
        return isinstance(costs, ObjectCosts)
    is_compiled = not costs.metric_args and costs.metric in COMPILED_METRICS + TSPLIB_METRICS
    return not is_compiled and costs.metric != "gower"


def is_true_metric(costs: CalledCosts) -> bool:
    """Whether each point is known to be its own cheapest center, with the triangle inequality."""
    is_own = isinstance(costs, PointCosts) and costs.candidates is costs.points
    arguments: dict[str, Any] = getattr(costs, "metric_args", {})
    return is_own and costs.metric in _TRUE_METRICS and arguments.get("p", 1) >= 1


def called_block(
    costs: CalledCosts, customers: Indices | Integers, centers: Indices | Integers
) -> Floats:
    """The costs of these customers at these centers. A NaN or negative one is refused."""
    if isinstance(costs, ObjectCosts):
        pairs = [_call(costs, j, i) for j in customers.tolist() for i in centers.tolist()]
        block, noun = np.reshape(np.array(pairs), (len(customers), len(centers))), "object"
    else:
        block, noun = _cdist(costs, customers, centers), "point"
    if not block.min(initial=0) >= -ROUNDING_BELOW_ZERO:
        j, i = np.argwhere(~(block >= -ROUNDING_BELOW_ZERO))[0]
        pair = f"from {noun} {customers[j]} to candidate {centers[i]}"
        if isinstance(costs, ObjectCosts):
            pair = "for " + _name_pair(costs, int(customers[j]), int(centers[i]))
        raise InputError(
            f"the metric gives {block[j, i]} {pair}; costs must be at least 0 (use inf for "
            '"cannot serve")'
        )
    return np.maximum(block, 0, out=block)


def _call(costs: ObjectCosts, j: int, i: int) -> float:
    j, i = (i, j) if costs.is_symmetric and i < j else (j, i)
    try:
        value = costs.metric(costs.points[j], costs.candidates[i])
    except Exception as error:
        raise InputError(
            f"the metric raised {error!r:.200} for {_name_pair(costs, j, i)}; it must take any two "
            "of the objects, and return a number"
        ) from error
    try:
        if isinstance(value, str | bytes | np.complexfloating):
            raise TypeError
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"the metric returns {value!r:.60} for {_name_pair(costs, j, i)}; it must return one "
            "number"
        ) from None


def _name_pair(costs: ObjectCosts, j: int, i: int) -> str:
    side = "objects" if costs.candidates is costs.points else "candidates"
    ours, theirs = (" ".join(repr(one).split()) for one in (costs.points[j], costs.candidates[i]))
    return f"objects[{j}] and {side}[{i}], which are {ours:.40} and {theirs:.40}"


def _cdist(costs: PointCosts, customers: Indices | Integers, centers: Indices | Integers) -> Floats:
    """A user's function gets copies. It may be compiled for writable arrays, or write to them."""
    from scipy.spatial.distance import cdist

    metric: Any = costs.metric
    calls = 0

    def on_copies(point: Floats, candidate: Floats, **arguments: Any) -> Any:
        nonlocal calls
        calls += 1
        return metric(point.copy(), candidate.copy(), **arguments)

    # `cdist` puts compiled loops in the place of SciPy's own functions.
    is_known = isinstance(metric, str) or str(getattr(metric, "__module__", "")).startswith(
        "scipy."
    )
    sides = costs.points[customers], costs.candidates[centers]
    try:
        block: Floats = cdist(*sides, metric if is_known else on_copies, **costs.metric_args)
    except Exception as error:
        if calls:
            j, i = divmod(calls - 1, len(centers))
            error.add_note(f"the metric failed from point {customers[j]} to candidate {centers[i]}")
        raise
    return block


class _Table:
    """All costs, of which the first `rows` are there. An interrupted table goes on from those."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.costs, self.rows, self.lock = np.empty(shape), 0, threading.Lock()


# A table lasts as long as any instance that has its costs, and is never pickled.
_TABLES: WeakKeyDictionary[Costs, _Table] = WeakKeyDictionary()
_TABLES_LOCK = threading.Lock()


def table_of(costs: Costs) -> Floats | None:
    """The table of all costs, if it has been made."""
    table = _TABLES.get(costs)
    return table.costs if table is not None and table.rows == costs.shape[0] else None


def _is_half(costs: CalledCosts) -> bool:
    """Whether one call gives the cost in both directions."""
    return isinstance(costs, ObjectCosts) and costs.is_symmetric


def count_pairs(costs: CalledCosts, rows: int) -> int:
    """The calls that the first so many rows of the table take."""
    return rows * costs.shape[1] - _is_half(costs) * rows * (rows - 1) // 2


def tabulate(costs: CalledCosts, report: Callable[[int], None]) -> None:
    """Compute each pair once, whichever threads ask. `report` is told the pairs so far."""
    n, n_centers = costs.shape
    with _TABLES_LOCK:
        table = _TABLES.get(costs) or _TABLES.setdefault(costs, _Table(costs.shape))
    step = 1 + _BLOCK // n_centers if isinstance(costs.metric, str) else 1
    while table.rows < n:
        with table.lock:
            first, end = table.rows, min(table.rows + step, n)
            left = first if _is_half(costs) else 0
            if first < n:
                block = called_block(costs, np.arange(first, end), np.arange(left, n_centers))
                table.costs[first:end, left:] = block
                table.costs[first:end, :left] = table.costs[:left, first:end].T if left else 0
                table.rows = end
        report(count_pairs(costs, end))
