"""The Lagrangian bound that multipliers prove, made safe against rounding."""

import math
from typing import NamedTuple

import numpy as np

from kmedian._costs.leading import leading_gains
from kmedian._costs.problem import ROUNDOFF
from kmedian._kernels.capacities.rents import rented_gains
from kmedian._kernels.costs.lists import NearLists
from kmedian._kernels.costs.table import Table
from kmedian._proof.certificate import OPTIMAL_GAP, underflow
from kmedian._proof.cuts import Cuts
from kmedian._proof.model import EXACT, Model, Solution
from kmedian._proof.rules import Choice
from kmedian._proof.rules.budget import Budget
from kmedian._typing import Floats, Indices, Integers, Mask

NO_MULTIPLIERS = np.zeros(0)


class Multipliers(NamedTuple):
    """Prices by slot, counted from the floors, and multipliers for balls, cuts and a budget.

    All are at least 0.
    """

    prices: Floats
    of_balls: Floats = NO_MULTIPLIERS
    of_cuts: Floats = NO_MULTIPLIERS
    cuts: Cuts | None = None
    of_budget: float = 0.0


class Restriction(NamedTuple):
    """The solutions within `centers` that hold all `forced` ones, and one of each ball.

    `forced`, and each row of `balls`, are masks over `centers`.
    """

    centers: Indices
    forced: Mask
    balls: Mask

    @classmethod
    def to(cls, centers: Indices) -> "Restriction":
        """Any choice among these centers."""
        return cls(centers, np.zeros(len(centers), bool), np.zeros((0, len(centers)), bool))

    @classmethod
    def everything(cls, model: Model) -> "Restriction":
        """All of the model's solutions."""
        whole = cls.to(model.candidates)
        limits = model.limits
        return whole if limits is None else whole._replace(forced=limits.fixed[whole.centers])

    def keep(self, kept: Mask | Integers | slice) -> "Restriction":
        """With all other centers closed."""
        return Restriction(self.centers[kept], self.forced[kept], self.balls[:, kept])


class Evidence(NamedTuple):
    """What multipliers prove of a restriction: no solution in it costs less than `bound`.

    `gains` go with its centers, and are never too low by more than `bound` allows for. With
    capacities they are those at the `rents` or, without any, of customers that are taken whole.
    """

    restriction: Restriction
    multipliers: Multipliers
    gains: Floats
    choice: Choice
    bound: float
    rents: Floats | None = None


def price(
    model: Model,
    lists: NearLists,
    restriction: Restriction,
    multipliers: Multipliers,
    likely: Mask | None = None,
    ceilings: Floats | None = None,
) -> Evidence:
    """Price every allowed center. Knowing which are `likely` to lead, or `ceilings`, saves time.

    Prices are first lowered to where the lists have all the edges under them, and to the caps.
    """
    rule, cuts, centers = model.rule, multipliers.cuts, restriction.centers
    room = np.maximum(np.minimum(lists.radii, model.caps) - model.floors, 0)
    prices = np.minimum(np.maximum(multipliers.prices, 0), room)
    _, of_balls, of_cuts, *_ = multipliers = Multipliers(prices, *multipliers[1:])
    bonus, paid, lost, terms = None, model.total(prices), 0.0, len(of_balls)
    if len(of_balls):
        bonus = (of_balls[:, None] * restriction.balls).sum(axis=0)
        paid += float(of_balls.sum())
    if model.limits is not None:
        capacities = model.limits.capacities[centers] * (1 + 16 * ROUNDOFF)
        gains, rents = rented_gains(
            lists, centers, prices, model.weights, model.floors, model.limits.demands, capacities
        )
        gains = gains if bonus is None else gains + bonus
        return weigh(model, restriction, multipliers, gains, paid, 0, terms)._replace(rents=rents)
    gains = leading_gains(
        model.problem, prices, model.k if cuts is None else 0, lists, centers=centers,
        floors=model.floors if model.has_floors else None, likely=likely, bonus=bonus,
        ceilings=ceilings, thresholds=None if model.is_plain else rule.thresholds,
    )  # fmt: skip
    if cuts is not None:
        gains = gains + cuts.changes(model, prices, of_cuts)[centers]
        lost, terms = float((cuts.limits * of_cuts).sum()), terms + len(cuts.owners)
    return weigh(model, restriction, multipliers, gains, paid, lost, terms)


