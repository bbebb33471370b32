"""The JSON answers of routing services: OSRM's table, and Valhalla's and Google's matrices."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import first_true
from kmedian._instance.instance import Instance
from kmedian._instance.notes import Caution
from kmedian._instance.places import WGS84, Places, fit_degrees
from kmedian._readers.json_text import parse_json
from kmedian._readers.limits import require_memory
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.reading import Reading
from kmedian._typing import Floats
from kmedian._words import counted

SERVICES = ("osrm", "valhalla", "google")
_TABLES = ("durations", "distances")
_SYNONYMS = {"time": "durations", "duration": "durations", "distance": "distances"}


class _Answer(NamedTuple):
    """A way to get each table as rows of costs, and what is known of both sides."""

    tables: dict[str, Callable[[], Any]]
    units: dict[str, str]
    places: tuple[Any, Any] = (None, None)
    names: tuple[Any, Any] = (None, None)


def read_routing(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read the durations, or the table that `options.cost_col` names. Sources are the customers."""
    document = parse_json(data, parse_int=float)
    service = _service(document)
    if options.format not in (None, service):
        raise InputError(f"the JSON is in the {service} format; drop {flag('format')}")
    options.settle(service)
    try:
        answer = {"osrm": _osrm, "valhalla": _valhalla, "google": _google}[service](document)
        name = _table_name(list(answer.tables), options.cost_col)
        rows = answer.tables[name]()
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"the JSON is not laid out as {service.capitalize()} writes it ({error!r:.80}); save "
            "the answer again, whole and unchanged"
        ) from None
    instance = Instance.from_matrix(_matrix(rows, name, notes))
    unit = answer.units.get(name, "seconds")
    notes.append(
        f"costs from {name}, in {unit}; sources are customers and destinations are centers"
    )
    sizes = instance.n_customers, instance.n_centers
    customers, centers = map(_locations, answer.places, sizes)
    if customers is not None and centers is not None:
        instance = instance._changed(_given_places=Places(customers, centers, WGS84))
    return Reading(instance._with_ids(*map(_distinct, answer.names, sizes)), service)


def _service(document: Any) -> str:
    if isinstance(document, dict):
        if "sources_to_targets" in document or "error_code" in document:
            return "valhalla"
        return "google" if {"rows", "origin_addresses"} & document.keys() else "osrm"
    marks = {"originIndex", "destinationIndex", "condition"}
    if isinstance(document, list) and any(
        isinstance(e, dict) and marks & e.keys() for e in document
    ):
        return "google"
    raise InputError('the JSON is not an object; write the matrix as {"durations": [...]}')


def _table_name(present: list[str], asked: str | None) -> str:
    if not present:
        raise InputError(
            'the JSON has no "durations" and is not GeoJSON; save the answer of the matrix '
            "service of OSRM, Valhalla or Google"
        )
    name = present[0] if asked is None else asked.strip().lower()
    if (name := _SYNONYMS.get(name, name)) not in present:
        raise InputError(
            f"there is no table {quote(name)} for {flag('cost_col')}; "
            f"the tables are {', '.join(present)}"
        )
    return name


def _refuse_failure(service: str, code: Any, message: Any) -> None:
    if not isinstance(code, str) or code.strip().lower() != "ok":
        raise InputError(
            f"{service} answered with the code {quote(str(code))} and the message "
            f"{quote(str(message))}; correct the request and send it again"
        )


def _whole_tables(holder: dict[str, Any]) -> dict[str, Callable[[], Any]]:
    return {name: partial(holder.get, name) for name in _TABLES if name in holder}


def _cell_tables(
    rows: list[Any], keys: tuple[str, str], value: Callable[[Any, str], Any]
) -> dict[str, Callable[[], Any]]:
    """The tables of a service that has an object for each pair."""

    def table(key: str) -> list[list[Any]]:
        return [[value(cell, key) for cell in row] for row in rows]

    return {
        name: partial(table, key)
        for name, key in zip(_TABLES, keys, strict=True)
        if any(key in cell for row in rows for cell in row)
    }


def _osrm(document: dict[str, Any]) -> _Answer:
    _refuse_failure("OSRM", document.get("code", "Ok"), document.get("message", ""))
    places = document.get("sources"), document.get("destinations")
    return _Answer(_whole_tables(document), {"distances": "metres"}, places)


