"""Opens a file or a frame as what it holds: arrays, a table, or text in some other format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kmedian._errors import InputError
from kmedian._instance.frames import is_frame
from kmedian._instance.ids import is_instance_of
from kmedian._instance.lazy import is_lazy
from kmedian._instance.notes import prefixed
from kmedian._instance.shapes import is_geo_frame
from kmedian._readers import layers
from kmedian._readers.arrays import Arrays, open_npy, open_npz
from kmedian._readers.delimited import TextTable
from kmedian._readers.excel import excel_table
from kmedian._readers.geojson import geojson_table, is_geojson
from kmedian._readers.json_text import is_json
from kmedian._readers.parquet import arrow_table, import_arrow, parquet_table
from kmedian._readers.points import has_coordinates
from kmedian._readers.source import NPY_MAGIC, Source, fetch, name_of, open_archive
from kmedian._readers.table import Table
from kmedian._readers.text.decoding import decode
from kmedian._readers.typed import frame_table
from kmedian._readers.wkt import find_geometry

Content = Arrays | Table | bytes
_SNIFFED_BYTES = 1 << 10


def is_path(given: Any) -> bool:
    """Whether this names a file, or standard input."""
    return isinstance(given, str | os.PathLike)


def title_of(given: Any) -> str:
    """Return how messages name an input."""
    name = name_of(given) if is_path(given) else f"the {type(given).__name__}"
    return name if name.isprintable() else ascii(name)


def open_content(given: Any, notes: list[str], role: str = "") -> Content:
    """Open a path or a frame. Its role may choose among a file's layers."""
    if is_lazy(given):
        raise InputError("it is a Dask collection; pass its coordinates to Instance.from_points")
    if is_instance_of(given, "polars", "LazyFrame"):
        given = given.collect()
    if is_path(given):
        content = _open_file(fetch(given), notes, role)
    elif is_geo_frame(given) or (is_frame(given) and not hasattr(given, "column_names")):
        content = frame_table(given, notes)
    elif hasattr(given, "__arrow_c_stream__") and not hasattr(given, "dtype"):
        content = arrow_table(import_arrow("an Arrow table").table(given), notes)
    else:
        raise InputError(
            f'expected the path of a file, "-" or a DataFrame, not {type(given).__name__}'
        )
    return as_table(content, notes) if isinstance(content, Table) else content


def as_table(content: Content, notes: list[str]) -> Table:
    """Return the content as a table, which knows any column of geometries that it needs."""
    if isinstance(content, Arrays):
        raise InputError("a NumPy file has no named columns; save the table as CSV")
    table = TextTable(content, notes) if isinstance(content, bytes) else content
    if table.geometry is None and not has_coordinates(table):
        table.geometry = find_geometry(table)
    return table


@contextmanager
def named(name: str) -> Iterator[None]:
    """Start any message with the name of what is being read."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except MemoryError:
        raise InputError(
            f"{name}: reading it hit the limit of this process's memory; "
            "use fewer customers or centers, or a larger machine"
        ) from None


class Second:
    """A further input, such as the candidates. Use its content within `reading`."""

    def __init__(self, role: str, given: Any, notes: list[str]) -> None:
        self._name, self._notes = f"{role} in {title_of(given)}", notes
        self.notes: list[str] = []
        with self.reading():
            self.content = open_content(given, self.notes, role)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Have errors and notes say which input they are about."""
        with named(self._name):
            yield
        self._notes += prefixed(self._name, self.notes)
        self.notes.clear()

    @property
    def table(self) -> Table:
        """The content as a table."""
        self.content = as_table(self.content, self.notes)
        return self.content

    def has(self, column: str | None) -> bool:
        """Whether it is a table with a column of this name."""
        with self.reading():
            return not (column is None or isinstance(self.content, Arrays)) and bool(
                self.table.find(column or "")
            )


def _open_file(source: Source, notes: list[str], role: str) -> Content:
    """Recognise a binary file by its first bytes, whatever it is called. Decode any other."""
    if source.data.startswith(NPY_MAGIC):
        return open_npy(source)
    if source.data.startswith(b"PAR1\x15"):
        return parquet_table(source.take(), notes)
    if source.data.startswith(layers.GEOPACKAGE_MAGIC):
        return layers.geopackage_table(source.take(), notes, role)
    if source.data.startswith(layers.SHAPEFILE_MAGIC):
        return layers.shapefile_table(source, notes)
    if not source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        text = decode(source.take(), notes)
        start = text[:_SNIFFED_BYTES]
        is_map = (is_json(start) or b'"features":' in start) and is_geojson(text)
        return geojson_table(text, notes) if is_map else text
    with open_archive(source.data) as archive:
        if any(name.endswith(".npy") for name in archive.namelist()):
            return open_npz(archive, notes)
        if "[Content_Types].xml" in archive.namelist():
            return excel_table(source.take(), archive, notes)
        if table := layers.zipped_shapefile_table(archive, notes):
            return table
    raise InputError(
        "the archive is neither .xlsx, .npz nor a shapefile; unpack it, or save the table as CSV"
    )
