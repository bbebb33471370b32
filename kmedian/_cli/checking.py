"""The `verify` command."""

import json
import math
from argparse import Namespace
from typing import Any

from kmedian._cli import terminal
from kmedian._cli.arguments import READ_OPTIONS, check_demands, given
from kmedian._cli.claims import limit_of
from kmedian._cli.exports import READ_KEY
from kmedian._cli.ranking import what_is_proved
from kmedian._cli.summary import table
from kmedian._errors import InputError, VerificationError
from kmedian._instance.answer import Answer
from kmedian._instance.documents import (
    FORMAT_VERSION,
    RANKING_VERSION,
    is_ranking,
    parse_document,
    write_document,
)
from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking
from kmedian._instance.reach import Coverage, solution_from_json
from kmedian._instance.result import Cover
from kmedian._readers import load
from kmedian._readers.options import INPUTS
from kmedian._readers.source import fetch, name_of
from kmedian._verify.claims import check_claims, check_ranked
from kmedian._words import column, counted, number, printable

_SEARCH = "rests on the solver's search"
_KINDS = {"symmetric": bool, "similarities": bool, "opening_cost": float, "capacity": float}


def check(args: Namespace) -> None:
    """Verify every solution in a file, and say how much of each bound was rechecked."""
    if args.result == "-" and "-" in given(args, ("file", *INPUTS)).values():
        raise InputError("standard input can be read only once; give one of the two as a file")
    stated = given(args, READ_OPTIONS)
    try:
        documents, many = _documents(fetch(args.result).take())
        ranking = None
        if not many and is_ranking(documents[0]):
            ranking = Ranking.from_json(write_document(documents[0]))
        solutions = (
            []
            if ranking
            else [solution_from_json(write_document(document)) for document in documents]
        )
        if many and (len({*map(type, solutions)}) > 1 or isinstance(solutions[0], Cover)):
            raise InputError("a list must be a sweep; verify each cover from a file of its own")
        if many and args.proof is not None:
            raise InputError("it is a sweep, and --proof goes with one result")
        recalled = _recalled(documents, stated)
    except InputError as error:
        raise InputError(f"{name_of(args.result)}: {error}") from None
    check_demands(stated | recalled)
    reading = load(args.file, **stated, **recalled)
    terminal.note(reading.notes, args.quiet)
    # The options decide which problem is checked, so they are part of the answer.
    flags = " ".join(_as_flag(name, value) for name, value in recalled.items())
    lines = [f"Read the input with {flags}, as the result records."] if recalled else []
    answer: dict[str, Any] = {"verified": True, READ_KEY: stated | recalled}
    try:
        if ranking:
            check_ranked(reading.instance, ranking, args.proof)
        floors = [_recheck(reading.instance, solution, many, args.proof) for solution in solutions]
    except VerificationError as error:
        if args.json:
            terminal.show(json.dumps(answer | {"verified": False, "error": str(error)}) + "\n")
        raise
    if ranking and args.json:
        bounds = enumerate(ranking.lower_bounds.tolist(), 1)
        answer["bounds"] = [{"k": k, "rechecked": bound, "claimed": bound} for k, bound in bounds]
        lines = [json.dumps(answer)]
    elif ranking:
        lines.append(
            f"Verified: the cost of each prefix of {counted(len(ranking.centers), 'center')}."
        )
        lines.append(f"Rechecked from the prices: {what_is_proved(ranking)}.")
    elif args.json:
        answer["bounds"] = [
            {"k": getattr(solution, "k", None), "rechecked": floor, "claimed": solution._bound}
            for solution, floor in zip(solutions, floors, strict=True)
        ]
        lines = [json.dumps(answer)]
    else:
        lines += (
            _of_sweep(solutions, floors)
            if many
            else _of_one(reading.instance, solutions[0], floors[0], args.proof)
        )
    terminal.show("".join(f"{printable(line)}\n" for line in lines))


def _as_flag(name: str, value: str | float) -> str:
    name = name.replace("_", "-")
    return f"--{'no-' * (not value)}{name}" if isinstance(value, bool) else f"--{name} {value}"


