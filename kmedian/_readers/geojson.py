"""GeoJSON, as a table of the features' properties."""

import json
import re
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.places import WGS84, as_system, geo_module
from kmedian._readers.json_text import parse_json
from kmedian._readers.limits import require_memory
from kmedian._readers.table import Geometry
from kmedian._readers.typed import Listed, TypedTable


def is_geojson(data: bytes) -> bool:
    """Whether a JSON text has features."""
    return bool(re.search(rb'"type"\s*:\s*"Feature(?:Collection)?"', data))


def geojson_table(data: bytes, notes: list[str]) -> TypedTable:
    """Read a collection, one feature, or a feature on each line."""
    geo_module("shapely")
    if re.match(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{", data):
        data = b"[%s]" % re.sub(rb"\}[ \t]*\n(?=\s*\{)", b"},\n", data)
    document = parse_json(data)
    is_collection = isinstance(document, dict) and "features" in document
    features = document["features"] if is_collection else document
    features = features if isinstance(features, list) else [features]
    for number, feature in enumerate(features, 1):
        if not (isinstance(feature, dict) and isinstance(feature.get("properties") or {}, dict)):
            raise InputError(f"feature {number} is not an object with properties; correct it")
    rows = [feature.get("properties") or {} for feature in features]
    names = list(dict.fromkeys(name for row in rows for name in row))
    require_memory(8 * len(rows) * len(names), "the table of properties")
    columns = [Listed(name, [row.get(name) for row in rows]) for name in names]
    if all("id" in feature for feature in features):
        # Programs mostly number the features, so this counts only where no property names them.
        columns.append(Listed("fid", [feature["id"] for feature in features]))
    table = TypedTable(columns, len(features), notes, "feature")
    crs = _system(document.get("crs") if is_collection else None)
    table.geometry = Geometry(lambda: (_shapes([f.get("geometry") for f in features]), crs))
    return table


def _system(member: Any) -> str | None:
    """GeoJSON is in WGS 84, unless it has the member by which older versions name a system."""
    if member is None:
        return WGS84
    about = member.get("properties") if isinstance(member, dict) else None
    name = about.get("name", about.get("code")) if isinstance(about, dict) else None
    # PROJ's own syntax could name files to open.
    if not re.fullmatch(r"[\w:./ ]{1,100}", str(name or "")):
        raise InputError('the "crs" does not name a system; give one such as "EPSG:25832"')
    return as_system(name)


def _shapes(geometries: list[Any]) -> Any:
    shapely, shapes = geo_module("shapely"), np.full(len(geometries), None)
    points = {row: xy for row, geometry in enumerate(geometries) if (xy := _point(geometry))}
    if points:
        shapes[list(points)] = shapely.points(np.array(list(points.values()), np.float64))
    for row, geometry in enumerate(geometries):
        try:
            if geometry is not None and row not in points:
                shapes[row] = shapely.from_geojson(json.dumps(geometry))
        except shapely.errors.ShapelyError as error:
            raise InputError(
                f"the geometry of feature {row + 1} is not valid ({str(error)[:100]!a}); correct it"
            ) from None
    return shapes


def _point(geometry: Any) -> list[float] | None:
    """Return x and y of a plain point, which needs no parsing by Shapely."""
    if isinstance(geometry, dict) and geometry.get("type") == "Point":
        xy = geometry.get("coordinates")
        if (
            isinstance(xy, list)
            and len(xy) > 1
            and all(type(v) in (int, float) and abs(v) < 1e300 for v in xy)
        ):
            return xy[:2]
    return None
