"""Points in a folder or pattern of Parquet files, which Dask reads a partition at a time."""

import glob
import os
import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from kmedian._errors import InputError
from kmedian._model.collections import from_table
from kmedian._model.notes import Caution
from kmedian._readers.detect import table_format
from kmedian._readers.opening import Second, as_table, is_path, named
from kmedian._readers.options import Options
from kmedian._readers.parquet import arrow_table, import_arrow
from kmedian._readers.points import GEOGRAPHIC, point_columns, table_points
from kmedian._readers.reading import Reading
from kmedian._readers.source import damage_reported
from kmedian._readers.table import Table
from kmedian._words import counted

_SUFFIXES = (".parquet", ".parq", ".pq")
_OPTIONS = ("metric", "weight_col", "id_col", "candidates")
# Rows that are looked at to tell the columns apart.
_HEAD = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset(Reading):
    """`frame` is a Dask DataFrame of the coordinates, which are the `axes`, and of any IDs."""

    frame: Any
    axes: tuple[str, ...]


def is_dataset(given: Any) -> bool:
    """Whether this names a folder, or is a pattern and no file's own name."""
    name = os.fsdecode(given) if is_path(given) else ""
    return os.path.isdir(name) or (bool(re.search(r"[*?[]", name)) and not os.path.exists(name))


def import_dask(module: str) -> Any:
    """Return a module of Dask, or name the extra that has it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'this needs the dask extra ({error}); run pip install "kmedian[dask]"'
        ) from None


def read_dataset(given: Any, options: Options) -> Dataset:
    """Read the files' footers and a few rows. The rest waits until it is solved."""
    name, notes = os.fsdecode(given), list[str]()
    with named(name):
        files = _files(name)
        options.allow_only(_OPTIONS, "points in several Parquet files")
        frames = import_dask("dask.dataframe")
    table, schemas = _head(files, notes)
    with named(name):
        if table.geometry or (options.format or table_format(table, options)) != "points":
            raise InputError(
                "several Parquet files must hold points, in columns of numbers; name those lat "
                "and lon, or x and y, or give a metric"
            )
        found, parts, customers = point_columns(table, options)
    axes = [table.names[column] for column in found]
    ids, weight = (None if c is None else table.names[c] for c in parts.values())
    used = [*axes, *(column for column in (ids, weight) if column is not None)]
    for file, schema in zip(files, schemas, strict=True):
        for column in set(used).difference(schema.names):
            raise InputError(f"{file}: there is no column {column!r}; give all files the same")
        for column in axes if weight is None else [*axes, weight]:
            if not _holds_numbers(kind := schema.field(column).type):
                raise InputError(f"{file}: column {column!r} holds {kind}; convert it to numbers")
    sites = None
    if options.candidates is not None:
        second = Second("candidates", options.candidates, notes)
        label = options.id_col if second.has(options.id_col) else None
        with second.reading():
            sites = table_points(
                second.table, Options(None, options.metric, id_col=label), customers
            )
    metric = options.metric or ("haversine" if customers.axes == GEOGRAPHIC else "euclidean")
    frame = frames.read_parquet(files, columns=used, index=False, dataset={"partitioning": None})
    with named(name):
        instance = from_table(
            frame[axes], None if weight is None else frame[weight], metric,
            None if sites is None else sites.values, sites and sites.ids, tuple(files),
        )  # fmt: skip
    notes.append(f"costs are {metric} distances{' in km' * (metric == 'haversine')}")
    notes = [f"read {name} as points in {counted(len(files), 'Parquet file')}", *notes]
    notes.sort(key=lambda note: isinstance(note, Caution))
    kept = frame[axes if ids is None else [ids, *axes]]
    return Dataset(instance, "points", None, tuple(notes), frame=kept, axes=tuple(axes))


def _files(name: str) -> list[str]:
    """In the order of their names, where numbers count as numbers. Writers' own files are left."""
    is_named = os.path.exists(name)
    top = name if is_named else os.path.dirname(re.split(r"[*?[]", name)[0])
    found = set()
    for match in [name] if is_named else glob.glob(name, recursive=True):
        inside = glob.glob(os.path.join(glob.escape(match), "**", "*"), recursive=True)
        found |= set(filter(_is_parquet, inside)) if os.path.isdir(match) else {match}
    if not os.path.isfile(name):
        names = {file: os.sep + os.path.relpath(file, top or os.curdir) for file in found}
        found = {file for file in found if f"{os.sep}_" not in names[file]}
    if not found:
        raise InputError("it cannot be read, as no Parquet file is there; name a file or a folder")

    def order(file: str) -> list[Any]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", file))]

    return sorted({*map(os.path.abspath, found)}, key=order)


def _is_parquet(file: str) -> bool:
    if not os.path.isfile(file) or file.lower().endswith(_SUFFIXES):
        return os.path.isfile(file)
    with open(file, "rb") as stream:
        return stream.read(4) == b"PAR1"


def _holds_numbers(kind: Any) -> bool:
    types = import_arrow("Parquet").types
    return any(is_it(kind) for is_it in (types.is_integer, types.is_floating, types.is_null))


def _head(files: list[str], notes: list[str]) -> tuple[Table, list[Any]]:
    """The first rows, and each file's schema."""
    pa, head, schemas = import_arrow("Parquet"), None, []
    for file in files:
        with named(file), damage_reported("Parquet file"), pa.parquet.ParquetFile(file) as opened:
            schemas.append(opened.schema_arrow)
            if head is None and opened.metadata.num_rows:
                head = pa.Table.from_batches(
                    [next(opened.iter_batches(_HEAD))], opened.schema_arrow
                )
    if head is None:
        raise InputError(f"{files[0]}: it has no rows, nor has any other of the files")
    return as_table(arrow_table(head, notes, first=1), notes), schemas
