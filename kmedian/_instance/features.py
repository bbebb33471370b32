"""Check rows that are kept in their own form: wide vectors, bits and sparse rows."""

from typing import Any

import numpy as np

from kmedian._costs.data import BitCosts, CompressedRows, PointCosts, SparseRowCosts, are_features
from kmedian._errors import InputError
from kmedian._instance.arrays import (
    BLOCK_ENTRIES,
    as_reals,
    check_shape,
    first_true,
    read_only,
)
from kmedian._instance.frames import is_frame
from kmedian._instance.mixed import is_gower
from kmedian._instance.points import (
    check_widths,
    in_column_order,
    largest_distance,
    metric_name,
    point_costs,
    refuse_undefined,
)
from kmedian._instance.sparse import is_sparse, summed_rows
from kmedian._kernels.pairs.rows import DTYPES, survey
from kmedian._typing import Features, Words

SET_METRICS = ("jaccard", "tanimoto", "hamming")
SPARSE_METRICS = ("cosine", "euclidean", "sqeuclidean", *SET_METRICS)
# Sets are counted in float32, which holds twice so many members exactly.
_MOST_MEMBERS = 2**23
# A sparse row's member takes about as long as so many bits of a dense one.
_BITS_PER_MEMBER = 16
_SAMPLE = 1000  # rows

RowCosts = PointCosts | BitCosts | SparseRowCosts


def row_costs(
    points: Any, candidates: Any, metric: Any, arguments: dict[str, Any]
) -> tuple[RowCosts, float]:
    """As `point_costs`, but with no copy in float64 where the kernels read another form."""
    if is_gower(metric):
        return point_costs(points, candidates, metric, arguments)
    sides = {"points": points}
    if candidates is not None and candidates is not points:
        sides["candidates"] = in_column_order(candidates, points)
    name = metric_name(metric) if isinstance(metric, str) and not arguments else None
    if any(map(is_sparse, sides.values())):
        return _sparse_costs(sides, metric, name)
    arrays = {side: _plain_array(value) for side, value in sides.items()}
    if name is not None and all(array is not None for array in arrays.values()):
        plain: dict[str, Any] = arrays
        found = _bit_costs(plain, name) if name in SET_METRICS else _feature_costs(plain, name)
        if found is not None and isinstance(found[0], BitCosts) and _are_few(found[0]):
            both = [found[0].points, found[0].candidates]
            unpacked = (_unpacked(words, found[0].width) for words in both)
            return _sparse_costs(dict(zip(sides, unpacked, strict=False)), metric, name)
        if found is not None:
            return found
    return point_costs(points, candidates, metric, arguments)


def _plain_array(value: Any) -> Features | None:
    """The value as a table of numbers, if it is nothing else. `point_costs` explains the rest."""
    if isinstance(value, np.ma.MaskedArray):
        return None
    if not (isinstance(value, np.ndarray | list | tuple) or is_frame(value)):
        return None
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    is_table = array.ndim == 2 and array.size and array.dtype.kind in "biuf"
    return array if is_table else None


def _feature_costs(arrays: dict[str, Features], metric: str) -> tuple[PointCosts, float] | None:
    if not are_features(metric, arrays["points"].shape[1]):
        return None
    check_widths([array.shape[1] for array in arrays.values()])
    sides, ranges = [], []
    for name, array in arrays.items():
        check_shape(array.shape, name)
        array = array.view(np.uint8) if array.dtype == bool else array
        array = array if array.dtype in DTYPES else as_reals(array, name)
        if array.strides[1] != array.itemsize or not array.flags.aligned:
            array = np.array(array, order="C")
        squares, lows, highs = survey(array)
        if not np.isfinite(squares).all():
            return None
        if metric == "cosine":
            refuse_undefined(squares, name)
        sides.append(read_only(array))
        ranges += [lows.min(), highs.max()]
    largest = largest_distance(min(ranges), max(ranges), sides[0].shape, metric, {})
    return PointCosts(sides[0], sides[-1], metric, {}), largest


def _bit_costs(arrays: dict[str, Features], metric: str) -> tuple[BitCosts, float] | None:
    """None if the values are not all 0 or 1, and SciPy has a meaning for that."""
    check_widths([array.shape[1] for array in arrays.values()])
    sides, width = [], arrays["points"].shape[1]
    for name, array in arrays.items():
        check_shape(array.shape, name)
        words, step = _no_bits(len(array), width), 1 + BLOCK_ENTRIES // width
        for first in range(0, len(array), step):
            block = array[first : first + step]
            if block.dtype != bool and (other := (block != 0) & (block != 1)).any():
                if metric != "tanimoto":
                    return None
                j, column = first_true(other)
                _refuse_counts(name, first + j, column, block[j, column], metric)
            packed = np.packbits(block != 0, axis=1, bitorder="little")
            words[first : first + step].view(np.uint8)[:, : packed.shape[1]] = packed
        sides.append(read_only(words))
    _check_members(width)
    return BitCosts(sides[0], sides[-1], width, metric.replace("tanimoto", "jaccard")), 1.0


