"""The whole method: start, bound, improve, branch."""

from collections.abc import Iterator

import numpy as np

from kmedian._proof.bounds import Multipliers, Restriction, price
from kmedian._proof.log import ProofLog
from kmedian._proof.one_center import best_center
from kmedian._search.branching.search import (
    branch_and_cut,
    branch_and_price,
    exhaust_root,
    suits_core,
)
from kmedian._search.heuristics.aggregation import is_bounded, start_from_aggregates
from kmedian._search.heuristics.nudging import nudge
from kmedian._search.heuristics.root import Start, bound_root
from kmedian._search.incumbent import Incumbent
from kmedian._search.params import Params


def search(
    incumbent: Incumbent,
    start: Start | None,
    log: ProofLog | None,
    rng: np.random.Generator,
    params: Params,
) -> Iterator[None]:
    """Improve the incumbent until its goal is met, pausing wherever a run may report or stop."""
    model, exhaustive = incumbent.model, incumbent.goal.exhaustive
    is_one = model.is_plain and model.k == 1 and model.free.all()
    if is_one and np.isinf(model.caps[model.active]).all():
        _open_one(incumbent)
    if incumbent.on_target:
        return

    # Start from a like problem, if there is one: a smaller k, or cells of the points.
    start = start or (yield from start_from_aggregates(incumbent, rng, params))
    is_loose = incumbent.goal.gap > params.stopping.default_gap and is_bounded(model, params)
    if incumbent.on_target and not (exhaustive or is_loose):
        nudge(incumbent, rng, params)

    # Bound: raise the prices, and round the LP's values on the way.
    root = yield from bound_root(incumbent, start, rng, params)
    if root is None or ((exhaustive or is_loose) and incumbent.on_target):
        return

    # Improve: look harder where the gap is still wide.
    is_hasty = start and start.hasty and incumbent.gap < params.stopping.loose_gap
    if exhaustive and suits_core(incumbent, root, params):
        root.diversify(most_anneals=1)  # the tree goes on with the bound, and with annealing
    elif exhaustive or (root.repays_effort and not is_hasty):
        yield from root.reheat()
        # With few centers, annealing finds nothing that rounding does not.
        anneals = min(int(incumbent.gap / params.stopping.wide_gap), params.heuristics.tries)
        root.diversify(anneals if model.k >= params.heuristics.few_centers else 0)
    root.polish()
    if incumbent.done or not exhaustive:
        return

    # Branch. With few centers, a few branches gain more than any number of rounds.
    if model.k >= params.heuristics.few_centers or suits_core(incumbent, root, params):
        yield from exhaust_root(incumbent, root, params)
    if not incumbent.done:
        branch = branch_and_cut if suits_core(incumbent, root, params) else branch_and_price
        yield from branch(incumbent, root, log, rng, params)


def _open_one(incumbent: Incumbent) -> None:
    """The best single center needs no ascent."""
    model = incumbent.model
    found = best_center(model.problem)
    incumbent.offer(model.evaluate(np.array([found.center], np.int32), found.paid))
    prices, restriction = found.certificate.prices, Restriction.to(model.candidates)
    multipliers, likely = Multipliers(prices - model.floors), model.candidates == found.center
    lists = model.problem.stream(prices)
    incumbent.offer_certificate(price(model, lists, restriction, multipliers, likely))
