"""Raises the root's bound by cuts.

Branching closes the gaps of separate regions one inside the other, so its work is their product.
Cuts close them side by side.
"""

from collections.abc import Iterator

import numpy as np

from kmedian._exact_k.cuts import Cuts, Edges
from kmedian._exact_k.node import CORNER, Relaxation
from kmedian._exact_k.separation import separate

# Fewer centers make no separate regions. With more customers for each, too many of them would
# each need a cut of their own.
LEAST_CENTERS, MOST_CUSTOMERS_PER_CENTER = 40, 100
# Cutting ends when so many passes have closed less than this share of the gap. If they are the
# first, and closed less than the second share, the cuts would only slow the nodes and are dropped.
PASSES, LEAST_CLOSED, LEAST_CLOSED_AT_FIRST = 4, 0.05, 0.15
# Rounds of tightening after a pass, the evaluations in each, and the most new cuts in a pass.
ROUNDS, EVALUATIONS, MOST_NEW = 3, 50, 1000
# A cut is dropped if its levy is under this share of the gap, divided among all cuts.
LEAST_LEVY = 0.7


def cut_root(relaxation: Relaxation) -> Iterator[None]:
    """Add cuts while that pays, pausing after each pass."""
    record, task, root = relaxation.record, relaxation.task, relaxation.root
    suits = task.k >= max(LEAST_CENTERS, task.n / MOST_CUSTOMERS_PER_CENTER)
    if not suits or record.ceiling < np.inf or not relaxation.converge(root, 1, EVALUATIONS):
        return
    edges, gaps = Edges.of(relaxation.core, relaxation.units), []
    while True:
        # A whole total may lie a unit above the cutoff, and steps should aim for that.
        gaps.append(record.cutoff - root.bound + record.whole)
        if len(gaps) == PASSES + 1 and gaps[-1] > (1 - LEAST_CLOSED_AT_FIRST) * gaps[0]:
            relaxation.cuts, root.levies = None, root.levies[:0]
            return
        if len(gaps) > PASSES and gaps[-1] > (1 - LEAST_CLOSED) * gaps[-1 - PASSES]:
            return
        relaxation.rescale(gaps[-1])
        if not _renew(relaxation, edges, gaps[-1]):
            return
        if not relaxation.converge(root, ROUNDS, EVALUATIONS):
            return
        yield


def _renew(relaxation: Relaxation, edges: Edges, gap: float) -> bool:
    """Drop the idle cuts and add broken ones. Return whether any is new."""
    root, old = relaxation.root, relaxation.cuts
    costs, shares = edges.core_costs.astype(np.float64), np.zeros(relaxation.core.size)
    shares[root.alive] = root.shares
    costs[~np.isin(edges.centers, root.alive, kind="table")] = np.inf
    cuts, levies = [], root.levies
    if old is not None:
        costs[old.numbers] += old.on_edges(levies.astype(np.float64))
        kept = levies > LEAST_LEVY * gap * relaxation.units.factor / len(levies)
        cuts, levies = old.keep(kept), levies[kept]
    known = {b"", *(cut.edges.tobytes() for cut in cuts)}
    ties = CORNER * relaxation.softness * relaxation.scales
    for cut in separate(edges, costs, shares, root.prices, relaxation.scales, ties):
        if cut.edges.tobytes() not in known:
            known.add(cut.edges.tobytes())
            cuts.append(cut)
        if len(cuts) == len(levies) + MOST_NEW:
            break
    relaxation.cuts = Cuts(cuts, edges) if cuts else None
    root.levies = np.append(levies, np.zeros(len(cuts) - len(levies), np.float32))
    return len(cuts) > len(levies)
