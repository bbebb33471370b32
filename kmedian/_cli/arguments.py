"""The commands, their flags and their help."""

import io
from argparse import ArgumentParser, BooleanOptionalAction, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import fields
from typing import Any, NoReturn

from kmedian import __version__
from kmedian._cli import terminal, values
from kmedian._errors import InputError
from kmedian._readers.options import FORMATS, Options

READ_OPTIONS = tuple(field.name for field in fields(Options))
# The flags that the library takes as they are. Each command's parser admits only its own.
PASSED_ON = (
    *("gap", "time_limit", "unserved_cost", "seed", "within", "budget", "objective"),
    *("method", "shrink", "threads", "memory_limit", "proof"),
)

_OVERVIEW = """\
examples:
  kmedian solve distances.csv -k 4
  kmedian solve towns.csv -k 12 --weight-col population -o depots.geojson
  kmedian sweep towns.csv -k 2:20 --plot costs.png
  kmedian cover towns.csv --within 50
  kmedian max-cover towns.csv -k 5 --within 50

exit codes:
  0 done, 1 verification failed, 2 bad input, 3 no solution, 130 interrupted

Run "kmedian COMMAND --help" for a command's flags.
"""
# For each command: what it does, and examples of what follows its name.
_COMMANDS = {
    "solve": (
        "choose centers at the least total cost, and prove how good they are",
        "distances.csv -k 4",
        "towns.csv -k 12 --weight-col population --plot map.png",
        "homes.csv -k 5 --candidates plots.csv --fixed North,Mill -o served.csv",
        "homes.csv --candidates plots.csv --opening-cost-col rent --budget 90000",
        "homes.csv -k 4 --candidates schools.csv --capacity-col seats --demand-col pupils",
        "homes.gpkg -k 5 --network streets.graphml --plot map.html",
        "pmed1.txt --gap 0 --time-limit 60 -o result.json --proof search.log",
        "traces/ -k 100 --scheduler tcp://head:8786 -o served.parquet",
    ),
    "approximate": (
        "open more than k centers, at a cost that no k centers can beat",
        "costs.npy -k 20",
        "usa13509.tsp -k 100 --metric euclidean_floor --shrink --json",
    ),
    "sweep": (
        "give the cost, coverage or radius and its bound for each k in a range",
        "towns.csv -k 2:20 --plot costs.png",
        "towns.csv -k 10:100:10 -o costs.csv",
        "towns.csv -k 1:12 --objective coverage --within 50",
    ),
    "rank": (
        "put k centers in order, so that the first few are a good choice however many",
        "embeddings.npy --metric cosine -k 1000 -o order.csv",
        "neighbours.npz --similarities -k 50",
    ),
    "cover": (
        "find the fewest or cheapest centers that serve everyone",
        "towns.csv --within 50",
        "scpe1.txt --gap 0 --time-limit 60",
    ),
    "max-cover": (
        "choose k centers that have the most weight within reach",
        "towns.csv -k 5 --within 50 --weight-col population",
    ),
    "k-center": (
        "choose k centers so that the farthest customer is nearest",
        "towns.csv -k 5 --gap 0 --plot map.png",
    ),
    "verify": (
        "check a saved result, sweep or ranking against its input",
        "towns.csv result.json",
        "homes.csv result.json --candidates plots.csv",
        "pmed1.txt result.json --proof search.log",
    ),
}


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            **settings, allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message}; see "{self.prog} --help"')


def parse(argv: Sequence[str] | None) -> Namespace | None:
    """Return the arguments, or None after showing the help or the version."""
    try:
        with redirect_stdout(io.StringIO()) as printed:
            args, unknown = _parser().parse_known_args(argv)
    except SystemExit:
        terminal.show(printed.getvalue())
        return None
    if unknown:
        raise InputError(
            f'{args.command} does not take {" ".join(unknown)}; see "kmedian {args.command} --help"'
        )
    if args.command == "verify" and args.result is None and args.network is not None:
        args.file, args.result = None, args.file
    absent = ["FILE"] * (args.file is None and args.network is None)
    if absent := absent + ["RESULT.json"] * (getattr(args, "result", "") is None):
        raise InputError(
            f"the following arguments are required: {', '.join(absent)}; see "
            f'"kmedian {args.command} --help"'
        )
    return args