def _valhalla(document: dict[str, Any]) -> _Answer:
    _refuse_failure("Valhalla", document.get("error_code", "ok"), document.get("error", ""))
    pairs, units = document["sources_to_targets"], str(document.get("units", "kilometers"))[:20]
    if isinstance(pairs, dict):
        tables = _whole_tables(pairs)
    else:
        cells = [cell for row in pairs for cell in (row if isinstance(row, list) else [row])]
        if all("from_index" in cell for cell in cells):
            pairs = _by_index(cells, "from_index", "to_index")
        tables = _cell_tables(pairs, ("time", "distance"), dict.get)
    # Older versions wrap each list of locations in another.
    sources, targets = (document.get(name) or [None] for name in ("sources", "targets"))
    places = [side[0] if isinstance(side[0], list) else side for side in (sources, targets)]
    return _Answer(tables, {"distances": units}, (places[0], places[1]))


def _google(document: Any) -> _Answer:
    units = {"distances": "metres"}
    if isinstance(document, list):
        rows = _by_index(document, "originIndex", "destinationIndex")
        return _Answer(_cell_tables(rows, ("duration", "distanceMeters"), _route_cost), units)
    _refuse_failure("Google", document.get("status", "OK"), document.get("error_message", ""))
    rows = [row["elements"] for row in document["rows"]]
    tables = _cell_tables(
        rows,
        ("duration", "distance"),
        lambda cell, key: cell[key]["value"] if cell.get("status", "OK").upper() == "OK" else None,
    )
    names = document.get("origin_addresses"), document.get("destination_addresses")
    return _Answer(tables, units, names=names)


def _route_cost(cell: dict[str, Any], key: str) -> Any:
    """The Routes API leaves out a value of 0, and writes a duration as "160s"."""
    if failure := cell.get("status"):
        _refuse_failure("Google", failure.get("code"), failure.get("message", ""))
    if not cell or cell.get("condition", "ROUTE_EXISTS") != "ROUTE_EXISTS":
        return None
    value = cell.get(key, 0.0)
    return float(value.removesuffix("s")) if isinstance(value, str) else value


def _by_index(cells: list[Any], source: str, target: str) -> list[list[Any]]:
    """Put pairs that come in any order into rows. An index of 0 may be left out."""
    places = {(cell.get(source, 0), cell.get(target, 0)): cell for cell in cells}
    n, n_centers = (int(max(side)) + 1 for side in zip(*places, strict=True))
    require_memory(8 * n * n_centers, "the matrix")
    if len(cells) != len(places) or len(cells) != n * n_centers:
        raise InputError(
            f"the JSON has {counted(len(cells), 'pair')}, for {n:,} sources and {n_centers:,} "
            "destinations; save one whole answer, with each pair once"
        )
    return [[places[j, i] for i in range(n_centers)] for j in range(n)]


def _matrix(rows: Any, name: str, notes: list[str]) -> Floats:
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
    # OSRM subtracts rounded offsets along a road. But -1 is some programs' "no route".
    if (rounded := (matrix < 0) & (matrix > -1)).any():
        count, least = counted(int(rounded.sum()), "cost"), matrix[rounded].min()
        notes.append(Caution(f"{count} that rounding left under 0, down to {least:g}, read as 0"))
        matrix[rounded] = 0
    if (bad := (matrix < 0) | np.isinf(matrix)).any():
        j, i = first_true(bad)
        rule = 'costs must be finite and at least 0 (use null for "cannot serve")'
        raise InputError(f"{name}[{j}][{i}] is {matrix[j, i]}; {rule}")
    return np.asarray(np.fmin(matrix, np.inf))


def _locations(waypoints: Any, count: int) -> Floats | None:
    """Return longitudes and latitudes if every waypoint has them."""
    try:
        listed = [w["location"] if "location" in w else (w["lon"], w["lat"]) for w in waypoints]
        places = np.array(listed, np.float64)
    except (TypeError, KeyError, ValueError):
        return None
    return places if places.shape == (count, 2) and fit_degrees(places) else None


def _distinct(names: Any, count: int) -> list[str] | None:
    """Return addresses if they can serve as IDs."""
    is_text = isinstance(names, list) and all(isinstance(name, str) and name for name in names)
    return names if is_text and len(names) == len(set(names)) == count else None
