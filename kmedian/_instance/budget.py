"""What it means for opening costs to be within a budget."""

import math

from kmedian._typing import Floats


def spendable(budget: float) -> float:
    """The budget and its last digits, so that 0.1 and 0.2 are within 0.3."""
    return budget * (1 + 2.0**-50)


def fits_budget(costs: Floats, budget: float) -> bool:
    """Whether the sum, rounded once, is within the budget."""
    return math.fsum(costs.tolist()) <= spendable(budget)
