"""Turns the centers that an option names, by column, ID or mask, into columns."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.frames import as_text
from kmedian._instance.ids import Ids, as_ids, is_missing, is_pandas, name_some, plain_list
from kmedian._instance.notes import Caution, warn_of
from kmedian._instance.options import as_whole, check_indices
from kmedian._typing import Indices, Mask


def check_centers(value: Any, name: str, ids: Ids) -> Indices:
    """Return distinct columns in ascending order, for centers with these `ids`.

    Whole numbers are columns, and other values are IDs. A mask goes by position, unless it has
    labels, as a pandas Series or a mapping does.
    """
    if value is None:
        return np.empty(0, np.int32)
    if isinstance(value, str):
        raise InputError(
            f"{name} is {value!r:.60}; it must be a list of IDs, such as [{value!r:.60}]"
        )
    if isinstance(value, Mapping):
        value = _flagged(list(value), list(value.values()), name, ids)
    elif is_pandas(value, "Series") and _is_mask(value):
        labels = plain_list(value.index, f"{name}.index")
        value = _flagged(labels, value.tolist(), name, ids, may_be_in_order=True)
    elif _is_list(value) and not _is_plain_mask(value):
        value = _columns(plain_list(value, name), name, ids)
    columns = np.sort(check_indices(value, name, len(ids), "candidate centers"))
    for column in columns[1:][columns[1:] == columns[:-1]][:1].tolist():
        center = "" if ids[column] == column else f", which is {ids[column]!r},"
        raise InputError(
            f"{name} lists column {column}{center} twice; list each once (a mask must be boolean)"
        )
    return columns


def as_mask(columns: Any, count: int) -> Mask:
    """The one way to name columns that cannot be taken for IDs."""
    return np.isin(np.arange(count), columns)


class _Finder:
    """Finds the column with an ID. `read` makes IDs text, so 7 and "7" find each other."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        self._columns = {} if isinstance(ids, range) else {id_: at for at, id_ in enumerate(ids)}

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {write(id_): at for write in (str, as_text) for at, id_ in enumerate(self._ids)}

    def column(self, id_: Any) -> int | None:
        """Return None if no center has this ID."""
        if not isinstance(id_, Hashable) or isinstance(id_, bool) or is_missing(id_):
            return None
        if not isinstance(self._ids, range):
            found = self._columns.get(id_, self._columns.get(as_text(id_)))
            return self._by_text.get(id_) if found is None and isinstance(id_, str) else found
        text = as_text(id_)
        is_number = text.removeprefix("-").isdecimal() and str(int(text)) == text
        return self._ids.index(int(text)) if is_number and int(text) in self._ids else None


def _is_list(value: Any) -> bool:
    is_flat = isinstance(value, Iterable) and getattr(value, "ndim", 1) == 1
    return is_flat and not isinstance(value, str | bytes) and not np.ma.is_masked(value)


def _is_plain_mask(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == bool


def _is_mask(series: Any) -> bool:
    if series.dtype == object:
        return any(isinstance(item, bool | np.bool_) for item in series)
    return bool(series.dtype.kind == "b")


def _columns(items: list[Any], name: str, ids: Ids) -> list[Any]:
    """Put its column in the place of each ID. A list of booleans stays a mask."""
    if all(isinstance(item, bool) for item in items):
        return items
    finder, columns, doubts = _Finder(ids), [], []
    for position, item in enumerate(items):
        number, found = as_whole(item), finder.column(item)
        if number is None and found is None:
            raise InputError(
                f"{name}[{position}] is {item!r:.60}, which is no center's ID; give IDs such as "
                f"{name_some(ids[:3], min(len(ids), 3))}, columns from 0 to {len(ids) - 1}, or a "
                "boolean mask"
            )
        if number is not None and found not in (None, number):
            if not 0 <= number < len(ids):
                raise InputError(
                    f"{name}[{position}] is {number}, and whole numbers are columns, from 0 to "
                    f"{len(ids) - 1}; for the center with that ID, write it as text: '{number}'"
                )
            doubts.append(number)
        columns.append(found if number is None else number)
    if doubts:
        number = doubts[0]
        message = (
            f"{number} in {name} is taken as column {number}, which is center {ids[number]!r}, "
            f"though it is also the ID of column {finder.column(number)}; write IDs as text, such "
            f"as '{number}', or give a boolean mask"
        )
        warn_of([Caution(message)])
    return columns


def _flagged(
    labels: list[Any], flags: list[Any], name: str, ids: Ids, may_be_in_order: bool = False
) -> list[Any]:
    """The columns whose labels are flagged, or else the flags if they go by position.

    They do if the labels say nothing about the centers, and there is one for each.
    """
    for label, flag in zip(labels, flags, strict=True):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(
                f"{name}[{label!r}] is {flag!r:.60}; give True or False, or else a list of IDs"
            )
    finder = _Finder(ids)
    columns = [finder.column(label) for label in labels]
    counts_rows = may_be_in_order and labels == list(range(len(labels)))
    if counts_rows and (None in columns or ids == range(len(ids))):
        return flags
    if None not in columns:
        as_ids(labels, f"{name}.index")  # refuses a label that stands twice
        chosen = [column for column, flag in zip(columns, flags, strict=True) if flag]
        may_be_rows = may_be_in_order and {*labels} == {*range(len(ids))}
        if may_be_rows and {*chosen} != {*np.flatnonzero(flags).tolist()}:
            message = (
                f"the index of {name} was matched with the centers' IDs, though it may only number "
                f"the rows of a table; pass {name}.to_numpy() to go by position, or "
                f"{name}.to_dict() to go by ID"
            )
            warn_of([Caution(message)])
        return chosen
    is_unrelated = {*columns} == {None} or all(isinstance(label, int) for label in labels)
    if may_be_in_order and is_unrelated and len(flags) == len(ids):
        message = (
            f"the index of {name} does not hold the centers' IDs, so it goes by position; pass "
            f"{name}.to_numpy() if that is meant, or else index it by the IDs"
        )
        warn_of([Caution(message)])
        return flags
    raise InputError(
        f"{name} has an entry for {labels[columns.index(None)]!r:.60}, which is no center's ID; "
        f"label it with IDs such as {name_some(ids[:3], min(len(ids), 3))}, or give a plain mask"
    )