def price_on_table(model: Model, table: Table, prices: Floats) -> Evidence:
    """What prices from 0 to the caps prove of all solutions. The table must be of this model."""
    gains, everything = table.leading_gains(prices)[model.candidates], Restriction.everything(model)
    return weigh(model, everything, Multipliers(prices), gains, model.total(prices), 0, 0)


def weigh(
    model: Model,
    restriction: Restriction,
    multipliers: Multipliers,
    gains: Floats,
    paid: float,
    lost: float,
    terms: int,
) -> Evidence:
    """The bound from all gains, and from what the multipliers add to it and take off it.

    `terms` counts those of balls and cuts.
    """
    centers, forced, _ = restriction
    choice = model.rule.best(_rounded_up(model, gains, paid, terms), centers, forced)
    error = _error(model, paid + choice.size + lost, terms + choice.n_terms)
    bound = paid - (choice.gain + lost) - error
    if not math.isfinite(bound + gains.sum()):
        return _nothing(restriction, multipliers, -math.inf)
    if choice.rate != multipliers.of_budget:
        multipliers = multipliers._replace(of_budget=choice.rate)
    return Evidence(restriction, multipliers, gains, choice, bound)


def _rounded_up(model: Model, gains: Floats, paid: float, terms: int = 0) -> Floats:
    """Gains that are surely not too low, where one just under its charge must not be missed."""
    if model.is_plain:
        return gains
    relative = 16 * (model.problem.n_slots + terms + 16) * ROUNDOFF
    return gains * (1 + relative) + (16 * ROUNDOFF * paid + _error(model, 0, terms))


def budgeted_gain(
    model: Model, paid: float, gains: Floats, rule: Budget, centers: Indices
) -> float:
    """No less than the fractional knapsack of these gains. `paid` is the sum of the prices."""
    gains = gains * (1 + 16 * (model.problem.n_slots + 16) * ROUNDOFF)
    choice = rule.relaxed(gains, centers, np.zeros(len(centers), bool))
    return choice.gain + _error(model, paid + choice.size, choice.n_terms)


def no_evidence(model: Model) -> Evidence:
    """What prices at the floors prove: that nobody pays less."""
    nothing = Multipliers(np.zeros(model.problem.n_slots))
    return _nothing(Restriction.everything(model), nothing, 0.0)


def _nothing(restriction: Restriction, multipliers: Multipliers, bound: float) -> Evidence:
    gains = np.zeros(len(restriction.centers))
    return Evidence(restriction, multipliers, gains, Choice(-bound, 0, 0, gains, 0, 0), bound)


def least_cost(model: Model, solution: Solution) -> float:
    """A solution's cost, less any rounding error in its sum."""
    if solution.cost == math.inf or (model.whole and solution.cost < EXACT):
        return solution.cost
    return solution.cost - _error(model, solution.cost, max(len(solution.centers) - model.k, 0))


def merged_bound(model: Model, bound: float) -> float:
    """A bound that was proved with the weights of copies summed, less the error of those sums."""
    return bound if model.whole and bound < EXACT else bound - _error(model, bound)


def least_total(model: Model, bound: float) -> float:
    """The least total, floors included, that a bound on the avoidable cost leaves possible."""
    total = model.offset + bound
    if model.whole and total < EXACT:
        return total
    # Distances that are mostly their own last digits are taken as they were computed.
    of_metric = min(model.problem.total_error(total), OPTIMAL_GAP / 10 * total)
    return max(total - _error(model, total) - of_metric, 0.0)


def _error(model: Model, size: float, terms: int = 0) -> float:
    """How far a difference of sums whose total is `size` may be off.

    A sum of terms that are not negative is off by one rounding for each, in any order. Subtracting
    the floors moves each open center's gain by a rounding of all the prices. The margin is several
    times that, so that `verify` can take off its own and still confirm the bound.
    """
    problem = model.problem
    n_open = model.k + problem.n_centers - len(model.candidates)
    lost = 8 * (underflow(problem) + terms * math.ulp(0.0))
    return 16 * (problem.n_slots + n_open + terms + 16) * ROUNDOFF * size + lost
