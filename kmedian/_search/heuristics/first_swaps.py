"""The first swaps, which turn a seeded solution into a good one before any bound is known."""

from kmedian._search.context import Search
from kmedian._search.heuristics.matrix_swaps import matrix_swaps
from kmedian._search.heuristics.seeding import swaps_on_sample, swaps_with_sample
from kmedian._search.schedule import Heuristic, attempt


def swap_first(search: Search) -> None:
    """Swap in the first of three ways that suits the costs."""
    model, incumbent, rng, params = search.model, search.incumbent, search.rng, search.params
    for_some_customers = Heuristic(
        "sample swaps",
        lambda _: incumbent.offer(swaps_on_sample(model, incumbent.best, rng, params)),
        lambda: model.is_plain and model.problem.source.has_middles,
    )
    if not (attempt(search, matrix_swaps(search)) or attempt(search, for_some_customers)):
        with search.phase("first swaps"):
            incumbent.offer(swaps_with_sample(model, incumbent.best, rng, params))
