"""Check a `Cover`."""

import math

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._instance.result import Cover
from kmedian._typing import Floats
from kmedian._verify.access import serving_costs
from kmedian._verify.blocks import EPSILON, Reader
from kmedian._verify.rule import rule_of
from kmedian._verify.service import check_assignment, check_opening_cost, require, require_none
from kmedian._verify.within import WithinReader


def check_cover(instance: Instance, reader: Reader, cover: Cover) -> None:
    """Check that everyone is served, and that the prices prove `dual_bound`."""
    require(cover.within is None or cover.within >= 0, f"within is {cover.within}, not at least 0")
    counts = instance._weights > 0
    require_none(instance, counts & (cover.assignment < 0), "assignment leaves uncovered")
    check_assignment(instance, reader, cover, cover.within, "within")
    require_none(instance, cover.prices < 0, "prices must be at least 0")
    check_opening_cost(instance, cover, cover.cost if cover.weighted else None)
    value = f"cost {cover.cost!r}" if cover.weighted else f"{cover.cost} centers"
    require(
        cover.dual_bound <= cover.lower_bound <= cover.cost,
        f"lower_bound is {cover.lower_bound}, not between dual_bound {cover.dual_bound} and the "
        f"{value}",
    )
    require(cover.status != "bicriteria", "status is bicriteria, which a cover cannot be")
    sets, rule = WithinReader(reader, cover.within), rule_of(instance, cover)
    if cover.weighted:
        from kmedian._verify.charged import check_charged_bound

        check_charged_bound(
            sets, np.sign(instance._weights), cover.prices, rule, cover.centers, cover.dual_bound
        )
        return
    require(
        cover.status != "optimal" or cover.lower_bound == cover.cost,
        f"status is optimal, but lower_bound is {cover.lower_bound} for {value}",
    )
    # What fixed centers cover needs no other.
    counts &= np.isinf(serving_costs(sets, rule.fixed, cover.assignment)[0])
    prices = np.where(counts, cover.prices, 0)
    # No load is above the sum of the prices, so any positive price proves a count of 1.
    proved = int(prices.any())
    if proved and cover.dual_bound > 1 + len(rule.fixed):
        proved = _proved_count(reader, prices, cover.within)
    require(
        cover.dual_bound <= proved + len(rule.fixed),
        f"dual_bound is {cover.dual_bound}, but the prices prove only {proved + len(rule.fixed)}",
    )


def _proved_count(reader: Reader, prices: Floats, within: float | None) -> int:
    radii = np.where(prices > 0, np.inf if within is None else within, -1.0)
    loads = np.zeros(reader.n_centers)
    for block in reader.near(radii, np.arange(reader.n_centers)):
        j, i, _ = block.edges(radii)
        np.add.at(loads, i, prices[j])
    # Rounding up would turn the least excess into a whole center, so each error counts against.
    rounding = (reader.n_customers + 8) * EPSILON
    total, loads = float(prices.sum()) * (1 - rounding), loads * (1 + rounding)
    require(math.isfinite(total + loads.sum()), "prices are so large that their sum overflows")
    excess = math.fsum(np.maximum(loads - 1, 0))
    return math.ceil(max(total / loads.max() if loads.any() else 1, total - excess))
