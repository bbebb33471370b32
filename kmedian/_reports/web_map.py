"""A solution as one web page, which holds Leaflet and all of the data."""

import html
import json
import re
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._common.files import OutputFile
from kmedian._errors import InputError
from kmedian._extras import install_line
from kmedian._instance.answer import Answer
from kmedian._instance.options import check_path
from kmedian._instance.places import WGS84, Places
from kmedian._reports.drawing import PALETTE, colours_of, unwrapped
from kmedian._reports.service import Service, checked_instance, require_places
from kmedian._typing import Floats
from kmedian._words import printable

# More candidates than this are no list of sites to compare, and would hide the customers.
_MOST_CLOSED = 5_000


@standard_arithmetic
def save_map(instance: Any, result: Answer, path: str | PathLike[str]) -> None:
    """Write a map to pan and zoom, as one HTML file that needs no network.

    Each point has a tooltip, and each customer a line to its center. The instance must know where
    they are, as one of points in the plane or on the globe does. This needs the `plot` extra.
    """
    instance, name = checked_instance(instance, result), check_path(path, "path")
    if name is None:
        raise InputError('path is None; give one such as "map.html"')
    file = OutputFile("path", name, (".html", ".htm"))
    page = map_page(Service(instance, result))
    with file.writing() as put:
        put(page.encode())


def leaflet_folder() -> Path:
    """Return where Leaflet's files are, or name the extra that has them."""
    try:
        from xstatic.pkg import leaflet
    except ImportError as error:
        raise ImportError(f"maps need Leaflet ({error}); run {install_line('plot')}") from None
    return Path(leaflet.BASE_DIR)


def map_page(service: Service) -> str:
    """Return the page."""
    folder, own = leaflet_folder(), files(__package__)
    script = (folder / "leaflet.js").read_text("utf-8")
    parts = {
        "title": html.escape(service.solution._headline()),
        "leaflet_css": (folder / "leaflet.css").read_text("utf-8"),
        "leaflet_js": script.partition("//# sourceMappingURL")[0],
        "map_js": (own / "web_map.js").read_text("utf-8"),
        # Without "<", no ID can end the element that holds it.
        "data": json.dumps(_data(service), separators=(",", ":")).replace("<", "\\u003c"),
    }
    template = (own / "web_map.html").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template)


def _data(service: Service) -> dict[str, Any]:
    instance, solution = service.instance, service.solution
    places = require_places(instance, "a map")
    customers, candidates = _positions(places)
    centers, closed = candidates[solution.centers], np.arange(0)
    if len(candidates) <= _MOST_CLOSED and not np.array_equal(customers, candidates):
        closed = np.delete(np.arange(len(candidates)), solution.centers)
    owners = np.where(service.served, solution.centers.searchsorted(solution.assignment), -1)
    data: dict[str, Any] = {
        "geographic": places.crs is not None,
        "unit": " km" * (getattr(instance._costs, "metric", None) == "haversine"),
        "palette": PALETTE,
        "customers": _points(instance.customer_ids, customers)
        | {
            "center": owners.tolist(),
            "cost": _short(service.costs),
            "weight": _short(service.weights),
        },
        "centers": _points(solution.center_ids, centers)
        | {"colour": colours_of(centers).tolist(), "customers": service.counts.tolist()}
        | {
            "weight": _short(service.served_weights),
            "mean": _short(service.means),
            "worst": _short(service.worsts),
        },
        "closed": _points([instance.center_ids[i] for i in closed.tolist()], candidates[closed]),
    }
    if crowding := service.crowding:
        data["crowding"] = f"{crowding.remark()}."
        data["customers"]["demand"] = _short(crowding.demands)
        data["customers"]["extra"] = _short(crowding.extra_costs)
        data["centers"]["load"] = _short(crowding.loads)
        data["centers"]["capacity"] = _short(crowding.capacities)
        data["centers"]["full"] = _short(crowding.shares)
        data["centers"]["notNearest"] = crowding.not_nearest.tolist()
    return data


def _positions(places: Places) -> list[Floats]:
    """Return longitudes and latitudes if the system is known, or else x and y from 0 to 256."""
    both = np.vstack(places.into(WGS84)[:2] if places.crs else places[:2])
    if places.crs:
        both[:, 0] = unwrapped(both[:, 0])
    else:
        both = (both - both.min(axis=0)) / (np.ptp(both, axis=0).max() or 1) * 256
    return np.split(both.round(7), [len(places.customers)])


def _points(ids: Any, xy: Floats) -> dict[str, Any]:
    return {"id": list(map(printable, ids)), "x": xy[:, 0].tolist(), "y": xy[:, 1].tolist()}


def _short(values: Any) -> list[float | None]:
    """Return as many digits as a tooltip shows."""
    return [float(f"{value:.9g}") if np.isfinite(value) else None for value in values.tolist()]
