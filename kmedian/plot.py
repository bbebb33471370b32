"""Draw a solution as a map, and a sweep as cost against k. This needs the `plot` extra."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from kmedian._api.silhouette import silhouettes
from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._extras import install_line
from kmedian._instance.answer import Answer
from kmedian._instance.arrays import as_floats
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.places import Sites, is_spherical
from kmedian._instance.reach import Coverage, Minimax
from kmedian._instance.result import Result
from kmedian._reports.drawing import PALETTE, colours_of, unwrapped
from kmedian._reports.service import Crowding, Service, checked_instance
from kmedian._typing import Floats, Integers
from kmedian._words import number, percent, printable

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array
    from matplotlib.path import Path
    from matplotlib.patheffects import withStroke
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter
except ImportError as error:
    raise ImportError(f"plots need matplotlib ({error}); run {install_line('plot')}") from None

__all__ = ["solution", "sweep"]

_PALETTE = to_rgba_array(PALETTE)
# With more than these, names overlap and lines from customers to centers become a smear.
_MOST_NAMES = 30
_MOST_SPOKES = 1_000
_MOST_CLOSED = 500
# More points than this go into an SVG or PDF as one image, which keeps the file small.
_MOST_VECTOR_POINTS = 5_000
_LONGEST_NAME = 24
# A ring shows a load in this many steps, rounded down so that only a full center closes it.
_RING_STEPS = 40
_TRACED: dict[type, tuple[str, str, str]] = {
    Result: ("cost", "total cost", "lower"),
    Coverage: ("coverage", "weight covered", "upper"),
    Minimax: ("radius", "radius", "lower"),
}
_HEADROOM = 1.35


def solution(
    instance: Any,
    result: Answer,
    *,
    coordinates: Any = None,
    center_coordinates: Any = None,
    geographic: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw customers in their center's colour, larger where heavier, and the open centers on top.

    With capacities, a ring shows how full each center is, and a customer that is not at its nearest
    open center is circled.

    Args:
        instance: What was solved.
        result: What any solver returned for it.
        coordinates: Two numbers for each customer. An instance of places has its own.
        center_coordinates: Two numbers for each candidate; by default those of the instance, or
            `coordinates` if the customers are the candidates.
        geographic: Whether coordinates are latitude and longitude rather than x and y; by default,
            whether the instance's own are.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes. `ax.figure.savefig("map.png")` saves them.
    """
    instance = checked_instance(instance, result)
    places = instance._places
    on_globe = places is not None and is_spherical(places.crs)
    if geographic is None:
        is_own = coordinates is None or getattr(instance._costs, "metric", None) == "haversine"
        geographic = on_globe and is_own
    if coordinates is None and places is not None:
        own = [Sites(side, places.crs).degrees() if on_globe else side for side in places[:2]]
        coordinates = own[0]
        center_coordinates = own[1] if center_coordinates is None else center_coordinates
    customers, candidates = _places(instance, coordinates, center_coordinates)
    ax = _new_axes() if ax is None else ax
    stretch = 1.0
    if geographic:
        customers, candidates, stretch = _project(ax, customers, candidates)
    centers = candidates[result.centers]
    owners = np.where(result.assignment < 0, -1, result.centers.searchsorted(result.assignment))
    colours = _PALETTE[colours_of(centers * (1, stretch))]
    _draw_customers(ax, customers, instance._weights, owners, centers, colours)
    if len(centers) < len(candidates) <= _MOST_CLOSED and not np.array_equal(customers, candidates):
        closed = np.delete(candidates, result.centers, axis=0)
        _dots(ax, closed, s=22, marker="s", fc="white", ec="0.4", lw=0.8, label="not opened")
    crowding = None if instance._capacities is None else Service(instance, result).crowding
    if crowding:
        _draw_crowding(ax, customers, instance._weights, centers, crowding)
    _draw_centers(ax, centers, result, crowding)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    ax.set_aspect(stretch, adjustable="box" if _is_compact(customers, stretch) else "datalim")
    ax.set_title(f"{result._headline()}\n{crowding.remark()}" if crowding else result._headline())
    return ax


