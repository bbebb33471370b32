"""Chooses each family's cases: as many as its time allows, and steady enough to be judged.

This reads the clock, so its choice differs between machines. The check itself reads none.
"""

import math
import time
from collections.abc import Iterator
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from bench.drawn.families import draw
from bench.drawn.problem import Problem
from bench.drawn.running import with_safety_limit
from bench.drawn.warming import warm_up
from bench.regression.cases import SCALE, SLOW_TO_VERIFY, VERIFIED_ONE_IN, NoAnswer, measure
from bench.regression.judge import LIMITS, Figures, worsening

FAMILY_SECONDS = 2.5  # The CPU time of one family in the check.
CASE_SECONDS = 0.4  # A problem that takes longer would crowd out several others.
MOST_CASES = 60
MOST_DRAWS = 150
SOLVER_SEEDS = 6  # The scatter of a case is measured among so many seeds of the solver.
# Chance must be this many standard errors from the limit at which a family always fails.
MARGIN = 6


class Trial(NamedTuple):
    """One run of a problem."""

    figures: Figures
    seconds: float


class Candidate(NamedTuple):
    """`variances` holds each figure's mean squared change, in units of its limit."""

    seed: int
    seconds: float
    variances: dict[str, float]


def choose(family: str) -> list[int]:
    """Take seeds in order until the time is used, and replace the unsteadiest while need be.

    Taking only the steadiest would leave the problems that are too easy to show anything.
    """
    chosen: list[Candidate] = []
    for candidate in _candidates(family):
        chosen.append(candidate)
        seconds = sum(one.seconds for one in chosen)
        if seconds < FAMILY_SECONDS and len(chosen) < MOST_CASES:
            continue
        errors = {figure: _standard_error(figure, chosen) for figure in candidate.variances}
        worst = max(errors, key=errors.__getitem__)
        if MARGIN * errors[worst] <= 1:
            return [one.seed for one in chosen]
        chosen.remove(max(chosen, key=lambda one: one.variances[worst]))
    raise RuntimeError(f"{MOST_DRAWS} draws of {family} have too few quick and steady problems")


def _standard_error(figure: str, cases: list[Candidate]) -> float:
    return math.sqrt(sum(case.variances[figure] for case in cases)) / len(cases)


def _candidates(family: str) -> Iterator[Candidate]:
    """Yield the problems that are answered quickly with each seed of the solver."""
    warm_up(with_dask=family == "dask")
    for seed in range(MOST_DRAWS):
        started = time.process_time()
        problem = with_safety_limit(draw(family, seed, SCALE), 2 * CASE_SECONDS)
        drawing = time.process_time() - started
        trials = _quick_trials(problem)
        if trials is None:
            continue
        solving = fmean(trial.seconds for trial in trials[1:])
        verifying = max(trials[0].seconds - solving, 0)
        if family in SLOW_TO_VERIFY:
            verifying /= VERIFIED_ONE_IN
        pairs = list(combinations([trial.figures for trial in trials], 2))
        variances = {
            figure: fmean((worsening(figure, *pair) / LIMITS[figure].always) ** 2 for pair in pairs)
            for figure in trials[0].figures
        }
        yield Candidate(seed, drawing + solving + verifying, variances)


def _quick_trials(problem: Problem) -> list[Trial] | None:
    """Run each seed of the solver, and verify the first. Give up if one is slow or unanswered."""
    trials = []
    for solver_seed in range(SOLVER_SEEDS):
        is_first = solver_seed == 0
        started = time.process_time()
        try:
            figures = measure(problem, solver_seed, verify=is_first)
        except NoAnswer:
            return None
        seconds = time.process_time() - started
        if seconds > (2 * CASE_SECONDS if is_first else CASE_SECONDS):
            return None
        trials.append(Trial(figures, seconds))
    return trials
