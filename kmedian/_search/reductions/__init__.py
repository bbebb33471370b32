"""Reductions: a smaller or quicker problem that stands in for the one at hand."""

from abc import ABC, abstractmethod

from kmedian._search.context import Search, Steps


class Reduction(ABC):
    """Building one makes the search of the `smaller` problem, which any of the methods can run."""

    smaller: Search

    @abstractmethod
    def lift(self) -> None:
        """Give the original problem what the smaller one has found so far.

        That is its centers, at their true cost, and any bound that holds for the original too.
        """


def in_place_of(original: Search, reduction: Reduction, steps: Steps) -> Steps:
    """Run the smaller problem's steps, and lift what they find.

    It is lifted at the end, and whenever someone asks for a result sooner.
    """
    incumbent = original.incumbent

    def catch_up() -> None:
        reduction.smaller.incumbent.catch_up()
        reduction.lift()

    outer, incumbent.catch_up = incumbent.catch_up, catch_up
    yield from steps
    reduction.lift()
    incumbent.catch_up = outer
