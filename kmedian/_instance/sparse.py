"""Read SciPy's sparse formats and lists of edges into compressed rows.

SciPy's own conversions trust index arrays, sum repeated entries and may drop stored zeros. So
the formats are read here with NumPy alone.
"""

import sys
from itertools import chain
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from kmedian._costs.data import CompressedRows, SparseCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import (
    as_reals,
    check_shape,
    largest_cost,
    read_only,
    without_rounding,
)
from kmedian._instance.ids import Ids, factorize
from kmedian._typing import Indices, Integers, Reals


class Entries(NamedTuple):
    """Parallel arrays, in any order and with repeats."""

    rows: Indices
    columns: Indices
    values: Reals


def is_sparse(value: Any) -> bool:
    """Tell whether `value` is a SciPy sparse array or matrix, without importing SciPy."""
    issparse = getattr(sys.modules.get("scipy.sparse"), "issparse", None)
    return issparse is not None and bool(issparse(value))


def sparse_costs(matrix: Any) -> tuple[SparseCosts, float]:
    """Return the costs in a sparse matrix and the largest. Canonical CSR is not copied."""
    check_shape(matrix.shape, "costs")
    n, n_centers = map(int, matrix.shape)
    if matrix.format == "csr":
        starts, centers, values = _compressed(matrix, n, n_centers, "costs")
        if values.ndim == 1 and _rows_ascend(starts, centers):
            largest = largest_cost(
                values, lambda e: f"costs[{starts.searchsorted(e[0], 'right') - 1}, {centers[e]}]"
            )
            if values.max(initial=0) < np.inf:
                return _wrap(starts, centers, values, n_centers), largest
    entries = stored_entries(matrix, "costs")
    largest = largest_entry(entries, "costs")
    return _compress(entries, range(n), range(n_centers)), largest


def edge_costs(customers: Any, centers: Any, costs: Any) -> tuple[SparseCosts, float, Ids, Ids]:
    """Return the costs in a list of edges, the largest, and the IDs of customers and centers."""
    rows, customer_ids = factorize(customers, "customers")
    columns, center_ids = factorize(centers, "centers")
    values = without_rounding(as_reals(costs, "costs", masked=np.inf))
    if not rows.shape == columns.shape == values.shape:
        raise InputError(
            f"customers, centers and costs have shapes {rows.shape}, {columns.shape} and "
            f"{values.shape}; each needs one entry for each edge"
        )
    if not len(values):
        raise InputError("customers, centers and costs are empty; give at least one edge")
    largest = largest_cost(
        values,
        lambda e: f"costs[{e[0]}] (from {customer_ids[rows[e]]!r} to {center_ids[columns[e]]!r})",
    )
    compressed = _compress(Entries(rows, columns, values), customer_ids, center_ids)
    return compressed, largest, customer_ids, center_ids


def stored_entries(matrix: Any, name: str) -> Entries:
    """Return every entry that a two-dimensional sparse matrix stores, zeros included."""
    n_rows, n_columns = matrix.shape
    if matrix.format == "csr":
        rows, columns, values = _expand(*_compressed(matrix, n_rows, n_columns, name))
    elif matrix.format == "csc":
        columns, rows, values = _expand(*_compressed(matrix, n_columns, n_rows, name))
    elif matrix.format in _READERS:
        rows, columns, values = _READERS[matrix.format](matrix, name)
    else:
        raise InputError(f"{name} has the unknown format {matrix.format!r}; call .tocsr() on it")
    entries = Entries(
        _indices(rows, n_rows, name), _indices(columns, n_columns, name), as_reals(values, name)
    )
    if not entries.rows.shape == entries.columns.shape == entries.values.shape:
        _malformed(name, "its indices and values differ in number")
    return entries


def summed_rows(matrix: Any, name: str, rule: str) -> CompressedRows:
    """Return the entries as SciPy means them: repeated ones add up, and a stored 0 is like none.

    A value that is not finite is refused with the `rule`.
    """
    check_shape(matrix.shape, name)
    rows, columns, stored = stored_entries(matrix, name)
    keys, values = rows.astype(np.int64) * matrix.shape[1] + columns, stored.astype(np.float64)
    if (keys[1:] <= keys[:-1]).any():
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        rows, columns = rows[firsts], columns[firsts]
        values = np.bincount(places, values).astype(np.float64)
    if not np.isfinite(values).all():
        e = int(np.isfinite(values).argmin())
        raise InputError(f"{name}[{rows[e]}, {columns[e]}] is {values[e]}; {rule}")
    kept = values != 0
    starts = row_starts(rows[kept], matrix.shape[0])
    return CompressedRows(read_only(starts), read_only(columns[kept]), read_only(values[kept]))


def largest_entry(entries: Entries, name: str) -> float:
    """Return the largest finite value, or refuse one that is negative or NaN."""
    return largest_cost(
        entries.values, lambda e: f"{name}[{entries.rows[e]}, {entries.columns[e]}]"
    )


def row_starts(rows: Indices, n_rows: int) -> Integers:
    """Return where each row begins once entries are sorted by row, and where the last ends."""
    starts = np.zeros(n_rows + 1, np.int64)
    np.cumsum(np.bincount(rows, minlength=n_rows), out=starts[1:])
    return starts


