"""What a program that calls kmedian pays: threads, the import, and small calls."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from bench import instances, peers, product, public
from bench.checks import checked_cost, no_higher, peer_cost
from bench.product import Problem
from bench.report import Percent, share
from bench.run import Run
from bench.suites.shared import times, total_time_target
from bench.worker import Timed


def threads(run: Run) -> None:
    """Two solves on two of the caller's threads, beside one after the other."""
    product.warm_up("solve")
    with ThreadPoolExecutor(2) as pool:
        for case in public.cases(run.options, ["pcb3038"], lambda k: k in (20, 100, 500)):
            solve, ks = partial(product.call, "solve", case.problem), [case.k] * 2
            laps = run.race(
                {
                    "In turn s": lambda solve=solve, ks=ks: list(map(solve, ks)),
                    "At once s": lambda solve=solve, ks=ks: list(pool.map(solve, ks)),
                }
            )
            for result in laps["In turn s"].value + laps["At once s"].value:
                checked_cost(case.problem, result, case.k, case.best)
            row = case.heading | {name: lap.seconds for name, lap in laps.items()}
            run.table.add(row | {"Ratio": row["At once s"] / row["In turn s"]})
    run.target("two at once over two in turn, worst", max, "Ratio", "at most", 0.65)


def imports(run: Run) -> None:
    """`import kmedian` beside `import numpy`, in fresh processes whose start-up is not timed."""
    if run.options.wants("import"):
        _import("kmedian")  # writes the bytecode and fills the file cache
        laps = run.race({name: partial(_import, name) for name in ("kmedian", "numpy")})
        run.table.add(times(laps, "numpy"))
    run.target("import time over NumPy's", max, "Ratio", "at most", 1.5)


def small(run: Run) -> None:
    """`solve` beside HiGHS, on 50 customers and 50 other candidates in the plane."""
    product.warm_up("solve")
    peers.warm_up(peers.highs_median)
    n = run.options.size(50, 12)
    for seed in range(run.options.size(3, 1)):
        name, points = f"uniform {seed}", instances.uniform(2 * n, seed=seed)
        problem = Problem(instances.matrix(points[:n], points[n:]))
        for k in run.options.pick(name, (3, 5, 10)):
            laps = run.race(
                {
                    "kmedian": partial(product.call, "solve", problem, k),
                    "HiGHS": partial(peers.highs_median, problem, k),
                }
            )
            result, optimum = laps["kmedian"].value, peer_cost(problem, laps["HiGHS"].value, k)
            cost = checked_cost(problem, result, k, optimum)
            run.table.add(
                {"Instance": name, "n": n, "k": k, "Cost": cost, "Status": result.status}
                | {"Same as HiGHS": no_higher(cost, optimum), **times(laps, "HiGHS")}
            )
    total_time_target(run, "HiGHS", 1 / 50)
    run.target("the same optimum", share, "Same as HiGHS", "at least", Percent(1))


def _import(module: str) -> Timed:
    code = f"from time import perf_counter as now; t = now(); import {module}; print(now() - t)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    return Timed(module, float(printed))


PARTS = (threads, imports, small)
