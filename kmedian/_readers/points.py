"""A table with a row for each point, and perhaps a second one of candidates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._instance.mixed import Mixed, is_gower
from kmedian._instance.notes import Caution
from kmedian._instance.places import Places, Sites
from kmedian._instance.shapes import measured, note_degrees, sites_of
from kmedian._instance.vocabulary import is_id_name, key
from kmedian._readers import columns
from kmedian._readers.mixed import read_mixed
from kmedian._readers.options import Options, flag
from kmedian._readers.reading import Reading
from kmedian._readers.table import Geometry, Table
from kmedian._readers.text.layout import is_label
from kmedian._typing import Floats

GEOGRAPHIC = ("latitude", "longitude")
_PLANAR = ("x", "y")
# The axes of points that come from geometries.
_DRAWN = ("", "")


@dataclass(frozen=True)
class Points:
    """Coordinates and the names of their axes, which are None if the file gives none.

    `sites` is set if they are places. Mixed columns are `values` too. `amounts` are arguments of
    `Instance.replace`.
    """

    values: Floats | Mixed
    axes: tuple[str, ...] | None = None
    ids: list[str] | None = None
    weights: Floats | None = None
    sites: Sites | None = None
    amounts: dict[str, Floats] = field(default_factory=dict)


def has_coordinates(table: Table) -> bool:
    """Whether columns are named as latitude and longitude, or as x and y."""
    return _has(table, GEOGRAPHIC) or _has(table, _PLANAR)


def is_haversine(options: Options) -> bool:
    """Whether the caller asked for great-circle distances."""
    return isinstance(options.metric, str) and options.metric.lower() == "haversine"


def table_points(table: Table, options: Options, customers: Points | None = None) -> Points:
    """Read the points in a table. Candidates are read to match the `customers`."""
    if customers is not None:
        options = Options(metric=options.metric, id_col=options.id_col, **options.center_columns)
    chosen = columns.named_columns(table, options)
    weight = columns.weight_column(table, chosen) if customers is None else None
    aside = {*chosen.values(), *table.meaning("weight")}
    is_mixed = is_gower(options.metric)
    geometry = None if is_mixed else _geometry(table, options, aside)
    roles = () if is_mixed or geometry else _coordinate_roles(table, options, customers)
    roles, found = _axis_columns(table, roles, options)
    if table.geometry and table.geometry.column is not None:
        aside.add(table.geometry.column)
    label = chosen.get("id_col", None)
    if label is None:
        free = [c for c in table.columns if c not in aside and c not in found]
        measured_too = [
            c for c in free if is_mixed and c >= table.n_levels and table.holds_dates(c)
        ]
        label = id_column(table, [c for c in free if c not in measured_too])
    if not roles and not geometry:
        found = _feature_columns(table, aside | {label}, customers, is_mixed)
    ids = columns.read_ids(table, label, f"name another column with {flag('id_col')}")
    names = tuple(table.names[column] for column in found) if table.has_header else None
    values: Floats | Mixed
    if geometry:
        sites = sites_of(*geometry.load(), table.place, table.notes)
        values, names = sites.xy, _DRAWN
        table.notes.append("coordinates from the geometry")
    elif is_mixed:
        values, sites = read_mixed(table, found), None
    else:
        values = _coordinates(table, found, is_haversine(options) or roles == GEOGRAPHIC)
        sites = Sites(values[:, :2], None) if roles or len(found) == 2 else None
        if is_haversine(options) or roles == GEOGRAPHIC:
            sites = Sites.of_degrees(values)
    parts = {"IDs": label} if customers is not None else {"IDs": label, "weights": weight}
    parts |= columns.amount_columns(chosen)
    drawn = [geometry.column] if geometry and geometry.column is not None else []
    columns.note_columns(table, parts, found + drawn)
    weights, amounts = columns.read_weights(table, weight), columns.read_amounts(table, chosen)
    return Points(values, roles or names, ids, weights, sites, amounts)


def point_columns(
    table: Table, options: Options
) -> tuple[list[int], dict[str, int | None], Points]:
    """Choose columns as `table_points` does, but read no row and look for no IDs or geometry.

    Return those of the coordinates; of the weights and any named IDs; and no points, with axes.
    """
    chosen = columns.named_columns(table, options)
    parts = {"IDs": chosen.get("id_col"), "weights": columns.weight_column(table, chosen)}
    roles = _coordinate_roles(table, options, None)
    roles, found = _axis_columns(table, roles, options)
    if not roles:
        ids = [c for c in table.columns if table.meanings[c] == "id" or is_id_name(table.names[c])]
        aside = {*parts.values(), *table.meaning("weight"), *ids}
        found = _feature_columns(table, aside, None, is_mixed=False)
    table.notes.append(f"coordinates from columns {table.listed(found)}")
    columns.note_columns(table, parts, found)
    return (
        found,
        parts,
        Points(np.zeros((0, len(found))), roles or tuple(table.names[c] for c in found)),
    )


def read_points(
    customers: Points, candidates: Points | None, options: Options, notes: list[str]
) -> Reading:
    """Build the instance from points that are already read."""
    centers, metric = candidates or customers, options.metric
    ours: Any = customers.values
    theirs: Any = None if candidates is None else candidates.values
    if _DRAWN in (customers.axes, centers.axes):
        if not (customers.sites and centers.sites):
            raise InputError(
                "one file has geometries, and the other has no two coordinates; name its columns "
                "lat and lon, or x and y"
            )
        ours, theirs, metric = measured(
            customers.sites, centers.sites if candidates else None, metric, notes
        )
    elif metric is None:
        metric = "haversine" if customers.axes == GEOGRAPHIC else "euclidean"
        if customers.axes == _PLANAR:
            note_degrees(ours, notes)
    instance = Instance.from_points(ours, theirs, metric=metric, weights=customers.weights)
    if isinstance(metric, str):
        notes.append(f"costs are {metric} distances{' in km' * (metric.lower() == 'haversine')}")
    if customers.sites and centers.sites:
        instance = instance._changed(_given_places=Places.of(customers.sites, centers.sites))
    instance = instance.replace(**customers.amounts | centers.amounts)
    return Reading(instance._with_ids(customers.ids, centers.ids), "points")


def table_sites(table: Table) -> Sites | None:
    """Read where the rows are, if the table has a geometry or named coordinates."""
    if table.geometry:
        return sites_of(*table.geometry.load(), table.place, table.notes)
    for roles in (GEOGRAPHIC, _PLANAR):
        if _has(table, roles):
            values = _coordinates(
                table, [_axis_column(table, r) for r in roles], roles == GEOGRAPHIC
            )
            return Sites.of_degrees(values) if roles == GEOGRAPHIC else Sites(values, None)
    return None


def _geometry(table: Table, options: Options, aside: set[int]) -> Geometry | None:
    """Return the table's geometry, unless it is a column among features for another metric."""
    geometry, metric = table.geometry, options.metric
    if geometry is None or geometry.column is None or metric is None or is_haversine(options):
        return geometry
    features = [
        c
        for c in table.columns[table.n_levels :]
        if c not in aside and not table.meanings[c] and table.is_numeric(c)
    ]
    if len(features) < 2:
        return geometry
    is_plane = isinstance(metric, str) and metric.lower() == "euclidean"
    both = table.titles[geometry.column], table.listed(features)
    used, left = both if is_plane else both[::-1]
    table.notes.append(
        Caution(f"distances are by {used}, and not by {left}; for the reverse, remove {used}")
    )
    return geometry if is_plane else None


