"""The JSON answer of OSRM's table service."""

import re
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._model.arrays import first_true
from kmedian._model.documents import DEEPEST_NESTING
from kmedian._model.instance import Instance
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.reading import Reading
from kmedian._readers.text.decoding import line_at
from kmedian._typing import Floats

_TABLES = ("durations", "distances")
# A string, closed or not, or a bracket.
_STRUCTURE = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]', re.DOTALL)


def read_osrm(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read `durations`, or the table that `options.cost_col` names. Sources are the customers."""
    options.settle("osrm")
    answer = _parse(data)
    code = answer.get("code", "Ok")
    if not isinstance(code, str) or code.strip().lower() != "ok":
        raise InputError(
            f"OSRM answered with the code {quote(str(code))} and the message "
            f"{quote(str(answer.get('message', '')))}; correct the request and send it again"
        )
    present = [name for name in _TABLES if name in answer]
    if not present:
        raise InputError('the JSON has no "durations"; save the answer of OSRM\'s table service')
    name = present[0] if options.cost_col is None else options.cost_col.strip().lower()
    if name not in present:
        raise InputError(
            f"there is no table {quote(name)} for {flag('cost_col')}; "
            f"the tables are {', '.join(present)}"
        )
    instance = Instance.from_matrix(_matrix(answer[name], name))
    notes.append(f"costs from {name}; sources are customers and destinations are centers")
    customers = _locations(answer.get("sources"), instance.n_customers)
    centers = _locations(answer.get("destinations"), instance.n_centers)
    if customers is None or centers is None:
        return Reading(instance, "osrm")
    return Reading(instance, "osrm", None, (), customers, centers, geographic=True)


def _parse(data: bytes) -> dict[str, Any]:
    import json

    depth = 0
    for match in _STRUCTURE.finditer(data):
        if match.end() - match.start() > FIELD_BYTES + 2:
            raise field_too_long(line_at(data, match.start()))
        depth += (match[0] in b"[{") - (match[0] in b"]}")
        if depth > DEEPEST_NESTING:
            raise InputError(
                f"line {line_at(data, match.start())}: the JSON is nested past the limit of "
                f"{DEEPEST_NESTING} levels; save the answer of OSRM's table service"
            )
    try:
        answer = json.loads(data.decode(), parse_int=float, parse_constant=lambda word: word)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}); "
            "save OSRM's answer again, whole and unchanged"
        ) from None
    if not isinstance(answer, dict):
        raise InputError('the JSON is not an object; write the matrix as {"durations": [...]}')
    return answer


def _matrix(rows: Any, name: str) -> Floats:
    if not isinstance(rows, list) or not rows or not isinstance(rows[0], list) or not rows[0]:
        raise InputError(f"{name} is empty or not a list of rows; give one row for each source")
    for j, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise InputError(
                f"{name}[{j}] is not a row of {len(rows[0])} costs like {name}[0]; "
                "give every source a cost, or null, for each destination"
            )
        if not set(map(type, row)) <= {float, type(None)}:
            for i, cost in enumerate(row):
                if cost in ("NaN", "Infinity"):
                    row[i] = None
                elif not isinstance(cost, float | None):
                    raise InputError(
                        f"{name}[{j}][{i}] is {quote(str(cost))}, not a number; "
                        'write a number without quotes, or null for "cannot serve"'
                    )
    matrix = np.array(rows, np.float64)
    if (bad := (matrix < 0) | np.isinf(matrix)).any():
        j, i = first_true(bad)
        rule = 'costs must be finite and at least 0 (use null for "cannot serve")'
        raise InputError(f"{name}[{j}][{i}] is {matrix[j, i]}; {rule}")
    return np.asarray(np.fmin(matrix, np.inf))


def _locations(waypoints: Any, count: int) -> Floats | None:
    """Return latitudes and longitudes if every waypoint has them. OSRM puts longitude first."""
    try:
        places = np.array([waypoint["location"] for waypoint in waypoints], np.float64)
    except (TypeError, KeyError, ValueError):
        return None
    usable = places.shape == (count, 2) and (np.abs(places) <= (360, 90)).all()
    return places[:, ::-1].copy() if usable else None
