"""How two outcomes of the same problems differ. A positive change is for the worse."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from bench.drawn.running import Outcome

# A time under this many seconds counts as this, since some clocks can read 0.
_LEAST_SECONDS = 1e-4


class Pair(NamedTuple):
    """One problem's outcomes before and after a change."""

    family: str
    seed: int
    before: Outcome
    after: Outcome

    @property
    def is_answered(self) -> bool:
        """Whether both sides have an answer."""
        return self.before.cost is not None and self.after.cost is not None


class Mean(NamedTuple):
    """A mean and its standard error. Either is NaN if there are too few values."""

    value: float
    error: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Mean":
        """Return the mean of these values."""
        listed = list(values)
        value = fmean(listed) if listed else math.nan
        error = stdev(listed) / math.sqrt(len(listed)) if len(listed) > 1 else math.nan
        return cls(value, error)

    def as_percent(self) -> str:
        """Show it as a percentage."""
        return _with_error(f"{self.value:+.3%}", f"{self.error:.3%}")

    def as_ratio(self) -> str:
        """Show a mean of logarithms as the geometric mean."""
        ratio = math.exp(self.value)
        return _with_error(f"{ratio:.3f}", f"{ratio * self.error:.3f}")


def time_change(pair: Pair) -> float:
    """Return the logarithm of the ratio of the times."""
    before = max(pair.before.seconds, _LEAST_SECONDS)
    after = max(pair.after.seconds, _LEAST_SECONDS)
    return math.log(after / before)


def cost_change(pair: Pair) -> float:
    """Return the rise in cost, as a share of the larger cost."""
    assert pair.before.cost is not None
    assert pair.after.cost is not None
    larger = max(abs(pair.before.cost), abs(pair.after.cost))
    return (pair.after.cost - pair.before.cost) / larger if larger else 0.0


def gap_change(pair: Pair) -> float:
    """Return the rise in the gap."""
    return pair.after.gap - pair.before.gap


def mean_change(change: Callable[[Pair], float], pairs: Sequence[Pair]) -> Mean:
    """Return the mean change over the problems that both sides answered."""
    return Mean.of(change(pair) for pair in pairs if pair.is_answered)


def by_family(pairs: Iterable[Pair]) -> dict[str, list[Pair]]:
    """Group the pairs, keeping their order."""
    groups: dict[str, list[Pair]] = {}
    for pair in pairs:
        groups.setdefault(pair.family, []).append(pair)
    return groups


def _with_error(value: str, error: str) -> str:
    if "nan" in value:
        return "–"
    return value if "nan" in error else f"{value} ± {error}"
