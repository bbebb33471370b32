"""Makes an instance of a Dask array or DataFrame, without computing any of it."""

import math
import os
from typing import Any

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._model.frames import column_names, is_frame
from kmedian._model.ids import as_ids, row_labels
from kmedian._model.instance import Instance
from kmedian._model.lazy import is_lazy
from kmedian._model.mixed import is_gower
from kmedian._model.named import coordinates_by_name, degree_columns
from kmedian._model.notes import warn_of
from kmedian._model.partitioned import of_partitions
from kmedian._model.partitions import Block, Partitions, parts_of
from kmedian._model.points import point_costs
from kmedian._model.shapes import is_geo_frame

_DERIVED = {"seuclidean": "V", "mahalanobis": "VI"}


def from_collection(
    points: Any, candidates: Any, metric: Any, asked: Any, weights: Any, arguments: dict[str, Any]
) -> Instance:
    """Check all that needs no row. `asked` is the metric, or None if it is the default."""
    if is_lazy(candidates):
        raise InputError("candidates is a Dask collection; leave it out, or compute it first")
    if is_geo_frame(candidates):
        raise InputError("candidates is a GeoDataFrame; give the columns that the points have")
    notes: list[str] = []
    ids = None if candidates is None else row_labels(candidates, "candidates")
    if hasattr(points, "dtypes"):
        files, points = _parquet_files(points), points.to_frame() if points.ndim == 1 else points
        ours, order = (
            list(map(str, points.columns)),
            degree_columns(points._meta, "points", asked, notes),
        )
        if order is None:
            coordinates_by_name(points._meta, "points", asked, notes)
            if is_frame(candidates) and sorted(ours) == sorted(column_names(candidates)):
                order = [ours.index(name) for name in column_names(candidates)]
        points = points if order is None else points[list(points.columns[order])]
        candidates = coordinates_by_name(candidates, "candidates", asked, notes)
        instance = from_table(points, weights, metric, candidates, ids, files, arguments)
    elif 1 <= points.ndim <= 2 and np.isfinite(points.shape[1:]).all():
        _require_numbers("points", points.dtype)
        names = tuple(f"coordinate {axis}" for axis in range(math.prod(points.shape[1:])))
        candidates = coordinates_by_name(candidates, "candidates", asked, notes)
        costs, blocks = (
            _costs(len(names), candidates, metric, arguments),
            _array_blocks(points, weights),
        )
        parts = Partitions(blocks, costs, candidates is not None, weights is not None, names)
        instance = of_partitions(parts, ids)
    else:
        raise InputError(f"points has shape {points.shape}; it needs a row for each customer")
    warn_of(notes)
    return instance


def from_table(
    frame: Any,
    weights: Any,
    metric: Any,
    candidates: Any,
    ids: Any,
    files: tuple[str, ...],
    arguments: dict[str, Any] | None = None,
) -> Instance:
    """From a Dask DataFrame of just the coordinates, in the order of the candidates' own."""
    names = tuple(f"column {column!r}" for column in frame.columns)
    for name, dtype in zip(names, frame.dtypes, strict=True):
        _require_numbers(f"{name} of points", dtype)
    costs = _costs(len(names), candidates, metric, arguments or {})
    blocks, is_weighted = _table_blocks(frame, weights), weights is not None
    parts = Partitions(blocks, costs, candidates is not None, is_weighted, names, files)
    return of_partitions(parts, None if ids is None else as_ids(ids, "center IDs"))


def _costs(width: int, candidates: Any, metric: Any, arguments: dict[str, Any]) -> PointCosts:
    """Those of two made-up points, which every metric takes."""
    name = metric.lower() if isinstance(metric, str) else ""
    if is_gower(metric) or (name in _DERIVED and arguments.get(_DERIVED[name]) is None):
        remedy = f"give its argument {_DERIVED[name]}" if name in _DERIVED else "choose another"
        raise InputError(f"metric {metric!r} would need all of a Dask collection at once; {remedy}")
    made_up = 1 + np.arange(2 * width).reshape(2, -1) % 7
    return point_costs(made_up, candidates, metric, arguments)[0]


def _require_numbers(name: str, dtype: Any) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds {dtype}, not numbers; convert it, or leave it out")


def _table_blocks(frame: Any, weights: Any) -> list[Any]:
    if weights is None:
        return _paired(parts_of(frame), [None] * frame.npartitions)
    is_column = is_lazy(weights) and hasattr(weights, "to_frame") and weights.ndim == 1
    if is_column and weights.npartitions == frame.npartitions:
        _require_numbers("weights", weights.dtype)
        return _paired(parts_of(frame), parts_of(weights))
    raise InputError(
        "weights must be a Dask Series with the partitions of points, such as one more column of "
        "the same DataFrame"
    )


def _array_blocks(points: Any, weights: Any) -> list[Any]:
    from dask.array.core import asarray

    if points.ndim == 2 and points.numblocks[1] > 1:
        points = points.rechunk({1: -1})
    parts = list(points.to_delayed().ravel())
    if weights is None:
        return _paired(parts, [None] * len(parts))
    convert: Any = asarray
    weights = convert(weights.to_dask_array() if hasattr(weights, "to_dask_array") else weights)
    _require_numbers("weights", weights.dtype)
    if weights.shape == points.shape[:1] and not np.isnan(weights.shape[0]):
        weights = weights.rechunk(points.chunks[:1])
    is_unknown = weights.ndim == 1 and np.isnan(weights.shape[0] + points.shape[0])
    if weights.chunks != points.chunks[:1] and not (
        is_unknown and weights.npartitions == len(parts)
    ):
        raise InputError(
            f"weights has shape {weights.shape} in {weights.npartitions} chunks, and points has "
            f"{points.shape[0]} rows in {len(parts)}; give one weight for each row, chunked alike"
        )
    return _paired(parts, list(weights.to_delayed()))


def _paired(points: list[Any], weights: list[Any]) -> list[Any]:
    from dask.delayed import delayed

    return [delayed(Block)(*pair) for pair in zip(points, weights, strict=True)]


def _parquet_files(points: Any) -> tuple[str, ...]:
    """The local files that a frame's rows come from in order. Dask has no public way to ask."""
    try:
        steps = list(points.expr.walk())
        readers = [step for step in steps if "ReadParquet" in type(step).__name__]
        is_in_order = all("Elemwise" in str(type(s).__mro__) for s in steps if s.dependencies())
        files = readers[0]._dataset_info["ds"].files if is_in_order and len(readers) == 1 else ()
        return tuple(files) if all(map(os.path.isfile, files)) else ()
    except (AttributeError, KeyError):
        return ()
