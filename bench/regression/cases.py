"""What the regression check measures on a drawn problem."""

from importlib.util import find_spec

from bench.drawn.families import UNTIMED, draw
from bench.drawn.problem import Problem
from bench.drawn.running import run, with_safety_limit
from bench.drawn.tracing import traced
from bench.regression.judge import Figures

# The check draws smaller problems than a comparison does, so that each family has more of them.
SCALE = 0.4
# These take as long to verify as to solve, so only one case in so many is verified.
SLOW_TO_VERIFY = ("features", "graph", "cells", "dask", "sets", "rank")
VERIFIED_ONE_IN = 3
# An unlucky search for the optimum can take hours. This ends it, long after the judge has stopped
# counting its work, so the limit changes no verdict.
SAFETY_SECONDS = 30.0


class NoAnswer(Exception):
    """A call raised an error, or its answer did not verify."""


def runnable_families() -> list[str]:
    """Return the families that have no time limit, less Dask's if that is not installed."""
    return [family for family in UNTIMED if family != "dask" or find_spec("dask")]


def is_verified(family: str, position: int) -> bool:
    """Whether the check verifies the case at this position in its family."""
    return family not in SLOW_TO_VERIFY or position % VERIFIED_ONE_IN == 0


def measure_family(family: str, seeds: list[int], solver_seed: int = 0) -> dict[int, Figures]:
    """Return the figures of these drawn problems, by seed."""
    measured = {}
    for position, seed in enumerate(seeds):
        try:
            problem = draw(family, seed, SCALE)
            measured[seed] = measure(problem, solver_seed, is_verified(family, position))
        except NoAnswer as error:
            command = f"python -m bench.drawn {family} {seed} --scale {SCALE}"
            raise NoAnswer(f"{error}; see {command}") from None
    return measured


def measure(problem: Problem, solver_seed: int = 0, verify: bool = True) -> Figures:
    """Take the quality from the answer, and the work from the trace."""
    if solver_seed and problem.call != "approximate":
        problem = problem.with_options(seed=problem.options.get("seed", 0) + solver_seed)
    if problem.options.get("gap") == 0:
        problem = with_safety_limit(problem, SAFETY_SECONDS)
    with traced() as records:
        outcome = run(problem, verify)
    if outcome.cost is None:
        raise NoAnswer(outcome.fault or outcome.status)
    call = records[-1]
    figures = {
        "cost": outcome.cost,
        "bound": outcome.bound,
        "work": call.work,
        "passes": call.passes,
        "list bytes": call.list_bytes,
    }
    if problem.call == "approximate":
        figures["centers"] = outcome.centers
    if problem.costs.partitions:
        figures["tasks"] = outcome.tasks
    return figures
