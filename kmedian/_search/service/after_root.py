"""The heuristics that get one turn each once the root's ascent has ended."""

import numpy as np

from kmedian._search.context import jitter
from kmedian._search.heuristics.blind import blind_annealing
from kmedian._search.heuristics.nudging import nudging
from kmedian._search.heuristics.swaps import improve
from kmedian._search.root import Root
from kmedian._search.schedule import Heuristic
from kmedian._typing import Indices


def after_root(root: Root, is_thorough: bool) -> list[Heuristic]:
    """In the order of their turns. Unless `is_thorough`, only the cheap ones are there."""
    thorough = [noisy_rounding(root), annealing(root)] if is_thorough else []
    blind = blind_annealing(root.search, lambda: _leaders(root))
    return [*thorough, last_swaps(root), nudging(root.search), blind]


def noisy_rounding(root: Root) -> Heuristic:
    """Round the root's LP values a few times, each scaled at random."""
    search, incumbent = root.search, root.search.incumbent

    def run(_: int) -> None:
        rounder, node = root.rounder(), root.node
        for _ in range(search.params.stopping.repeats):
            if not incumbent.on_target:
                rounder.round(node, node.values * search.rng.random(len(node.values)))

    return Heuristic("noisy rounding", run, lambda: not incumbent.on_target)


def annealing(root: Root) -> Heuristic:
    """Anneal the best solution: once, and again while the gap is wide and that is cheap."""
    search, incumbent, params = root.search, root.search.incumbent, root.search.params

    def applies() -> bool:
        # With few centers, annealing finds nothing that rounding does not.
        is_wide = incumbent.gap > params.stopping.wide_gap and not incumbent.on_target
        return is_wide and search.model.k >= params.local.few_centers

    def run(_: int) -> None:
        rounder, until = root.rounder(), search.pool.edges + params.local.cheap_work
        # A tree anneals too, so one turn before it is enough.
        most = 1 if incumbent.goal.exhaustive else params.stopping.repeats
        for _ in range(min(int(incumbent.gap / params.stopping.wide_gap), most)):
            if applies() and search.pool.edges < until:
                rounder.anneal(root.node, length=1, heat=jitter(search.rng))

    return Heuristic("annealing", run, applies)


def last_swaps(root: Root) -> Heuristic:
    """Swap among the most promising of the centers that a cheaper solution could have."""
    search, incumbent = root.search, root.search.incumbent

    def run(_: int) -> None:
        node = root.proved()
        is_possible = np.zeros(len(search.model.free), bool)
        is_possible[node.reduced(incumbent.best.cost).centers] = True
        candidates = node.centers[root.pricing.choose(node, widening=2) & is_possible[node.centers]]
        incumbent.offer(
            improve(search.model, incumbent.best, candidates, search.rng, search.params)
        )

    return Heuristic("last swaps", run, lambda: not incumbent.optimal)


def _leaders(root: Root) -> Indices:
    """The centers of largest gain, several times as many as a core has if there is room."""
    node, params = root.proved(), root.search.params
    count = params.local.sample * (2 * root.search.model.k + params.cores.spare)
    count = int(min(root.pricing.affordable_centers / 2, count))
    return node.centers[np.argsort(-node.gains, kind="stable")[:count]]
