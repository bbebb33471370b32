"""The LP's bound, where customers may be split. The usual ascent finds it, with rents."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

import numpy as np

from kmedian._common.stopping import finish
from kmedian._proof.bounds import Evidence
from kmedian._proof.model import Model, Solution
from kmedian._proof.selection import Roomy
from kmedian._search.capacities.diving import all_values, dive
from kmedian._search.capacities.limits import limits_of, with_limits
from kmedian._search.heuristics.aggregation import level_model
from kmedian._search.heuristics.root import Start
from kmedian._search.heuristics.seeding import distinct
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.node import Node
from kmedian._search.lagrangian.pricing import Pricing
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices

# Gives nearly whole LP values, with one for every center.
Diver = Callable[[np.random.Generator | None], Floats]


def bound_split(
    incumbent: Incumbent, guide: Solution, start: Start, params: Params
) -> Generator[None, None, Node]:
    """Ascend until the bound stalls or meets the target, and return the root with its evidence.

    The `guide` sets the scale. It need not fit the capacities.
    """
    model, ascent, stopping = incumbent.model, params.ascent, params.stopping
    pricing = Pricing(Incumbent(model, incumbent.goal, guide), params, start.breadth)
    node, bounds = pricing.root(start.prices - model.floors, start.values), [-np.inf]
    proximal = start.proximal
    for _ in range(ascent.rounds):
        schedule = Schedule(proximal, 1, params.knapsacks.smoothed)
        *_, node = node, *ascend(pricing, node, schedule, lambda: incumbent.target)
        if node.evidence is not None:
            incumbent.offer_certificate(node.evidence)
        yield
        bounds.append(node.estimate)
        # Rents may have to rise manifold, which a cool ascent would never get to.
        rise = (bounds[-1] - bounds[-2]) / max(abs(bounds[-1]), model.magnitude(guide))
        if node.leak or rise > params.heuristics.blind_gap:
            proximal *= ascent.leaky_cooling if node.leak else 1
        else:
            proximal *= ascent.cooling
        is_stalled = proximal < ascent.cool and abs(rise) < stopping.wide_gap / 2
        # A slow round is not worth a rise that is small beside the gap.
        gap = min(1 - node.estimate / incumbent.best.cost, params.branching.weak_gap)
        is_idle = pricing.is_partial and 0 <= rise < params.knapsacks.idle * gap
        if is_stalled or is_idle or incumbent.on_target or node.region.is_decided(model.selection):
            break
    node = pricing.prove(node, is_last=True)
    assert node.evidence is not None
    incumbent.offer_certificate(node.evidence)
    if pricing.is_partial and model.selection.count is None:
        prices = node.multipliers.prices * _best_share(model, node.evidence)
        lowered = node._replace(multipliers=node.multipliers._replace(prices=prices), evidence=None)
        node = pricing.prove(lowered, is_last=True)
        assert node.evidence is not None
        incumbent.offer_certificate(node.evidence)
    return node


def _best_share(model: Model, evidence: Evidence) -> float:
    """Of the prices. Many centers that no round priced may each gain a little too much.

    At a share of the prices, a center gains at most that share.
    """
    (centers, forced, _), paid = evidence.restriction, model.total(evidence.multipliers.prices)
    return max(
        [1.0, *(1 - 0.7**power for power in range(4, 24))],
        key=lambda s: s * paid - model.selection.best(s * evidence.gains, centers, forced).gain,
    )


def start_from_cells(
    incumbent: Incumbent, guide: Solution, start: Start, params: Params
) -> Generator[None, None, tuple[Start, Diver | None]]:
    """A nearer start, from the LPs of ever finer aggregations, and dives from the last, if any."""
    model, problem, levels = incumbent.model, incumbent.model.problem, params.aggregation
    limits, selection = limits_of(model), model.selection
    assert isinstance(selection, Roomy)
    diver, sizes = None, levels.sizes(model.n, model.k)
    for cells in problem.source.aggregates(model.weights * model.active, sizes, problem.pool):
        used = np.flatnonzero((start.values > 0) | limits.held).astype(np.int32)
        centers = distinct(np.concatenate([used, guide.centers, problem.cheapest()[cells.central]]))
        part, central = level_model(model, cells, centers, selection.rule, params)
        part, coarse = part.expecting(guide.centers), part.problem
        rough = part.evaluate(centers.searchsorted(guide.centers).astype(np.int32))
        rough = replace(rough, cost=max(rough.cost, guide.cost))
        loads = np.bincount(cells.labels, limits.demands, len(cells.weights))[coarse.source.order]
        demands = np.where(part.active, loads, 0.0)
        part = with_limits(
            part, demands, limits.capacities[centers], limits.held[centers],
            float(model.caps.max()),
        )  # fmt: skip
        level = Incumbent(part, incumbent.goal, replace(rough, cost=np.inf))
        start = start._replace(prices=start.prices[central], values=start.values[centers])
        node = finish(bound_split(level, rough, start, params))
        prices = coarse.by_customer(part.floors + node.multipliers.prices)[cells.labels]
        values = np.zeros(problem.n_centers)
        values[centers] = all_values(part, node)
        start = Start(prices, values, params.ascent.warm, params.cores.widening)
        yield
        diver = partial(_spread, partial(dive, part, rough, node, params), centers, len(values))
    return start, diver


def _spread(diver: Diver, centers: Indices, size: int, rng: np.random.Generator | None) -> Floats:
    return np.bincount(centers, diver(rng), size).astype(float)
