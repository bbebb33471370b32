"""Every public call on one instance of each kind of costs, from many threads at once."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from hosting import KINDS, make

import kmedian
from kmedian import Instance

N_CUSTOMERS = 120
K = 6


def features(n, dimensions, **options):
    return Instance.from_points(np.random.default_rng(0).random((n, dimensions)), **options)


def streets(side):
    """A grid with so many nodes that its paths are searched for, and not kept in a table."""
    from scipy.sparse import csr_array

    rng = np.random.default_rng(0)
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    heads = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    lengths = rng.uniform(0.5, 1, len(tails)) / side
    graph = csr_array((lengths, (tails, heads)), (side * side, side * side))
    return Instance.from_graph(graph, customers=rng.choice(side * side, N_CUSTOMERS, replace=False))


BUILDERS = {kind: partial(make, kind, N_CUSTOMERS) for kind in KINDS} | {
    "streets": partial(streets, 33),
    "gower": partial(features, N_CUSTOMERS, 2, metric="gower"),
    "function": partial(features, N_CUSTOMERS, 2, metric="minkowski", p=3),
    # Enough coordinates for a search on the 16-bit copy that the calls share.
    "embeddings": partial(features, N_CUSTOMERS, 300, metric="cosine"),
}


def with_capacities(instance, **options):
    limited = instance.replace(demands=1, capacities=N_CUSTOMERS // K + 5)
    return limited, kmedian.solve(limited, K, gap=0.2, **options)


def with_opening_costs(instance, **options):
    charged = instance.replace(opening_costs=2)
    return charged, kmedian.solve(charged, **options)


def after_pickling(instance, **options):
    return instance, kmedian.solve(pickle.loads(pickle.dumps(instance)), K, **options)


def plain(name, *arguments, **given):
    """The call is looked up late, so that its module is first imported on the calling thread."""
    return lambda instance, **options: (
        instance,
        getattr(kmedian, name)(instance, *arguments, **given, **options),
    )


def last_of_sweep(instance, **options):
    return instance, kmedian.sweep(instance, [K, K + 1], **options)[-1]


JOBS = (
    plain("solve", K),
    plain("solve", K, gap=0),
    plain("approximate", K),
    plain("cover", within=0.3, gap=0.5),
    plain("max_cover", K, within=0.2, gap=0.2),
    plain("k_center", K, gap=0.2),
    with_capacities,
    with_opening_costs,
    after_pickling,
    last_of_sweep,
)


def verified_outcome(job, instance, threads):
    solved, answer = job(instance, threads=threads)
    kmedian.verify(solved, answer)
    return answer.centers.tolist(), answer.assignment.tolist(), answer.prices.tolist()


def run_together(tasks):
    """Start each task on a thread of its own at the same moment, and return their values."""
    barrier = threading.Barrier(len(tasks))

    def run(task):
        barrier.wait()
        return task()

    with ThreadPoolExecutor(len(tasks)) as pool:
        return list(pool.map(run, tasks))


def shared_and_alone(kind):
    """The jobs' outcomes when all share one new instance, and when each has its own."""
    shared = BUILDERS[kind]()
    together = run_together([partial(verified_outcome, job, shared, 2) for job in JOBS])
    alone = [verified_outcome(job, BUILDERS[kind](), 1) for job in JOBS]
    return together, alone
