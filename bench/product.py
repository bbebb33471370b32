"""The calls to kmedian that are timed. A process whose memory is measured loads little else."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

import kmedian
from bench.reading import memory_in_use
from bench.worker import Worker, thread_variables, timed


@dataclass(frozen=True, eq=False)
class Problem:
    """Plain input, as a user holds it. `kind` is `matrix`, `graph`, `digraph`, or a metric."""

    data: Any
    kind: str = "matrix"
    weights: Any = None
    capacity: float | None = None

    def build(self) -> kmedian.Instance:
        """Make a new instance, so that nothing is kept from an earlier call."""
        if self.capacity is not None:
            return replace(self, capacity=None).build().replace(capacities=self.capacity)
        if self.kind == "matrix":
            return kmedian.Instance.from_matrix(self.data, weights=self.weights)
        if self.kind in ("graph", "digraph"):
            directed = self.kind == "digraph"
            return kmedian.Instance.from_graph(self.data, weights=self.weights, directed=directed)
        return kmedian.Instance.from_points(self.data, metric=self.kind, weights=self.weights)


class Measured(NamedTuple):
    """One call in a fresh process: its peak in all, and beyond the input and the imports."""

    result: kmedian.Result
    seconds: float
    peak_megabytes: float
    extra_megabytes: float


def call(function: str, problem: Problem, k: Any, threads: int = 1, **options: Any) -> Any:
    """Build the instance, and call `solve`, `approximate` or `sweep` on it."""
    return getattr(kmedian, function)(problem.build(), k, threads=threads, **options)


def solve_each(problem: Problem, ks: Iterable[int]) -> list[kmedian.Result]:
    """Build one instance, and solve it for each k on its own."""
    instance = problem.build()
    return [kmedian.solve(instance, k, threads=1) for k in ks]


def warm_up(function: str, **options: Any) -> None:
    """Make a tiny call, so that the imports it puts off are not timed."""
    call(function, Problem(np.random.default_rng(0).random((30, 30))), 3, **options)


def in_fresh_process(
    function: str, problem: Problem, k: int, threads: int, patience: float, **options: Any
) -> Measured:
    """Measure one call in a process of its own, and give up after `patience` seconds."""
    with Worker(environment=thread_variables(threads)) as worker:
        lap = worker.call(_measure, function, problem, k, threads, options, cutoff=patience)
    if lap.value is None:
        raise TimeoutError(f"{function} at k = {k} took over {patience:g} s; raise --patience")
    return Measured(*lap.value)


def _measure(
    function: str, problem: Problem, k: int, threads: int, options: dict[str, Any]
) -> Measured:
    warm_up(function)
    before = memory_in_use()[0]
    result, seconds = timed(lambda: call(function, problem, k, threads, **options))
    peak = memory_in_use()[1]
    return Measured(result, seconds, peak, peak - before)


# A worker keeps its matrix here between calls.
_held: list[Problem] = []


def hold(problem: Problem) -> str:
    """Keep a matrix for `approximate_held`. Return the instruction set that this process uses."""
    _held[:] = [Problem(problem.data.copy())]  # NumPy's own memory, as in the other parts
    warm_up("approximate")
    return str(import_module("kmedian._kernels.vector.simd").INSTRUCTION_SET)


def approximate_held(k: int) -> Any:
    """Run `approximate` on the matrix that is held."""
    return call("approximate", _held[0], k)
