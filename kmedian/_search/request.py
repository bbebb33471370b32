"""What a call asks of the search, checked."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from kmedian._costs.problem import Problem
from kmedian._costs.tables import Shelf
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices, Mask
from kmedian._words import counted


def _no_columns() -> Indices:
    return np.empty(0, np.int32)


@dataclass(frozen=True)
class Request:
    """The options of one call, and all of the instance but its costs and weights.

    Attributes:
        started: When the call began, by `time.monotonic`.
        covers: Whether the cost is the weight that is left out, and gaps are shares of the rest.
        earlier: A smaller k, and the prices by customer that its result had.
        shelf: Where the calls of a sweep pass on the engine's table.
        name_customers: Names some customers in a message.
        prefix: Starts the names of phases in the trace, if their costs are not the call's own.
    """

    k: int | None
    params: Params = field(default_factory=Params)
    started: float = 0.0
    gap: float | None = None
    time_limit: float | None = None
    fixed: Indices = field(default_factory=_no_columns)
    init: Indices = field(default_factory=_no_columns)
    unserved_cost: float = np.inf
    within: float = np.inf
    budget: float = np.inf
    seed: int = 0
    covers: bool = False
    earlier: tuple[int, Floats] | None = None
    shelf: Shelf | None = None
    opening_costs: Floats | None = None
    capacities: Floats | None = None
    demands: Floats | None = None
    name_customers: Callable[[Indices], str] = str
    prefix: str = ""

    def name_choice(self) -> str:
        """Name a choice of k centers, for a message."""
        assert self.k is not None
        return counted(self.k, "center") + " that include the fixed ones" * bool(len(self.fixed))

    def name_slots(self, problem: Problem, slots: Mask) -> str:
        """Name the customers in these slots, for a message."""
        return self.name_customers(np.sort(problem.source.order[slots]))

    def way_to_settle(self) -> str:
        """How to learn if a solution exists. With any gap, the search for one is exhaustive."""
        return f"settle it with {'gap=0 and ' if self.gap is None else ''}more time"
