"""Cuts Parquet files into parts, each of which one task of Dask reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.dask.partitions import Block
from kmedian._readers.opening import named
from kmedian._readers.parquet import import_arrow
from kmedian._readers.source import damage_reported

# A part has no more rows, unless one row group does.
_MOST_ROWS = 2**22


@dataclass(frozen=True)
class Part:
    """Some row groups of a file.

    Attributes:
        rows: Their rows' numbers in the file.
        keys: Columns that the file's path holds, with the one value of each as an Arrow scalar.
        counters: Columns that only count rows, as pandas describes a named `RangeIndex`.
    """

    file: str
    groups: range
    rows: range
    keys: dict[str, Any]
    counters: dict[str, range]

    def read(self, columns: Sequence[str]) -> Any:
        """Return these columns as an Arrow table."""
        pa = import_arrow("Parquet")
        stored = [name for name in columns if name not in self.keys | self.counters]
        with (
            named(self.file),
            damage_reported("Parquet file"),
            pa.parquet.ParquetFile(self.file) as opened,
        ):
            table = opened.read_row_groups(self.groups, [*dict.fromkeys(stored)], use_threads=False)
        return self.completed(table, columns).select([*dict.fromkeys(columns)])

    def completed(self, table: Any, columns: Sequence[str]) -> Any:
        """Add to the first rows of the part those of these columns that the file does not store."""
        pa = import_arrow("Parquet")
        for name in dict.fromkeys(columns):
            if name in self.keys:
                table = table.append_column(name, pa.repeat(self.keys[name], len(table)))
            elif name in self.counters:
                counted = self.counters[name][self.rows.start :][: len(table)]
                values = np.arange(counted.start, counted.stop, counted.step)
                table = table.append_column(name, pa.array(values))
        return table


@dataclass(frozen=True)
class Layout:
    """The columns that hold the coordinates, the weights and the IDs."""

    axes: tuple[str, ...]
    weight: str | None
    ids: str | None

    @property
    def numbers(self) -> list[str]:
        """The columns that a block is made of."""
        return [*self.axes] if self.weight is None else [*self.axes, self.weight]

    def read_block(self, part: Part) -> Block:
        """Read the points and weights of a part."""
        return self.block(part.read(self.numbers))

    def block(self, table: Any) -> Block:
        """The points and weights in an Arrow table."""
        points = np.empty((len(table), len(self.axes)))
        for axis, name in enumerate(self.axes):
            points[:, axis] = _floats(table[name])
        return Block(points, None if self.weight is None else _floats(table[self.weight]))


def cut(file: str, footer: Any, schema: Any, keys: dict[str, Any]) -> Iterator[Part]:
    """The parts of a file, at least one. A column that it stores hides a key of that name."""
    keys = {name: value for name, value in keys.items() if name not in schema.names}
    counters = {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in (schema.pandas_metadata or {}).get("index_columns", [])
        if isinstance(index, dict) and index["name"] not in (None, *schema.names)
    }
    # A file that was cut from a larger frame may still describe that frame's index.
    counters = {name: rows for name, rows in counters.items() if len(rows) == footer.num_rows}
    first_group = first_row = end = 0
    for group in range(footer.num_row_groups):
        size = footer.row_group(group).num_rows
        if end > first_row and end + size - first_row > _MOST_ROWS:
            yield Part(file, range(first_group, group), range(first_row, end), keys, counters)
            first_group, first_row = group, end
        end += size
    groups = range(first_group, footer.num_row_groups)
    yield Part(file, groups, range(first_row, end), keys, counters)


def require_columns(part: Part, schema: Any, layout: Layout) -> None:
    """Refuse a file that lacks a column, or holds anything but numbers where those are needed."""
    pa = import_arrow("Parquet")
    kinds = dict(zip(schema.names, schema.types, strict=True))
    kinds |= {name: value.type for name, value in part.keys.items()}
    kinds |= dict.fromkeys(part.counters, pa.int64())
    for name in [*layout.numbers, layout.ids]:
        if name is not None and name not in kinds:
            raise InputError(f"{part.file}: there is no column {name!r}; give all files the same")
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null
    for name in layout.numbers:
        if not any(holds_numbers(kinds[name]) for holds_numbers in tests):
            raise InputError(
                f"{part.file}: column {name!r} holds {kinds[name]}; convert it to numbers"
            )


def _floats(column: Any) -> Any:
    """A missing value becomes NaN."""
    pa = import_arrow("Parquet")
    if pa.types.is_decimal(column.type):  # Arrow's own cast does not give the nearest float
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False).to_numpy()
