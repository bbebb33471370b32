"""A solution or a sweep in plain words."""

import sys
import unicodedata
from itertools import pairwise

import numpy as np

from kmedian._cli.claims import achievement, limit_of, total_weight, unit_of
from kmedian._cli.terminal import encodable
from kmedian._instance.answer import Answer
from kmedian._instance.instance import Instance
from kmedian._instance.reach import Coverage, Minimax
from kmedian._instance.refusals import name_customers
from kmedian._instance.result import Result
from kmedian._readers.reading import Reading
from kmedian._reports.service import Service
from kmedian._words import column, counted, number, printable

# A longer cell pushes its own row out of line, and leaves the others as they are.
WIDEST_COLUMN = 40

_ENDINGS = {
    "converged": "To narrow the gap, add --gap 0 and a --time-limit.",
    "time_limit": "The time limit ended the search.",
    "stopped": "The search was interrupted; this is the best that it had found.",
}


def of_solution(service: Service, has_costs: bool) -> str:
    """List the open centers. The totals come last, so that they stay on the screen."""
    instance, solution = service.instance, service.solution
    lines = [
        *_centers(service, has_costs),
        "",
        f"Opened {counted(len(solution.centers), 'center')}{achievement(instance, solution)}.",
        *_costs(service, has_costs),
        *_crowding(service, has_costs),
        _proof(instance, solution),
    ]
    if solution.status in _ENDINGS:
        lines.append(_ENDINGS[solution.status])
    return "".join(f"{printable(line)}\n" for line in lines)


def of_sweep(
    reading: Reading, results: list[Answer], silhouettes: list[float] | None = None
) -> str:
    """Give a row for each k."""
    weight = total_weight(reading.instance)
    unit = unit_of(reading.instance)
    values, (name, bound_name) = [result._value for result in results], results[0]._NAMES
    saved = [
        f"{1 - value / before:.1%}" if before else "-" for before, value in pairwise([0, *values])
    ]
    compares = ' "saved" compares with the row above.'
    if isinstance(results[0], Coverage):
        figures = {name: column(values), "share": [f"{value / weight:.1%}" for value in values]}
        legend = "No k centers cover more than the upper bound."
    elif isinstance(results[0], Minimax):
        figures = {f"{name}{unit}": column(values), "saved": saved}
        legend = f"No k centers have a radius under the lower bound.{compares}"
    else:
        served = (r._value - (getattr(r, "opening_cost", None) or 0) for r in results)
        means = column((cost / weight for cost in served), 4)
        figures = {name: column(values), f"mean{unit}": means, "saved": saved}
        legend = f"No k centers cost less than the lower bound.{compares}"
        if silhouettes:
            figures["silhouette"] = ["-" if np.isnan(s) else f"{s:.3f}" for s in silhouettes]
            legend += "\nA higher silhouette means clearer clusters."
    columns = {
        "k": [f"{len(result.centers):,}" for result in results],
        **figures,
        bound_name.replace("_", " "): column(
            (r._bound for r in results), rounding=results[0]._ROUNDING
        ),
        "gap": [result._shown_gap() for result in results],
        "status": [result.status for result in results],
    }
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
    fixed = set(solution.fixed)
    columns = {
        "center": [
            f"{name}{' (fixed)' * (i in fixed)}"
            for i, name in zip(solution.centers.tolist(), solution.center_ids, strict=True)
        ],
        "customers": [f"{count:,}" for count in service.counts.tolist()],
    }
    if (service.weights != 1).any():
        columns["weight"] = column(service.served_weights, 4)
    shares = service.served_weights / service.weights.sum()
    columns["share"] = [f"{share:.1%}" for share in shares]
    if crowding := service.crowding:
        # In one call, so that both have the same decimals.
        limits = np.where(crowding.capacities < np.inf, crowding.capacities, np.nan)
        cells = column([*crowding.loads, *limits], 4)
        columns["load"] = cells[: len(limits)]
        columns["capacity"] = ["no limit" if c == "-" else c for c in cells[len(limits) :]]
    if has_costs:
        columns |= {"mean cost": column(service.means, 3), "worst cost": column(service.worsts, 3)}
    if service.instance._opening_costs is not None:
        columns["opening cost"] = column(service.instance._opening_costs[solution.centers], 4)
    return table(columns, names=True)


def _costs(service: Service, has_costs: bool) -> list[str]:
    instance, unit, lines = service.instance, unit_of(service.instance), []
    counts = service.weights > 0
    if service.served_weights.any() and has_costs:
        worst = int(np.argmax(np.where(service.served & counts, service.costs, -1)))
        mean = service.totals.sum() / service.served_weights.sum()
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


def _crowding(service: Service, has_costs: bool) -> list[str]:
    if not (crowding := service.crowding) or not has_costs or not service.served.any():
        return []
    if not crowding.extra_costs.any():
        return [f"{crowding.remark()}."]
    worst = int(crowding.extra_costs.argmax())
    extra = f"{number(crowding.extra_costs[worst])}{unit_of(service.instance)}"
    who = name_customers(service.instance, [worst])
    return [f"{crowding.remark()}; the most extra cost is {extra}, for {who}."]


def _proof(instance: Instance, solution: Answer) -> str:
    if solution.status == "optimal":
        return f"Proved: this is {solution._verdict()}."
    if isinstance(solution, Result) and solution._has_no_bound:
        remedy = " A bound needs a pass over all pairs, so allow more time."
        return "No bound is proved." + remedy * (solution.status == "time_limit")
    limit = limit_of(instance, solution, solution._bound)
    return f"Proved: {limit}, so this is {solution._verdict()}."