def given(args: Namespace, names: Sequence[str]) -> dict[str, Any]:
    """Return those of the named options that the user set."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def check_demands(read_options: dict[str, Any]) -> None:
    """Refuse demands that would change nothing."""
    if "demand_col" in read_options and not read_options.keys() & {"capacity", "capacity_col"}:
        raise InputError(
            "--demand-col says how much of a capacity each customer takes; give --capacity or "
            "--capacity-col too, or name the weights with --weight-col"
        )


def _parser() -> ArgumentParser:
    parser = _Parser(
        prog="kmedian",
        description="Choose k centers at the least total cost, with a proof of how good they are.",
        epilog=_OVERVIEW,
    )
    parser.add_argument("--version", action="version", version=f"kmedian {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (purpose, *examples) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            usage=f"kmedian {name} FILE{' RESULT.json' * (name == 'verify')} [flags]",
            prog=f"kmedian {name}",
            description=f"{purpose.capitalize()}.",
            epilog="examples:\n" + "\n".join(f"  kmedian {name} {line}" for line in examples),
        )
        # Not nargs="?", which would take an absent FILE before any flag that precedes it.
        text = "costs or points; - is standard input. With --network it may be left out."
        text += " A folder or pattern of Parquet files is read by Dask." * (
            name in ("solve", "sweep")
        )
        command.add_argument("file", metavar="FILE", help=text).required = False
        if name == "verify":
            text = "what --json or -o wrote"
            command.add_argument("result", metavar="RESULT.json", help=text).required = False
            text = "the log that --proof wrote; replaying it confirms a bound from branching"
            command.add_argument("--proof", metavar="FILE", help=text)
        else:
            _add_problem(command.add_argument_group("problem").add_argument, name)
            _add_effort(command.add_argument_group("effort").add_argument, name)
        _add_input(command.add_argument_group("input").add_argument, name)
        _add_output(command.add_argument_group("output").add_argument, name)
    return parser


def _add_problem(add: Any, command: str) -> None:
    if command == "sweep":
        text = "the numbers of centers: 2:20 (both ends included), 10:100:10 or 2,5,10"
        add("-k", metavar="A:B", type=values.counts, required=True, help=text)
        text = "what to trace: that of solve (the default), max-cover or k-center"
        add("--objective", choices=("cost", "coverage", "radius"), help=text)
    elif command != "cover":
        add("-k", type=values.count, help="the number of centers; a pmed file supplies its own")
    if command == "solve":
        text = "in place of -k, the most that opening costs may add up to"
        add("--budget", metavar="B", type=values.amount, help=text)
    if command not in ("approximate", "k-center", "rank"):
        text = "the most that serving a customer may cost (km for latitude and longitude)"
        add("--within", metavar="R", type=values.amount, required=command == "max-cover", help=text)
    if command != "approximate":
        text = "centers that must be open; they are counted with the others"
        add("--fixed", metavar="ID,ID", action="append", help=text)
    if command in ("solve", "sweep", "rank"):
        text = "let customers go unserved, at this cost for each unit of weight"
        add("--unserved-cost", metavar="X", type=values.amount, help=text)


def _add_effort(add: Any, command: str) -> None:
    if command == "approximate":
        add("--method", choices=("fast", "lp"), help="lp solves the linear program, and is slow")
        add("--shrink", action="store_true", help="keep the promise with as few centers as it can")
    else:
        text = "work until this gap is proved, as 0.01 or 1%%; 0 asks for the optimum"
        if command != "rank":
            add("--gap", metavar="G", type=values.share, help=text)
        text = f"stop after this many seconds{' for each k' * (command == 'sweep')}"
        add("--time-limit", metavar="S", type=values.amount, help=text)
        add("--seed", metavar="N", type=values.whole(0), help="for the random choices (default 0)")
    add("--threads", metavar="N", type=values.whole(1), help="default: every processor")
    if command in ("solve", "sweep"):
        text = "a Dask scheduler, whose workers read the Parquet files"
        add("--scheduler", metavar="ADDRESS", help=text)
    text = "memory to use beyond the input, as 4G or 500M"
    add("--memory-limit", metavar="SIZE", type=values.size, help=text)


def _add_input(add: Any, command: str) -> None:
    text = f"{', '.join(FORMATS)}; by default told from the content"
    add("--format", metavar="F", choices=tuple(FORMATS), help=text)
    text = "the distance between points: euclidean, haversine, cosine, gower and others"
    add("--metric", metavar="M", help=text)
    text = "the matrix or the pairs hold similarities; a pair costs its row's best less its own"
    add("--similarities", action="store_const", const=True, help=text)
    add("--candidates", metavar="FILE", help="a second file of points: the possible centers")
    text = "a table of the customers' weights, demands or places, by ID"
    add("--customers", metavar="FILE", help=text)
    text = "a table of the centers' opening costs, capacities or places, by ID"
    add("--centers", metavar="FILE", help=text)
    text = "roads as GraphML or an edge list; costs are then the shortest paths"
    add("--network", metavar="FILE", help=text)
    add("--network-weight", metavar="NAME", help="the edges' length, such as travel_time")
    add("--network-nodes", metavar="FILE", help="a table of where an edge list's nodes are")
    text = "whether a cost or edge given in one direction holds in both; by default, if all are"
    add("--symmetric", action=BooleanOptionalAction, help=text)
    text = "the column of customers in a file of pairs, or of their nodes in a network"
    add("--customer-col", metavar="NAME", help=text)
    text = "the column of centers in a file of pairs, or of the candidates' nodes"
    add("--center-col", metavar="NAME", help=text)
    add("--cost-col", metavar="NAME", help="the column of costs, in a file of pairs")
    add("--weight-col", metavar="NAME", help="the column of weights, such as population")
    add("--id-col", metavar="NAME", help="the column that names the points or the rows")
    if command in ("solve", "sweep", "cover", "verify"):
        add("--opening-cost", metavar="X", type=values.amount, help="what opening any center costs")
        text = "the column of opening costs, in --centers, --candidates or a file of points"
        add("--opening-cost-col", metavar="NAME", help=text)
    if command in ("solve", "sweep", "verify"):
        text = "the most demand that any center may serve"
        add("--capacity", metavar="X", type=values.capacity, help=text)
        text = "the column of capacities, in --centers, --candidates or a file of points"
        add("--capacity-col", metavar="NAME", help=text)
        text = "the column of demands, which fill capacities; by default the weights do"
        add("--demand-col", metavar="NAME", help=text)


def _add_output(add: Any, command: str) -> None:
    add("--json", action="store_true", help="print JSON in place of the summary")
    if command != "verify":
        if command == "sweep":
            saved, drawn = "a row for each k (.csv)", "the curve against k"
        elif command == "rank":
            saved, drawn = "a row for each center (.csv)", ""
        else:
            saved, drawn = (
                "the assignment (.csv, .geojson, .gpkg)",
                "a map to zoom (.html) or a picture",
            )
        text = f"write {saved} or everything (.json); - prints the CSV"
        text += ". From Dask, a folder (.parquet)" * (command == "solve")
        add("-o", "--output", metavar="FILE", help=text)
        if drawn:
            add("--plot", metavar="FILE", help=f"draw {drawn} (.png, .svg, .pdf)")
        text = "each phase's work, time, cost and bound on stderr, in place of the progress bar"
        add("-v", "--verbose", action="store_true", help=text)
    if command not in ("approximate", "sweep", "rank", "verify"):
        add("--proof", metavar="FILE", help="write a log of the search, for verify to replay")
    add("-q", "--quiet", action="store_true", help="no notes and no progress bar on stderr")
