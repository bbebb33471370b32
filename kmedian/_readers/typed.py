"""A table whose columns have types: a frame, a Parquet file, or the attributes of a GIS layer."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.frames import Column, Kind, as_text, frame_columns
from kmedian._instance.ids import factorize, is_pandas
from kmedian._instance.places import as_system
from kmedian._instance.shapes import is_geo_frame
from kmedian._readers.limits import FIELD_BYTES, require_memory
from kmedian._readers.options import quote
from kmedian._readers.table import Geometry, Table, name_places
from kmedian._readers.text.labels import Labels, as_labels
from kmedian._readers.text.numbers import NumberReader
from kmedian._readers.text.splitting import pack
from kmedian._typing import Floats

_SAMPLE_ROWS = 60


class Values(Protocol):
    """A column, as `kmedian._instance.frames.Column` describes it."""

    name: str
    kind: Kind

    def items(self, count: int | None = None) -> list[Any]: ...
    def numbers(self) -> Floats: ...
    def whole_numbers(self) -> Any: ...


class Listed:
    """A column of Python's objects, which are read as text is."""

    kind: Kind = "other"

    def __init__(self, name: str, values: list[Any]) -> None:
        self.name, self._values = name, values

    def items(self, count: int | None = None) -> list[Any]:
        return self._values[:count]

    def numbers(self) -> Floats:
        return np.array(self._values, np.float64)

    def whole_numbers(self) -> None:
        return None


class TypedTable(Table):
    """Messages call a row a `noun`, and count from `first`."""

    def __init__(
        self,
        columns: Sequence[Values],
        n_rows: int,
        notes: list[str],
        noun: str = "row",
        first: int = 1,
        has_header: bool = True,
    ) -> None:
        if not n_rows:
            raise InputError(f"the table has no {noun}s; check the export that wrote it")
        if nested := [quote(column.name) for column in columns if column.kind == "nested"]:
            notes.append(f"columns that hold neither text nor numbers: {', '.join(nested)}")
        self._columns = [column for column in columns if column.kind != "nested"]
        self._rows, self._noun = range(first, first + n_rows), noun
        names = [column.name.strip() for column in self._columns]
        super().__init__(names, has_header, lambda c: self._texts(c, _SAMPLE_ROWS), notes)

    def read(self, numbers: list[int], labels: Sequence[int] = ()) -> tuple[Floats, list[Labels]]:
        require_memory(len(self._rows) * len(numbers) * 8, "the table")
        values = np.empty((len(self._rows), len(numbers)))
        reader = NumberReader(b",", self.titles.__getitem__, self._noun)
        for position, c in enumerate(numbers):
            if self._columns[c].kind in ("number", "duration"):
                values[:, position] = self._columns[c].numbers()
            else:
                cells = [text.encode(errors="replace") for text in self._texts(c)]
                values[:, position] = reader.read(pack(cells, self._rows), [c])[:, 0]
        reader.finish()
        if times := [c for c in numbers if self._columns[c].kind == "duration"]:
            self.notes.append(f"the times in {self.listed(times)} were read in seconds")
        sides = [self._labels(column) for column in labels]
        self._require_ids(labels, sides)
        return values, sides

    def cells(self, column: int) -> list[str]:
        return self._texts(column)

    def count_rows(self) -> int:
        return len(self._rows)

    def place(self, *rows: int) -> str:
        return name_places(self._noun, [self._rows[row] for row in rows])

    def holds_dates(self, column: int) -> bool:
        return self._columns[column].kind in ("date", "duration")

    def typed(self, column: int) -> Values:
        """Return a column with its type."""
        return self._columns[column]

    def _texts(self, column: int, count: int | None = None) -> list[str]:
        texts = [as_text(item).strip() for item in self._columns[column].items(count)]
        if count is None and len(longest := max(texts, key=len)) > FIELD_BYTES:
            raise InputError(
                f"{self.place(texts.index(longest))}, column {self.titles[column]} is over the "
                "limit of 1 MB; remove that column"
            )
        return texts

    def _labels(self, column: int) -> Labels:
        whole = self._columns[column].whole_numbers()
        codes, ids = factorize(self._texts(column) if whole is None else whole, "IDs")
        return as_labels(list(map(str, ids)), codes)


def frame_table(frame: Any, notes: list[str]) -> TypedTable:
    """Read a pandas, Polars or Arrow table. A pandas index that labels the rows comes first."""
    geometry, n_rows, has_header, n_levels = None, len(frame), True, 0
    if is_geo_frame(frame):
        shapes, crs = np.asarray(frame.geometry.values, object), frame.crs
        geometry = Geometry(lambda: (shapes, as_system(crs)))
        frame = frame if frame.ndim == 2 else frame.to_frame()
        frame = frame.loc[:, [str(dtype) != "geometry" for dtype in frame.dtypes]]
    columns = frame_columns(frame)
    if is_pandas(frame, "DataFrame"):
        index = frame.index
        if index.names != [None] or index.tolist() != list(range(n_rows)):
            n_levels = index.nlevels
            levels = map(index.get_level_values, range(n_levels))
            columns[:0] = [Column(as_text(one.name), one.to_series()) for one in levels]
        elif is_pandas(frame.columns, "RangeIndex"):
            has_header = False
    table = TypedTable(columns, n_rows, notes, first=0, has_header=has_header)
    table.geometry, table.n_levels = geometry, n_levels
    return table


def index_columns(table: Any) -> list[str]:
    """Return the names of the columns of an Arrow table that were the index in pandas."""
    indices = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in table.column_names if name in indices]


def arrow_columns(table: Any) -> list[Values]:
    """Return the columns of an Arrow table. One that pandas wrote has its index last."""
    import pyarrow as pa

    indices = index_columns(table)
    columns: list[Values] = []
    for name, series in sorted(
        zip(table.column_names, table.columns, strict=True), key=lambda c: c[0] not in indices
    ):
        if isinstance(series.type, pa.BaseExtensionType):
            series = pa.chunked_array([c.storage for c in series.chunks], series.type.storage_type)
        columns.append(Column(re.sub(r"^__index_level_\d+__$", "", name), series))
    return columns
