"""Check coordinates, and the metric that turns them into costs."""

import math
from typing import Any

import numpy as np

from kmedian._costs.data import COMPILED_METRICS, EARTH_RADIUS_KM, TSPLIB_METRICS, PointCosts
from kmedian._costs.metric import called_block
from kmedian._errors import InputError
from kmedian._instance.arrays import (
    LARGEST_TOTAL,
    as_floats,
    check_shape,
    entry,
    first_true,
    read_only,
)
from kmedian._instance.frames import column_names, is_frame
from kmedian._instance.ids import nearest_first
from kmedian._instance.mixed import Gower, as_mixed, is_gower
from kmedian._typing import Floats, Mask

ALIASES = {"cityblock": "manhattan", "l1": "manhattan", "l2": "euclidean", "matching": "hamming"}
MINKOWSKI_CASES = {1: "manhattan", 2: "euclidean", math.inf: "chebyshev"}
# The metrics that SciPy's `cdist` knows, and the arguments that each obeys.
SCIPY_ARGUMENTS: dict[str, tuple[str, ...]] = {
    "braycurtis": ("w",),
    "canberra": ("w",),
    "chebyshev": ("w",),
    "correlation": ("w",),
    "cosine": ("w",),
    "dice": ("w",),
    "euclidean": ("w",),
    "hamming": ("w",),
    "jaccard": ("w",),
    "jensenshannon": (),
    "mahalanobis": ("VI",),
    "manhattan": ("w",),
    "minkowski": ("p", "w"),
    "rogerstanimoto": ("w",),
    "russellrao": ("w",),
    "seuclidean": ("V",),
    "sokalsneath": ("w",),
    "sqeuclidean": ("w",),
    "yule": ("w",),
}
# Metrics that sum powers of differences, and the least power that still has most of its digits.
POWER_METRICS, SMALLEST_POWER = ("euclidean", "sqeuclidean", "minkowski"), 1e-310
ARGUMENT_DIMENSIONS = {"p": 0, "w": 1, "V": 1, "VI": 2}


class Default(str):
    """A default that can be told from the same value given on purpose."""

    __slots__ = ()


USUAL_METRIC = Default("euclidean")


def point_costs(
    points: Any, candidates: Any, metric: Any, arguments: dict[str, Any]
) -> tuple[PointCosts, float]:
    """Return the costs between two sets of points, and a limit on their size where one is known."""
    if is_gower(metric):
        tables = [as_mixed(points, "points")]
        if candidates is not None and candidates is not points:
            tables.append(as_mixed(candidates, "candidates"))
        return Gower(tables, arguments).costs(*tables), 1.0
    sides = {"points": _coordinates(points, "points")}
    if candidates is not None and candidates is not points:
        sides["candidates"] = _coordinates(in_column_order(candidates, points), "candidates")
    rows, columns = sides["points"], sides.get("candidates", sides["points"])
    check_widths([rows.shape[1], columns.shape[1]])
    if "out" in arguments:
        raise InputError("a metric cannot take the argument 'out'; remove or rename it")
    largest = 0.0
    if not callable(metric):
        metric, arguments = _resolve(metric, arguments, rows.shape[1])
        for name, side in sides.items():
            _check_domain(side, name, metric)
        ends = [float(end(side)) for side in sides.values() for end in (np.min, np.max)]
        largest = largest_distance(min(ends), max(ends), rows.shape, metric, arguments)
        arguments = _derive_arguments(list(sides.values()), metric, arguments)
        if metric == "manhattan" and arguments:
            metric = "cityblock"
    costs = PointCosts(rows, columns, metric, arguments)
    if arguments or metric not in COMPILED_METRICS + TSPLIB_METRICS:
        _try_metric(costs)
    return costs, largest


def check_widths(widths: list[int]) -> None:
    """Refuse candidates, if the last is theirs, with other columns than the points."""
    if widths[0] != widths[-1]:
        raise InputError(
            f"points have {widths[0]} coordinates and candidates have {widths[-1]}; "
            "give both the same columns"
        )


def metric_name(metric: str) -> str:
    """Return a metric's one name."""
    return ALIASES.get(metric.lower(), metric.lower())


