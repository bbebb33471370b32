"""Pairs the points of a Dask collection with their weights, as one delayed `Block` a partition.

Both come out of one graph. In two, Dask would run a step that they share twice, and a shuffle
gives its rows in another order each time.
"""

from importlib import import_module
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.dask.partitions import Block
from kmedian._instance.dask.plans import shuffles_in_graph, untuned
from kmedian._instance.lazy import is_lazy

_ONE_FRAME = (
    "make the weights a column of the points' DataFrame, by merge or by assigning a Series, and "
    "pass that column"
)


def require_numbers(name: str, dtype: Any) -> None:
    """Refuse a column or an array of anything but numbers."""
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds {dtype}, not numbers; convert it, or leave it out")


def with_weights(points: Any, weights: Any) -> Any:
    """Return a Dask DataFrame of the points' columns and then the weights, aligned by the index."""
    is_column = is_lazy(weights) and hasattr(weights, "to_frame") and weights.ndim == 1
    if not (is_column and weights.npartitions == points.npartitions):
        raise InputError(
            f"weights must be a Dask Series with the partitions of points; {_ONE_FRAME}"
        )
    require_numbers("weights", weights.dtype)
    meta = _aligned(points._meta, weights._meta)
    return points.map_partitions(
        _aligned, weights, meta=meta, align_dataframes=False, enforce_metadata=False
    )


def frame_blocks(frame: Any, is_weighted: bool) -> list[Any]:
    """The blocks of a Dask DataFrame of coordinates, whose last column may be the weights."""
    from dask.delayed import delayed

    with untuned():
        return [delayed(_frame_block)(part, is_weighted) for part in frame.to_delayed()]


def array_blocks(points: Any, weights: Any) -> list[Any]:
    """The blocks of a Dask array. Any weights go by position."""
    from dask.delayed import delayed

    if points.ndim == 2 and points.numblocks[1] > 1:
        points = points.rechunk({1: -1})
    if weights is None:
        return [delayed(Block)(part, None) for part in points.to_delayed().ravel()]
    if hasattr(weights, "to_dask_array"):
        weights = weights.to_dask_array()
    weights = import_module("dask.array").asarray(weights)
    require_numbers("weights", weights.dtype)
    if shuffles_in_graph(points) != shuffles_in_graph(weights):
        raise InputError(
            "points and weights do not come from the same run of a Dask shuffle (merge, "
            "sort_values, set_index or the like), so their rows cannot be paired by position; pass "
            "columns of one DataFrame instead of an array, or persist() that frame first"
        )
    both = import_module("dask").optimize(*_chunked_alike(points, weights))
    parts = [side.to_delayed(optimize_graph=False).ravel() for side in both]
    return [delayed(Block)(*pair) for pair in zip(*parts, strict=True)]


def _chunked_alike(points: Any, weights: Any) -> tuple[Any, Any]:
    """Give the weights the points' chunks. That reads an array whose lengths are needed for it."""
    if weights.ndim != 1:
        raise InputError(f"weights has shape {weights.shape}; give one weight for each row")
    is_unknown = np.isnan(points.shape[0] + weights.shape[0])
    if is_unknown and weights.npartitions == points.npartitions:
        return points, weights  # the first pass compares the lengths
    points, weights = (
        side.copy().compute_chunk_sizes() if np.isnan(side.shape[0]) else side
        for side in (points, weights)
    )
    if weights.shape[0] != points.shape[0]:
        raise InputError(
            f"weights has {weights.shape[0]:,} values, and points has {points.shape[0]:,} rows; "
            "give one weight for each row"
        )
    return points, weights.rechunk(points.chunks[:1])


def _aligned(points: Any, weights: Any) -> Any:
    """Append one partition's weights to its points, matching their labels as pandas does."""
    ours, theirs = points.index, weights.index
    if not ours.equals(theirs):
        is_same_set = len(ours) == len(theirs) and ours.is_unique and ours.isin(theirs).all()
        if not is_same_set:
            raise InputError(
                "weights and points have different rows in one partition, going by their indexes; "
                f"{_ONE_FRAME}"
            )
        weights = weights.reindex(ours)
    width = points.shape[1]
    joined = points.set_axis(range(width), axis=1)
    joined[width] = weights.array
    return joined


def _frame_block(part: Any, is_weighted: bool) -> Block:
    return Block(part.iloc[:, :-1], part.iloc[:, -1]) if is_weighted else Block(part, None)