def sweep(results: Iterable[Answer], *, ax: Axes | None = None, instance: Any = None) -> Axes:
    """Draw cost, coverage or radius against k, over the band in which the best is proved to lie.

    Args:
        results: What `kmedian.sweep` returned, in any order.
        ax: Where to draw; by default a new pyplot figure.
        instance: If given, a sweep of the cost also gets each k's silhouette, on a second axis.

    Returns:
        The axes.
    """
    rows = list(results) if isinstance(results, Iterable) else []
    kinds = {type(result) for result in rows}
    if (
        len(kinds) != 1
        or not kinds <= _TRACED.keys()
        or any(r.status == "bicriteria" for r in rows)
    ):
        raise InputError("results must list at least one Result, all from sweep or solve")
    name, axis, side = _TRACED[kinds.pop()]
    ks, costs, bounds = np.array(
        sorted((len(r.centers), r._value, max(r._bound, 0)) for r in rows)
    ).T
    ax = _new_axes() if ax is None else ax
    dot = "o" if len(rows) <= 60 else ""
    ax.plot(ks, costs, color="tab:blue", marker=dot, markersize=4, zorder=3, label=f"{name} found")
    ax.plot(ks, bounds, color="tab:orange", marker=dot and "_", lw=1, label=f"proved {side} bound")
    ax.fill_between(
        ks, bounds, costs, color="tab:orange", alpha=0.3, lw=0, label="the best possible is in here"
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if 1e3 <= costs.max() < 1e13:
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set(xlabel="number of centers, k", ylabel=axis, ylim=(0, None))
    widest = percent(max(result.gap for result in rows))
    if all(result.status == "optimal" for result in rows):
        ax.set_title(f"{name.capitalize()} against k: each is the best possible")
    else:
        ax.set_title(f"{name.capitalize()} against k: no gap is above {widest}")
    ax.grid(alpha=0.25)
    handles = ax.get_legend_handles_labels()[0]
    place: Any = None
    rows.sort(key=lambda result: len(result.centers))
    if instance is not None and (scores := silhouettes(as_instance(instance), rows)):
        other = ax.twinx()
        handles += other.plot(
            ks, scores, "--", color="tab:green", marker=dot, ms=3, lw=1, label="silhouette (right)"
        )
        # The upper part is left free for the legend.
        top = _HEADROOM * max(float(np.nanmax(scores)), 0.01)
        other.set(ylabel="silhouette: higher means clearer clusters", ylim=(0, top))
        other.set_yticks([tick for tick in other.get_yticks() if 0 <= tick <= min(top, 1)])
        place = "upper right"
    ax.legend(handles=handles, frameon=False, loc=place)
    return ax


def _new_axes() -> Axes:
    # Only here, since pyplot picks a window system and keeps figures alive.
    from matplotlib import pyplot

    return pyplot.figure(figsize=(8, 6), layout="constrained").add_subplot()


def _places(instance: Instance, customers: Any, candidates: Any) -> tuple[Floats, Floats]:
    costs = instance._costs
    if isinstance(costs, PointCosts):
        shared = costs.candidates is costs.points
    else:
        shared = tuple(instance.customer_ids) == tuple(instance.center_ids)
    candidates = customers if candidates is None and shared else candidates
    return (
        _checked(customers, "coordinates", instance.n_customers, "customers"),
        _checked(candidates, "center_coordinates", instance.n_centers, "candidate centers"),
    )


def _checked(value: Any, name: str, count: int, things: str) -> Floats:
    places = np.empty(0) if value is None else as_floats(value, name)
    if places.shape != (count, 2) or not np.isfinite(places).all():
        raise InputError(f"a map needs {name}=: two finite numbers for each of {count:,} {things}")
    return places


def _project(ax: Axes, customers: Floats, candidates: Floats) -> tuple[Floats, Floats, float]:
    """Return longitude and latitude, and how much longer a degree of latitude is at mid-map."""
    latitudes, longitudes = np.vstack([customers, candidates]).T
    if abs(latitudes).max() > 90:
        raise InputError("a latitude is beyond 90°; give latitude first, or pass geographic=False")
    places = np.column_stack([unwrapped(longitudes), latitudes])
    if places[:, 0].max() > 180:
        ax.xaxis.set_major_formatter(lambda x, _: f"{x - 360 * (x > 180):g}".replace("-", "−"))
    ax.set(xlabel="longitude", ylabel="latitude")
    middle = np.radians(np.clip((latitudes.min() + latitudes.max()) / 2, -80, 80))
    return places[: len(customers)], places[len(customers) :], float(1 / np.cos(middle))


def _is_compact(places: Floats, stretch: float) -> bool:
    """Whether a frame that hugs these points is not a sliver."""
    sides = np.ptp(places, axis=0) * (1, stretch)
    return bool(sides.max() < 3 * sides.min())


def _dots(ax: Axes, places: Floats, **style: Any) -> None:
    ax.scatter(places[:, 0], places[:, 1], **style)


def _customer_areas(weights: Floats) -> Floats:
    """In square points. Together the dots cover about the same share of any map."""
    usual = np.clip(25_000 / len(weights), 0.5, 22)
    areas: Floats = np.minimum(usual * np.clip(weights / weights.mean(), 0.3, 25), 300)
    return areas


def _center_area(centers: Floats) -> float:
    return float(np.clip(2_500 / max(len(centers), 1), 1, 70))


def _draw_customers(
    ax: Axes, places: Floats, weights: Floats, owners: Integers, centers: Floats, colours: Floats
) -> None:
    n, served, areas = len(places), owners >= 0, _customer_areas(weights)
    tints = colours[owners[served]]
    if n <= _MOST_SPOKES:
        spokes = np.stack([places[served], centers[owners[served]]], axis=1)
        ax.add_collection(LineCollection(list(spokes), colors=tints, lw=0.6, alpha=0.35, zorder=1))
    raster = n > _MOST_VECTOR_POINTS
    _dots(ax, places[served], s=areas[served], c=tints, lw=0, alpha=0.75, rasterized=raster)
    if not served.all():
        area = np.clip(25_000 / n, 4, 22)
        _dots(
            ax,
            places[~served],
            s=area,
            c="0.35",
            label="unserved",
            marker="x",
            lw=0.8,
            rasterized=raster,
        )


def _draw_crowding(
    ax: Axes, places: Floats, weights: Floats, centers: Floats, crowding: Crowding
) -> None:
    if (moved := crowding.extra_costs > 0).any():
        areas, raster = _customer_areas(weights)[moved], len(places) > _MOST_VECTOR_POINTS
        edge = {"fc": "none", "ec": "black", "lw": np.clip(30 / len(places) ** 0.5, 0.1, 0.9)}
        _dots(ax, places[moved], s=areas, label="not at nearest", rasterized=raster, **edge)
    if not (limited := crowding.capacities < np.inf).any():
        return
    area = 5 * _center_area(centers)
    style = {"s": area, "fc": "none", "lw": area**0.5 / 7, "zorder": 3}
    _dots(ax, centers[limited], ec="0.8", **style)
    steps = np.floor(crowding.shares * _RING_STEPS).astype(np.int64)
    for step in np.unique(steps[limited & (steps > 0)]).tolist():
        _dots(ax, centers[limited & (steps == step)], marker=_arc(step), ec="black", **style)
    key = style | {"s": 70, "lw": 1.6, "marker": _arc(3 * _RING_STEPS // 4), "ec": "black"}
    _dots(ax, centers[:0], label="capacity used", **key)


def _arc(steps: int) -> Path:
    """Part of a circle, clockwise from the top. A marker is scaled by its farthest vertex."""
    angles = np.linspace(0, 2 * np.pi * steps / _RING_STEPS, 2 * steps + 1)
    return Path(np.column_stack([np.sin(angles), np.cos(angles)]))


def _draw_centers(ax: Axes, centers: Floats, result: Answer, crowding: Crowding | None) -> None:
    area = _center_area(centers)
    style = {"ec": "black", "lw": area**0.5 / 6, "zorder": 3}
    fixed = np.isin(result.centers, result.fixed)
    _dots(ax, centers[~fixed], s=area, marker="D", fc="white" if area > 10 else "black", **style)
    if fixed.any():
        _dots(ax, centers[fixed], s=area, marker="D", fc="black", label="fixed", **style)
    if len(centers) > _MOST_NAMES:
        return
    for place, center in zip(centers, result.center_ids, strict=True):
        name = printable(center)
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        _label(ax, name, place, 14 if crowding else 8, "small")
    if crowding:
        for place, load, limit in zip(centers, crowding.loads, crowding.capacities, strict=True):
            room = f" of {number(limit)}" if limit < np.inf else ", no limit"
            _label(ax, f"{number(load)}{room}", place, -20, "x-small")


def _label(ax: Axes, text: str, place: Floats, above: float, size: str) -> None:
    ax.annotate(
        text,
        (place[0], place[1]),
        xytext=(0, above),
        textcoords="offset points",
        ha="center",
        fontsize=size,
        parse_math=False,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
    )
