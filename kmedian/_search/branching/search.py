"""Goes on where the root's bound stalls: the tree, and longer annealings, in turns."""

from array import array
from collections.abc import Callable, Iterator

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._proof.ledger import Ledger
from kmedian._proof.log import ProofLog
from kmedian._search.branching.cutting import cut_root, suited
from kmedian._search.branching.tree import Tree
from kmedian._search.heuristics.local_search import second_costs
from kmedian._search.heuristics.nudging import search_tabu
from kmedian._search.heuristics.root import Root
from kmedian._search.heuristics.rounding import Rounder
from kmedian._search.incumbent import Incumbent
from kmedian._search.lagrangian.ascent import Schedule
from kmedian._search.lagrangian.fixed_core import FixedCore
from kmedian._search.lagrangian.node import Node
from kmedian._search.params import Params
from kmedian._typing import Floats

# A fixed core has exact lists and two cores, with wider radii: about so many times a core's bytes.
_FIXED_CORE_BYTES = 8


def fits_core(incumbent: Incumbent, root: Root) -> bool:
    """Whether there is memory for a core of all the centers that are still possible."""
    problem = incumbent.model.problem
    size = _FIXED_CORE_BYTES * len(root.possible().centers) * root.pricing.bytes_per_center
    return size <= min(problem.memory, problem.source.largest_lists) + root.pricing.core_bytes


def suits_core(incumbent: Incumbent, root: Root, params: Params) -> bool:
    """Whether to branch on such a core. If its centers are much alike, a few can stand for all."""
    model, alike = incumbent.model, params.branching.alike * incumbent.model.k
    # With many centers to open, cuts gain more than cheap nodes do.
    is_near = incumbent.gap < 3 * params.stopping.wide_gap
    is_near = is_near and model.k <= 3 * params.heuristics.few_centers
    are_alike = is_near and len(root.possible().centers) >= alike and model.n >= 2.5 * alike
    return fits_core(incumbent, root) and not are_alike


def exhaust_root(incumbent: Incumbent, root: Root, params: Params) -> Iterator[None]:
    """Shrink the gap without branching, which leaves fewer centers possible."""
    patience, sweeps = params.ascent.patience, params.heuristics.sweeps
    yield from root.tighten(params.ascent.cool, patience)
    while not incumbent.done and not fits_core(incumbent, root):
        gap = incumbent.gap
        root.rounder().anneal(root.node, sweeps)
        yield from root.tighten(params.ascent.warm / 2, patience)
        if incumbent.gap > (1 - params.stopping.wide_gap) * gap:
            return
        sweeps *= 2


def branch_and_cut(
    incumbent: Incumbent, root: Root, log: ProofLog | None, rng: np.random.Generator, params: Params
) -> Iterator[None]:
    """Search on a fixed core of the possible centers."""
    node, ledger = root.possible(), Ledger(incumbent.model, log)
    gap = max(incumbent.cutoff - node.region.bound, 0)
    radii = _useful_radii(incumbent, root, gap)
    relaxation = FixedCore(root.pricing.units, node.centers, radii, params)
    node, rounder = suited(node, gap, params), root.rounder(node.centers)
    for node in cut_root(incumbent, relaxation, ledger, node):  # noqa: B020
        rounder.round(node)
        incumbent.offer_bound(ledger.bound)
        yield
    yield from search_core(incumbent, relaxation, ledger, node, rounder, rng)


def search_core(
    incumbent: Incumbent,
    relaxation: FixedCore,
    ledger: Ledger,
    node: Node,
    rounder: Rounder,
    rng: np.random.Generator,
) -> Iterator[None]:
    """Run the tree on a fixed core, where nodes are cheap enough to try several splits."""
    params = relaxation.params
    trial = Schedule(node.proximal, params.branching.rounds // 3, params.ascent.evaluations, True)
    schedule = trial._replace(
        proximal=node.proximal * params.ascent.cooling, rounds=params.branching.rounds
    )
    tree = Tree(incumbent, relaxation, ledger, node, schedule, trial, rng)

    def round_node(split: Node) -> None:
        if tree.expanded % 2:
            rounder.round(split)

    yield from _alternate(incumbent, tree, ledger, round_node, lambda: rounder, node, rng, params)


def branch_and_price(
    incumbent: Incumbent, root: Root, log: ProofLog | None, rng: np.random.Generator, params: Params
) -> Iterator[None]:
    """Search with the root's own rounds at each node, which needs no more memory than they do."""
    node, ledger = root.possible(), Ledger(incumbent.model, log)
    schedule = Schedule(
        params.ascent.warm,
        2 * params.branching.rounds,
        params.ascent.evaluations,
        True,
    )
    tree = Tree(incumbent, root.pricing, ledger, node, schedule, None, rng)
    yield from _alternate(
        incumbent, tree, ledger, lambda split: root.last_rounder().round(split), root.rounder, node,
        rng, params,
    )  # fmt: skip


def _alternate(
    incumbent: Incumbent,
    tree: Tree,
    ledger: Ledger,
    round_node: Callable[[Node], object],
    rounder: Callable[[], Rounder],
    root: Node,
    rng: np.random.Generator,
    params: Params,
) -> Iterator[None]:
    """Expand nodes until the goal is met, and spend a share of the work on local search."""
    pool, branching, sweeps = (
        incumbent.model.problem.pool,
        params.branching,
        params.heuristics.sweeps,
    )
    history, credit, paying = array("d"), -float(branching.least_work), False
    tabu_edges = annealed_edges = 0
    incumbent.offer_bound(ledger.bound)
    while tree.is_open and incumbent.lower_bound < tree.cutoff():
        before = pool.edges
        if (split := tree.expand()) is not None:
            round_node(split)
        history.append(bound := ledger.bound)
        incumbent.offer_bound(bound)
        halfway = history[len(history) // 2]
        creeps = len(history) > 20 and 0 < bound < halfway + branching.creeping * (
            tree.cutoff() - halfway
        )
        credit += (1 if paying or creeps else branching.annealing) * (pool.edges - before)
        yield
        while credit > 0 and incumbent.lower_bound < tree.cutoff():
            before = pool.edges
            if incumbent.gap > branching.weak_gap and tabu_edges < annealed_edges:
                paying = search_tabu(incumbent, rounder().core.centers, rng, params)
                tabu_edges += pool.edges - before
            else:  # many short annealings, recombined, beat a few long ones
                length, heat = int(rng.integers(sweeps, 4 * sweeps)), rng.uniform(1, branching.heat)
                paying = rounder().anneal(root, length, heat, thorough=True)
                annealed_edges += pool.edges - before
            credit -= max(pool.edges - before, branching.least_work)
            yield


def _useful_radii(incumbent: Incumbent, root: Root, gap: float) -> Floats:
    """Radii that leave prices room to rise as branches close centers."""
    model, prices = incumbent.model, root.node.multipliers.prices
    units, scales = root.pricing.units, root.pricing.scales(root.node)
    # An edge dearer than its price by the whole gap is in no better solution.
    useless = prices + 2 * gap * units.factor / units.weights + 0.05 * scales
    ample = np.maximum(prices + scales, second_costs(model, incumbent.best) - model.floors)
    radii = np.minimum(just_above(model.floors + np.minimum(useless, ample)), model.caps)
    return np.where(model.active, radii, 0)
