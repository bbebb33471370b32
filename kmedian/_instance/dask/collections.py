"""Checks a Dask array or DataFrame of points, and cuts it into blocks without gathering it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._instance.dask.pairing import array_blocks, require_numbers
from kmedian._instance.dask.partitions import Partitions
from kmedian._instance.dask.plans import parquet_files, shuffles_in_graph
from kmedian._instance.dask.points import DaskPoints
from kmedian._instance.dask.row_order import SHUFFLED, steady_blocks
from kmedian._instance.frames import column_names, is_frame
from kmedian._instance.ids import as_ids, row_labels
from kmedian._instance.lazy import is_lazy
from kmedian._instance.mixed import is_gower
from kmedian._instance.named import coordinates_by_name, degree_columns
from kmedian._instance.notes import Caution, warn_of
from kmedian._instance.points import point_costs
from kmedian._instance.shapes import is_geo_frame

_DERIVED = {"seuclidean": "V", "mahalanobis": "VI"}


def from_collection(
    points: Any, candidates: Any, metric: Any, asked: Any, weights: Any, arguments: dict[str, Any]
) -> DaskPoints:
    """Check all that needs no row. `asked` is the metric, or None if it is the default."""
    if is_lazy(candidates):
        raise InputError("candidates is a Dask collection; leave it out, or compute it first")
    if is_geo_frame(candidates):
        raise InputError("candidates is a GeoDataFrame; give the columns that the points have")
    notes: list[str] = []
    ids = None if candidates is None else row_labels(candidates, "candidates")
    if hasattr(points, "dtypes"):
        files, points = parquet_files(points), points.to_frame() if points.ndim == 1 else points
        ours, order = (
            list(map(str, points.columns)),
            degree_columns(points._meta, "points", asked, notes),
        )
        if order is None:
            coordinates_by_name(points._meta, "points", asked, notes)
            if is_frame(candidates) and sorted(ours) == sorted(column_names(candidates)):
                order = [ours.index(name) for name in column_names(candidates)]
        points = points if order is None else points[list(points.columns[order])]
        names = tuple(f"column {column!r}" for column in points.columns)
        for name, dtype in zip(names, points.dtypes, strict=True):
            require_numbers(f"{name} of points", dtype)
        blocks = steady_blocks(points, weights, notes)
    elif 1 <= points.ndim <= 2 and np.isfinite(points.shape[1:]).all():
        require_numbers("points", points.dtype)
        names = tuple(f"coordinate {axis}" for axis in range(math.prod(points.shape[1:])))
        files, blocks = (), array_blocks(points, weights)
        if shuffles_in_graph(points):
            remedy = "pass the DataFrame instead of an array, or persist() the array first"
            notes.append(Caution(f"{SHUFFLED}, so its rows may not keep their order; {remedy}"))
    else:
        raise InputError(f"points has shape {points.shape}; it needs a row for each customer")
    candidates = coordinates_by_name(candidates, "candidates", asked, notes)
    checked = from_blocks(
        blocks, names, weights is not None, metric, arguments, candidates, ids, files
    )
    warn_of(notes)
    return checked


def from_blocks(
    blocks: list[Any],
    names: tuple[str, ...],
    is_weighted: bool,
    metric: Any,
    arguments: dict[str, Any],
    candidates: Any,
    ids: Any,
    files: Sequence[str],
) -> DaskPoints:
    """From delayed blocks whose coordinates have these `names`, in the candidates' own order."""
    costs = _costs(len(names), candidates, metric, arguments)
    parts = Partitions(blocks, costs, candidates is not None, is_weighted, names, tuple(files))
    return DaskPoints(parts, None if ids is None else as_ids(ids, "center IDs"))


def _costs(width: int, candidates: Any, metric: Any, arguments: dict[str, Any]) -> PointCosts:
    """Those of two made-up points, which every metric takes."""
    name = metric.lower() if isinstance(metric, str) else ""
    if is_gower(metric) or (name in _DERIVED and arguments.get(_DERIVED[name]) is None):
        remedy = f"give its argument {_DERIVED[name]}" if name in _DERIVED else "choose another"
        raise InputError(f"metric {metric!r} would need all of a Dask collection at once; {remedy}")
    made_up = 1 + np.arange(2 * width).reshape(2, -1) % 7
    return point_costs(made_up, candidates, metric, arguments)[0]
