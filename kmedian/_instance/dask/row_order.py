"""Gives the rows of a Dask DataFrame an order that its user can reproduce.

A result counts rows, so it means nothing if they come in another order each time. After a shuffle
they mostly do, and where Dask cuts such a frame depends even on which of its columns are used.
"""

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.dask import plans
from kmedian._instance.dask.pairing import frame_blocks, with_weights
from kmedian._instance.dask.partitions import UNSTEADY, Block, compute
from kmedian._instance.notes import Caution

SHUFFLED = "points comes from a Dask shuffle (merge, sort_values, set_index or the like)"


class _Hashes(NamedTuple):
    """Sums over some rows, modulo 2^64: of their hashes, and of each times its row's position."""

    length: int
    rows: int
    order: int


def steady_blocks(points: Any, weights: Any, notes: list[str]) -> list[Any]:
    """The blocks of a DataFrame, in its own order if it has just one, and otherwise sorted.

    A frame that Dask may compute in two ways is read here once in each. If a shuffle changes its
    very rows, it is refused.
    """
    is_weighted = weights is not None
    frame = with_weights(points, weights) if is_weighted else points
    blocks = frame_blocks(frame, is_weighted)
    if plans.goes_row_by_row(points) and (weights is None or plans.goes_row_by_row(weights)):
        return blocks
    usual = plans.tuned(frame)
    if (other := plans.reshuffled(usual)) is None:
        if not plans.merges_partitions(usual):
            return blocks
        # A step such as `sample` gives other rows once partitions are merged.
        merged = frame_blocks(usual, is_weighted)
        return blocks if _read(blocks) == _read(merged) else merged
    ours, theirs = _read(blocks), _read(frame_blocks(other, is_weighted))
    if ours.rows != theirs.rows:
        raise InputError(UNSTEADY)
    if ours.order == theirs.order:
        return blocks
    keys = ", then ".join([*map(repr, points.columns), *["the weight"] * is_weighted])
    notes.append(
        Caution(
            f"{SHUFFLED}, and its rows come in another order on each pass. So a result's centers, "
            f"assignment and prices count the rows in ascending order of {keys}. For the frame's "
            "own order, and less time, persist() it and take points and weights from the result"
        )
    )
    numbers = frame.map_partitions(_as_floats, meta=_as_floats(frame._meta))
    with plans.untuned():
        return frame_blocks(numbers.sort_values(list(numbers.columns)), is_weighted)


def _read(blocks: list[Any]) -> _Hashes:
    """The hashes of all rows, which do not depend on where one block ends and the next starts."""
    delayed = import_module("dask").delayed
    length = rows = order = 0
    for part in compute([delayed(_hashes)(block) for block in blocks]):
        order += part.order + length * part.rows
        rows += part.rows
        length += part.length
    return _Hashes(length, rows % 2**64, order % 2**64)


def _hashes(block: Block) -> _Hashes:
    pandas = import_module("pandas")
    values = pandas.DataFrame(np.column_stack(block.rows(slice(None))))
    hashes = pandas.util.hash_pandas_object(values, index=False).to_numpy()
    positions = np.arange(len(hashes), dtype=np.uint64)
    return _Hashes(len(hashes), int(hashes.sum()), int((hashes * positions).sum()))


def _as_floats(part: Any) -> Any:
    """A partition as plain floats under names of their own. -0 becomes 0, with which it ties."""
    values = part.to_numpy(np.float64, na_value=np.nan) + 0.0
    names = [f"column {number}" for number in range(values.shape[1])]
    return import_module("pandas").DataFrame(values, columns=names)
