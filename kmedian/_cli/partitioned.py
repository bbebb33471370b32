"""`solve` and `sweep` on points in Parquet files, through Dask."""

import os
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any

import kmedian
from kmedian._cli import exports, summary, terminal
from kmedian._cli.arguments import PASSED_ON, READ_OPTIONS, given
from kmedian._cli.claims import total_weight, unit_of
from kmedian._cli.parquet_output import write_assignment
from kmedian._common.files import OutputFile
from kmedian._errors import InputError, KMedianWarning
from kmedian._readers.dataset import Dataset, import_dask, read_dataset
from kmedian._readers.options import Options
from kmedian._words import bound, counted, number, printable


def run_partitioned(args: Namespace) -> None:
    """Run the command on the scheduler that it names, or else on this machine."""
    if args.command not in ("solve", "sweep"):
        raise InputError(f"{args.command} takes one file; only solve and sweep take several")
    for name in ("json", "plot", "fixed"):
        if getattr(args, name):
            raise InputError(f"--{name} is not supported for points on Dask; leave it out")
    if args.k is None:
        raise InputError("say how many centers to open with -k")
    output = _check_output(args)
    dataset = read_dataset(args.file or "", Options(**given(args, READ_OPTIONS)))
    terminal.note(dataset.notes, args.quiet)
    options = given(args, PASSED_ON)
    options["progress"] = terminal.wants_bar(args)
    with _connected(args.scheduler), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KMedianWarning)
        if args.command == "sweep":
            results: Any = kmedian.sweep(dataset.instance, sorted({*chain(*args.k)}), **options)
            terminal.show(summary.of_sweep(dataset, results))
            if output is not None:
                with output.writing() as put:
                    put(exports.sweep_csv(results).encode())
        else:
            result = kmedian.solve(dataset.instance, args.k, **options)
            terminal.show(_summary(dataset, result))
            if args.output is not None:
                write_assignment(dataset, result, args.output)
    remarks = {str(one.message): None for one in caught if one.category is KMedianWarning}
    terminal.note([*remarks, *[f"wrote {args.output}"] * (args.output is not None)], args.quiet)


def _check_output(args: Namespace) -> OutputFile | None:
    """Return a sweep's file."""
    if args.output is None:
        return None
    if args.command == "sweep":
        return OutputFile("-o", args.output, (".csv",))
    name = args.output.rstrip(os.sep)
    if os.path.lexists(name):
        raise InputError(f"-o {name} exists; remove it, or name a new folder")
    if os.path.isdir(inside := os.path.realpath(args.file or "")) and os.path.realpath(
        name
    ).startswith(inside + os.sep):
        raise InputError(f"-o {name} would become part of the input; name a folder outside it")
    OutputFile("-o", name, (".parquet",))
    return None


@contextmanager
def _connected(address: str | None) -> Iterator[None]:
    with ExitStack() as stack:
        if address is not None:
            try:
                stack.enter_context(import_dask("distributed").Client(address))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"--scheduler {address} cannot be reached ({error}); give the address that "
                    '"dask scheduler" printed'
                ) from None
        yield


def _summary(dataset: Dataset, result: kmedian.Result) -> str:
    instance = dataset.instance
    assert instance._dask is not None
    places, title = instance._dask._places_of(result.centers).T.tolist(), "center"
    columns = {title: [printable(name) for name in result.center_ids]}
    for axis, values in zip(dataset.layout.axes, places, strict=True):
        columns[axis + " " * (axis == title)] = [f"{value:.10g}" for value in values]
    mean = number(result.cost / total_weight(instance))
    proof = "No lower bound was proved."
    if result.lower_bound > 0:
        proof = (
            f"Proved: no {counted(result.k, 'center')} cost less than {bound(result.lower_bound)}, "
            f"a gap of {result._shown_gap()}."
        )
    lines = [
        *summary.table(columns, names=True),
        "",
        f"Opened {counted(result.k, 'center')} for {counted(instance.n_customers, 'customer')} at "
        f"a total cost of {number(result.cost)}.",
        f"Mean cost {mean}{unit_of(instance)} for each unit of weight.",
        proof,
        *["The time limit ended the search."] * (result.status == "time_limit"),
    ]
    return "".join(f"{printable(line)}\n" for line in lines)
