"""Time and memory of `kmedian.read` beside `pandas.read_csv` on large files of pairs.

Run `python -m bench.reading`. Each reading takes place in a fresh process, and the two readers
take turns. Time leaves out the import. Memory is the peak beyond what the import left in use.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

_WRITTEN_ROWS = 100_000


@dataclass(frozen=True)
class Case:
    """How a row is written, how many sites there are, and how many each customer reaches."""

    row: str
    sites: int
    reached: int
    shuffled: bool = False


CASES = {
    "text IDs, 2 decimals": Case("T{:07},Store_{},{:.2f}\n", 500, 500),
    "integer IDs, 17 digits": Case("{},{},{!r}\n", 500, 500),
    "quoted IDs, CRLF": Case('"T{:07}","Store {}",{:.3f}\r\n', 500, 500),
    "shuffled rows": Case("T{:07},Store_{},{:.2f}\n", 500, 500, shuffled=True),
    "sparse, 20 sites each": Case("T{:07},Store_{},{:.2f}\n", 20_000, 20),
}


def write_pairs(path: Path, case: Case, n_pairs: int) -> tuple[int, float]:
    """Write about `n_pairs` pairs. Return their number and the exact sum of the written costs."""
    rng = np.random.default_rng(0)
    n_pairs = max(1, n_pairs // case.reached) * case.reached
    positions = rng.permutation(n_pairs) if case.shuffled else np.arange(n_pairs)
    written = np.empty(n_pairs)
    with path.open("w", newline="") as file:
        file.write("origin_id,destination_id,cost" + case.row[case.row.rindex("}") + 1 :])
        for start in range(0, n_pairs, _WRITTEN_ROWS):
            customers, ranks = np.divmod(positions[start : start + _WRITTEN_ROWS], case.reached)
            sites = (
                ranks if case.reached == case.sites else (customers * 7 + ranks * 37) % case.sites
            )
            costs = 10_000 * rng.random(len(sites))
            rows = list(map(case.row.format, customers.tolist(), sites.tolist(), costs.tolist()))
            written[start : start + len(rows)] = [float(row.rpartition(",")[2]) for row in rows]
            file.writelines(rows)
    return n_pairs, math.fsum(written)


def memory_in_use() -> tuple[float, float]:
    """Return this process's resident megabytes now and at their peak, or NaN off Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan, math.nan
    fields = dict(line.split(":", 1) for line in status.read_text("utf-8").splitlines())
    now, peak = (int(fields[name].split()[0]) * 1024 / 1e6 for name in ("VmRSS", "VmHWM"))
    return now, peak


def measure(reader: str, path: str) -> dict[str, float]:
    """Read the file once, in this process."""
    if reader == "pandas":
        from pandas import read_csv as read
    else:
        from kmedian import read

        import_module("kmedian._readers.dispatch")  # `read` imports it on first use
    before, start = memory_in_use()[0], time.perf_counter()
    result = read(path)
    seconds, megabytes = time.perf_counter() - start, memory_in_use()[1] - before
    if reader == "pandas":
        costs = result["cost"].to_numpy()
    else:
        stored = result._costs
        costs = stored.matrix.ravel() if hasattr(stored, "matrix") else stored.values
    return {"seconds": seconds, "MB": megabytes, "count": len(costs), "sum": math.fsum(costs)}


def compare(path: Path, count: int, total: float, repeats: int) -> Iterator[str]:
    """Yield the columns of one line of the table: medians and their ratios."""
    runs: dict[str, list[dict[str, float]]] = {"kmedian": [], "pandas": []}
    for _ in range(repeats):
        for reader, results in runs.items():
            command = [sys.executable, "-m", "bench.reading", "--measure", reader, str(path)]
            results.append(json.loads(subprocess.check_output(command)))
            # By default pandas does not round floats correctly, so only kmedian must be exact.
            tolerance = 0 if reader == "kmedian" else 1e-12 * total
            if results[-1]["count"] != count or abs(results[-1]["sum"] - total) > tolerance:
                raise SystemExit(f"{reader} misread the file: {results[-1]}")
    for figure, digits in (("seconds", 2), ("MB", 0)):
        ours, theirs = (statistics.median(run[figure] for run in each) for each in runs.values())
        yield from (f"{ours:.{digits}f}", f"{theirs:.{digits}f}", f"{ours / theirs:.2f}")


def main() -> None:
    """Print a Markdown table with a line for each kind of file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=5_000_000, help="rows in each file")
    parser.add_argument("--repeats", type=int, default=3, help="readings by each reader")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(*arguments.measure)))
        return
    print("| File | MB | kmedian s | pandas s | Ratio | kmedian MB | pandas MB | Ratio |")
    print("|---|" + "--:|" * 7)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pairs.csv"
        for name, case in CASES.items():
            count, total = write_pairs(path, case, arguments.pairs)
            figures = compare(path, count, total, arguments.repeats)
            size = f"{path.stat().st_size / 1e6:.0f}"
            print("|", " | ".join([name, size, *figures]), "|", flush=True)


if __name__ == "__main__":
    main()
