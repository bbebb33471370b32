"""A solution or a sweep in plain words."""

import sys
import unicodedata
from decimal import ROUND_FLOOR
from itertools import pairwise

import numpy as np

from kmedian._cli.terminal import encodable
from kmedian._costs.data import PointCosts
from kmedian._model.instance import Instance
from kmedian._model.options import name_customers
from kmedian._model.result import Cover, Result
from kmedian._readers.reading import Reading
from kmedian._reports.service import Service
from kmedian._words import bound, column, counted, number, printable

# A longer cell pushes its own row out of line, and leaves the others as they are.
WIDEST_COLUMN = 40

_ENDINGS = {
    "converged": "To narrow the gap, add --gap 0 and a --time-limit.",
    "time_limit": "The time limit ended the search.",
    "stopped": "The search was interrupted; this is the best that it had found.",
}


def of_solution(service: Service, has_costs: bool) -> str:
    """List the open centers. The totals come last, so that they stay on the screen."""
    solution = service.solution
    lines = [
        *_centers(service, has_costs),
        "",
        _headline(service),
        *_costs(service, has_costs),
        _proof(solution),
    ]
    if solution.status in _ENDINGS:
        lines.append(_ENDINGS[solution.status])
    return "".join(f"{printable(line)}\n" for line in lines)


def of_sweep(reading: Reading, results: list[Result]) -> str:
    """Give a row for each k."""
    weight = float(reading.instance._weights.sum())
    costs = [result.cost for result in results]
    saved = [
        f"{1 - cost / before:.1%}" if before else "-" for before, cost in pairwise([0, *costs])
    ]
    columns = {
        "k": [f"{result.k:,}" for result in results],
        "cost": column(costs),
        f"mean{_unit(reading.instance)}": column((cost / weight for cost in costs), 4),
        "saved": saved,
        "lower bound": column((result.lower_bound for result in results), rounding=ROUND_FLOOR),
        "gap": [result._shown_gap() for result in results],
        "status": [result.status for result in results],
    }
    legend = 'No k centers cost less than the lower bound. "saved" compares with the row above.'
    return "\n".join([*table(columns, names=False), "", legend, ""])


def table(columns: dict[str, list[str]], names: bool) -> list[str]:
    """Align cells to the right; those of the first column to the left if they are `names`."""
    plain = [columns, *zip(*columns.values(), strict=True)]
    rows = [[encodable(printable(cell), sys.stdout) for cell in row] for row in plain]
    widths = [min(WIDEST_COLUMN, max(map(_width, cells))) for cells in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [pad + cell for pad, cell in zip(pads, row, strict=True)]
        lines.append("  ".join([row[0] + pads[0], *cells[1:]] if names else cells))
    return lines


def _width(cell: str) -> int:
    """Count the places that a terminal gives to this text."""
    if cell.isascii():
        return len(cell)
    spacing = (c for c in cell if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in spacing)


def _centers(service: Service, has_costs: bool) -> list[str]:
    solution = service.solution
    fixed = set(getattr(solution, "fixed", ()))
    columns = {
        "center": [
            f"{name}{' (fixed)' * (i in fixed)}"
            for i, name in zip(solution.centers.tolist(), solution.center_ids, strict=True)
        ],
        "customers": [f"{count:,}" for count in service.counts.tolist()],
    }
    if (service.weights != 1).any():
        columns["weight"] = column(service.loads, 4)
    columns["share"] = [f"{share:.1%}" for share in service.loads / service.weights.sum()]
    if has_costs:
        columns |= {"mean cost": column(service.means, 3), "worst cost": column(service.worsts, 3)}
    return table(columns, names=True)


def _headline(service: Service) -> str:
    solution = service.solution
    opened = f"Opened {counted(len(solution.centers), 'center')}"
    if isinstance(solution, Cover):
        if solution.within is None:
            return f"{opened} to serve everyone."
        return (
            f"{opened} to serve everyone within {solution.within:,.15g}{_unit(service.instance)}."
        )
    if solution.status == "bicriteria":
        opened += f" (at most {solution.size_bound:,} were promised for k = {solution.k:,})"
    return f"{opened} at a total cost of {number(solution.cost)}."


def _costs(service: Service, has_costs: bool) -> list[str]:
    instance, unit, lines = service.instance, _unit(service.instance), []
    counts = service.weights > 0
    if service.loads.any() and has_costs:
        worst = int(np.argmax(np.where(service.served & counts, service.costs, -1)))
        mean = service.totals.sum() / service.loads.sum()
        each = "unit of weight" if (service.weights != 1).any() else "customer"
        lines.append(
            f"Mean cost {number(mean)}{unit} for each {each} served; worst "
            f"{number(service.costs[worst])}{unit}, for {name_customers(instance, [worst])}."
        )
    if len(left := np.flatnonzero(~service.served)):
        weight = float(service.weights[left].sum())
        price = weight * (getattr(service.solution, "unserved_cost", None) or 0)
        charge = f", for {number(price)} of the total cost" if price else ""
        lines.append(
            f"Unserved: {name_customers(instance, left)} (weight {number(weight)}){charge}."
        )
    return lines


def _proof(solution: Result | Cover) -> str:
    if isinstance(solution, Cover):
        floor = f"no fewer than {solution.lower_bound:,} can serve everyone"
    else:
        floor = floor_of(solution, solution.lower_bound)
    if solution.status == "optimal":
        return f"Proved: this is {solution._verdict()}."
    return f"Proved: {floor}, so this is {solution._verdict()}."


def floor_of(result: Result, value: float) -> str:
    """State a lower bound, with the conditions under which it holds."""
    condition = " with the fixed ones" * bool(result.fixed)
    return f"no choice of {counted(result.k, 'center')}{condition} costs less than {bound(value)}"


def _unit(instance: Instance) -> str:
    costs = instance._costs
    return " km" if isinstance(costs, PointCosts) and costs.metric == "haversine" else ""
