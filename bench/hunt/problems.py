"""The problems that the hunt draws, and their neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bench import instances
from bench.drawn import medians, sites, sources
from bench.drawn.dice import Dice
from bench.drawn.families import UNTIMED, Family
from bench.drawn.problem import Costs, Problem

# Points are also given as a matrix up to so many pairs.
_MOST_PAIRS = 10**7


def within(dice: Dice) -> Problem:
    """A limit on the cost of serving, near the radius of centers that are chosen farthest first."""
    n = dice.size(300, 30_000)
    costs = sources.points(dice, n, sources.candidate_count(dice, n))
    problem = medians.plain(dice, costs, 3, min(costs.n_centers / 5, 60))
    assert problem.k is not None
    sites, paid = costs.arguments.get("candidates", costs.data), np.full(n, np.inf)
    for _ in range(problem.k):
        nearest = instances.distances(costs.data[[paid.argmax()]], sites).argmin(axis=1)
        paid = np.minimum(paid, costs.paid(nearest))
    return problem.with_options(within=medians.rounded(paid.max() * dice.number(0.75, 1.2)))


def briefs(dice: Dice) -> Problem:
    """A planner's brief of any task. A quarter are hard."""
    task = dice.pick("assign", "close", "choose", "pay", "budget")
    return sites.brief(dice, task, dice.chance(0.25))


def towns(dice: Dice) -> Problem:
    """Every town is a candidate, and its population is its demand."""
    n = dice.size(100, 20_000)
    problem = sites.clustering(dice, n, k := dice.count(3, min(n / 10, 60)))
    people = np.ceil(1e6 / dice.rng.permutation(np.arange(1, n + 1)) ** dice.number(0.6, 1.2))
    if dice.chance(0.5):  # the largest towns are then many, and each fills a good part of a center
        people = np.minimum(people, np.ceil(people.sum() / (k * dice.number(3, 20))))
    room = max(np.ceil(people.sum() / k * (1 + dice.number(0.03, 0.6))), people.max())
    # At times the weights are unlike the demands, and some are 0.
    weights = dice.pick(people, people, dice.rng.permutation(people) * (np.arange(n) % 3 < 2))
    return replace(problem, weights=weights, amounts={"capacities": float(room), "demands": people})


FAMILIES: dict[str, Family] = {
    name: family
    for name, family in UNTIMED.items()
    if name not in ("dask", "exact", "approximate", "rank")
} | {"within": within, "briefs": briefs, "towns": towns}


def draw(number: int, scale: float) -> tuple[str, Problem]:
    """The families take turns. Return the problem of this number, and its family."""
    family = list(FAMILIES)[number % len(FAMILIES)]
    return family, FAMILIES[family](Dice(family, number, scale))


def neighbours(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """Problems whose least cost is no higher, or hardly, each with what was changed."""
    yield "another seed", problem.with_options(seed=1)
    if (larger := _with_one_more(problem)) is not None:
        yield "one more customer", larger
    if (looser := _looser(problem)) is not None:
        yield "a looser limit", looser
    costs = problem.costs
    if costs.source == "points" and costs.n_customers * costs.n_centers <= _MOST_PAIRS:
        metric = costs.arguments["metric"].replace("manhattan", "cityblock")
        points = costs.data.toarray() if sparse.issparse(costs.data) else costs.data
        matrix = instances.distances(points, costs.arguments.get("candidates", points), metric)
        yield "as a matrix", replace(problem, costs=Costs(costs.label, "matrix", matrix))


def _with_one_more(problem: Problem) -> Problem | None:
    """The new customer copies the first, but has hardly any weight and demand."""
    costs = problem.costs
    if not isinstance(costs.data, np.ndarray) or costs.source == "objects":
        return None
    arguments = costs.arguments
    if costs.source == "points" and "candidates" not in arguments and problem.amounts:
        arguments = arguments | {"candidates": costs.data}
    weights = np.ones(costs.n_customers) if problem.weights is None else problem.weights
    amounts = dict(problem.amounts)
    if "demands" in amounts:
        amounts["demands"] = np.append(amounts["demands"], 0)
    elif "capacities" in amounts:
        amounts["demands"] = np.append(weights, 0)
    return replace(
        problem,
        costs=replace(costs, data=np.vstack([costs.data, costs.data[:1]]), arguments=arguments),
        weights=np.append(weights, weights[weights > 0].min() / 64),
        amounts=amounts,
    )


def _looser(problem: Problem) -> Problem | None:
    more = 1.05
    options: dict[str, Any] = {
        name: more * problem.options[name]
        for name in ("budget", "within")
        if name in problem.options
    }
    if "capacities" in problem.amounts:
        capacities = np.ceil(more * problem.amounts["capacities"])
        return replace(problem, amounts=problem.amounts | {"capacities": capacities})
    return problem.with_options(**options) if options else None
