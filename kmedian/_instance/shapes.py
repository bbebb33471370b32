"""Turns Shapely's geometries into sites, and sites into what a metric takes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.ids import is_instance_of
from kmedian._instance.mixed import is_gower
from kmedian._instance.notes import Caution
from kmedian._instance.places import (
    WGS84,
    Sites,
    as_system,
    fit_degrees,
    geo_module,
    is_spherical,
    look_like_degrees,
    system_name,
    system_unit,
)
from kmedian._typing import Floats

_COLLECTION = 7


def is_geo_frame(value: Any) -> bool:
    """Whether `value` is a GeoSeries, or a GeoDataFrame that has its geometry."""
    is_frame = is_instance_of(value, "geopandas", "GeoDataFrame") and hasattr(value, "geometry")
    return is_frame or is_instance_of(value, "geopandas", "GeoSeries")


def frame_sites(frame: Any, name: str, notes: list[str]) -> Sites:
    """Return where the rows of a GeoDataFrame or GeoSeries are."""
    shapes = np.asarray(frame.geometry.values, object)
    return sites_of(shapes, as_system(frame.crs), lambda row: f"row {row} of {name}", notes)


def sites_of(shapes: Any, crs: str | None, where: Callable[[int], str], notes: list[str]) -> Sites:
    """Return each geometry's point or centroid. `where` names a row."""
    shapely = geo_module("shapely")
    if (absent := shapely.is_missing(shapes) | shapely.is_empty(shapes)).any():
        raise InputError(
            f"{where(int(absent.argmax()))} has no geometry that can be read; draw it, or remove it"
        )
    if (wide := shapely.get_type_id(shapes) != 0).any():
        notes.append(f"{np.count_nonzero(wide):,} polygons or lines stand at their centroids")
        shapes, rows = shapes.copy(), np.flatnonzero(wide)
        shapes[wide] = without_curves(
            lambda some: shapely.centroid(_in_one_piece(some, crs)),
            shapes[wide],
            lambda position: where(int(rows[position])),
        )
    has_point = ~shapely.is_empty(shapes)
    xy = np.full((len(shapes), 2), np.nan)
    xy[has_point] = shapely.get_coordinates(shapes)
    bad = ~np.isfinite(xy).all(axis=1)
    if crs == WGS84:
        bad |= (np.abs(xy) > (360, 90)).any(axis=1)
    if bad.any():
        row = int(bad.argmax())
        rule = "finite"
        if crs == WGS84:
            rule = "a longitude and then a latitude; if they are projected, set that system"
        raise InputError(
            f"{where(row)} is at {tuple(xy[row].tolist())}; coordinates must be {rule}"
        )
    return Sites(xy, crs)


def without_curves(make: Callable[[Any], Any], items: Any, where: Callable[[int], str]) -> Any:
    """Make geometries of an array. Name the first item that Shapely cannot handle."""
    shapely = geo_module("shapely")
    unsupported = NotImplementedError, shapely.errors.ShapelyError

    def checked(some: Any) -> Any:
        with np.errstate(all="ignore"):
            shapes = make(some)
        # A curve within a collection fails only when it is used.
        shapely.get_coordinates(shapes[shapely.get_type_id(shapes) >= _COLLECTION])
        return shapes

    with suppress(*unsupported):
        return checked(items)
    done = []
    for position in range(len(items)):
        try:
            done.append(checked(items[position : position + 1]))
        except unsupported:
            raise InputError(
                f"{where(position)} is curved or not valid; draw it with straight segments, as "
                "ogr2ogr -nlt CONVERT_TO_LINEAR does"
            ) from None
    return np.concatenate(done)


def _in_one_piece(shapes: Any, crs: str | None) -> Any:
    """Join the two parts of a shape that is cut at the antimeridian."""
    if crs == WGS84:
        shapely = geo_module("shapely")
        west, _, east, _ = shapely.bounds(shapes).T
        cut = (west < -170) & (east > 170)
        shapes[cut] = shapely.transform(shapes[cut], lambda xy: xy + (xy[:, :1] < 0) * (360, 0))
    return shapes


def measured(
    customers: Sites, centers: Sites | None, metric: Any, notes: list[str]
) -> tuple[Floats, Floats | None, Any]:
    """Return both sides as the metric takes them, and the metric, by default the system's."""
    if centers is not None and (centers.crs is None) != (customers.crs is None):
        notes.append(Caution("only one side has a reference system, which is taken for both"))
    elif centers is not None and centers.crs != customers.crs:
        notes.append(f"the candidates were reprojected from {system_name(centers.crs)}")
    crs = customers.crs or (centers.crs if centers is not None else None)
    sides = [side.into(crs) for side in (customers, centers) if side is not None]
    if crs == WGS84 and not all(fit_degrees(side.xy) for side in sides):
        raise InputError(
            "one side is in degrees, and the other has other coordinates and no reference system; "
            "set its system, or give both the same coordinates"
        )
    if metric is None:
        metric = "haversine" if is_spherical(crs) else "euclidean"
        if crs is None:
            note_degrees(customers.xy, notes)
    if isinstance(metric, str) and metric.lower() == "haversine":
        values = [side.degrees() for side in sides]
    else:
        values = [side.xy for side in sides]
        if crs is not None:
            notes.append(
                f"coordinates are in {system_name(crs)}; the unit is the {system_unit(crs)}"
            )
    return values[0], None if centers is None else values[1], metric


def note_degrees(xy: Floats, notes: list[str]) -> None:
    """Point out plane coordinates that may well be degrees."""
    if look_like_degrees(xy):
        notes.append(
            Caution(
                "x and y could be longitude and latitude, but distances are Euclidean; if they "
                'are degrees, pass --metric haversine (metric="haversine"), or else euclidean'
            )
        )


def geo_sites(
    points: Any, candidates: Any, metric: Any, notes: list[str]
) -> tuple[Sites, Sites | None]:
    """Return where the rows of one GeoDataFrame are, and those of any second."""
    if is_gower(metric):
        raise InputError("metric 'gower' takes no geometry; drop that column")
    if not is_geo_frame(points) or not (candidates is None or is_geo_frame(candidates)):
        raise InputError(
            "only one of points and candidates is a GeoDataFrame; make both so, or pass "
            "kmedian.read(points, candidates=candidates)"
        )
    theirs = None if candidates is None else frame_sites(candidates, "candidates", notes)
    return frame_sites(points, "points", notes), theirs