def _compress(entries: Entries, customer_ids: Ids, center_ids: Ids) -> SparseCosts:
    keys = entries.rows.astype(np.int64) * len(center_ids) + entries.columns
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], entries.values[order]
    repeated = keys[1:] == keys[:-1]
    clashes = repeated & (values[1:] != values[:-1])
    if clashes.any():
        first, second = order[np.argmax(clashes) :][:2]
        raise InputError(
            f"entries {first} and {second} both join customer "
            f"{customer_ids[entries.rows[first]]!r} to center "
            f"{center_ids[entries.columns[first]]!r}, at costs {entries.values[first]} and "
            f"{entries.values[second]}; keep one of them"
        )
    keep = values < np.inf
    keep[1:] &= ~repeated
    order = order[keep]
    starts = row_starts(entries.rows[order], len(customer_ids))
    return _wrap(starts, entries.columns[order], values[keep], len(center_ids))


def _wrap(starts: Integers, centers: Indices, values: Reals, n_centers: int) -> SparseCosts:
    return SparseCosts(
        read_only(starts), read_only(centers), read_only(np.ascontiguousarray(values)), n_centers
    )


def _malformed(name: str, fault: str) -> NoReturn:
    raise InputError(f"{name} is a malformed sparse matrix: {fault}; build it again from its edges")


def _whole_numbers(values: Any, name: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        _malformed(name, "an index array is not a flat array of integers")
    return array


def _indices(values: Any, limit: int, name: str) -> Indices:
    array = _whole_numbers(values, name)
    if array.size and (array.min() < 0 or array.max() >= limit):
        e = np.argmax((array < 0) | (array >= limit))
        _malformed(name, f"entry {e} has index {array[e]}, outside 0 to {limit - 1}")
    return np.require(array, np.int32, ["C", "A"])


def _compressed(
    matrix: Any, n_major: int, n_minor: int, name: str
) -> tuple[Integers, Indices, Reals]:
    starts = _whole_numbers(matrix.indptr, name).astype(np.int64)
    indices, values = _whole_numbers(matrix.indices, name), np.atleast_1d(matrix.data)
    if len(starts) != n_major + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        _malformed(name, f"indptr must have {n_major + 1} entries that rise from 0")
    count = starts[-1]
    if count > len(indices) or len(indices) != len(values):
        _malformed(
            name, f"indptr ends at {count}, with {len(indices)} indices and {len(values)} values"
        )
    return starts, _indices(indices[:count], n_minor, name), as_reals(values[:count], name)


def _rows_ascend(starts: Integers, centers: Indices) -> bool:
    ascends = np.ones(len(centers) + 1, bool)
    np.greater(centers[1:], centers[:-1], out=ascends[1:-1])
    ascends[starts] = True
    return bool(ascends.all())


def _expand(starts: Integers, minor: Indices, values: Reals) -> tuple[Any, Any, Any]:
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts)), minor, values


def _read_coo(matrix: Any, name: str) -> tuple[Any, Any, Any]:
    return matrix.row, matrix.col, matrix.data


def _read_bsr(matrix: Any, name: str) -> tuple[Any, Any, Any]:
    if np.ndim(matrix.data) != 3 or 0 in matrix.data.shape[1:]:
        _malformed(name, "its data is not a stack of blocks")
    height, width = matrix.data.shape[1:]
    counts = matrix.shape[0] // height, matrix.shape[1] // width
    rows, columns, values = _expand(*_compressed(matrix, *counts, name))
    down, across = np.indices((height, width)).reshape(2, -1)
    return (
        (rows[:, None] * height + down).ravel(),
        (columns[:, None] * width + across).ravel(),
        values.ravel(),
    )


def _read_dia(matrix: Any, name: str) -> tuple[Any, Any, Any]:
    offsets = _whole_numbers(matrix.offsets, name).astype(np.int64)
    if np.ndim(matrix.data) != 2 or len(matrix.data) != len(offsets):
        _malformed(name, "it needs one row of data for each offset")
    values = matrix.data[:, : matrix.shape[1]]
    rows = np.arange(values.shape[1]) - offsets[:, None]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    return rows[inside], np.nonzero(inside)[1], values[inside]


def _read_lil(matrix: Any, name: str) -> tuple[Any, Any, Any]:
    counts = [len(row) for row in matrix.rows]
    if counts != [len(row) for row in matrix.data]:
        _malformed(name, "its lists of indices and of values differ in length")
    values = np.array(list(chain.from_iterable(matrix.data)), matrix.dtype)
    return np.repeat(np.arange(len(counts)), counts), list(chain.from_iterable(matrix.rows)), values


def _read_dok(matrix: Any, name: str) -> tuple[Any, Any, Any]:
    pairs = np.array(list(matrix.keys())).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1], np.array(list(matrix.values()), matrix.dtype)


_READERS = {
    "coo": _read_coo,
    "bsr": _read_bsr,
    "dia": _read_dia,
    "lil": _read_lil,
    "dok": _read_dok,
}
