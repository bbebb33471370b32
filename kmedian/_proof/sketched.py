"""A bound on the true costs, from prices that were found on a sketch of them."""

from collections.abc import Callable

import numpy as np

from kmedian._costs.problem import just_above
from kmedian._proof.bounds import Evidence, Multipliers, price
from kmedian._proof.model import Model
from kmedian._typing import Floats

# More than the relative error of summing a gain, for any number of customers that fits in memory.
_SUMMING = 1e-6


def price_beside_sketch(
    model: Model, sketched: Model, evidence: Evidence, slack: Callable[[Floats], Floats]
) -> Evidence:
    """Price exactly only those centers whose gain in the sketch could be among the largest.

    No true gain exceeds the sketch's at prices that are higher by the slack, so the true prices
    are lower by that.
    """
    prices = sketched.floors + evidence.multipliers.prices
    prices, ceilings = np.maximum(prices - slack(prices), 0), evidence.gains
    lists = model.problem.stream(np.where(model.active, just_above(prices), 0))
    multipliers = Multipliers(np.maximum(prices - model.floors, 0))
    return price(
        model, lists, evidence.restriction, multipliers, ceilings=ceilings * (1 + _SUMMING)
    )
