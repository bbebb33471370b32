"""Faults to plant in the running solver. Only this file of the check reaches inside it."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any
from unittest import mock

import numpy as np

import kmedian
from kmedian._costs.problem import Problem
from kmedian._search import engine
from kmedian._search.incumbent import Incumbent
from kmedian._search.ranking import Ranker
from kmedian._search.reductions import Reduction

WASTED_SHARE = 0.35


@contextmanager
def slowdown(family: str) -> Iterator[None]:
    """Whenever the solver asks for nearest centers or gains, it also makes needless passes.

    They go on until they have scanned `WASTED_SHARE` as many edges as the rest of the call.
    """
    wasted: dict[object, int] = {}
    nearest = Problem.nearest

    def waste(problem: Problem) -> None:
        pool = problem.pool
        everywhere = np.full(problem.n_slots, problem.source.dearest)
        wasted.setdefault(pool, 0)
        while (owed := WASTED_SHARE * (pool.edges - wasted[pool]) - wasted[pool]) > 0:
            before = pool.edges
            centers = problem.source.center_order[: 1 + int(owed / problem.n_slots)]
            nearest(problem, centers, problem.active, everywhere)
            wasted[pool] += max(pool.edges - before, 1)

    def wasteful(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(problem: Problem, *arguments: Any, **named: Any) -> Any:
            if hasattr(problem, "floors"):  # Otherwise it is still being built.
                waste(problem)
            return method(problem, *arguments, **named)

        return call

    def then_waste(lift: Callable[[Reduction], None]) -> Callable[[Reduction], None]:
        def call(reduction: Reduction) -> None:
            lift(reduction)
            waste(reduction.smaller.model.problem)

        return call

    with ExitStack() as stack:
        if family == "dask":  # Most of its work comes after the last such request.
            from kmedian._search.reductions.partitions import DaskCells, DaskSample

            for kind in (DaskCells, DaskSample):
                stack.enter_context(mock.patch.object(kind, "lift", then_waste(kind.lift)))
        for name in ("nearest", "gains", "by_customer"):
            stack.enter_context(mock.patch.object(Problem, name, wasteful(getattr(Problem, name))))
        yield


def loss_of_quality(family: str) -> AbstractContextManager[object]:
    """Return a fault that leaves this family's answers valid, but worse."""
    if family == "approximate":
        return _aiming_at_more_centers()
    if family == "rank":  # It keeps only the prices of its searches.
        return mock.patch.object(Ranker, "_bound_between", return_value=())
    if family in ("cover", "k_center"):
        # These have searches of their own, which keep no `Incumbent`.
        return _giving_up(family)
    if family in ("exact", "cells"):
        # These would make up for a poor search by working longer, since they must prove a gap.
        return _giving_up("solve")
    if family in ("small", "matrix", "features", "sets", "similarities"):
        # The engine offers only its last solution, which saves far more than 5% on its first.
        return _keeping_first_swaps()
    return _ignoring_improvements()


def _ignoring_improvements() -> AbstractContextManager[object]:
    """The search keeps no solution that saves under 5%."""
    offer = Incumbent.offer

    def choosy(incumbent: Incumbent, solution: Any, *arguments: Any, **named: Any) -> bool:
        is_far_better = solution.cost < 0.95 * incumbent.best.cost
        return is_far_better and offer(incumbent, solution, *arguments, **named)

    return mock.patch.object(Incumbent, "offer", choosy)


@contextmanager
def _keeping_first_swaps() -> Iterator[None]:
    """The engine offers no solution after that of its first swaps, and nothing makes up for it."""
    steps = engine._Run.steps

    def unrounded(run: Any, *arguments: Any) -> Any:
        for _ in (going := steps(run, *arguments)):
            run.lift()
            with mock.patch.object(Incumbent, "offer", return_value=False):
                return (yield from going)
        return False

    with (
        mock.patch.object(engine._Run, "steps", unrounded),
        mock.patch("kmedian._search.solve._is_finished", return_value=True),
    ):
        yield


def _giving_up(name: str) -> AbstractContextManager[object]:
    """The search ends at its first pause."""
    call = functools.partial(getattr(kmedian, name), progress=lambda answer: True)
    return mock.patch.object(kmedian, name, call)


def _aiming_at_more_centers() -> AbstractContextManager[object]:
    """The paper's algorithm takes k for a quarter more than it is, which weakens its bound."""
    approximate = kmedian.approximate

    def greedy(instance: Any, k: int, **options: Any) -> Any:
        return approximate(instance, k + 1 + k // 4, **options)

    return mock.patch.object(kmedian, "approximate", greedy)
