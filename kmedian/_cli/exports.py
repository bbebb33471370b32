"""Solutions as CSV, GeoJSON and JSON."""

import csv
import io
import json
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from kmedian._instance.answer import Answer
from kmedian._instance.documents import write_document
from kmedian._instance.ids import json_id
from kmedian._instance.places import WGS84
from kmedian._instance.ranking import Ranking
from kmedian._reports.service import Service, require_places
from kmedian._typing import Floats
from kmedian._words import printable

# The extra key in which the JSON records how the input was read. `from_json` passes over it.
READ_KEY = "read_options"

# What a spreadsheet would evaluate. A negative number is harmless, and is left as it is.
_FORMULA = re.compile(r"(?!-[0-9.]+$)\s*[-=+@＝＋－＠]")


def as_json(solutions: Sequence[Answer | Ranking], many: bool, read_options: dict[str, Any]) -> str:
    """Return what `to_json` does, with the reading options; a list of those if `many`."""
    extra = {READ_KEY: read_options} if read_options else {}
    texts = ",\n".join(write_document(solution._to_document() | extra) for solution in solutions)
    return f"[{texts}]\n" if many else f"{texts}\n"


def as_csv(service: Service) -> str:
    """Return a row for each customer. An unserved one has no center and no cost."""
    names, rows = _customers(service)
    cells = ((cell(customer), cell(center), *figures) for customer, center, *figures in rows)
    return write_csv(",".join(["customer", *names]), cells)


def sweep_csv(results: list[Answer]) -> str:
    """Return a row for each k. The centers are in one cell, in the form that `--fixed` takes."""
    rows = (
        (len(r.centers), r._value, r._bound, r.gap, r.status, cell(_joined(r.center_ids)))
        for r in results
    )
    return write_csv(f"k,{','.join(results[0]._NAMES)},gap,status,centers", rows)


def as_geojson(service: Service) -> str:
    """Return a point for each customer and then, so that they are drawn on top, each center."""
    solution, places = service.solution, require_places(service.instance, "GeoJSON")
    places = places.into(WGS84) if places.crs else places
    keys, rows = _customers(service)
    customers = (
        {"role": "customer", "id": json_id(name)} | dict(zip(keys, values, strict=True))
        for name, *values in rows
    )
    figures = (service.counts, service.served_weights, service.means, service.worsts)
    centers = [
        {"role": "center", "id": name, "center": name, "customers": count, "weight": weight}
        | ({} if math.isnan(mean) else {"mean_cost": mean, "worst_cost": worst})
        for name, count, weight, mean, worst in zip(
            json_id(solution.center_ids), *(column.tolist() for column in figures), strict=True
        )
    ]
    if crowding := service.crowding:
        room = (crowding.loads, crowding.capacities, crowding.not_nearest)
        for center, load, limit, count in zip(centers, *(c.tolist() for c in room), strict=True):
            capacity = limit if limit < math.inf else None  # JSON has no infinity
            center.update(load=load, capacity=capacity, not_nearest=count)
    features = [
        *_features(places.customers, bool(places.crs), customers),
        *_features(places.centers[solution.centers], bool(places.crs), centers),
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def _customers(service: Service) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """Return the names of the columns after the ID, and a row for each customer."""
    solution, columns = service.solution, service.by_customer()
    names = dict(zip(solution.centers.tolist(), json_id(solution.center_ids), strict=True))
    columns["center"] = [names.get(i) for i in solution.assignment.tolist()]
    for name in columns.keys() - {"id", "center"}:
        columns[name] = [None if math.isnan(value) else value for value in columns[name].tolist()]
    return list(columns)[1:], zip(*columns.values(), strict=True)


def _features(places: Floats, geographic: bool, rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    if geographic:
        # GeoJSON has longitudes from -180 to 180.
        longitude, latitude = places.T
        turns = np.where(abs(longitude) > 180, np.sign(longitude), 0)
        places = np.column_stack([longitude - 360 * turns, latitude])
    for place, properties in zip(places.tolist(), rows, strict=True):
        point = {"type": "Point", "coordinates": place}
        yield json.dumps({"type": "Feature", "geometry": point, "properties": properties})


def cell(name: Hashable) -> Hashable:
    """Return an ID that neither a spreadsheet nor a terminal will act on."""
    if not isinstance(name, str):
        return name
    text = printable(name)
    return f"'{text}" if _FORMULA.match(text) else text


def _joined(names: Iterable[Hashable]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="").writerow(names)
    return line.getvalue()


def write_csv(header: str, rows: Iterable[Iterable[Any]]) -> str:
    """Return the rows under the header, with quotes around all that is text."""
    csv.writer(body := io.StringIO(), lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        rows
    )
    return f"{header}\n{body.getvalue()}"
