"""Turns what a search has proved of its model into the bounds that a user is given."""

import math

import numpy as np

from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import ROUNDOFF
from kmedian._proof.bounds import Evidence, budgeted_gain
from kmedian._proof.certificate import TIGHT_GAP, Certificate, certify
from kmedian._proof.model import Model
from kmedian._proof.rules.budget import Budget
from kmedian._typing import Floats


def certificate_of(model: Model, evidence: Evidence, budget: Budget | None = None) -> Certificate:
    """The evidence's prices with the floors added, rounded down, and what the formula gives there.

    The model's own budget knows more of what fits than the formula does, so under one, the `budget`
    as the user stated it must be given.
    """
    excess = evidence.multipliers.prices
    prices, paid = with_floors(model, excess), model.total(excess)
    if budget is not None and model.limits is not None:
        gains = evidence.gains + 16 * ROUNDOFF * paid  # these are the gains at the rents
        gain = budgeted_gain(model, paid, gains, budget, evidence.restriction.centers)
    elif budget is not None:
        centers = model.problem.source.center_order
        gains = leading_gains(
            model.problem, prices, model.k, centers=centers, thresholds=budget.thresholds
        )
        gain = budgeted_gain(model, model.total(prices), gains, budget, centers)
    elif model.sunk is None:
        gain = max(paid - evidence.bound, 0)
    else:
        gain = paid - evidence.bound - math.fsum(model.sunk) * (1 - 8 * ROUNDOFF)
    return certify(model.problem, prices, gain)


def with_floors(model: Model, excess: Floats) -> Floats:
    """Prices that count from the floors as those that count from 0, rounded down."""
    prices = np.minimum(model.floors + excess, model.caps)
    return np.where(prices - model.floors > excess, np.nextafter(prices, 0), prices)


def coverage_bounds(
    model: Model, searched: float, priced: float, covered: float
) -> tuple[float, float]:
    """Upper bounds on the weight covered, by the prices and in all, from bounds on what is missed.

    `priced` counts from 0, and `searched` from the floors, so that what nobody can cover blurs none
    of its digits. `covered` is the weight that the answer covers.
    """
    by_prices = _rest(model.weights, priced)
    bound = min(_rest(model.weights[model.floors == 0], searched), by_prices)
    if bound >= covered * (1 - TIGHT_GAP):  # more than rounding is left for the last check
        bound = max(bound, covered)
    return max(by_prices, bound), bound


def _rest(weights: Floats, missed: float) -> float:
    """The total weight less what is missed, rounded up."""
    terms = [*weights.tolist(), -missed]
    rest = math.fsum(terms)
    return math.nextafter(rest, math.inf) if math.fsum([*terms, -rest]) > 0 else rest