def _coordinates(table: Table, found: list[int], in_degrees: bool) -> Floats:
    values = table.read(found)[0]
    rule = 'coordinates must be finite (only a cost may be inf, for "cannot serve"); fill it in'
    table.refuse(~np.isfinite(values), values, found, rule)
    if in_degrees:
        _check_degrees(table, values, found)
    table.notes.append(f"coordinates from columns {table.listed(found)}")
    return values


def _has(table: Table, roles: tuple[str, ...]) -> bool:
    return all(role in table.meanings for role in roles)


def _coordinate_roles(table: Table, options: Options, customers: Points | None) -> tuple[str, ...]:
    """Return the kind of named coordinates to read, or nothing for plain numeric columns."""
    if customers is not None and customers.axes in (GEOGRAPHIC, _PLANAR, (*_PLANAR, "z")):
        assert customers.axes is not None
        if _has(table, customers.axes):
            return customers.axes
        if not (is_haversine(options) and _has(table, _PLANAR)) and table.has_header:
            raise InputError(
                f"the customers have {' and '.join(customers.axes)}, but the columns here are "
                f"{table.listed(table.columns)}; give both files the same coordinates"
            )
    elif customers is not None and customers.axes not in (None, _DRAWN):
        return ()
    flat = options.metric is not None and not is_haversine(options)
    if _has(table, GEOGRAPHIC) and not (flat and _has(table, _PLANAR)):
        return GEOGRAPHIC
    if not _has(table, _PLANAR):
        return ()
    solid = "z" in table.meanings and not is_haversine(options)
    return (*_PLANAR, "z") if solid else _PLANAR


