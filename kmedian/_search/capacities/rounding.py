"""Centers with room for everyone, from LP values."""

import numpy as np

from kmedian._proof.model import Model
from kmedian._search.capacities.limits import limits_of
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
    sure = keys > 0.5 + noise / 4
    support = order[(values[order] > 0) & ~sure[order]]
    totals = np.where(sure, values - 1, values)[order].cumsum()
    totals = np.maximum.accumulate(totals)[(values[order] > 0) & ~sure[order]]
    runs = np.floor(totals - values[support] / 2 + shifts[0])
    ranked = np.lexsort((-keys[support], runs))
    leaders = ranked[np.diff(runs[ranked], prepend=-np.inf) > 0]
    sure[support[leaders]] = True
    count = round(float(values.sum()) + shifts[1])
    return as_choice(model, keys + sure, count)


def overflow(model: Model, centers: Indices) -> float:
    """The share of the demand that does not fit if everyone goes to the cheapest of the centers."""
    limits = limits_of(model)
    rooms = np.append(0 if (limits.penalties == np.inf).any() else np.inf, limits.rooms)
    loads = np.bincount(model.evaluate(centers).owner + 1, limits.demands, len(rooms))
    return float(np.maximum(loads - rooms, 0).sum() / (loads.sum() or 1))


def as_choice(model: Model, keys: Floats, count: int) -> Indices:
    """The centers of largest key, about `count` unless the rule counts them, with enough room."""
    limits, selection = limits_of(model), model.selection
    ranked = np.argsort(-np.where(limits.held, np.inf, keys), kind="stable").astype(np.int32)
    rooms, n_held = limits.rooms[ranked], int(np.count_nonzero(limits.held))
    needed = float(limits.demands[limits.penalties == np.inf].sum())
    if selection.count is not None:
        count, larger = selection.count, np.argsort(-rooms[selection.count :], kind="stable")
        smaller = n_held + np.argsort(rooms[n_held:count], kind="stable")
        short = needed - float(rooms[:count].sum())
        for out, into in zip(smaller.tolist(), (count + larger).tolist(), strict=False):
            if short <= 0 or rooms[into] <= rooms[out]:
                break
            short, ranked[out] = short - (rooms[into] - rooms[out]), ranked[into]
        return np.sort(ranked[:count])
    count = max(count, n_held, int(rooms.cumsum().searchsorted(needed)) + (needed > 0))
    _, sizes, room = selection.terms(ranked)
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
