"""The room that a table of 16-bit costs takes, and a problem that reads its costs through one."""

from dataclasses import dataclass, field

import numpy as np

from kmedian._costs.base import CostSource
from kmedian._costs.pairs import PairsSource
from kmedian._costs.problem import Problem
from kmedian._kernels.costs.table import Table
from kmedian._typing import Floats

# What a pair takes in the table, with its share of the index and lists; and what a column adds.
_PAIR_BYTES, _COLUMN_BYTES = 2.3, 320
# While it is filled, places within 8 columns have 31 bits.
_MOST_ROWS = 2**27


@dataclass(eq=False)
class Shelf:
    """Keeps a table for a sweep's next call, with the ranges, k and cost that it was made for."""

    table: Table | None = None
    ranges: Floats = field(default_factory=lambda: np.empty(0))
    k: int = 0
    cost: float = 0


def table_fits(source: CostSource, memory: int) -> bool:
    """Whether there is memory for a table of all pairs."""
    rows, columns = len(source.order), -(-len(source.center_order) // 8) * 8
    if isinstance(source, PairsSource):  # a search of those can well do without
        memory = int(min(memory / 2, source.largest_table))
    return rows <= _MOST_ROWS and (_PAIR_BYTES * rows + _COLUMN_BYTES) * columns <= memory


def through_table(problem: Problem, table: Table) -> Problem:
    """The same problem, whose true costs are read only where the table has them within reach."""
    source = CostSource(**problem.source.same_costs(table))
    return problem.reading(source, problem.memory - table.nbytes)