def _coordinates(value: Any, name: str) -> Floats:
    if hasattr(value, "tocsr"):
        raise InputError(f"{name} is a sparse matrix; pass {name}.toarray()")
    try:
        array = as_floats(value, name)
    except InputError as error:
        if not is_frame(value):
            raise
        raise InputError(
            f"{error}; kmedian.read(frame) picks the coordinates by name, and "
            'metric="gower" takes categories too'
        ) from None
    table = array[:, None] if array.ndim == 1 else array
    check_shape(table.shape, name)
    if not np.isfinite(array).all():
        index = first_true(~np.isfinite(array))
        raise InputError(
            f"{entry(name, index)} is {array[index]}; coordinates must be finite, so fill it in "
            'or drop the row (only a cost may be inf, for "cannot serve")'
        )
    return read_only(table)


def in_column_order(candidates: Any, points: Any) -> Any:
    """Match two DataFrames' columns by name, where they have the same names."""
    if is_frame(candidates) and is_frame(points):
        ours, theirs = column_names(points), column_names(candidates)
        if ours != theirs and sorted(set(ours)) == sorted(theirs):
            return _coordinates(candidates, "candidates")[:, [theirs.index(name) for name in ours]]
    return candidates


def _resolve(metric: Any, given: dict[str, Any], width: int) -> tuple[str, dict[str, Any]]:
    """Return a metric's one name and its checked arguments."""
    if not isinstance(metric, str):
        raise InputError(f"metric is {metric!r:.60}; it must be a name or a function of two points")
    name = metric_name(metric)
    if name == "precomputed":
        raise InputError("metric is 'precomputed'; pass a matrix of costs to Instance.from_matrix")
    if name == "tanimoto":  # rows of bits have a form of their own, so these are something else
        raise InputError(
            "metric 'tanimoto' takes a table of bits in memory, and no arguments; for anything "
            "else, pass metric='jaccard'"
        )
    known = sorted({"gower", "tanimoto", *COMPILED_METRICS, *SCIPY_ARGUMENTS})
    if name not in known and name not in TSPLIB_METRICS:
        names = ", ".join(nearest_first(name, known))
        raise InputError(f"metric {metric!r} is unknown; pass a function or one of {names}")
    allowed = SCIPY_ARGUMENTS.get(name, ())
    arguments: dict[str, Any] = {}
    for key, value in given.items():
        if key not in allowed:
            takes = f"takes only {' and '.join(allowed)}" if allowed else "takes no arguments"
            raise InputError(f"metric {metric!r} {takes}; remove the argument {key!r}")
        if value is not None:
            arguments[key] = _argument(key, value, width)
    takes_maximum = name == "chebyshev" or arguments.get("p") == math.inf
    if takes_maximum and not np.isin(arguments.get("w", 1), (0, 1)).all():
        raise InputError(
            f"metric {metric!r} takes a maximum, where w can only be 0 or 1; scale the "
            "coordinates instead"
        )
    if name == "minkowski" and "w" not in arguments and arguments.get("p", 2) in MINKOWSKI_CASES:
        return MINKOWSKI_CASES[arguments.get("p", 2)], {}
    return name, arguments


def _argument(key: str, value: Any, width: int) -> float | Floats:
    array = as_floats(value, key).copy()
    shape = (width,) * ARGUMENT_DIMENSIONS[key]
    if array.shape != shape:
        raise InputError(f"{key} has shape {array.shape}; for these points it must be {shape}")
    if key == "p":
        if not array > 0:
            raise InputError(f"p is {array}; it must be above 0")
        return float(array)
    if not np.isfinite(array).all():
        raise InputError(f"{entry(key, first_true(~np.isfinite(array)))} must be finite")
    if key == "w" and (array.min() < 0 or array.max() == 0):
        raise InputError(f"w[{array.argmin()}] is {array.min()}; w must be at least 0, not all 0")
    if key == "V" and array.min() <= 0:
        raise InputError(f"V[{array.argmin()}] is {array.min()}; variances must be above 0")
    return read_only(array)


def _check_domain(side: Floats, name: str, metric: str) -> None:
    """Refuse a point at which the metric is not defined."""
    if metric == "haversine":
        _check_degrees(side, name)
    elif metric == "cosine":
        with np.errstate(over="ignore", under="ignore"):
            refuse_undefined(np.einsum("ij,ij->i", side, side), name)
    elif metric == "correlation":
        _refuse_rows(side.min(axis=1) == side.max(axis=1), name, "is constant", metric)
    elif metric == "jensenshannon":
        faults = (side.min(axis=1) < 0) | (side.max(axis=1) == 0)
        _refuse_rows(faults, name, "is zero or has a negative entry", metric)


