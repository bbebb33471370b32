"""Parquet and GeoParquet files, and Arrow tables."""

import json
from importlib.util import find_spec
from typing import Any

from kmedian._errors import InputError
from kmedian._instance.places import WGS84, as_system, geo_module
from kmedian._instance.vocabulary import meanings
from kmedian._readers.limits import require_memory
from kmedian._readers.source import damage_reported, missing_extra
from kmedian._readers.table import Geometry
from kmedian._readers.typed import TypedTable, arrow_columns, index_columns
from kmedian._readers.wkb import from_wkb

_BATCH_ROWS = 1 << 14


def import_arrow(kind: str) -> Any:
    """Return pyarrow, or name the extra that reading this kind of input needs."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise missing_extra(kind, error) from None
    return pyarrow


def parquet_table(data: bytes, notes: list[str]) -> TypedTable:
    """Read a file, in batches, since a dictionary can unpack to any size."""
    pa = import_arrow("Parquet")
    with damage_reported("Parquet file"):
        file = pa.parquet.ParquetFile(pa.BufferReader(data))
        schema, about = file.schema_arrow, file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        require_memory(max(unpacked, about.num_rows * len(schema) * 8), "unpacking the table")
        batches, size = [], 0
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
            require_memory(size := size + batch.nbytes, "unpacking the table")
        return arrow_table(pa.Table.from_batches(batches, schema), notes, first=1)


def arrow_table(table: Any, notes: list[str], first: int = 0) -> TypedTable:
    """Read an Arrow table, with the geometry that its GeoParquet or GeoArrow metadata names."""
    geometry, described = None, _described_geometries(table.schema)
    if described:
        name, about = next(iter(described.items()))
        shapes, table = table.column(name), table.drop_columns(list(described))
        roles = set(meanings(table.column_names))
        # Columns that name the coordinates are read as in any other table, if they say as much.
        is_named = {"latitude", "longitude"} <= roles
        if not (is_named or ({"x", "y"} <= roles and find_spec("shapely") is None)):
            geometry = Geometry(lambda: (_shapes(shapes), as_system(about)))
    typed = TypedTable(arrow_columns(table), table.num_rows, notes, first=first)
    typed.geometry, typed.n_levels = geometry, len(index_columns(table))
    return typed


def _described_geometries(schema: Any) -> dict[str, Any]:
    """Return the reference system of each column of geometries, the main one first."""
    found = {}
    with damage_reported("description of the geometry"):
        if about := json.loads((schema.metadata or {}).get(b"geo", "{}")):
            for name in (about["primary_column"], *about["columns"]):
                found[name] = about["columns"][name].get("crs", WGS84)
        for field in schema:
            tags = field.metadata or {}
            if tags.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."):
                crs = json.loads(tags.get(b"ARROW:extension:metadata") or "{}").get("crs")
                found.setdefault(field.name, crs)
    return {name: crs for name, crs in found.items() if name in schema.names}


def _shapes(column: Any) -> Any:
    shapely, items = geo_module("shapely"), column.to_pylist()
    if all(isinstance(item, dict) and "x" in item for item in items):
        return shapely.points([(item["x"], item["y"]) for item in items])
    if not all(isinstance(item, bytes | None) for item in items):
        raise InputError('the geometries are not WKB; save them with geometry_encoding="WKB"')
    return from_wkb(items)
