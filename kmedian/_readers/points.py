"""A table with a row for each point, and perhaps a second one of candidates."""

from dataclasses import dataclass

import numpy as np

from kmedian._errors import InputError
from kmedian._model.instance import Instance
from kmedian._readers import columns
from kmedian._readers.options import Options, flag
from kmedian._readers.reading import Reading
from kmedian._readers.text.layout import is_label
from kmedian._readers.text.table import Table
from kmedian._readers.text.vocabulary import key
from kmedian._typing import Floats

GEOGRAPHIC = ("latitude", "longitude")
_PLANAR = ("x", "y")


@dataclass(frozen=True)
class Points:
    """Coordinates and the names of their axes, which are None if the file gives none."""

    values: Floats
    axes: tuple[str, ...] | None = None
    ids: list[str] | None = None
    weights: Floats | None = None


def has_coordinates(table: Table) -> bool:
    """Whether columns are named as latitude and longitude, or as x and y."""
    return _has(table, GEOGRAPHIC) or _has(table, _PLANAR)


def is_haversine(options: Options) -> bool:
    """Whether the caller asked for great-circle distances."""
    return isinstance(options.metric, str) and options.metric.lower() == "haversine"


def table_points(table: Table, options: Options, customers: Points | None = None) -> Points:
    """Read the points in a table. Candidates are read to match the `customers`."""
    if customers is not None:
        # The candidates' file need not have the customers' column of IDs, and has no weights.
        shared = options.id_col if options.id_col and table.find(options.id_col) else None
        options = Options(metric=options.metric, id_col=shared)
    chosen = columns.named_columns(table, options)
    weight = columns.weight_column(table, chosen) if customers is None else None
    aside = {*chosen.values(), *table.meaning("weight")}
    roles = _coordinate_roles(table, options, customers)
    found = [_axis_column(table, role) for role in roles]
    if roles == _PLANAR and is_haversine(options):
        roles, found = GEOGRAPHIC, found[::-1]
    label = chosen.get("id_col", None)
    if label is None:
        label = _id_column(table, [c for c in table.columns if c not in aside and c not in found])
    if not roles:
        found = _feature_columns(table, aside | {label}, customers)
    ids = columns.read_ids(table, label, f"name another column with {flag('id_col')}")
    values = table.read(found)[0]
    rule = 'coordinates must be finite (only a cost may be inf, for "cannot serve"); fill it in'
    table.refuse(~np.isfinite(values), values, found, rule)
    if is_haversine(options) or roles == GEOGRAPHIC:
        _check_degrees(table, values, found)
    table.notes.append(f"coordinates from columns {table.listed(found)}")
    parts = {"IDs": label} if customers is not None else {"IDs": label, "weights": weight}
    columns.note_columns(table, parts, found)
    names = tuple(table.names[column] for column in found) if table.has_header else None
    return Points(values, roles or names, ids, columns.read_weights(table, weight))


def read_points(
    customers: Points, candidates: Points | None, options: Options, notes: list[str]
) -> Reading:
    """Build the instance from points that are already read."""
    geographic = customers.axes == GEOGRAPHIC or is_haversine(options)
    metric = options.metric
    if metric is None:
        metric = "haversine" if geographic else "euclidean"
    others = None if candidates is None else candidates.values
    instance = Instance.from_points(
        customers.values, others, metric=metric, weights=customers.weights
    )
    centers = candidates or customers
    if isinstance(metric, str):
        notes.append(f"costs are {metric} distances{' in km' * (metric.lower() == 'haversine')}")
    mapped = customers.values.shape[1] == 2 or customers.axes == (*_PLANAR, "z")
    return Reading(
        instance._with_ids(customers.ids, centers.ids),
        "points",
        customer_coordinates=customers.values[:, :2] if mapped else None,
        center_coordinates=centers.values[:, :2] if mapped else None,
        geographic=geographic,
    )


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
    elif customers is not None and customers.axes is not None:
        return ()
    flat = options.metric is not None and not is_haversine(options)
    if _has(table, GEOGRAPHIC) and not (flat and _has(table, _PLANAR)):
        return GEOGRAPHIC
    if not _has(table, _PLANAR):
        return ()
    solid = "z" in table.meanings and not is_haversine(options)
    return (*_PLANAR, "z") if solid else _PLANAR


def _axis_column(table: Table, role: str) -> int:
    found = table.meaning(role)
    if len(found) > 1:
        raise InputError(f"columns {table.listed(found)} could each be the {role}; keep only one")
    return found[0]


def _id_column(table: Table, free: list[int]) -> int | None:
    """Prefer a column called id, then other IDs, names, distinct text and last an index."""
    names = {column: key(table.names[column]) for column in free}
    distinct = [c for c in free if len({*table.samples[c]} - {""}) == len(table.samples[c])]
    indices = [c for c in free if table.meanings[c] == "index" and any(table.samples[c])]
    own = [c for c in distinct if c not in indices]
    groups = (
        [c for c in free if names[c] == "id"],
        [c for c in own if _is_id_name(table, c)],
        [c for c in free if names[c] == "name"],
        [c for c in own if table.meanings[c] in ("id", "origin", "customer", "center")],
        [c for c in distinct if _holds_labels(table, c)],
        indices,
    )
    return next((group[0] for group in groups if group), None)


def _is_id_name(table: Table, column: int) -> bool:
    """Whether the name ends in the word ID, as "store_id" does and "acid" does not."""
    name = table.names[column]
    if table.meanings[column] is not None:
        return key(name).endswith("id")
    return name.lower().endswith(("_id", " id", ".id")) or name.endswith(("ID", "Id"))


def _holds_labels(table: Table, column: int) -> bool:
    return all(map(is_label, table.samples[column]))


def _feature_columns(table: Table, aside: set[int | None], customers: Points | None) -> list[int]:
    if customers is not None and customers.axes is not None and table.has_header:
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
        if column not in aside and table.meanings[column] != "index" and table.is_numeric(column)
    ]
    if not found:
        raise InputError(
            f"line {table.line(0)} holds no coordinates; name the columns lat and lon, or x and "
            "y, and write plain numbers in them"
        )
    return found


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