def refuse_undefined(squares: Floats, name: str) -> None:
    """Refuse a row that has no cosine, going by its sum of squares."""
    faults = (squares < 1 / LARGEST_TOTAL) | (squares > LARGEST_TOTAL)
    _refuse_rows(faults, name, "is zero, or its length is outside 1e-150 to 1e150", "cosine")


def _refuse_rows(faults: Mask, name: str, fault: str, metric: str) -> None:
    if faults.any():
        others = int(faults.sum()) - 1
        raise InputError(
            f"{name}[{np.argmax(faults)}] {fault}, so its {metric} distance is undefined; "
            f"drop the row{f' and the {others:,} like it,' * bool(others)} or choose another metric"
        )


def _check_degrees(side: Floats, name: str) -> None:
    if side.shape[1] != 2:
        raise InputError(
            f"{name} have {side.shape[1]} coordinates; haversine needs two: latitude, longitude"
        )
    beyond = np.abs(side) > (90, 360)
    if beyond.any():
        row, column = first_true(beyond)
        kind = "a longitude beyond 360°" if column else "a latitude beyond 90°"
        raise InputError(
            f"{name}[{row}, {column}] is {side[row, column]}, {kind}; haversine takes latitude "
            "then longitude, in degrees, so the columns may be swapped or in another unit"
        )


def largest_distance(
    low: float, high: float, shape: tuple[int, ...], metric: str, arguments: dict[str, Any]
) -> float:
    """Return a limit on the distances of points in this range, or refuse the range."""
    if metric == "haversine":
        return math.pi * EARTH_RADIUS_KM
    if metric == "cosine":
        return 2.0
    span, reach = float(high) - float(low), float(max(high, -low))
    # The power that the metric raises a difference to on its way.
    power = {"manhattan": 1, "chebyshev": 1, "minkowski": arguments.get("p", 2)}.get(metric, 2)
    terms = shape[1] * float(np.max(arguments.get("w", 1.0)))
    power = 1 if power == math.inf else max(power, 1)
    if span > (LARGEST_TOTAL / terms) ** (1 / power) or reach * shape[0] > LARGEST_TOTAL:
        raise InputError(
            f"coordinates reach {reach:.3g}, so {metric} distances overflow; use a larger unit"
        )
    if 0 < span < 1 and power > 1 and span**power < SMALLEST_POWER and metric in POWER_METRICS:
        raise InputError(
            f"coordinates differ by only {span:.3g}, so {metric} distances lose their digits; use "
            "a smaller unit"
        )
    return float(terms * span ** (2 if metric == "sqeuclidean" else 1))


def _derive_arguments(sides: list[Floats], metric: str, given: dict[str, Any]) -> dict[str, Any]:
    """Fill in what `cdist` would estimate from each block anew, as it does for the whole."""
    if given or metric not in ("seuclidean", "mahalanobis"):
        return given
    both = np.vstack([sides[0], sides[-1]])
    if metric == "seuclidean":
        variances = both.var(axis=0, ddof=1)
        if variances.min() <= 0:
            raise InputError(
                f"coordinate {variances.argmin()} is constant, so seuclidean cannot scale it; "
                "drop it or pass V"
            )
        return {"V": read_only(variances)}
    covariance = np.atleast_2d(np.cov(both.T))
    spread = np.sqrt(np.diag(covariance))
    if not spread.all() or np.linalg.cond(covariance / np.outer(spread, spread)) > 1e14:
        raise InputError(
            "the points' covariance is singular, so mahalanobis is undefined; drop coordinates "
            "that depend on the others or pass VI"
        )
    return {"VI": read_only(np.ascontiguousarray(np.linalg.inv(covariance).T))}


def _try_metric(costs: PointCosts) -> None:
    """Compute a few costs, so that a metric that cannot work is refused at once."""
    try:
        called_block(costs, *(np.arange(min(count, 2)) for count in costs.shape))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the metric fails on the first points ({error}); it must take two points and "
            f"the arguments {sorted(costs.metric_args)}, and return a number"
        ) from error
