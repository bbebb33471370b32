"""Pays for first imports before anything is timed."""

import functools
import gc
import importlib
import pkgutil
from contextlib import suppress

import kmedian
from bench import instances
from bench.drawn.problem import Costs, Problem
from bench.drawn.running import run

# The solvers never load these, and some of them need optional packages.
_FRONT_ENDS = ("__main__", "_cli", "_estimator", "_readers", "_reports", "plot")


@functools.cache
def warm_up(with_dask: bool) -> None:
    """Import the solvers' modules, which otherwise load on first use, and make two small calls."""
    importlib.import_module("scipy.optimize")
    _import_all(kmedian.__name__)
    points = instances.uniform(200)
    run(Problem("solve", Costs("", "points", points), 5, amounts={"capacities": 42}))
    run(Problem("solve", Costs("", "points", points, partitions=2 if with_dask else 0), 5))
    # Collections of garbage need not look through the modules again.
    gc.freeze()


def _import_all(name: str) -> None:
    package = importlib.import_module(name)
    for module in pkgutil.iter_modules(getattr(package, "__path__", [])):
        # The package itself picks the kernels that this CPU can run.
        if module.name not in (*_FRONT_ENDS, "_kernels"):
            with suppress(ImportError):
                _import_all(f"{name}.{module.name}")
