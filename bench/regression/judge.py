"""Tells a regression from chance.

A search is repeatable on one machine, but another NumPy or CPU may round a sum differently and
send it down another path, as another seed would. That moves instances both ways, whereas a
regression moves them one way. So the mean change is held against its own standard error.
"""

import math
from statistics import fmean, stdev
from typing import NamedTuple

Figures = dict[str, float]
Families = dict[str, list[Figures]]


class Limits(NamedTuple):
    """A mean change fails if it is surely above `sure`, or at all above `always`."""

    sure: float
    always: float


# "Surely" is by this many standard errors.
ERRORS = 3
# Work changes as the logarithm of a ratio, and quality in units of the baseline's gap.
WORK, QUALITY = Limits(0.003, 0.15), Limits(0.02, 0.5)
# `solve` stops at this gap, so it promises nothing about smaller differences.
LEAST_GAP = 2e-4


class Verdict(NamedTuple):
    """The mean change in a figure, positive if it is for the worse."""

    change: str
    failed: bool
    families: list[str]


def worsening(figure: str, old: Figures, new: Figures) -> float:
    """How much worse one instance has become."""
    if figure not in ("cost", "bound"):
        return math.log(max(new[figure], 1) / max(old[figure], 1))
    gap = max(abs(old["cost"] - old["bound"]), LEAST_GAP * old["cost"])
    return (new[figure] - old[figure]) / gap * (1 if figure == "cost" else -1)


def judge(figure: str, baseline: Families, measured: Families) -> Verdict:
    """Judge all instances together, and name each family in which every one is far worse."""
    limits = QUALITY if figure in ("cost", "bound") else WORK
    by_family = {
        family: [worsening(figure, *pair) for pair in zip(baseline[family], rows, strict=True)]
        for family, rows in measured.items()
    }
    changes = [change for family in by_family.values() for change in family]
    mean, error = fmean(changes), stdev(changes) / math.sqrt(len(changes))
    families = [family for family, own in by_family.items() if min(own) > limits.always]
    return Verdict(
        f"{math.expm1(mean):+.1%}" if limits is WORK else f"{mean:+.2f} gaps",
        mean - ERRORS * error > limits.sure or mean > limits.always or bool(families),
        families,
    )
