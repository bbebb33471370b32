"""The user's names for customers and centers."""

import difflib
import math
import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from kmedian._errors import InputError
from kmedian._typing import Indices

# A range where the IDs are consecutive numbers, so that millions cost nothing. Else a tuple.
Ids: TypeAlias = Sequence[Hashable]


def is_instance_of(value: Any, module: str, kind: str) -> bool:
    """Tell whether `value` is of a class of an optional package, without importing that."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def is_pandas(value: Any, kind: str) -> bool:
    """Tell whether `value` is of the pandas class named `kind`."""
    return is_instance_of(value, "pandas", kind)


def plain_list(values: Any, name: str) -> list[Any]:
    """Return the items of a sequence, as Python's own scalars in place of NumPy's."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} is {values!r:.60}; it must be a sequence of IDs")
    if (dimensions := getattr(values, "ndim", 1)) != 1:
        raise InputError(f"{name} has {dimensions} dimensions; it must be a flat sequence of IDs")
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufUS":
        return list(values.tolist())
    items = values.to_pylist() if hasattr(values, "to_pylist") else values
    return [_plain(item) for item in items]


def as_ids(values: Any, name: str) -> Ids:
    """Return distinct IDs in their compact form."""
    if is_pandas(values, "RangeIndex"):
        return range(values.start, values.stop, values.step)
    if isinstance(values, range):
        return values
    items = plain_list(values, name)
    codes, ids = factorize(items, name)
    if len(ids) < len(items):
        second = int(np.argmax(codes != np.arange(len(codes))))
        raise InputError(
            f"{name} has {items[second]!r} at positions {codes[second]} and {second}; "
            "IDs must be distinct (rename them, or pass the values without labels)"
        )
    return ids


def factorize(values: Any, name: str) -> tuple[Indices, Ids]:
    """Number the distinct values in order of first appearance. Return the numbers and values."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()  # None where masked
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iu" and np.shape(values)[1:] == ():
        unique, first, inverse = np.unique(values, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return np.argsort(order).astype(np.int32)[inverse], tuple(unique[order].tolist())
    items = plain_list(values, name)
    numbers: dict[Hashable, int] = {}
    try:
        codes = np.array([numbers.setdefault(item, len(numbers)) for item in items], np.int32)
    except TypeError as error:
        raise InputError(f"{name} holds an {error}; an ID is text, a number or a tuple") from None
    for item, code in numbers.items():
        if is_missing(item):
            position = np.argmax(codes == code)
            raise InputError(f"{name}[{position}] is {item!r}; fill in the ID or drop the row")
    return codes, tuple(numbers)


def json_id(item: Any) -> Any:
    """Return an ID as strict JSON can hold it: a tuple as a list, and other objects as text."""
    item = _plain(item)
    if isinstance(item, tuple):
        return [json_id(part) for part in item]
    if isinstance(item, str | int) or (isinstance(item, float) and math.isfinite(item)):
        return item
    return str(item)


def name_some(items: Sequence[Any], total: int, shown: int = 5) -> str:
    """List the first few items of `total`, and count the rest."""
    names = ", ".join(f"{item!r:.60}" for item in items[:shown])
    return names if total <= shown else f"{names} and {total - shown:,} more"


def nearest_first(word: str, names: Iterable[str]) -> list[str]:
    """Sort names by their likeness to a word that is not among them."""
    return sorted(names, key=lambda name: -difflib.SequenceMatcher(None, word, name).ratio())


def _plain(item: Any) -> Any:
    # A NumPy date's item() may be a bare count of nanoseconds, so dates stay as they are.
    return item.item() if isinstance(item, np.generic) and item.dtype.kind in "biufUS" else item


def is_missing(item: Any) -> bool:
    """Tell whether a value is None, NaN or another library's mark for a gap."""
    try:
        return item is None or bool(item != item)
    except TypeError:  # pandas.NA has no truth value
        return True


def row_labels(table: Any, name: str) -> Ids | None:
    """Return the index of a pandas table as IDs."""
    if is_pandas(table, "DataFrame") or is_pandas(table, "Series"):
        return as_ids(table.index, f"{name}.index")
    return None
