"""The commands that solve: check the outputs, read, call the library, and report."""

from argparse import Namespace
from itertools import chain
from typing import Any

import kmedian
from kmedian._cli import terminal
from kmedian._cli.arguments import PASSED_ON, READ_OPTIONS, check_demands, given
from kmedian._cli.outputs import Outputs
from kmedian._cli.values import fixed_mask
from kmedian._common.call import tabulate_for
from kmedian._common.progress import open_bar
from kmedian._errors import InfeasibleError, InputError, NoSolutionError
from kmedian._instance.answer import Answer
from kmedian._readers import load
from kmedian._readers.reading import Reading
from kmedian._sweep import ascending, check_ks
from kmedian._words import bound, number


def run(args: Namespace) -> None:
    """Run any command but `verify`. On Ctrl-C, report what there is first."""
    outputs = Outputs(args)
    check_demands(stated := given(args, READ_OPTIONS))
    reading = load(args.file, **stated)
    terminal.note(reading.notes, args.quiet)
    outputs.check_against(reading)
    options = given(args, PASSED_ON)
    if getattr(args, "fixed", None):
        options["fixed"] = fixed_mask(reading.instance, args.fixed)
    found: list[Any] = []
    if terminal.wants_bar(args):
        tabulate_for(reading.instance, args.memory_limit, True, "time_limit" in options)
    try:
        (_sweep if args.command == "sweep" else _solve)(args, reading, options, found)
    except (InfeasibleError, NoSolutionError) as error:
        if found and args.command == "sweep":
            outputs.deliver(reading, found)
        raise type(error)(f"{error}. Also, {reading.advice}") if reading.advice else error from None
    except (KeyboardInterrupt, InputError) as error:
        # A log that fills the disk does not cost the answer.
        if found and ("proof" in options or isinstance(error, KeyboardInterrupt)):
            outputs.deliver(reading, found)
            if "proof" in options:
                terminal.note([f"did not write {args.proof}"], args.quiet)
        raise
    outputs.deliver(reading, found)
    if "proof" in options:
        terminal.note([f"wrote {args.proof}"], args.quiet)


def _solve(args: Namespace, reading: Reading, options: dict[str, Any], found: list[Any]) -> None:
    ks, solver = _ks(args, reading), getattr(kmedian, args.command.replace("-", "_"))
    if args.command == "rank":
        found.append(solver(reading.instance, *ks, progress=terminal.wants_bar(args), **options))
        return
    with open_bar(terminal.wants_bar(args), "solving") as report:

        def keep(result: Answer) -> None:
            found[:] = [result]
            report(_state(result))

        keep(solver(reading.instance, *ks, progress=keep, **options))


def _sweep(args: Namespace, reading: Reading, options: dict[str, Any], found: list[Any]) -> None:
    ks = check_ks(chain.from_iterable(args.k), reading.instance.n_centers)
    total, objective = len(set(ks)), args.objective or "cost"
    for name, users in (("unserved_cost", ["cost"]), ("within", ["cost", "coverage"])):
        if name in options and objective not in users:
            raise InputError(f"{name} does not apply to --objective {objective}; leave it out")
    if objective == "coverage" and args.within is None:
        raise InputError("--objective coverage needs --within, the most that serving may cost")
    errors: dict[int, InfeasibleError | NoSolutionError] = {}
    with open_bar(terminal.wants_bar(args), "sweeping") as report:
        # Results come in the order of k, so an error is that of the smallest k that is left.
        while left := sorted(set(ks))[len(found) + len(errors) :]:
            try:
                for result in ascending(reading.instance, left, None, options):
                    found.append(result)
                    report(
                        f"{len(found)} of {total}, k = {len(result.centers):,}, {_state(result)}"
                    )
            except (InfeasibleError, NoSolutionError) as error:
                errors[sorted(set(ks))[len(found) + len(errors)]] = error
    if errors:
        last, missing = errors[max(errors)], ", ".join(map(str, errors))
        raise type(last)(f"there is no row for k = {missing}: {last}") if found else last


def _ks(args: Namespace, reading: Reading) -> list[Any]:
    """Return the k to pass, unless the command finds its own."""
    has_costs = reading.instance._opening_costs is not None
    if getattr(args, "budget", None) is not None and not has_costs:
        raise InputError(
            "--budget limits the sum of opening costs; give those with --opening-cost or "
            "--opening-cost-col"
        )
    if args.command == "cover" or (args.command == "solve" and args.k is None and has_costs):
        return []
    if args.k is None and reading.k is None:
        raise InputError(
            f"say how many centers to open with -k, from 1 to {reading.instance.n_centers:,}; "
            '"kmedian sweep" compares several'
        )
    return [reading.k if args.k is None else args.k]


def _state(result: Answer) -> str:
    value = f"{result._NAMES[0]} {number(result._value)}"
    return f"{value}, bound {bound(result._bound)}, gap {result._shown_gap()}"
