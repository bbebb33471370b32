"""The bound from cells of points, whose work does not depend on how many points there are."""

import math

import numpy as np

from kmedian._costs.moments import CellBound, CellPrices
from kmedian._costs.problem import ROUNDOFF
from kmedian._proof.bounds import Evidence, Multipliers, Restriction, weigh
from kmedian._proof.model import Model
from kmedian._typing import Floats, Indices, Mask

# At most so many centers are looked at to choose the most that any may gain.
_PROBES = 48
# Of their gains. Prices are lowered wherever a gain is above it.
_QUANTILE = 0.5
# A tolerance is at least this share of that gain, far above any rounding.
_FINEST = 1e-6
# Centers in a neighbourhood that is flattened by itself, and the most of those. With fewer centers,
# each may lower prices for a peak that another's lowering has already removed.
_NEIGHBOURS, _MOST_SPLIT = 4, 8


def flat_prices(
    cells: CellBound,
    prices: Floats,
    places: Floats,
    unproved: float,
    allowed: float,
    waste: float,
) -> CellPrices | None:
    """Prices near those of the cells' LP, and the most that a candidate gains at them.

    Args:
        places: Those of a good choice of centers.
        unproved: That choice's cost, less the weighted sum of the prices.
        allowed: How far under that cost a bound must lie to be enough.
        waste: About the share of the gap that may be added to it to save time: half of that if
            enough is in reach, and up to twice if not.
    """
    if not cells.is_sound or not np.isfinite(prices.sum() + unproved):
        return None
    prices, rise = cells.raised(prices)
    probes = places[:: -(-len(places) // _PROBES)]
    gains = cells.gains(prices, probes)
    level = float(np.quantile(gains, _QUANTILE))
    gap = unproved - rise + len(places) * max(level, float(gains.mean()))
    # That is a guess, and boxes far finer than the cells themselves would take very long.
    least, most = (share * max(gap, rise) for share in (waste / 2, 2 * waste))
    tolerance = max(least, min(most, abs(allowed - gap) / 4))
    tolerance = max(tolerance / len(places), (_FINEST + 32 * cells.rounding) * level)
    split = min(len(places) // _NEIGHBOURS, _MOST_SPLIT)
    return cells.flatten(prices, level, tolerance, split) if 0 < level < np.inf else None


def as_evidence(model: Model, found: CellPrices, labels: Indices) -> Evidence:
    """What the cells' prices prove for all slots."""
    return _weigh_cells(model, found.prices[labels], np.full(len(model.candidates), found.level))


def rented_evidence(
    model: Model, cells: CellBound, prices: Floats, labels: Indices, places: Floats, likely: Mask
) -> Evidence | None:
    """What the cells' prices prove with capacities, where the candidates have these places.

    Knowing which of those are `likely` to lead saves time.
    """
    assert model.limits is not None
    if not cells.is_sound or not np.isfinite(prices.sum()):
        return None
    active, ratios = model.active, np.full(len(prices), np.inf)
    np.minimum.at(ratios, labels[active], model.limits.demands[active] / model.weights[active])
    ratios = np.where(ratios < np.inf, ratios * (1 - 4 * ROUNDOFF), 0)
    capacities = model.limits.capacities[model.candidates] * (1 + 16 * ROUNDOFF)
    prices, gains, fixed = np.maximum(prices, 0), np.zeros(len(places)), model.limits.fixed
    known = likely | fixed[model.candidates]
    exact = np.full(np.count_nonzero(known), -np.inf)
    gains[known] = cells.rented_gains(prices, ratios, places[known], capacities[known], exact)[0]
    enough = model.rule.thresholds(gains, model.candidates, known)
    enough = np.where(fixed[model.candidates], -np.inf, enough)
    gains, rents = cells.rented_gains(prices, ratios, places, capacities, enough)
    return _weigh_cells(model, prices[labels], gains)._replace(rents=rents)


def _weigh_cells(model: Model, prices: Floats, gains: Floats) -> Evidence:
    """No price is left under its floor, where it gains nothing, or over its cap."""
    prices = np.minimum(prices, model.caps) - model.floors
    prices = np.where(model.active, np.maximum(prices, 0), 0)
    if model.has_floors:
        prices = np.nextafter(prices, 0)
    everything = Restriction.everything(model)
    return weigh(model, everything, Multipliers(prices), gains, model.total(prices), 0, 0)


def certify_cells(
    cells: CellBound, found: CellPrices | None, weights: Floats, k: int, cap: float
) -> tuple[Floats, float]:
    """A price for each cell and the bound that those prove, where the points are not at hand."""
    if found is not None:
        prices = np.minimum(found.prices, cap)
        paid = math.fsum((weights * prices).tolist()) * (1 - 2 * cells.rounding)
        bound = paid - k * found.level * (1 + 4 * ROUNDOFF)
        if bound > 0:
            return prices, bound
    return np.zeros(len(weights)), 0.0
