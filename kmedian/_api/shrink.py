"""The paper's promise with few centers: a good k, and then more until the bound is met."""

import dataclasses

import numpy as np

from kmedian._api.run import begin_solve
from kmedian._common.assignment import assign
from kmedian._costs.problem import Problem
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._instance.instance import Instance
from kmedian._instance.result import Result
from kmedian._proof.certificate import round_up
from kmedian._proof.model import Model
from kmedian._search.heuristics.swaps import improve
from kmedian._search.request import Request


def shrink_result(instance: Instance, problem: Problem, paper: Result) -> Result:
    """A result with fewer centers than the paper's and the same promise, else the paper's."""
    if len(paper.centers) <= paper.k:
        return paper
    request = Request(paper.k)
    try:
        run = begin_solve(instance, request, problem, None)
    except (InfeasibleError, NoSolutionError):
        return paper
    for _ in run.steps:
        pass
    search = run.service.search
    model, params, solution = search.model, search.params, search.incumbent.best
    prices, dual_bound = run.certificate()
    if dual_bound < paper.dual_bound:
        prices, dual_bound = paper.prices, paper.dual_bound
    else:
        prices = problem.by_customer(prices)
    bound = round_up(dual_bound, model.whole)
    while (cost := model.offset + solution.cost) > bound * (1 + 1e-10):
        size = len(solution.centers)
        gains = np.sort(all_gains := model.problem.gains(solution.paid))[::-1]
        # Gains overlap, and swaps add to them, so this many more centers is rarely too many.
        size += max(1, int(np.searchsorted(gains.cumsum(), (cost - bound) / 3)))
        if size >= len(paper.centers):
            return paper
        count = params.local.sample * size // 2 + 2 * params.cores.spare
        best = np.argsort(-all_gains, kind="stable")[:count]
        candidates = np.concatenate(
            [best, search.rng.integers(problem.n_centers, size=count)]
        ).astype(np.int32)
        larger = Model(model.problem, size, model.caps, model.free)
        solution = improve(larger, solution, candidates, search.rng, params)
    assignment = assign(problem, solution.centers, solution.paid)
    return dataclasses.replace(
        paper,
        centers=solution.centers.astype(np.int64),
        center_ids=tuple(instance.center_ids[i] for i in solution.centers.tolist()),
        assignment=assignment.centers,
        cost=assignment.cost,
        prices=prices,
        dual_bound=dual_bound,
        lower_bound=bound,
    )
