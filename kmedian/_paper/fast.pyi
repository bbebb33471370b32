from collections.abc import Callable

from kmedian._costs.problem import Problem
from kmedian._paper.polish import Solution

def run_fast(
    problem: Problem, k: int, report: Callable[[int], object] | None = None, newton_steps: int = ...
) -> Solution: ...