def _axis_columns(
    table: Table, roles: tuple[str, ...], options: Options
) -> tuple[tuple[str, ...], list[int]]:
    """Return the roles and their columns. Under haversine, y and x are latitude and longitude."""
    found = [_axis_column(table, role) for role in roles]
    if roles == _PLANAR and is_haversine(options):
        roles, found = GEOGRAPHIC, found[::-1]
    return roles, found


def _axis_column(table: Table, role: str) -> int:
    found = table.meaning(role)
    if len(found) > 1:
        raise InputError(f"columns {table.listed(found)} could each be the {role}; keep only one")
    return found[0]


def id_column(table: Table, free: list[int]) -> int | None:
    """Prefer a column called id, then other IDs, names, distinct text and last an index.

    A name that repeats is refused in a plain table, where it is mostly a row entered twice.
    """
    names = {column: key(table.names[column]) for column in free}
    distinct = [c for c in free if len({*table.samples[c]} - {""}) == len(table.samples[c])]
    indices = [c for c in free if table.meanings[c] == "index" and any(table.samples[c])]
    own = [c for c in distinct if c not in indices]
    groups = (
        [c for c in free if names[c] == "id"],
        [c for c in own if is_id_name(table.names[c])],
        [c for c in distinct if names[c] == "name"],
        [c for c in own if table.meanings[c] in ("id", "origin", "customer", "center")],
        [c for c in own if c == 0 and table.n_levels == 1],
        [c for c in distinct if _holds_labels(table, c)],
        [c for c in free if names[c] == "name" and not table.geometry],
        indices,
    )
    return next((group[0] for group in groups if group), None)


def _holds_labels(table: Table, column: int) -> bool:
    return all(map(is_label, table.samples[column]))


def _feature_columns(
    table: Table, aside: set[int | None], customers: Points | None, is_mixed: bool
) -> list[int]:
    if customers is not None and customers.axes and customers.axes != _DRAWN and table.has_header:
        matches = [table.find(name) for name in customers.axes]
        for name, match in zip(customers.axes, matches, strict=True):
            if len(match) != 1:
                raise InputError(
                    f"the customers have the coordinate {name!r}, but the columns here are "
                    f"{table.listed(table.columns)}; give both files the same coordinates"
                )
        return [match[0] for match in matches]
    found = [
        column
        for column in table.columns
        if column not in aside
        and column >= table.n_levels
        and table.meanings[column] != "index"
        and (table.is_numeric(column) or (is_mixed and not _names_rows(table, column)))
    ]
    if not found:
        raise InputError(
            f"{table.place(0)} holds no coordinates; name the columns lat and lon, or x and "
            "y, and write plain numbers in them"
        )
    return found


def _names_rows(table: Table, column: int) -> bool:
    """Whether a column of text is one more ID or name, rather than a category."""
    cells = table.samples[column]
    is_id = table.meanings[column] == "id" or is_id_name(table.names[column])
    return is_id and len(set(cells)) == len(cells)


def _check_degrees(table: Table, values: Floats, found: list[int]) -> None:
    if len(found) != 2:
        raise InputError(
            f"haversine needs two coordinates, not columns {table.listed(found)}; "
            "name two of them lat and lon"
        )
    rule = "a latitude lies within 90° of the equator, so the columns may be swapped"
    table.refuse(np.abs(values[:, 0]) > 90, values[:, 0], found[:1], f"{rule} or not in degrees")
    rule = "a longitude lies within 360° of Greenwich; name projected coordinates x and y"
    table.refuse(np.abs(values[:, 1]) > 360, values[:, 1], found[1:], rule)
