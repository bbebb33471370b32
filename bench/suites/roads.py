"""Road networks, beside SciPy's Dijkstra from every node."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bench import instances, product
from bench.checks import checked_cost
from bench.product import Problem
from bench.report import Percent
from bench.run import Run
from bench.worker import timed

# Each network's nodes, for the grid that stands in for it, and its target.
_NETWORKS = {"chicago": (13_000, 0.15), "sydney": (33_000, 0.05)}
_SOURCES = 300


def default(run: Run) -> None:
    """`solve` on Chicago and Sydney. A pass is SciPy's all-pairs time, scaled up from 300 nodes."""
    product.warm_up("solve")
    for name, (size, limit) in _NETWORKS.items():
        label, graph = _network(run, name, size)
        problem, n = Problem(graph, "digraph"), graph.shape[0]
        sources = np.linspace(0, n - 1, _SOURCES).astype(np.intp)
        for k in run.options.pick(name, run.options.size((2, 10, 50, 300), (3,))):
            one, two = (
                product.in_fresh_process("solve", problem, k, threads, run.options.patience)
                for threads in (1, 2)
            )
            one_pass = timed(partial(csgraph.dijkstra, graph, indices=sources)).seconds
            one_pass *= n / _SOURCES
            run.table.add(
                {"Instance": label, "n": n, "k": k, "Cost": checked_cost(problem, one.result, k)}
                | {"Gap": Percent(one.result.gap), "Seconds": one.seconds}
                | {"Passes": one.seconds / one_pass, "On two": two.seconds / one_pass}
                | {"Peak MB": one.peak_megabytes}
            )
        passes = [row["Passes"] for row in run.table.rows if row["Instance"] == label]
        run.target(f"passes on {label}", max, passes, "at most", limit)
    run.target("proved gap", max, "Gap", "at most", Percent(0.005))
    run.target("peak MB", max, "Peak MB", "at most", 1000)


def _network(run: Run, name: str, size: int) -> tuple[str, sparse.csr_array]:
    """A name to show, and the largest strongly connected part."""
    if run.options.quick or not run.options.data:
        grid = instances.road_grid(run.options.size(size, 64))
        return f"generated for {name}", sparse.csr_array(grid + grid.T)
    links = np.loadtxt(
        run.options.data / "roads" / f"{name}_edges.csv.gz", delimiter=",", skiprows=1
    )
    links = links[np.argsort(links[:, 2])]
    ends, shortest = np.unique(links[:, :2].astype(np.int32), return_index=True, axis=0)
    graph = sparse.csr_array((links[shortest, 2], tuple(ends.T)), (ends.max() + 1,) * 2)
    parts = csgraph.connected_components(graph, connection="strong")[1]
    kept = np.flatnonzero(parts == np.bincount(parts).argmax())
    return name, graph[kept][:, kept]


PARTS = (default,)