def _are_few(costs: BitCosts) -> bool:
    """Whether so few bits are set that sparse rows are quicker, going by a sample."""
    sample = np.ascontiguousarray(costs.points[:: 1 + len(costs.points) // _SAMPLE])
    return bool(
        _BITS_PER_MEMBER * np.unpackbits(sample.view(np.uint8)).sum() < costs.width * len(sample)
    )


def _unpacked(words: Words, width: int) -> Any:
    from scipy.sparse import csr_array, vstack

    parts = np.array_split(words.view(np.uint8), 1 + len(words) * width // BLOCK_ENTRIES)
    bits = (np.unpackbits(part, axis=1, count=width, bitorder="little") for part in parts)
    return vstack([csr_array(part.view(bool)) for part in bits], "csr")


def _no_bits(n: int, width: int) -> Words:
    return np.zeros((n, -(-width // 64) or 1), np.uint64)


def _refuse_counts(name: str, row: int, column: int, value: Any, metric: str) -> None:
    raise InputError(
        f"{name}[{row}, {column}] is {value}, and {metric} takes bits here, which are 0 or 1; pass "
        f"{name} != 0, or np.unpackbits({name}, axis=1) if each number holds 8 bits"
    )


def _check_members(most: int) -> None:
    if most > _MOST_MEMBERS:
        raise InputError(f"a row has {most:,} bits; the limit is {_MOST_MEMBERS:,}, so fold them")


def _sparse_costs(sides: dict[str, Any], given: Any, metric: str | None) -> tuple[RowCosts, float]:
    if metric not in SPARSE_METRICS:
        name = next(name for name in sides if is_sparse(sides[name]))
        raise InputError(
            f"{name} is a sparse matrix, which takes {', '.join(SPARSE_METRICS)} without "
            f"arguments; for the metric {given!r:.60}, pass {name}.toarray()"
        )
    assert metric is not None
    found = {name: _compressed(value, name, metric) for name, value in sides.items()}
    check_widths([width for _, width in found.values()])
    both, width = [rows for rows, _ in found.values()], found["points"][1]
    used, places = np.unique(np.concatenate([rows.columns for rows in both]), return_inverse=True)
    parts = np.split(places.astype(np.int32), [len(both[0].columns)])
    both = [rows._replace(columns=read_only(part)) for rows, part in zip(both, parts, strict=False)]
    largest, metric = 1.0, metric.replace("tanimoto", "jaccard")
    if metric in SET_METRICS:
        _check_members(max(int(np.diff(rows.starts).max()) for rows in both))
        n_rows = sum(len(rows.starts) - 1 for rows in both)
        if len(used) <= min(_BITS_PER_MEMBER * len(places) / n_rows, _MOST_MEMBERS):
            bits = [_packed(rows, len(used)) for rows in both]
            return BitCosts(bits[0], bits[-1], width, metric), largest
    elif metric == "cosine":
        for name, rows in zip(sides, both, strict=True):
            refuse_undefined(rows.squares(), name)
    else:
        values = np.concatenate([rows.values for rows in both])
        shape = len(both[0].starts) - 1, max(len(used), 1)
        largest = largest_distance(values.min(initial=0), values.max(initial=0), shape, metric, {})
    return SparseRowCosts(both[0], both[-1], len(used), width, metric), largest


def _compressed(value: Any, name: str, metric: str) -> tuple[CompressedRows, int]:
    """The rows of a sparse or dense matrix, and their width."""
    if not is_sparse(value):
        from scipy.sparse import coo_array

        dense = as_reals(value, name)
        check_shape(dense.shape, name)
        value = coo_array(dense)
    rows = summed_rows(value, name, "coordinates must be finite, so fill it in or drop the row")
    if metric in SET_METRICS and (other := rows.values != 1).any():
        if metric != "jaccard":  # which, as in SciPy, takes any other value for a member
            e = int(other.argmax())
            _refuse_counts(name, rows.owners()[e], rows.columns[e], rows.values[e], metric)
        rows = rows._replace(values=read_only(np.ones(len(other))))
    return rows, int(value.shape[1])


def _packed(rows: CompressedRows, width: int) -> Words:
    words = _no_bits(len(rows.starts) - 1, width)
    bits = np.uint64(1) << (rows.columns % 64).astype(np.uint64)
    np.add.at(words, (rows.owners(), rows.columns // 64), bits)
    return read_only(words)
