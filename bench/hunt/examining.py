"""Runs one problem by default, for long, under limits and as its neighbours, and compares."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench.drawn.problem import Problem
from bench.drawn.running import Outcome, run
from bench.hunt.problems import draw, neighbours

# An answer is far from another if it is dearer by this share.
FAR = 0.02
# A neighbour is far quicker if it takes this many times less, and saves so many seconds.
_QUICKER, _SAVED = 10, 1.0
# A limit is overrun if it is passed by this share, and by so many seconds or bytes.
_OVER, _SECONDS, _BYTES = 0.3, 0.2, 8e6
# The long run has so many times the default's seconds, and one more, up to so many.
_LONGER, _LONGEST = 3, 15
_STATUS = Path("/proc/self/status")


class Finding(NamedTuple):
    """A cliff. `kind` is crash, dearer, neighbour, slower or overrun; `size` ranks it."""

    kind: str
    size: float
    text: str


class Examined(NamedTuple):
    """`excess` is the default's cost over the long run's, as a share, and `gap` is its own."""

    name: str
    excess: float
    findings: list[Finding]
    gap: float = 0


def examine(number: int, scale: float) -> Examined:
    """Look for cliffs around the problem of this number."""
    family, problem = draw(number, scale)
    default = run(problem)
    seconds = min(1 + _LONGER * default.seconds, _LONGEST)
    long = run(problem.with_options(gap=0, time_limit=seconds), verify=False)
    others = [(change, run(other, verify=False)) for change, other in neighbours(problem)]
    findings = [
        Finding("crash", math.inf, f"{change}: {outcome.fault}")
        for change, outcome in [("by default", default), ("a long run", long), *others]
        if outcome.fault
    ]
    # A gap that was asked for may be used up.
    allowed = FAR + problem.options.get("gap", 0)
    if (excess := _excess(default, long)) > allowed:
        findings.append(Finding("dearer", excess, f"{excess:.1%} over a long run"))
    for change, other in others:
        findings += _compare(change, default, other, allowed)
    findings += _time_overruns(problem, default, long, seconds)
    findings += _memory_overruns(problem, number)
    return Examined(f"{number} {family}: {problem.name}", excess, findings, default.gap)


def _excess(outcome: Outcome, other: Outcome) -> float:
    """How much dearer it is than the other. Having no answer where that has one is endless."""
    if outcome.cost is None or other.cost is None:
        return math.inf if other.cost is not None else 0.0
    return (outcome.cost - other.cost) / (abs(other.cost) or 1)


def _compare(change: str, default: Outcome, other: Outcome, allowed: float) -> Iterator[Finding]:
    is_looser = change == "a looser limit"
    if (excess := _excess(other, default)) > allowed:
        yield Finding("neighbour", excess, f"{change}: {excess:.1%} dearer")
    elif not is_looser and (excess := _excess(default, other)) > allowed:
        yield Finding("neighbour", excess, f"{change}: {excess:.1%} cheaper")
    quick, slow = sorted([default.seconds, other.seconds])
    if slow > _QUICKER * quick + _SAVED and not is_looser:
        text = f"{change}: {other.seconds:.2f} s in place of {default.seconds:.2f} s"
        yield Finding("slower", slow / quick, text)


def _time_overruns(
    problem: Problem, default: Outcome, long: Outcome, seconds: float
) -> Iterator[Finding]:
    brief = default.seconds / 4
    hurried = run(problem.with_options(time_limit=brief), verify=False)
    for limit, outcome in ((seconds, long), (brief, hurried)):
        if outcome.seconds > (1 + _OVER) * limit + _SECONDS:
            text = f"time_limit={limit:.2f} took {outcome.seconds:.2f} s"
            yield Finding("overrun", outcome.seconds / limit, text)
    if hurried.fault:
        yield Finding("crash", math.inf, f"in a hurry: {hurried.fault}")


def _memory_overruns(problem: Problem, number: int) -> Iterator[Finding]:
    """The peak is known only on Linux. The instance's own copy of its input is allowed for."""
    if not _STATUS.exists():
        return
    limit, data = 10**7 << number % 4, problem.costs.data
    given = 16 * data.nnz if hasattr(data, "nnz") else 8 * data.size
    given *= problem.costs.source != "matrix" or hasattr(data, "nnz")
    Path("/proc/self/clear_refs").write_text("5")
    before = _bytes("VmRSS")
    outcome = run(problem.with_options(memory_limit=limit, time_limit=_LONGER), verify=False)
    used = _bytes("VmHWM") - before - 2 * given
    if outcome.fault and "memory" not in outcome.fault:
        yield Finding("crash", math.inf, f"in little memory: {outcome.fault}")
    elif used > (1 + _OVER) * limit + _BYTES:
        yield Finding(
            "overrun", used / limit, f"{limit / 1e6:.0f} MB allowed, {used / 1e6:.0f} used"
        )


def _bytes(name: str) -> int:
    line = next(line for line in _STATUS.read_text().splitlines() if line.startswith(name))
    return 1024 * int(line.split()[1])
