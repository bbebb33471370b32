"""Points in a folder or pattern of Parquet files, which Dask reads a partition at a time."""

import os
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from kmedian._errors import InputError
from kmedian._extras import install_line
from kmedian._instance.dask.collections import from_blocks
from kmedian._instance.instance import on_dask
from kmedian._instance.notes import Caution
from kmedian._instance.vocabulary import key, meaning
from kmedian._readers.detect import table_format
from kmedian._readers.folder import WILDCARD, find_files
from kmedian._readers.opening import Second, as_table, is_path, named
from kmedian._readers.options import Options
from kmedian._readers.parquet import arrow_table, import_arrow
from kmedian._readers.points import GEOGRAPHIC, point_columns, table_points
from kmedian._readers.reading import Reading
from kmedian._readers.row_groups import Layout, Part, cut, require_columns
from kmedian._readers.source import damage_reported, refuse_url
from kmedian._readers.table import Table
from kmedian._words import counted

_OPTIONS = ("metric", "weight_col", "id_col", "candidates")
# Rows that are looked at to tell the columns apart.
_HEAD = 1000


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset(Reading):
    """The instance has a partition for each of the `parts`. `schemas` are those of their files."""

    parts: list[Part]
    layout: Layout
    schemas: dict[str, Any]


def is_dataset(given: Any) -> bool:
    """Whether this names a folder, or is a pattern and no file's own name."""
    name = os.fsdecode(given) if is_path(given) else ""
    return os.path.isdir(name) or (bool(WILDCARD.search(name)) and not os.path.exists(name))


def import_dask(module: str) -> Any:
    """Return a module of Dask, or name the extra that has it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the dask extra ({error}); run {install_line('dask')}"
        ) from None


def read_dataset(given: Any, options: Options) -> Dataset:
    """Read the files' footers and a few rows. The rest waits until it is solved."""
    name, notes = os.fsdecode(given), list[str]()
    with named(name):
        refuse_url(name)
        files = find_files(name)
        options.allow_only(_OPTIONS, "points in several Parquet files")
        delayed = import_dask("dask").delayed
    parts, schemas = _parts(files)
    table = _head(parts, options, notes)
    with named(name):
        if table.geometry or (options.format or table_format(table, options)) != "points":
            raise InputError(
                "several Parquet files must hold points, in columns of numbers; name those lat "
                "and lon, or x and y, or give a metric"
            )
        found, roles, customers = point_columns(table, options)
    ids, weight = (None if column is None else table.names[column] for column in roles.values())
    layout = Layout(tuple(table.names[column] for column in found), weight, ids)
    for part in parts:
        require_columns(part, schemas[part.file], layout)
    if weight is None:
        notes += _overlooked_weights(schemas, layout)
    sites = None
    if options.candidates is not None:
        second = Second("candidates", options.candidates, notes)
        label = options.id_col if second.has(options.id_col) else None
        with second.reading():
            sites = table_points(
                second.table, Options(None, options.metric, id_col=label), customers
            )
    metric = options.metric or ("haversine" if customers.axes == GEOGRAPHIC else "euclidean")
    blocks = [delayed(layout.read_block)(delayed(part, traverse=False)) for part in parts]
    with named(name):
        points = from_blocks(
            blocks, tuple(f"column {axis!r}" for axis in layout.axes), weight is not None, metric,
            {}, None if sites is None else sites.values, sites and sites.ids, list(files),
        )  # fmt: skip
    notes.append(f"costs are {metric} distances{' in km' * (metric == 'haversine')}")
    notes = [f"read {name} as points in {counted(len(files), 'Parquet file')}", *notes]
    notes.sort(key=lambda note: isinstance(note, Caution))
    return Dataset(
        on_dask(points), "points", None, tuple(notes), parts=parts, layout=layout, schemas=schemas
    )


def _overlooked_weights(schemas: dict[str, Any], layout: Layout) -> list[Caution]:
    """Say so if a later file has weights, though the first has none."""
    for file, schema in schemas.items():
        for name in schema.names:
            if meaning(name) == "weight" and name != layout.ids:
                remedy = "give all files that column, or none"
                return [Caution(f"{file}: column {name!r} is not used as weights; {remedy}")]
    return []


def _parts(files: dict[str, dict[str, str | None]]) -> tuple[list[Part], dict[str, Any]]:
    """Read the footers. Return the parts of all files, and each file's schema."""
    pa, parts, schemas = import_arrow("Parquet"), list[Part](), {}
    names = dict.fromkeys(name for keys in files.values() for name in keys)
    values = {name: _typed([keys.get(name) for keys in files.values()]) for name in names}
    for number, (file, keys) in enumerate(files.items()):
        with named(file), damage_reported("Parquet file"), pa.parquet.ParquetFile(file) as opened:
            schemas[file] = opened.schema_arrow
            own = {name: values[name][number] for name in keys}
            parts += cut(file, opened.metadata, schemas[file], own)
    return parts, schemas


def _typed(texts: list[str | None]) -> Any:
    """The values of a Hive key as an Arrow array: numbers, if none loses a leading zero by it."""
    pa = import_arrow("Parquet")
    column = pa.array(texts, pa.string())
    if not any(text and text[0] == "0" and text[1:2].isdigit() for text in texts):
        for kind in (pa.int64(), pa.float64()):
            with suppress(pa.ArrowInvalid):
                return column.cast(kind)
    return column


def _head(parts: list[Part], options: Options, notes: list[str]) -> Table:
    """The first rows.

    A column that no file stores is among them if an option names it, or if it is the only one that
    is named as weights. Others, such as the day in `day=2/`, would be taken for coordinates.
    """
    pa, part = import_arrow("Parquet"), next((part for part in parts if part.rows), None)
    if part is None:
        raise InputError(f"{parts[0].file}: it has no rows, nor has any other of the files")
    file = part.file
    with named(file), damage_reported("Parquet file"), pa.parquet.ParquetFile(file) as opened:
        head = pa.Table.from_batches([next(opened.iter_batches(_HEAD))], opened.schema_arrow)
    asked = {key(name) for name in (options.weight_col, options.id_col) if name is not None}
    lacks_weights = "weight" not in map(meaning, head.column_names)
    wanted = [
        name
        for name in dict.fromkeys(name for one in parts for name in one.keys | one.counters)
        if key(name) in asked or (lacks_weights and meaning(name) == "weight")
    ]
    head = part.completed(head, wanted)
    for name in wanted:
        if name not in head.column_names:
            raise InputError(f"{file}: there is no column {name!r}; give all files the same")
    return as_table(arrow_table(head, notes, first=1), notes)
