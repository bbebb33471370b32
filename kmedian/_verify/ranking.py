"""Check a ranking: the cost of each prefix, and the bound that prices prove for its length."""

import math

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking
from kmedian._typing import Floats
from kmedian._verify.access import open_reader
from kmedian._verify.blocks import EPSILON, Reader, pieces
from kmedian._verify.formula import Gains
from kmedian._verify.service import (
    TOLERANCE,
    check_assignment,
    check_centers,
    require,
    require_none,
)


def check_ranking(instance: Instance, ranking: Ranking) -> None:
    """Raise `VerificationError` unless every claim holds."""
    _check_form(instance, ranking)
    reader, cap = open_reader(instance), ranking.unserved_cost
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        check_assignment(instance, reader, ranking, cap, "unserved_cost")
        _check_costs(instance, reader, ranking)
        # A prefix that is too short for all fixed centers is compared with any centers.
        is_bound = np.arange(1, len(ranking.centers) + 1) >= len(ranking.fixed)
        for row, prices in enumerate(ranking.prices):
            claimed = np.where(ranking.price_rows == row, ranking.lower_bounds, 0)
            _check_bounds(instance, reader, ranking, prices, claimed * is_bound, len(ranking.fixed))
            _check_bounds(instance, reader, ranking, prices, claimed * ~is_bound, 0)


def _check_form(instance: Instance, ranking: Ranking) -> None:
    check_centers(instance, ranking)
    k, cap = len(ranking.centers), ranking.unserved_cost
    require(
        instance._opening_costs is None and instance._capacities is None,
        "the instance has opening costs or capacities, of which a ranking knows nothing",
    )
    for name in ("costs", "lower_bounds", "price_rows"):
        values = getattr(ranking, name)
        require(values.shape == (k,), f"{name} has shape {values.shape} for {k} centers")
        require(np.isfinite(values).all(), f"{name} must be finite")
    rows = ranking.price_rows
    require(rows.min() >= 0 and rows.max() < len(ranking.prices), "price_rows names a missing row")
    require(
        sorted(ranking.fixed) == sorted(ranking.centers[: len(ranking.fixed)].tolist()),
        "the fixed centers are not the first",
    )
    require_none(
        instance, np.asarray(~np.isfinite(ranking.prices).all(axis=0)), "prices must be finite"
    )
    closed = ~np.isin(ranking.assignment, ranking.centers) & (ranking.assignment != -1)
    require_none(instance, closed, "assignment uses a center that is not open")
    if cap is None:
        unserved = (ranking.assignment < 0) & (instance._weights > 0)
        require_none(instance, unserved, "assignment is -1 without an unserved_cost")
    else:
        require(cap >= 0, f"unserved_cost is {cap}")
        require_none(instance, ranking.prices.max(axis=0) > cap, "prices exceed unserved_cost")


def _check_costs(instance: Instance, reader: Reader, ranking: Ranking) -> None:
    weights, cap = instance._weights, ranking.unserved_cost
    paid = np.where(weights > 0, math.inf if cap is None else cap, -1.0)
    rounding = min(2 * (instance.n_customers + 8) * EPSILON, TOLERANCE)
    # A few centers are read at a time, and only as far as they could lower what is paid.
    for places in pieces(np.arange(len(ranking.centers)), instance.n_customers // 64):
        centers = np.sort(ranking.centers[places])
        table = np.full((len(centers), len(paid)), np.inf)
        for block in reader.near(paid, centers):
            j, i, costs = block.edges(paid)
            table[centers.searchsorted(i), j] = costs
        for t in places.tolist():
            paid = np.minimum(paid, table[centers.searchsorted(ranking.centers[t])])
            served = np.maximum(paid, 0)
            cost, stated = float(weights @ served), float(ranking.costs[t])
            require(
                cost < math.inf
                and abs(stated - cost) <= rounding * cost + weights @ reader.slack(served),
                f"costs[{t}] is {stated!r}, but the centers up to that one cost {cost!r}",
            )


def _check_bounds(
    instance: Instance,
    reader: Reader,
    ranking: Ranking,
    prices: Floats,
    claimed: Floats,
    n_fixed: int,
) -> None:
    """Check the `claimed` bounds that are above 0, for choices with the first `n_fixed` centers."""
    if not len(places := np.flatnonzero(claimed > 0)):
        return
    weights, most = instance._weights, int(places[-1]) + 1
    gains = Gains(reader, weights, prices, most - n_fixed)
    fixed, likely = np.sort(ranking.centers[:n_fixed]), np.sort(ranking.centers[n_fixed:most])
    if n_fixed:
        gains.compute(fixed)
    if len(likely):
        gains.compute(likely, screened=True)
        others = np.setdiff1d(np.arange(reader.n_centers), ranking.centers[:most])
        if len(others):
            gains.compute(others, screened=True)
    leading = np.sort(np.delete(gains.values, fixed))[::-1][: most - n_fixed]
    drawn = np.append([math.fsum(gains.values[fixed])], leading).cumsum()[places + 1 - n_fixed]
    error = (gains.rounding + most * EPSILON) * (float(weights @ np.abs(prices)) + drawn)
    proved = float(weights @ prices) - drawn - error
    for t in places[~(claimed[places] * (1 - TOLERANCE) <= proved)][:1].tolist():
        value = float(proved[places.searchsorted(t)])
        require(
            False,
            f"lower_bounds[{t}] is {float(claimed[t])!r}, but the prices prove only {value!r}",
        )
