"""Planners' briefs, drawn at random, beside the textbook model on HiGHS."""

import math
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import optimize, sparse

import kmedian
from bench.drawn.dice import Dice
from bench.drawn.problem import Problem
from bench.drawn.running import build
from bench.hunt.problems import briefs
from bench.report import Percent, share
from bench.run import Run
from bench.worker import timed

# Nothing was tuned on seeds from here on.
FIRST_SEED = 70_000
_GAP, _SECONDS = 1e-4, 20


def beside_highs(run: Run) -> None:
    """`solve` by default and with `gap=1e-4`. HiGHS has the same gap, and both have 20 s."""
    for seed in range(FIRST_SEED, FIRST_SEED + run.options.size(100, 2)):
        problem = briefs(Dice("briefs", seed, run.options.size(1, 0.01)))
        limit = run.options.size(_SECONDS, 1)
        theirs, their_seconds = timed(_on_highs, problem, limit)
        if theirs.x is None:
            continue
        ours, seconds = timed(_solved, problem)
        row: dict[str, Any] = {
            "Brief": f"{seed} {problem.name}",
            "Above HiGHS": Percent(ours.cost / theirs.fun - 1),
            "Gap": Percent(ours.gap),
            "Under the LP": Percent(1 - ours.lower_bound / _on_highs(problem, math.inf, False).fun),
            "Ratio": seconds / their_seconds,
        }
        row |= {"Proved": None, "Ratio to prove": None}
        if theirs.success:
            proved, seconds = timed(lambda: _solved(problem, gap=_GAP, time_limit=limit))  # noqa: B023
            row |= {"Proved": proved.gap <= _GAP, "Ratio to prove": seconds / their_seconds}
            _replay(problem, limit)
        run.table.add(row)
    near = [excess <= 0.005 for excess in run.table.column("Above HiGHS")]
    run.target("within 0.5% of HiGHS", share, near, "at least", Percent(0.95))
    run.target("above HiGHS, worst", max, "Above HiGHS", "at most", Percent(0.02))
    run.target("bound under the LP's, worst", max, "Under the LP", "at most", Percent(0.002))
    run.target("time over HiGHS's", geometric_mean, "Ratio", "at most", 0.15)
    run.target("proved, of those that HiGHS proves", share, "Proved", "at least", Percent(0.97))
    run.target("time to prove over HiGHS's", geometric_mean, "Ratio to prove", "at most", 0.15)


def _solved(problem: Problem, **options: Any) -> kmedian.Result:
    return kmedian.solve(build(problem), problem.k, threads=1, **problem.options, **options)


def _replay(problem: Problem, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        found = _solved(problem, gap=_GAP, time_limit=limit, proof=path)
        kmedian.verify(build(problem), found, proof=path)


def _on_highs(problem: Problem, seconds: float, is_whole: bool = True) -> Any:
    """The variables are the centers, and then each customer's shares and its unserved part."""
    weights, options, (n, m) = problem.weights, problem.options, problem.costs.data.shape
    assert weights is not None
    opening, unserved = (
        problem.amounts.get("opening_costs", np.zeros(m)),
        options.get("unserved_cost"),
    )
    costs = weights[:, None] * np.column_stack([problem.costs.data, np.full(n, unserved or 0)])
    served, each = sparse.eye(m, m + 1), sparse.eye(n)
    rows = [
        (None, sparse.kron(each, np.ones((1, m + 1))), 1, 1),
        (-sparse.vstack([sparse.eye(m)] * n), sparse.kron(each, served), -np.inf, 0),
        (-sparse.diags(problem.amounts["capacities"]), sparse.kron([weights], served), -np.inf, 0),
        (np.ones((1, m)), None, problem.k or 0, problem.k or m),
        (opening[None], None, 0, options.get("budget", np.inf)),
    ]
    heights = [(second if first is None else first).shape[0] for first, second, *_ in rows]
    lows, highs = (np.repeat([row[side] for row in rows], heights) for side in (2, 3))
    most = np.ones(costs.shape)
    most[:, -1] = unserved is not None
    return optimize.milp(
        np.append(opening * ("budget" not in options), costs),
        constraints=optimize.LinearConstraint(sparse.bmat([row[:2] for row in rows]), lows, highs),
        integrality=np.full(m + costs.size, is_whole),
        bounds=optimize.Bounds(
            np.isin(np.arange(m + costs.size), options.get("fixed", ())),
            np.append(np.ones(m), most),
        ),
        options={"time_limit": seconds, "mip_rel_gap": _GAP},
    )


PARTS = (beside_highs,)
