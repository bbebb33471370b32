"""The table of the regression check, with a row for each family."""

import math
from typing import NamedTuple

from bench.regression.baseline import Families
from bench.regression.judge import LIMITS, QUALITY, Compared, Verdict, judge

# The row that pools every family, and so sees smaller changes that they have in common.
ALL = "all"


class Report(NamedTuple):
    """A Markdown table, and the figures that failed in each row that has any."""

    lines: list[str]
    failures: dict[str, list[str]]


def report(baseline: Families, measured: Families) -> Report:
    """Judge each measured family, and then all of them together."""
    rows: dict[str, list[Compared]] = {
        family: [(baseline[family][seed], figures) for seed, figures in cases.items()]
        for family, cases in measured.items()
    }
    rows[ALL] = [case for cases in rows.values() for case in cases]
    titles = " | ".join(figure.capitalize() for figure in LIMITS)
    lines = [
        f"| Family | Cases | {titles} | Verdict |",
        "|---|--:|" + "--:|" * len(LIMITS) + "---|",
    ]
    failures = {}
    for family, cases in rows.items():
        verdicts = judge(family, cases)
        failed = [figure for figure, verdict in verdicts.items() if verdict.failed]
        if failed:
            failures[family] = failed
        changes = " | ".join(_shown(figure, verdicts.get(figure)) for figure in LIMITS)
        word = f"FAILED: {', '.join(failed)}" if failed else "ok"
        lines.append(f"| {family} | {len(cases)} | {changes} | {word} |")
    return Report([*lines, "", "Each figure is the mean change for the worse."], failures)


def _shown(figure: str, verdict: Verdict | None) -> str:
    if verdict is None:
        return ""
    if figure in QUALITY:
        return f"{verdict.change:+.2f} gaps"
    return f"{math.expm1(verdict.change):+.1%}"
