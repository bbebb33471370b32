"""What every step of a search is given."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, TypeVar, cast

import numpy as np

from kmedian._common import trace
from kmedian._costs.problem import Problem
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._proof.model import Model, Solution
from kmedian._search.incumbent import Goal, Incumbent
from kmedian._search.params import Params

_Value = TypeVar("_Value")

# Work that pauses wherever a run may report or stop; and such work that ends with a value.
Steps = Iterator[None]
StepsTo = Generator[None, None, _Value]


class Running(Protocol):
    """What the scheduler and the trace need to know of any search."""

    @property
    def params(self) -> Params:
        """The tuning values."""

    @property
    def pool(self) -> ThreadPool:
        """The threads, which also count the work."""

    @property
    def is_done(self) -> bool:
        """Whether the goal is met."""

    def totals(self) -> tuple[float, float]:
        """The cost and the bound so far."""

    def phase(self, name: str) -> AbstractContextManager[None]:
        """A context that is one line of the trace."""


@dataclass(frozen=True)
class Search:
    """One search of one model. Only its incumbent and its random numbers ever change.

    `model` may read the costs through another source than the incumbent's model does. `prefix`
    names, in the trace, the reductions that led here.
    """

    model: Model
    incumbent: Incumbent
    rng: np.random.Generator
    params: Params
    prefix: str = ""

    @property
    def pool(self) -> ThreadPool:
        """The threads, which also count the work."""
        return self.model.problem.pool

    @property
    def is_done(self) -> bool:
        """Whether the goal is met."""
        return self.incumbent.done

    def totals(self) -> tuple[float, float]:
        """The cost and the bound so far."""
        return self.incumbent.totals()

    def phase(self, name: str) -> AbstractContextManager[None]:
        """A context that is one line of the trace."""
        return trace.phase(self.prefix + name, self.pool, self.totals)

    def reading(self, problem: Problem) -> "Search":
        """The same search, which reads the same costs through another problem's source."""
        return replace(self, model=self.model.reading(problem))

    def child(self, name: str, model: Model, goal: Goal, first: Solution) -> "Search":
        """A search of another model, on behalf of this one."""
        incumbent = Incumbent(model, goal, first)
        return Search(model, incumbent, self.rng, self.params, f"{self.prefix}{name}/")


class _LazyGenerator:
    """NumPy's generator takes longer to seed than the engine takes on a tiny instance."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def __getattr__(self, name: str) -> object:
        return getattr(self._generator, name)


def random_numbers(seed: int) -> np.random.Generator:
    """NumPy's default generator with this seed, which is made when it is first used."""
    return cast("np.random.Generator", _LazyGenerator(seed))


def jitter(rng: np.random.Generator) -> float:
    """A random factor around 1, so that turns of a heuristic differ in length or temperature."""
    return 0.5 + rng.random()


def seed_from(rng: np.random.Generator) -> int:
    """A seed for a kernel's own random numbers."""
    return int(rng.integers(np.iinfo(np.int64).max))
