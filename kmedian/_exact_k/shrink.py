"""The paper's promise with few centers: a good k, and then more until the bound is met."""

import dataclasses

import numpy as np

from kmedian._common.assignment import assign
from kmedian._common.bound import round_up
from kmedian._costs.problem import Problem
from kmedian._errors import InfeasibleError, NoSolutionError
from kmedian._exact_k.local_search import improve
from kmedian._exact_k.request import Request
from kmedian._exact_k.run import Run
from kmedian._exact_k.task import Task
from kmedian._model.instance import Instance
from kmedian._model.result import Result

# Candidates for the swaps after each addition, for each center and besides.
CANDIDATES_PER_CENTER, EXTRA_CANDIDATES = 3, 100


def shrink_result(instance: Instance, problem: Problem, paper: Result) -> Result:
    """A result with fewer centers than the paper's and the same promise, else the paper's."""
    if len(paper.centers) <= paper.k:
        return paper
    try:
        run = Run(instance, problem, Request(paper.k))
    except (InfeasibleError, NoSolutionError):
        return paper
    run.improve(lambda: None)
    record, solution = run.record, run.record.best
    if record.certificate.bound < paper.dual_bound:
        prices, dual_bound = paper.prices, paper.dual_bound
    else:
        prices, dual_bound = (
            problem.by_customer(record.certificate.prices),
            record.certificate.bound,
        )
    bound = round_up(dual_bound, record.whole)
    while solution.cost > bound * (1 + 1e-10):
        size = len(solution.centers)
        gains = np.sort(all_gains := problem.gains(solution.paid))[::-1]
        # Gains overlap, and swaps add to them, so this many more centers is rarely too many.
        size += max(1, int(np.searchsorted(gains.cumsum(), (solution.cost - bound) / 3)))
        if size >= len(paper.centers):
            return paper
        task = Task(problem, size, run.task.caps, run.task.free)
        count = CANDIDATES_PER_CENTER * size + EXTRA_CANDIDATES
        best = np.argsort(-all_gains, kind="stable")[:count]
        others = run.rng.integers(problem.n_centers, size=count)
        solution = improve(task, solution, np.concatenate([best, others]), run.rng)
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
