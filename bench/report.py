"""Markdown tables, printed a row at a time, and figures set beside their targets."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

Row = dict[str, Any]

_RELATIONS = {"at most": operator.le, "at least": operator.ge, "below": operator.lt}


class Percent(float):
    """A fraction that prints as a percentage."""


class Cost(float):
    """A number that prints with ten digits, not three."""


def show(value: object) -> str:
    """The text of one cell. None stands for a figure that does not exist."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Percent):
        return f"{100 * value:.4g}%" if abs(value) >= 1e-5 else f"{value:.4%}" if value else "0%"
    if isinstance(value, Cost):
        return f"{value:,.10g}" if value < 1e10 else f"{value:,.0f}"
    if isinstance(value, float):
        return f"{value:.3g}" if value < 100 else f"{value:,.0f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def ratio(part: float | None, whole: float | None) -> float | None:
    """The quotient, if both figures exist."""
    return None if part is None or not whole else part / whole


def excess(cost: float | None, reference: float | None) -> Percent | None:
    """By what share a cost lies above another, if both exist."""
    quotient = ratio(cost, reference)
    return None if quotient is None else Percent(quotient - 1)


def share(flags: Sequence[bool]) -> Percent:
    """The part of the flags that are true."""
    return Percent(sum(flags) / len(flags))


class Table:
    """Prints each row as it comes, under a header made from the first, and keeps the figures."""

    def __init__(self) -> None:
        self.rows: list[Row] = []

    def add(self, row: Row) -> None:
        """Print a row. All rows have the same keys, in the same order."""
        if not self.rows:
            rules = ("---" if isinstance(value, str) else "--:" for value in row.values())
            print(f"\n| {' | '.join(row)} |\n|{'|'.join(rules)}|")
        self.rows.append(row)
        print(f"| {' | '.join(map(show, row.values()))} |", flush=True)

    def column(self, name: str, where: Callable[[Row], object] = bool) -> list[Any]:
        """The figures that exist in a column, from the rows that `where` accepts."""
        return [row[name] for row in self.rows if where(row) and show(row[name]) != "-"]


def judge(
    label: str, combine: Callable[[Any], float], values: Sequence[Any], relation: str, limit: float
) -> Row:
    """A line of the summary. With no values the target is neither met nor missed."""
    figure, verdict = None, "not measured"
    if values:
        figure = (Percent if isinstance(limit, Percent) else float)(combine(values))
        verdict = "met" if _RELATIONS[relation](figure, limit) else "missed"
    return {
        "Figure": label,
        "Cases": len(values),
        "Measured": figure,
        "Target": f"{relation} {show(limit)}",
        "Verdict": verdict,
    }
