"""Raises the root's bound by cuts.

Branching closes the gaps of separate regions one inside the other, so its work is their product.
Cuts close them side by side.
"""

import math
from collections.abc import Iterator

import numpy as np

from kmedian._proof.bounds import NO_MULTIPLIERS
from kmedian._proof.cuts import Cuts, Edges
from kmedian._proof.ledger import Ledger
from kmedian._search.branching.separation import separate
from kmedian._search.heuristics.local_search import RESOLUTION
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule, ascend
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params


def suited(node: Node, gap: float, params: Params) -> Node:
    """The node, with the proximal parameter and the slack that suit a gap of this size."""
    proximal = params.branching.proximal * gap / node.level if node.level > 0 else np.inf
    proximal = min(max(proximal, RESOLUTION), params.ascent.warm)
    return node._replace(proximal=proximal, slack=params.cores.slack * gap)


def cut_root(
    incumbent: Incumbent, relaxation: FixedCore, ledger: Ledger, root: Node
) -> Iterator[Node]:
    """Add cuts while that pays, and yield the root after each pass. It comes `suited`."""
    model, params = incumbent.model, relaxation.params
    passes, progress = params.cutting.passes, params.stopping.progress
    if model.k < max(params.heuristics.few_centers, model.n / params.cutting.most_customers):
        return
    if root.region.bound <= 0:  # any values are then optimal, and no cut of theirs is of use
        return

    def converge(node: Node, rounds: int) -> Node:
        # Cuts are found from the LP values, which only long rounds and slow cooling make exact.
        evaluations, cooling = 3 * params.ascent.evaluations, math.sqrt(params.ascent.cooling)
        schedule = Schedule(node.proximal, rounds, evaluations, True, cooling)
        *_, last = node, *ascend(relaxation, node, schedule, lambda: incumbent.cutoff)
        return last._replace(region=ledger.update(last.region), proximal=node.proximal)

    yield (root := converge(root, 1))
    edges, gaps = Edges.within(model, np.sort(root.centers), relaxation.radii), []
    while root.region.bound < incumbent.cutoff and not root.region.is_decided(model.selection):
        # A whole total may lie a unit above the cutoff, and steps should aim for that.
        gaps.append(incumbent.cutoff - root.region.bound + model.whole)
        if len(gaps) == passes + 1 and gaps[-1] > (1 - params.cutting.worthwhile) * gaps[0]:
            # So few cuts help that they would only slow the nodes.
            multipliers = root.multipliers._replace(of_cuts=NO_MULTIPLIERS, cuts=None)
            yield root._replace(multipliers=multipliers, evidence=None)
            return
        if len(gaps) > passes and gaps[-1] > (1 - progress / 2) * gaps[-1 - passes]:
            return
        renewed = _renew(relaxation, suited(root, gaps[-1], params), edges, gaps[-1])
        if renewed is None:
            return
        yield (root := converge(renewed, params.branching.rounds // 2))


def _renew(relaxation: FixedCore, root: Node, edges: Edges, gap: float) -> Node | None:
    """The root without its idle cuts and with broken ones, or None if none is new."""
    model, params = relaxation.model, relaxation.params
    prices, _, of_cuts, old, _ = root.multipliers
    values = np.full(model.problem.n_centers, -1.0)
    values[root.centers] = root.values
    costs = np.where(values[edges.centers] < 0, np.inf, edges.costs * model.weights[edges.slots])
    cuts = []
    if old is not None:
        costs[old.numbers] += old.on_edges(of_cuts)
        kept = of_cuts > params.cutting.idle * gap / len(of_cuts)
        cuts, of_cuts = [old.cuts[c] for c in np.flatnonzero(kept).tolist()], of_cuts[kept]
    known = {b"", *(cut.edges.tobytes() for cut in cuts)}
    ties = (
        params.ascent.corner
        * root.proximal
        * relaxation.stepper(root).scales
        / relaxation.units.factor
    )
    prices, check = prices * model.weights, model.problem.pool.check
    for cut in separate(edges, costs, values, prices, ties, params.cutting, check):
        if cut.edges.tobytes() not in known:
            known.add(cut.edges.tobytes())
            cuts.append(cut)
    if len(cuts) == len(of_cuts):
        return None
    of_cuts = np.append(of_cuts, np.zeros(len(cuts) - len(of_cuts)))
    multipliers = root.multipliers._replace(of_cuts=of_cuts, cuts=Cuts(cuts, edges))
    return root._replace(multipliers=multipliers, evidence=None)
