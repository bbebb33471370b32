"""Goes on where the bound stalls: a search tree, and longer searches for a solution, in turns."""

from collections.abc import Iterator

import numpy as np

from kmedian._common.bound import OPTIMAL_GAP
from kmedian._exact_k.dual import Dual
from kmedian._exact_k.node import Relaxation
from kmedian._exact_k.record import Record
from kmedian._exact_k.rounding import Rounder
from kmedian._exact_k.search import tighten
from kmedian._exact_k.tree import Tree

# Prices are found in float32, so a node that ties with the best solution may never be bounded
# within 1e-9 of it. After this many nodes, the larger tolerance is accepted.
STRICT_NODES, LOOSE_TOLERANCE = 300, 1e-6
# One node in this many is rounded.
ROUNDING_PERIOD = 2
# The share of the work that goes to annealing, after it has failed and after it has paid.
ANNEALING_SHARES = 0.05, 0.5
FIRST_SWEEPS = 50
# A tree keeps exact lists and two cores, with wider radii: about so many times a core's bytes.
TREE_BYTES = 8


def prove(record: Record, dual: Dual, rng: np.random.Generator) -> Iterator[None]:
    """Work until the record is done, pausing after each node."""
    team = dual.task.problem.team
    # Where the question is whether a cover exists, the root's best prices are 0 and guide nothing.
    if not record.done and record.ceiling == np.inf:
        tighten(record, dual, 0.01, rng, patience=20)
    sweeps = FIRST_SWEEPS
    while not record.done and not _tree_fits(record, dual):
        # A smaller gap leaves fewer centers possible. Give up when it no longer shrinks.
        gap = record.best.cost - record.lower_bound
        core = dual.units.core(dual.lists, dual.choose_core(record.best), dual.radii)
        Rounder(record, dual, core, rng).anneal(sweeps)
        del core
        tighten(record, dual, 0.03, rng, patience=20)
        sweeps *= 2
        if record.best.cost - record.lower_bound > 0.999 * gap:
            return
        yield
    if record.done:
        return
    relaxation = Relaxation(record, dual)
    tree = Tree(relaxation, dual.task.problem.memory / 4, rng)
    centers = np.union1d(relaxation.core.centers, record.best.centers)
    rounder = Rounder(record, dual, dual.units.core(dual.lists, centers, dual.radii), rng)
    positions = np.searchsorted(centers, relaxation.core.centers)
    start, annealed, nodes = team.edges, 0, 0
    paying, owed = False, sweeps * rounder.core.tiles
    while not record.done:
        if tree.bound < record.cutoff:
            node = tree.expand()
            if node is not None and nodes % ROUNDING_PERIOD == 0:
                shares = np.zeros(len(centers))
                shares[positions[node.alive]] = node.shares
                rounder.round(0.1, shares)
        record.offer_bound(tree.bound)
        nodes += 1
        exact = record.whole and record.best.cost * OPTIMAL_GAP < 1
        if nodes == STRICT_NODES and not exact and record.gap <= OPTIMAL_GAP:
            record.tolerance = LOOSE_TOLERANCE
            record.gap = 0.999 * LOOSE_TOLERANCE
        share = ANNEALING_SHARES[paying]
        if not record.done and annealed + owed < share * (team.edges - start):
            before = team.edges
            paying = rounder.anneal(sweeps, rng.uniform(0.3, 1.5))
            annealed, sweeps = annealed + team.edges - before, int(1.3 * sweeps)
        yield


def _tree_fits(record: Record, dual: Dual) -> bool:
    problem = dual.task.problem
    size = np.count_nonzero(dual.leaves_possible(record.cutoff)) * dual.bytes_per_center
    room = min(problem.memory, problem.source.largest_lists) + dual.task.core_bytes
    return bool(TREE_BYTES * size <= room)
