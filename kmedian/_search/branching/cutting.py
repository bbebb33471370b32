"""Raises the root's bound by cuts.

Branching closes the gaps of separate areas one inside the other, so its work is their product.
Cuts close them side by side.
"""

import math
from collections.abc import Iterator

import numpy as np

from kmedian._proof.bounds import NO_MULTIPLIERS
from kmedian._proof.cuts import Cuts, Edges
from kmedian._proof.ledger import Ledger
from kmedian._search.ascent import Schedule, ascend_to_end
from kmedian._search.branching.separation import separate
from kmedian._search.context import Search
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._search.units import RESOLUTION


def scaled_to_gap(node: Node, gap: float, params: Params) -> Node:
    """The node, with the proximal parameter and the slack that suit a gap of this size."""
    proximal = params.tree.proximal * gap / node.entry_gain if node.entry_gain > 0 else np.inf
    proximal = min(max(proximal, RESOLUTION), params.ascent.warm)
    return node._replace(proximal=proximal, slack=params.cores.slack * gap)


def suits_cuts(search: Search, root: Node) -> bool:
    """Whether the solution has separate areas, and few enough customers to give each a cut."""
    model, params = search.model, search.params
    least = max(params.local.few_centers, model.n / params.tree.cut_customers)
    # At a bound of 0 any values are optimal, and no cut of theirs is of use.
    return params.uses("cuts") and model.k >= least and root.region.bound > 0


def cut_root(search: Search, relaxation: FixedCore, ledger: Ledger, root: Node) -> Iterator[Node]:
    """Add cuts while that pays, and yield the root after each pass. It comes `scaled_to_gap`."""
    model, incumbent, params = search.model, search.incumbent, search.params
    passes, progress = params.tree.cut_passes, params.stopping.progress

    def converge(node: Node, rounds: int) -> Node:
        # Cuts are found from the LP values, which only long rounds and slow cooling make exact.
        evaluations = params.tree.exact_evaluations
        cooling = math.sqrt(params.ascent.cooling)
        schedule = Schedule(node.proximal, rounds, evaluations, cooling=cooling, fixing=True)
        last = ascend_to_end(relaxation, node, schedule, lambda: incumbent.cutoff)
        return last._replace(region=ledger.update(last.region), proximal=node.proximal)

    root = converge(root, 1)
    yield root
    edges = Edges.within(model, np.sort(root.centers), relaxation.radii)
    gaps: list[float] = []
    while root.region.bound < incumbent.cutoff and not root.region.is_decided(model.rule):
        # A whole total may lie a unit above the cutoff, and steps should aim for that.
        gaps.append(incumbent.cutoff - root.region.bound + model.whole)
        if len(gaps) == passes + 1 and gaps[-1] > (1 - progress) * gaps[0]:
            # So few cuts help that they would only slow the nodes.
            multipliers = root.multipliers._replace(of_cuts=NO_MULTIPLIERS, cuts=None)
            yield root._replace(multipliers=multipliers, evidence=None)
            return
        if len(gaps) > passes and gaps[-1] > (1 - progress / passes) * gaps[-1 - passes]:
            return
        renewed = _renew(relaxation, scaled_to_gap(root, gaps[-1], params), edges, gaps[-1])
        if renewed is None:
            return
        root = converge(renewed, params.tree.rounds // 2)
        yield root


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
        # A cut is idle if it does less than half of its part in closing the gap.
        kept = of_cuts > gap / (2 * len(of_cuts))
        cuts, of_cuts = [old.cuts[c] for c in np.flatnonzero(kept).tolist()], of_cuts[kept]
    known = {b"", *(cut.edges.tobytes() for cut in cuts)}
    ties = (
        params.ascent.corner
        * root.proximal
        * relaxation.stepper(root).scales
        / relaxation.units.factor
    )
    prices, check = prices * model.weights, model.problem.pool.check
    for cut in separate(edges, costs, values, prices, ties, params.tree, check):
        if cut.edges.tobytes() not in known:
            known.add(cut.edges.tobytes())
            cuts.append(cut)
    if len(cuts) == len(of_cuts):
        return None
    of_cuts = np.append(of_cuts, np.zeros(len(cuts) - len(of_cuts)))
    multipliers = root.multipliers._replace(of_cuts=of_cuts, cuts=Cuts(cuts, edges))
    return root._replace(multipliers=multipliers, evidence=None)
