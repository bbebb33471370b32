"""The seeded instances of the regression check, and what is measured on each."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import kmedian
from bench import instances
from kmedian import Instance
from kmedian._api.approximate import _result
from kmedian._api.request import Request
from kmedian._api.run import Run
from kmedian._common.call import start
from kmedian._paper.fast import run_fast

# Instances of each family. More of them tell a smaller change from chance.
SEEDS = 6
# Stated, because the default depends on the machine and decides how much is kept in lists.
MEMORY = 1 << 30


def _weights(n: int, seed: int) -> Any:
    return 1 / (0.01 + np.random.default_rng([seed, 1]).random(n))


# Each family gives k, and builds an instance from a seed.
FAMILIES: dict[str, tuple[int, Callable[[int], Instance]]] = {
    "matrix": (30, lambda s: Instance.from_matrix(instances.matrix(instances.uniform(900, 2, s)))),
    "small k": (5, lambda s: Instance.from_matrix(instances.tall(2000, 200, s))),
    "points": (60, lambda s: Instance.from_points(instances.clustered(1500, 2, s))),
    "weights": (
        40,
        lambda s: Instance.from_points(
            instances.uniform(1000, 2, s), metric="manhattan", weights=_weights(1000, s)
        ),
    ),
    "dimensions": (20, lambda s: Instance.from_points(instances.gaussian(400, 20, s))),
    "graph": (25, lambda s: Instance.from_graph(instances.road_grid(900, s))),
    "ties": (30, lambda s: Instance.from_graph(instances.random_graph(400, s))),
    "sparse": (60, lambda s: Instance.from_matrix(instances.sparse_costs(2000, 300, 20, s))),
    "strips": (
        10,
        lambda s: Instance.from_matrix(instances.matrix(instances.gaussian(1100, 8, s))),
    ),
    "Fortran order": (
        50,
        lambda s: Instance.from_matrix(instances.matrix(instances.ratings(1100, 10, s)).T),
    ),
    "embeddings": (
        20,
        lambda s: Instance.from_points(instances.embeddings(1100, 64, s, 12), metric="cosine"),
    ),
    "roads": (15, lambda s: Instance.from_graph(instances.road_grid(1600, s))),
    "small": (10, lambda s: Instance.from_matrix(instances.matrix(instances.gaussian(300, 8, s)))),
    "random": (20, lambda s: Instance.from_matrix(np.random.default_rng(s).random((600, 600)))),
    "copies": (10, lambda s: Instance.from_points(instances.ratings(9000, 2, s))),
}


def cases(seeds: int = SEEDS) -> Iterator[tuple[str, Instance, int]]:
    """The family's name, the instance and k."""
    for family, (k, build) in FAMILIES.items():
        for seed in range(seeds):
            yield family, build(seed), k


def measure(algorithm: str, instance: Instance, k: int, seed: int = 0) -> dict[str, float]:
    """Run what the public call runs, on one thread, and read its counters as well."""
    with start(instance, 1, MEMORY) as problem:
        if algorithm == "solve":
            run = Run(instance, problem, Request(k, seed=seed))
            result = run.result(run.improve(lambda: None))
        else:
            result = _result(instance, problem, k, run_fast(problem, k))
    kmedian.verify(instance, result)
    return {
        "cost": result.cost,
        "bound": result.lower_bound,
        "centers": len(result.centers),
        "edges": problem.pool.edges,
        "passes": problem.pool.passes,
        "list bytes": problem.pool.peak_list_bytes,
    }
