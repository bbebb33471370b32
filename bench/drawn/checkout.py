"""A child process that runs this checkout's drawn problems with any checkout's `kmedian`.

The child imports this file first, so nothing that imports `kmedian` may be imported at its top.
"""

import gc
import importlib
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bench.worker import Worker, thread_variables

if TYPE_CHECKING:
    from bench.drawn.running import Outcome

# A search for the optimum ends after so many seconds.
SAFETY_SECONDS = 10.0


def worker_for(checkout: Path) -> Worker:
    """Return a worker on one thread that has loaded the package in this checkout."""
    return Worker(partial(_load, checkout.resolve()), thread_variables(1) | {"PYTHONHASHSEED": "0"})


def run_drawn(family: str, seed: int, scale: float, verify: bool) -> "Outcome":
    """Draw a problem and run it. The drawing is not timed, and neither are first imports."""
    from bench.drawn.families import draw
    from bench.drawn.running import run, with_safety_limit
    from bench.drawn.warming import warm_up

    problem = draw(family, seed, scale)
    if problem.options.get("gap") == 0:
        problem = with_safety_limit(problem, SAFETY_SECONDS)
    warm_up(with_dask=problem.costs.partitions > 0)
    gc.collect()
    return run(problem, verify)


def _load(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))
    package = importlib.import_module("kmedian")
    sys.path.pop(0)
    if Path(str(package.__file__)).parents[1] != checkout:
        raise ImportError(f"kmedian was loaded from {package.__file__}, not from {checkout}")
