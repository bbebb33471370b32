"""A column of geometries as well-known text, or as well-known binary in hexadecimal."""

import re
from functools import partial
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.documents import DEEPEST_NESTING
from kmedian._instance.notes import Caution
from kmedian._instance.places import WGS84, as_system, geo_module, look_like_degrees
from kmedian._instance.shapes import without_curves
from kmedian._instance.vocabulary import key
from kmedian._readers.options import flag, quote
from kmedian._readers.table import Geometry, Table
from kmedian._readers.wkb import from_wkb

_WKT = re.compile(
    r"(?i)(?:SRID=(\d{1,9});\s*)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)"
    r"\s*(?:ZM?|M)?\s*(?:\(|EMPTY)"
)
_WKB = re.compile(r"(?i)0[01][0-9a-f]{40,}")
_NAMES = ("geometry", "geom", "thegeom", "wkbgeometry", "wkb", "wkt", "shape")
# A table with more columns is a matrix, or has its geometry at an edge.
_SEARCHED_COLUMNS = 200


def find_geometry(table: Table) -> Geometry | None:
    """Return the first column that holds geometries, if any."""
    columns = table.columns
    for column in dict.fromkeys([*columns[:_SEARCHED_COLUMNS], *columns[-_SEARCHED_COLUMNS:]]):
        first = next(filter(None, table.samples[column]), "")
        if _WKT.match(first) or (key(table.names[column]) in _NAMES and _WKB.fullmatch(first)):
            return Geometry(lambda c=column: _parse(table, c), column)  # type: ignore[misc]
    return None


def _parse(table: Table, column: int) -> tuple[Any, str | None]:
    shapely, cells = geo_module("shapely"), table.cells(column)
    shapes, codes = np.full(len(cells), None), set()
    texts = {row: match for row, cell in enumerate(cells) if (match := _WKT.match(cell))}
    # GEOS reads collections within collections by recursion, with no limit.
    texts = {
        row: m for row, m in texts.items() if m.string.upper().count("COLL") <= DEEPEST_NESTING
    }
    binary = [row for row, cell in enumerate(cells) if _is_binary(cell)]
    if rows := list(texts):
        shapes[rows] = without_curves(
            partial(shapely.from_wkt, on_invalid="ignore"),
            np.array([match.string[match.start(2) :] for match in texts.values()], object),
            lambda position: table.place(rows[position]),
        )
        codes = {int(match[1]) for match in texts.values() if match[1]}
    if binary:
        shapes[binary] = from_wkb([bytes.fromhex(cells[row]) for row in binary])
        codes |= set(shapely.get_srid(shapes[binary]).tolist())
    if (bad := shapely.is_missing(shapes)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.place(row)}, column {table.titles[column]}: {quote(cells[row])} is not a "
            "geometry; write one such as POINT (7.1 50.7), or remove the row"
        )
    if len(codes := codes - {0, -1}) > 1:
        raise InputError(
            f"column {table.titles[column]} mixes the systems {sorted(codes)[:5]}; use one"
        )
    if codes:
        return shapes, as_system(f"EPSG:{codes.pop()}")
    xy = shapely.get_coordinates(shapes)
    if not (len(xy) and look_like_degrees(xy)):
        return shapes, None
    table.notes.append(
        Caution(
            f"column {table.titles[column]} names no reference system, and was read as longitude "
            "and latitude; if it is not, start each cell with its system, as in SRID=25832;, or "
            f"for points without a network pass {flag('metric', 'euclidean')}"
        )
    )
    return shapes, WGS84


def _is_binary(cell: str) -> bool:
    return len(cell) % 2 == 0 and _WKB.fullmatch(cell) is not None
