"""Centers with room for everyone, from LP values."""

import numpy as np

from kmedian._proof.capacities import limits_of, loads_of
from kmedian._proof.model import Model
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def round_values(model: Model, values: Floats, rng: np.random.Generator | None = None) -> Indices:
    """About as many centers in each neighbourhood as the values, one for each center, add up to.

    In the order of neighbours, each run whose values add up to 1 opens the center with the largest,
    after some noise if there is an `rng`.
    """
    order = model.problem.source.neighbour_order
    noise = 0 if rng is None else rng.random() / 2
    keys = values * (1 if rng is None else 1 - noise * rng.random(len(values)))
    shifts = np.zeros(2) if rng is None else noise * (rng.random(2) - 0.5)
    sure = keys > (1 + noise / 2) / 2
    support = order[(values[order] > 0) & ~sure[order]]
    totals = np.where(sure, values - 1, values)[order].cumsum()
    totals = np.maximum.accumulate(totals)[(values[order] > 0) & ~sure[order]]
    runs = np.floor(totals - values[support] / 2 + shifts[0])
    ranked = np.lexsort((-keys[support], runs))
    leaders = ranked[np.diff(runs[ranked], prepend=-np.inf) > 0]
    sure[support[leaders]] = True
    count = round(float(values.sum()) + shifts[1])
    return as_choice(model, keys + sure, count)


def first_centers(model: Model, centers: Indices, params: Params) -> Indices:
    """A choice near centers that were chosen without capacities, or as many that follow demand."""
    limits, problem, spare = limits_of(model), model.problem, params.stopping.loose_gap
    centers = as_choice(model, model.indicator(centers), len(centers))
    is_large = model.n * len(centers) > params.capacities.few_pairs
    if is_large and limits.rooms[centers].sum() < (1 + spare) * limits.demands.sum():
        # So tight a packing is slow to find, so one more center opens if the rule lets it.
        centers = as_choice(model, model.indicator(centers), len(centers) + 1)
    if not is_large or limits.fixed.any() or overflow(model, centers) <= params.capacities.overflow:
        return centers
    shares = loads_of(limits, problem.cheapest())
    spread = round_values(model, shares * (len(centers) / shares.sum()))
    return min(centers, spread, key=lambda some: overflow(model, some))


def overflow(model: Model, centers: Indices) -> float:
    """The share of the demand that does not fit if everyone goes to the cheapest of the centers."""
    limits = limits_of(model)
    rooms = np.append([0 if (limits.penalties == np.inf).any() else np.inf], limits.rooms)
    loads = np.bincount(model.evaluate(centers).owner + 1, limits.demands, len(rooms))
    return float(np.maximum(loads - rooms, 0).sum() / (loads.sum() or 1))


def as_choice(model: Model, keys: Floats, count: int) -> Indices:
    """The centers of largest key, about `count` unless the rule counts them, with enough room."""
    limits, rule = limits_of(model), model.rule
    ranked = np.argsort(-np.where(limits.fixed, np.inf, keys), kind="stable").astype(np.int32)
    rooms, n_fixed = limits.rooms[ranked], int(np.count_nonzero(limits.fixed))
    needed = float(limits.demands[limits.penalties == np.inf].sum())
    if rule.count is not None:
        count, larger = rule.count, np.argsort(-rooms[rule.count :], kind="stable")
        smaller = n_fixed + np.argsort(rooms[n_fixed:count], kind="stable")
        short = needed - float(rooms[:count].sum())
        for out, into in zip(smaller.tolist(), (count + larger).tolist(), strict=False):
            if short <= 0 or rooms[into] <= rooms[out]:
                break
            short, ranked[out] = short - (rooms[into] - rooms[out]), ranked[into]
        return np.sort(ranked[:count])
    count = max(count, n_fixed, int(rooms.cumsum().searchsorted(needed)) + (needed > 0))
    _, sizes, room = rule.terms(ranked)
    if sizes is None:
        return np.sort(ranked[:count])
    chosen = []
    for place in np.flatnonzero(sizes <= room)[: 2 * count].tolist():
        if sizes[place] <= room:
            chosen.append(place)
            room -= sizes[place]
    centers = ranked[chosen]
    while not model.allows(centers):  # the sizes are rounded
        centers = centers[:-1]
    return np.sort(centers)
