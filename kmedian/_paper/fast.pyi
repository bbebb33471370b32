from collections.abc import Callable

from kmedian._costs.problem import Problem
from kmedian._paper.lists import GreedyLists
from kmedian._paper.polish import Solution

def run_fast(
    problem: Problem, k: int, report: Callable[[int], object] | None = None, newton_steps: int = ...
) -> Solution: ...

class LambdaSearch:
    def __init__(
        self, lists: GreedyLists, report: Callable[[int], object] | None, newton_steps: int
    ) -> None: ...
    def raise_lambda_to_reach(self, target: float) -> int: ...
