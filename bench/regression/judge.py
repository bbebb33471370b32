"""Tells a regression from chance.

A search is repeatable on one machine, but another NumPy or CPU may round a sum differently and
send it down another path, as another seed would. That moves cases both ways, whereas a regression
moves them one way. So only the mean change of a family's cases is judged.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bench.drawn.changes import Mean

Figures = dict[str, float]
# One case's figures in the baseline, and now.
Compared = tuple[Figures, Figures]


class Limits(NamedTuple):
    """A mean change fails if it is surely above `sure`, or at all above `always`."""

    sure: float
    always: float


# "Surely" means by this many standard errors. About a hundred means are judged in one check.
ERRORS = 4
QUALITY = ("cost", "bound")
# Quality changes by a share of the gap, and a count by the logarithm of a ratio.
LIMITS = {
    "cost": Limits(0.02, 0.2),
    "bound": Limits(0.02, 0.2),
    "work": Limits(0.01, 0.17),
    "passes": Limits(0.02, 0.25),
    "list bytes": Limits(0.02, 0.25),
    "tasks": Limits(0.01, 0.17),
    "centers": Limits(0.003, 0.05),
}
# The work of `max_cover` varies by about 30% with the seed on most problems, so choosing steady
# ones does not suffice there.
WIDER_LIMITS = {
    ("max_cover", "work"): Limits(0.01, 0.25),
    ("max_cover", "passes"): Limits(0.02, 0.3),
}
# `solve` stops at this gap, so it promises nothing about smaller differences.
LEAST_GAP = 2e-4
# By luck alone a tree can be a hundred times as large, so no case counts for a larger ratio.
LARGEST_RATIO = 4


class Verdict(NamedTuple):
    """The mean change in a figure, which is positive if it is for the worse."""

    change: float
    failed: bool


def worsening(figure: str, old: Figures, new: Figures) -> float:
    """Return how much worse one case has become."""
    if figure not in QUALITY:
        ratio = max(new[figure], 1) / max(old[figure], 1)
        return math.log(min(max(ratio, 1 / LARGEST_RATIO), LARGEST_RATIO))
    gaps = [abs(figures["cost"] - figures["bound"]) for figures in (old, new)]
    unit = max(*gaps, LEAST_GAP * abs(old["cost"]))
    loss = new["cost"] - old["cost"] if figure == "cost" else old["bound"] - new["bound"]
    # The optimum lies in both gaps, so only `approximate` can move by more than the wider one.
    return min(max(loss / unit, -1), 1) if unit else 0.0


def judge(family: str, cases: Sequence[Compared]) -> dict[str, Verdict]:
    """Return a verdict on each figure that any of these cases has."""
    verdicts = {}
    for figure, usual in LIMITS.items():
        limits = WIDER_LIMITS.get((family, figure), usual)
        changes = [worsening(figure, old, new) for old, new in cases if figure in old]
        if changes:
            mean = Mean.of(changes)
            is_sure = mean.value - ERRORS * mean.error > limits.sure
            verdicts[figure] = Verdict(mean.value, is_sure or mean.value > limits.always)
    return verdicts
