"""Compares two checkouts by instruction count, which is repeatable, and by time, which is not."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from bench import instances
from bench.worker import thread_variables

HEAD = Path(__file__).resolve().parents[2]
CALLER = Path(__file__).with_name("caller.py")
# The geometric mean of a call's instruction ratios may reach this.
MOST_INSTRUCTIONS = 1.05
# The checkouts take turns this often, and each one's least time counts.
TURNS = 5


def workload() -> dict[tuple[str, str], tuple[str, object, int]]:
    """By call and name: the constructor of `Instance`, its input, and k."""
    inputs = {
        "small": ("from_matrix", instances.matrix(instances.uniform(50)), 5),
        "matrix": ("from_matrix", instances.matrix(instances.uniform(2000)), 50),
        "points": ("from_points", instances.clustered(3000), 100),
        "dimensions": ("from_points", instances.gaussian(600, 20), 20),
        "graph": ("from_graph", instances.road_grid(1600), 40),
        "sparse": ("from_matrix", instances.sparse_costs(5000, 800), 160),
    }
    return {(call, name): inputs[name] for call in ("solve", "approximate") for name in inputs}


def compare(base: Path, baseline: Path) -> tuple[list[str], bool]:
    """A table, and whether instructions rose though the baseline was left as it is."""
    if not shutil.which("valgrind"):
        sys.exit("--against counts instructions with valgrind; install it")
    work, checkouts = workload(), (base.resolve(), HEAD)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "work").write_bytes(pickle.dumps([(key[0], *work[key]) for key in work]))
        old, new = (count_instructions(checkout, folder) for checkout in checkouts)
        turns = [[run(checkout, folder) for checkout in checkouts] for _ in range(TURNS)]
    lines = [
        "| Call | Instance | Base, M instructions | Head | Ratio | Base, ms | Head | Ratio |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    ratios: dict[str, list[float]] = {}
    for (call, name), a, b, s, t in zip(work, old, new, *np.min(turns, axis=0), strict=True):
        ratios.setdefault(call, []).append(b / a)
        lines.append(
            f"| {call} | {name} | {a / 1e6:,.1f} | {b / 1e6:,.1f} | {b / a:.3f} "
            f"| {s * 1e3:.1f} | {t * 1e3:.1f} | {t / s:.2f} |"
        )
    means = {call: geometric_mean(own) for call, own in ratios.items()}
    lines += ["", *(f"- {call}: {mean:.3f} times the instructions" for call, mean in means.items())]
    earlier = base / baseline.resolve().relative_to(HEAD)
    renewed = not earlier.exists() or earlier.read_bytes() != baseline.read_bytes()
    if renewed:
        lines.append("- The baseline was renewed, so these figures cannot fail the check.")
    return lines, not renewed and max(means.values()) > MOST_INSTRUCTIONS


def run(checkout: Path, folder: Path, *tool: str) -> list[float]:
    """The seconds that each call takes with this checkout's package."""
    settings = {**thread_variables(1), "PYTHONHASHSEED": "0", "PYTHONPATH": str(checkout)}
    command = [*tool, sys.executable, "-P", str(CALLER), str(checkout)]
    seconds: list[float] = json.loads(
        subprocess.check_output(command, cwd=folder, env=os.environ | settings)
    )
    return seconds


def count_instructions(checkout: Path, folder: Path) -> list[int]:
    """Callgrind starts a new file at each of the marks that the caller puts around a call."""
    tool = "valgrind -q --tool=callgrind --dump-before=getppid --callgrind-out-file=counts"
    calls = len(run(checkout, folder, *tool.split()))
    texts = [(folder / f"counts.{2 * call + 2}").read_text() for call in range(calls)]
    return [int(re.findall(r"^summary: (\d+)", text, re.MULTILINE)[0]) for text in texts]
