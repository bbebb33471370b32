"""Settles whether any solution meets a goal's ceiling, by the tree alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._proof.model import Units
from kmedian._search.branching.search import search_core
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats


def decide(
    incumbent: Incumbent,
    prices: Floats,
    log: ProofLog | None,
    rng: np.random.Generator,
    params: Params,
) -> Iterator[None]:
    """Search from these prices until the goal is met, pausing after each node.

    This is for when the LP's bound is 0, as where a cover is sought. The root's best prices then
    guide nothing and limit no radius, so every edge goes into one core.
    """
    model = incumbent.model
    if incumbent.done:
        return
    # The only ball around a customer is its sets, one of which must be open anyway. And while
    # bounds are 0, trials cannot tell one split from another.
    branching = replace(params.branching, looks=0, satisfying=0, weak_gap=np.inf)
    params = replace(params, branching=branching)
    magnitude, radii = model.magnitude(incumbent.best), np.where(model.active, model.caps, 0)
    last_in = float(np.sort(model.problem.gains(prices)[model.candidates])[-model.k])
    level = max(last_in, params.ascent.least_level * magnitude / model.k)
    node = Node.root(
        model, prices, model.indicator(incumbent.best.centers), level, params.ascent.warm
    )
    relaxation = FixedCore(Units(model, magnitude), node.centers, radii, params)
    rounder = Rounder(incumbent, relaxation, relaxation.core, model.active, rng)
    yield from search_core(incumbent, relaxation, Ledger(model, log), node, rounder, rng)
