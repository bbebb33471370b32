"""Measure kmedian beside its peers, and print Markdown tables with each figure beside its target.

Public instances and their published optima are read from the folder in KMEDIAN_DATA. Without it,
generated instances of the same sizes stand in. The exit code is 1 if a part failed or gave a wrong
answer; a missed target is only reported.
"""

import argparse
import inspect
import math
import os
import platform
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import kmedian
from bench.report import Row, Table
from bench.run import ENOUGH_SECONDS, Options, Run
from bench.suites import SUITES, Part

_PACKAGES = ("numpy", "scipy", "pandas", "kmedoids", "onebatch", "spopt", "pulp", "pbp-pmedian")

# For each option: its type, its default, its default with --quick, and what it does.
_NUMBERS: dict[str, tuple[type, float | None, float | None, str]] = {
    "rows": (int, None, None, "at most this many values of k for each instance, evenly spread"),
    "repeats": (int, 5, 1, "the most times that a short case is run"),
    "threads": (int, 2, 2, "threads for the scale suite and for TSPLIB in the exact suite"),
    "cutoff": (float, 60, 10, "seconds after which a peer is stopped, and counted at that time"),
    "peer-memory": (float, 12, 12, "gigabytes that a sampling peer may use, on Linux"),
    "time-limit": (float, 60, 0.2, "time_limit in the exact suite, also HiGHS's on Set Cover"),
    "long-time-limit": (float, 120, 0.2, "time_limit for pla85900"),
    "patience": (float, 600, 60, "seconds after which kmedian, in a fresh process, has failed"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the suites and parts that are named, or all of them. Return the exit code."""
    chosen, options = _parse(arguments)
    _print_setting(options)
    lines: list[Row] = []
    for suite, parts in chosen.items():
        print(f"\n## {suite}")
        summary = [line for name, part in parts.items() for line in _run(name, part, options)]
        print(f"\n### Summary of {suite}")
        table = Table()
        for line in summary:
            table.add(line)
        lines += summary
    return int(any(line["Verdict"] == "failed" for line in lines))


def _run(name: str, part: Part, options: Options) -> list[Row]:
    print(f"\n### {name}\n\n{inspect.getdoc(part)}", flush=True)
    run, start = Run(options), time.perf_counter()
    try:
        part(run)
    except (Exception, SystemExit) as error:  # one failure must not cost the other parts' figures
        traceback.print_exc()
        run.note(f"Failed: {type(error).__name__}: {error}")
        blank = dict.fromkeys(("Cases", "Measured", "Target"))
        run.summary.append({"Figure": "the part runs to its end", **blank, "Verdict": "failed"})
    if not run.table.rows:
        run.note("No case was measured.")
    print("", *run.notes, f"This part took {time.perf_counter() - start:.1f} s.", sep="\n")
    return [{"Part": name, **line} for line in run.summary]


def _parse(arguments: Sequence[str] | None) -> tuple[dict[str, dict[str, Part]], Options]:
    parts = {
        f"{suite}.{part.__name__}": (suite, part) for suite in SUITES for part in SUITES[suite]
    }
    titles = (
        f"  {name:24}{(part.__doc__ or '').splitlines()[0]}" for name, (_, part) in parts.items()
    )
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog="\n".join(["parts:", *titles]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}, or one of their parts")
    add("--quick", action="store_true", help="tiny generated instances, to see that all runs")
    add(
        "--only",
        default="",
        metavar="TEXT",
        help="only cases whose label, such as 'pcb3038 k=50 ', has this text; commas mean or",
    )
    add(
        "--peer-layout",
        choices=("fortran", "c"),
        default="fortran",
        help="the order of FasterPAM's matrix (default: fortran, on which it is faster)",
    )
    for name, (kind, default, _, text) in _NUMBERS.items():
        add(f"--{name}", type=_positive(kind), metavar="N", help=f"{text} ({default or 'all'})")

    values = vars(parser.parse_args(arguments))
    for name, (_, default, quick, _) in _NUMBERS.items():
        key = name.replace("-", "_")
        values[key] = values[key] or (quick if values["quick"] else default)
    chosen: dict[str, dict[str, Part]] = {}
    for wanted in values.pop("names") or SUITES:
        if wanted not in SUITES and wanted not in parts:
            parser.error(f"there is no suite or part {wanted!r}; there are {', '.join(parts)}")
        for name, (suite, part) in parts.items():
            if wanted in (name, suite):
                chosen.setdefault(suite, {})[name] = part
    folder = os.environ.get("KMEDIAN_DATA")
    if folder and not Path(folder, "optima.csv").is_file():
        parser.error(f"KMEDIAN_DATA is {folder}, which has no optima.csv; correct it or unset it")
    return chosen, Options(**values, data=Path(folder) if folder else None)


def _positive(kind: type) -> Callable[[str], float]:
    def number(text: str) -> float:
        value: float = kind(text)
        if not 0 < value < math.inf:
            raise argparse.ArgumentTypeError(f"{text} must be above 0 and finite")
        return value

    return number


def _print_setting(options: Options) -> None:
    versions = [f"kmedian {kmedian.__version__}", f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    settings = (
        f"`--{name.replace('_', '-')} {value}`"
        for name, value in vars(options).items()
        if value and name not in ("quick", "data")
    )
    if options.quick:
        source = "tiny and generated (`--quick`), so the verdicts below mean nothing"
    elif options.data:
        source = "public where a public name is shown, otherwise generated"
    else:
        source = "generated, because KMEDIAN_DATA is not set; no optima are known for them"
    print(
        "# Benchmark\n",
        f"- Machine: {_processor()}, {os.cpu_count()} processors, {platform.system()}",
        f"- Versions: {', '.join(versions)}",
        f"- Options: {', '.join(settings)}",
        f"- Instances: {source}",
        "- Times are wall-clock seconds on one thread, unless a part says otherwise. kmedian's "
        "include building the `Instance`. Contenders take turns, each until it has had "
        f"`--repeats` runs or {ENOUGH_SECONDS} s, and the median counts.",
        "- Every cost is recomputed from the centers returned.",
        sep="\n",
    )


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text("utf-8").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
