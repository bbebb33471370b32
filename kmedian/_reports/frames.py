"""A result as DataFrames."""

from importlib import import_module
from typing import Any, NamedTuple

from kmedian._arithmetic import standard_arithmetic
from kmedian._errors import InputError
from kmedian._instance.answer import Answer
from kmedian._instance.ranking import Ranking
from kmedian._instance.result import Result
from kmedian._reports.ranking import by_rank
from kmedian._reports.service import Service, checked_instance, require_places


class Tables(NamedTuple):
    """A row for each open center, and one for each customer. The IDs are the index."""

    centers: Any
    customers: Any


@standard_arithmetic
def tables(instance: Any, result: Answer | Ranking, *, geo: bool = False) -> Tables:
    """Return who is served by whom as two pandas DataFrames, `centers` and `customers`.

    A center has its `customers`, their `weight`, and their `total_cost`, `mean_cost` and
    `worst_cost`, and any `opening_cost`.
    A customer has its `center`, the `cost` for one unit of weight, and its `weight`;
    center and cost are missing if it is unserved. With `geo`, they are GeoDataFrames of points, in
    the input's reference system.

    With capacities, a center also has its `load`, its `capacity`, and `not_nearest`: how many of
    its customers have a nearer open center. A customer has its `demand`, and the `extra_cost` that
    it pays above that nearest one's.

    For a `Ranking`, the centers are in order. Each has its `rank`, its `gain`, the `customers` and
    `weight` that it stands for among all, and the `cost`, `lower_bound` and `gap` of its prefix.

    >>> import kmedian
    >>> line = kmedian.Instance.from_points([1, 2, 3, 6, 7, 15])
    >>> kmedian.tables(line, kmedian.solve(line, 2)).centers["customers"].to_dict()
    {2: 5, 5: 1}
    """
    answer = _as_answer(result) if isinstance(result, Ranking) else result
    instance = checked_instance(instance, answer)
    if not isinstance(geo, bool):
        raise InputError(f"geo is {geo!r:.60}; it must be True or False")
    places = require_places(instance, "geo=True") if geo else None
    pandas, service = _library("pandas"), Service(instance, answer)
    frames = []
    by_center = by_rank(instance, result) if isinstance(result, Ranking) else service.by_center()
    for columns in (by_center, service.by_customer()):
        index = pandas.Index(columns.pop("id"), name="id", tupleize_cols=False)
        if None in columns.get("center", ()):  # or whole IDs would turn into floats
            columns["center"] = pandas.Series(columns["center"], index, object)
        frames.append(pandas.DataFrame(columns, index))
    if places is None:
        return Tables(*frames)
    geopandas, sides = _library("geopandas"), (places.centers[result.centers], places.customers)
    points = (geopandas.points_from_xy(*xy.T, crs=places.crs) for xy in sides)
    return Tables(
        *(geopandas.GeoDataFrame(f, geometry=p) for f, p in zip(frames, points, strict=True))
    )


def _as_answer(ranking: Ranking) -> Answer:
    """All of its centers, as one choice."""
    order = ranking.centers.argsort()
    return Result(
        k=len(order),
        centers=ranking.centers[order],
        center_ids=tuple(ranking.center_ids[t] for t in order.tolist()),
        assignment=ranking.assignment,
        cost=ranking.costs[-1],
        prices=ranking.prices[ranking.price_rows[-1]],
        dual_bound=ranking.lower_bounds[-1],
        lower_bound=ranking.lower_bounds[-1],
        status=ranking.status,
        size_bound=len(order),
    )


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"these tables need {name} ({error}); run pip install {name}") from None
