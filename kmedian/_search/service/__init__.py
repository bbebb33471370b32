"""Services: how customers are served, and so how a search bounds, improves and branches."""

from abc import ABC, abstractmethod

from kmedian._common.assignment import Assignment
from kmedian._proof.log import ProofLog
from kmedian._search.context import Search, Steps
from kmedian._search.root import Start
from kmedian._typing import Indices


class Service(ABC):
    """The three stages of a search, which `solve.py` runs in order, and the assignment at its end.

    Each stage offers what it finds to the search's incumbent. What it proves beyond the certificate
    goes to the `log`, if there is one.
    """

    def __init__(self, search: Search, log: ProofLog | None) -> None:
        self.search, self._log = search, log

    @abstractmethod
    def bound(self, start: Start | None) -> Steps:
        """Raise the prices at the root, and round the LP values into solutions."""

    @abstractmethod
    def improve(self) -> Steps:
        """Do bounded work on the gap that is left."""

    @abstractmethod
    def branch(self) -> Steps:
        """If a gap was asked for and is not yet met, close it by the tree."""

    @abstractmethod
    def assign(self, centers: Indices, unserved_cost: float) -> Assignment:
        """Who goes where. The centers hold all that the best solution uses, and the fixed ones."""

    def require_solution(self, cut_short: str | None) -> None:
        """Raise if the search has ended without a solution, which few services can."""
        return
