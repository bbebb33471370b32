"""Goes on where the bound stalls: a search tree, and longer searches for a solution, in turns."""

import itertools
from array import array
from collections.abc import Callable, Iterator

import numpy as np

from kmedian._common.bound import OPTIMAL_GAP
from kmedian._exact_k.cutting import cut_root
from kmedian._exact_k.dual import Dual
from kmedian._exact_k.node import Node, Relaxation
from kmedian._exact_k.record import Record
from kmedian._exact_k.rounding import FEW_CENTERS, Rounder
from kmedian._exact_k.search import tighten
from kmedian._exact_k.tree import Tree
from kmedian._exact_k.wide_tree import WideTree

# Before branching, the root gets long rounds from the first softness; after annealing, the second.
ROOT_SOFTNESS, ANNEALED_SOFTNESS, ROOT_PATIENCE = 0.01, 0.03, 20
# Annealing and tightening take turns while they leave less than this share of the gap. The
# sweeps double each time.
SHRINKING, FIRST_SWEEPS = 0.999, 50
# Prices are found in float32, so a node that ties with the best solution may never be bounded
# within 1e-9 of it. After this many nodes, the larger tolerance is accepted.
STRICT_NODES, LOOSE_TOLERANCE = 300, 1e-6
# One node in this many is rounded, with so much noise.
ROUNDING_PERIOD, ROUNDING_NOISE = 2, 0.1
# The share of the work that goes to annealing: usually, and when it has just paid or the bound
# creeps, which is when the last half of the nodes closed under this share of the gap.
ANNEALING_SHARES, CREEPING, LEAST_NODES = (0.05, 0.5), 0.15, 20
# The ranges of an annealing's sweeps and heat. Many short ones, recombined, beat a few long ones.
SWEEPS, HEATS = (30, 150), (0.7, 2.5)
# However small, an annealing takes as long as scanning so many edges.
LEAST_ANNEALING = 10**6
# A tree keeps exact lists and two cores, with wider radii: about so many times a core's bytes.
TREE_BYTES = 8
# Within this gap, up to so many centers, each with so many possible ones and so many customers,
# are settled sooner out of core: the possible ones are much alike, and a few can stand for all.
NEAR_GAP, MOST_ALIKE, ALIKE_CENTERS, ALIKE_CUSTOMERS = 0.003, 120, 10, 25


def prove(record: Record, dual: Dual, rng: np.random.Generator) -> Iterator[None]:
    """Work until the record is done, pausing after each node."""
    # With few centers, a few branches gain more than any number of rounds.
    if not record.done and (dual.task.k >= FEW_CENTERS or suits_core(record, dual)):
        yield from _exhaust_root(record, dual, rng)
    if record.done:
        return
    searcher = _in_core if suits_core(record, dual) else _out_of_core
    bounds, rounder = searcher(record, dual, rng)
    team, history = dual.task.problem.team, array("d")
    credit, paying = -float(SWEEPS[0] * dual.tiles), False
    while not record.done:
        before = team.edges
        history.append(next(bounds))
        record.offer_bound(history[-1])
        exact = record.whole and record.best.cost * OPTIMAL_GAP < 1
        if len(history) == STRICT_NODES and not exact and record.gap <= OPTIMAL_GAP:
            record.tolerance = LOOSE_TOLERANCE
            record.gap = 0.999 * LOOSE_TOLERANCE
        halfway = history[len(history) // 2]
        creeps = len(history) > LEAST_NODES and record.ceiling == np.inf
        creeps = creeps and history[-1] - halfway < CREEPING * (record.cutoff - halfway)
        share = ANNEALING_SHARES[paying or creeps]
        credit += share / (1 - share) * (team.edges - before)
        yield
        while credit > 0 and not record.done:
            before = team.edges
            paying = rounder().anneal(
                int(rng.integers(*SWEEPS)), rng.uniform(*HEATS), thorough=True
            )
            credit -= max(team.edges - before, LEAST_ANNEALING)
            yield


def _exhaust_root(record: Record, dual: Dual, rng: np.random.Generator) -> Iterator[None]:
    """Shrink the gap without branching. A smaller one leaves fewer centers possible."""
    # Where the question is whether a cover exists, the root's best prices are 0 and guide nothing.
    if record.ceiling < np.inf:
        return
    tighten(record, dual, ROOT_SOFTNESS, rng, ROOT_PATIENCE)
    sweeps = FIRST_SWEEPS
    while not record.done and not _tree_fits(record, dual):
        gap = record.best.cost - record.lower_bound
        Rounder.around(record, dual, rng).anneal(sweeps)
        tighten(record, dual, ANNEALED_SOFTNESS, rng, ROOT_PATIENCE)
        sweeps *= 2
        if record.best.cost - record.lower_bound > SHRINKING * gap:
            return
        yield


# The bound after each further node, and a way to get a rounder to anneal with.
_Searcher = tuple[Iterator[float], Callable[[], Rounder]]


def _in_core(record: Record, dual: Dual, rng: np.random.Generator) -> _Searcher:
    relaxation = Relaxation(record, dual)
    rounder = Rounder.around(record, dual, rng, relaxation.core.centers)
    positions = np.searchsorted(rounder.core.centers, relaxation.core.centers)

    def round_node(node: Node) -> None:
        shares = np.zeros(rounder.core.size)
        shares[positions[node.alive]] = node.shares
        rounder.round(ROUNDING_NOISE, shares)

    def bounds() -> Iterator[float]:
        for _ in cut_root(relaxation):
            round_node(relaxation.root)
            yield min(relaxation.root.bound, record.cutoff)
        tree = Tree(relaxation, dual.task.problem.memory / 4, rng)
        for count in itertools.count():
            node = tree.expand() if tree.bound < record.cutoff else None
            if node is not None and count % ROUNDING_PERIOD == 0:
                round_node(node)
            yield tree.bound

    return bounds(), lambda: rounder


def _out_of_core(record: Record, dual: Dual, rng: np.random.Generator) -> _Searcher:
    tree = WideTree(record, dual, dual.task.problem.memory / 4, rng)

    def bounds() -> Iterator[float]:
        while True:
            if tree.bound < record.cutoff:
                tree.expand()
            yield tree.bound

    return bounds(), lambda: Rounder.around(record, dual, rng)


def suits_core(record: Record, dual: Dual) -> bool:
    """Whether to branch on a core of all the centers that are still possible."""
    task, possible = dual.task, np.count_nonzero(dual.leaves_possible(record.cutoff))
    is_near = record.lower_bound > (1 - NEAR_GAP) * record.best.cost and record.ceiling == np.inf
    are_alike = possible >= ALIKE_CENTERS * task.k and task.n >= ALIKE_CUSTOMERS * task.k
    return _tree_fits(record, dual) and not (task.k <= MOST_ALIKE and is_near and are_alike)


def _tree_fits(record: Record, dual: Dual) -> bool:
    problem = dual.task.problem
    size = np.count_nonzero(dual.leaves_possible(record.cutoff)) * dual.bytes_per_center
    room = min(problem.memory, problem.source.largest_lists) + dual.task.core_bytes
    return bool(TREE_BYTES * size <= room)
