"""What the constructors make of a frame's column names, by the rules for files."""

from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.frames import Column, column_names, frame_columns, is_frame
from kmedian._instance.ids import name_some
from kmedian._instance.notes import Caution
from kmedian._instance.shapes import is_geo_frame, note_degrees
from kmedian._instance.vocabulary import are_statistics, key, meanings, not_like_centers


def check_cost_names(frame: Any, notes: list[str]) -> None:
    """Refuse a frame that is plainly no matrix of costs, and point out one that may not be."""
    if is_geo_frame(frame):
        raise InputError("costs is a GeoDataFrame; pass kmedian.read(frame) for its distances")
    names = column_names(frame)
    roles = meanings(names)
    if (
        {"origin", "customer"} & {*roles}
        and {"destination", "center"} & {*roles}
        and "cost" in roles
    ):
        raise InputError(
            f"the columns {name_some(names, len(names))} hold pairs, not a center each; pass "
            "kmedian.read(frame), or frame.to_numpy() if they are centers after all"
        )
    if key(names[0] if names else "").startswith("unnamed") and roles[0] == "index":
        raise InputError(
            f"the column {names[0]!r} is the index of a saved table, not a center; pass "
            'kmedian.read(frame, format="matrix"), or read the file with index_col=0'
        )
    if odd := names if are_statistics(names) else not_like_centers(names, roles):
        notes.append(
            Caution(
                f"every column is taken for a center, {name_some(odd, len(odd))} too; to read "
                "IDs, weights or coordinates from them, pass kmedian.read(frame)"
            )
        )


def degree_columns(frame: Any, name: str, metric: Any, notes: list[str]) -> list[int] | None:
    """Return where a frame has its latitude and longitude, if the metric is haversine."""
    names = column_names(frame)
    roles = meanings(names)
    is_haversine = isinstance(metric, str) and metric.lower() == "haversine"
    for axes in (("latitude", "longitude"), ("y", "x")) if is_haversine else ():
        if all(roles.count(axis) == 1 for axis in axes):
            if unused := [n for n, role in zip(names, roles, strict=True) if role not in axes]:
                remark = f"columns of {name} that are not used: {name_some(unused, len(unused))}"
                notes.append(Caution(remark) if "weight" in roles else remark)
            return [roles.index(axis) for axis in axes]
    return None


def coordinates_by_name(frame: Any, name: str, metric: Any, notes: list[str]) -> Any:
    """Return what holds the coordinates: for haversine the named columns, latitude first."""
    if not is_frame(frame):
        return frame
    names = column_names(frame)
    roles = meanings(names)
    if (degrees := degree_columns(frame, name, metric, notes)) is not None:
        columns = frame_columns(frame)
        return np.column_stack([_values(columns[position]) for position in degrees])
    any_axis = ("latitude", "longitude", "x", "y")
    others = [(n, role) for n, role in zip(names, roles, strict=True) if role not in any_axis]
    odd = not_like_centers([n for n, _ in others], [role for _, role in others])
    # A feature may well be called "weight", but not beside a place's coordinates.
    if len(others) == len(names):
        odd = [n for n, role in others if n in odd and role not in ("weight", "population")]
    if odd:
        notes.append(
            Caution(
                f"every column of {name} is taken for a coordinate, {name_some(odd, len(odd))} "
                "too; leave out those that are not, or pass kmedian.read(frame)"
            )
        )
    if metric is None and name == "points" and "latitude" in roles and "longitude" in roles:
        notes.append(
            Caution(
                "points has latitudes and longitudes, but distances are Euclidean; pass "
                'metric="haversine" for kilometres, or "euclidean" to keep degrees'
            )
        )
    elif metric is None and name == "points" and sorted(map(str, roles)) == ["x", "y"]:
        columns = [frame_columns(frame)[roles.index(axis)] for axis in "xy"]
        if all(column.kind == "number" and len(column) for column in columns):
            note_degrees(np.column_stack([column.numbers() for column in columns]), notes)
    return frame


def _values(column: Column) -> Any:
    return column.numbers() if column.kind == "number" else np.array(column.items(), object)