def _documents(data: bytes) -> tuple[list[Any], bool]:
    """Return the JSON objects in a file, and whether they were in a list."""
    try:
        # PowerShell's `>` writes UTF-16.
        text = data.decode(json.detect_encoding(data))
    except UnicodeError:
        raise InputError("it is not JSON text; pass what --json or -o RESULT.json wrote") from None
    if not text.lstrip().startswith("["):
        return [parse_document(text, RANKING_VERSION)], False
    try:
        items = parse_document(f'{{"list": {text}, "format_version": {FORMAT_VERSION}}}')["list"]
    except InputError:
        parse_document(text)  # the same fault, at its true place in the file
        raise
    if not items:
        raise InputError("the list is empty; pass what sweep wrote")
    return items, True


def _recalled(documents: list[Any], stated: dict[str, Any]) -> dict[str, Any]:
    """Return the reading options that the result records and the command does not override."""
    recorded = documents[0].get(READ_KEY, {})
    if not (
        isinstance(recorded, dict)
        and all(
            name in READ_OPTIONS and isinstance(value, _KINDS.get(name, str))
            for name, value in recorded.items()
        )
        and all(document.get(READ_KEY, {}) == recorded for document in documents)
    ):
        raise InputError(
            f"{READ_KEY} is {recorded!r:.60}; it must be the same in every result, and map some "
            f"of {', '.join(READ_OPTIONS)} to text"
        )
    recalled = {name: value for name, value in recorded.items() if name not in stated}
    # A result may come from anyone, so it does not get to choose which files are opened.
    for name in recalled.keys() & INPUTS:
        raise InputError(
            f"it was solved with the {name.replace('_', ' ')} in {recalled[name]!r:.200}; name "
            f"that file again with --{name.replace('_', '-')}"
        )
    return recalled


def _recheck(instance: Instance, solution: Answer, many: bool, proof: str | None) -> float:
    """Verify a solution. Return the highest bound that this establishes."""
    try:
        return check_claims(instance, solution, proof)
    except VerificationError as error:
        where = f"k = {len(solution.centers)}: " if many else ""
        raise VerificationError(f"{where}{error}") from None


def _is_all(solution: Answer, floor: float) -> bool:
    return solution._bound >= floor if isinstance(solution, Coverage) else solution._bound <= floor


def _of_one(instance: Instance, solution: Answer, floor: float, log: str | None) -> list[str]:
    centers, proof = counted(len(solution.centers), "center"), limit_of(instance, solution, floor)
    if isinstance(solution, Cover):
        reach = "" if solution.within is None else f" within {solution.within:,.15g}"
        claim = f"everyone is served{reach} by {centers}"
        claim += f", which cost {number(solution.cost)} to open" * solution.weighted
    else:
        name = "covered weight" if isinstance(solution, Coverage) else solution._NAMES[0]
        loads = ", each within its capacity" * (instance._capacities is not None)
        claim = f"the assignment to {centers}{loads}, and its {name} of {number(solution._value)}"
    source = "the prices" if log is None else "the proof log"
    lines = [f"Verified: {claim}.", f"Rechecked from {source}: {proof}."]
    if not _is_all(solution, floor):
        status = ', and with it the status "optimal",' * (solution.status == "optimal")
        claimed = number(solution._bound, solution._ROUNDING)
        kind = "tighter" if isinstance(solution, Coverage) else "higher"
        lines.append(
            f"Not rechecked: the {kind} bound {claimed}{status} {_SEARCH}. "
            "To check that too, give --proof FILE when solving, and here."
        )
    elif solution.status == "optimal":
        lines.append("So this is the best possible.")
    return lines


def _of_sweep(results: list[Any], floors: list[float]) -> list[str]:
    searched = (
        math.nan if _is_all(result, floor) else result._bound
        for result, floor in zip(results, floors, strict=True)
    )
    columns = {
        "k": [f"{result.k:,}" for result in results],
        results[0]._NAMES[0]: column(result._value for result in results),
        "rechecked bound": column(floors, rounding=results[0]._ROUNDING),
        "bound by search": column(searched, rounding=results[0]._ROUNDING),
    }
    lines = [*table(columns, names=False), ""]
    lines.append(f"Verified: the assignment, cost and prices of {counted(len(results), 'result')}.")
    if not all(map(_is_all, results, floors)):
        lines.append(f"Not rechecked: each bound in the last column {_SEARCH}.")
    return lines
