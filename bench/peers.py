"""The peers, each called as its documentation shows. Each returns the columns that it opens."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

from bench import instances
from bench.product import Problem
from bench.run import Run
from bench.worker import Timed, Worker, timed

Peer = Callable[[Problem, int], Any]


def fasterpam(problem: Problem, k: int, layout: str = "fortran", threads: int = 1) -> Any:
    """FasterPAM from `kmedoids`. The matrix is symmetric, so its `.T` is itself."""
    import kmedoids

    matrix = problem.data.T if layout == "fortran" else problem.data
    return kmedoids.fasterpam(matrix, k, n_cpu=threads, random_state=0).medoids


def beside_fasterpam(run: Run, problem: Problem, k: int) -> dict[str, Callable[[], Any]]:
    """FasterPAM as a contender in a race, if it is installed."""
    if not run.has("kmedoids"):
        return {}
    run.note(
        "FasterPAM is `kmedoids.fasterpam(n_cpu=1, random_state=0)` on the same symmetric float32 "
        + (
            "matrix, given as its Fortran-ordered view `matrix.T`: the peer's fast layout. "
            "`--peer-layout c` measures the other."
            if run.options.peer_layout == "fortran"
            else "matrix in C order, which is the peer's slow layout."
        )
    )
    warm_up(fasterpam)
    return {"FasterPAM": partial(fasterpam, problem, k, run.options.peer_layout)}


def on_two_threads(run: Run, problem: Problem, k: int) -> dict[str, Callable[[], Any]]:
    """FasterPAM as a second contender, with `n_cpu=2`, if it is installed."""
    call = partial(fasterpam, problem, k, run.options.peer_layout, 2)
    return {"FasterPAM on two": call} if run.has("kmedoids") else {}


def sampled_fasterpam(problem: Problem, k: int, size: int, layout: str) -> Any:
    """FasterPAM on a sample of the points, drawn in proportion to any weights."""
    from sklearn.metrics import pairwise_distances

    rng, weights = np.random.default_rng(0), problem.weights
    odds = None if weights is None else weights / weights.sum()
    size = min(size, len(problem.data))
    sample = rng.choice(len(problem.data), size, replace=odds is not None, p=odds)
    points, metric = _in_space(Problem(problem.data[sample], problem.kind))
    # SciPy is the quicker in few dimensions, and scikit-learn's matrix product in many.
    if points.shape[1] > 8 and metric == "euclidean":
        matrix = pairwise_distances(points.astype(np.float32))
    else:
        matrix = instances.matrix(points, metric=metric)
    return sample[fasterpam(Problem(matrix), k, layout)]


def onebatch(problem: Problem, k: int, threads: int = 1) -> Any:
    """OneBatchPAM from `onebatch`, with its own choice of batch."""
    from onebatch import OneBatchPAM

    points, metric = _in_space(problem)
    model = OneBatchPAM(n_medoids=k, distance=metric, n_jobs=threads, random_state=0)
    return model.fit(points.astype(np.float32), sample_weight=problem.weights).medoid_indices_


def spopt(problem: Problem, k: int) -> Any:
    """spopt's `PMedian`, built with PuLP and solved by HiGHS to a gap of 0."""
    import pulp
    from spopt.locate import PMedian

    costs = problem.data.astype(np.float64)
    weights = np.ones(len(costs)) if problem.weights is None else problem.weights
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        model = PMedian.from_cost_matrix(costs, weights, p_facilities=k)
        model.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1), results=False)
    return [i for i, is_open in enumerate(model.fac_vars) if is_open.value() > 0.5]


def pbp(problem: Problem, k: int) -> Any:
    """`pbp-pmedian`'s exact solver, whose rows are the centers. Only a cut-off stops it."""
    import pbp_pmedian

    return list(pbp_pmedian.solve(problem.data.T.astype(np.float64), k, time_limit=1e6)[1])


def highs_median(problem: Problem, k: int) -> Timed:
    """HiGHS through SciPy on the textbook model. Writing the model down is not timed."""
    n, n_centers = problem.data.shape
    served = sparse.kron(sparse.eye(n), np.ones((1, n_centers)))
    opened = sparse.kron(np.ones((n, 1)), sparse.eye(n_centers))
    blocks = [[None, served], [-opened, sparse.eye(n * n_centers)], [np.ones((1, n_centers)), None]]
    upper = np.concatenate([np.ones(n), np.zeros(n * n_centers), [k]])
    rows = optimize.LinearConstraint(sparse.bmat(blocks), np.where(upper, upper, -np.inf), upper)
    costs = np.concatenate([np.zeros(n_centers), problem.data.ravel()])
    answer, seconds = timed(_highs, costs, rows, n_centers, np.inf)
    return Timed(np.flatnonzero(answer.x[:n_centers] > 0.5), seconds)


def highs_cover(sets: sparse.csr_array, time_limit: float) -> tuple[Any, bool]:
    """HiGHS through SciPy on Set Cover: the sets that it chose, if any, and whether it is done."""
    n_sets = sets.shape[1]
    rows = optimize.LinearConstraint(sparse.csc_matrix(sets.toarray()), 1)
    answer = _highs(np.ones(n_sets), rows, n_sets, time_limit)
    return None if answer.x is None else np.flatnonzero(answer.x > 0.5), answer.status == 0


def warm_up(peer: Peer) -> None:
    """Make a tiny call, so that the peer's imports are not timed."""
    peer(Problem(instances.matrix(instances.uniform(12))), 2)


def worker_for(peer: Peer) -> Worker:
    """A process in which this peer is ready to be timed, and can be cut off."""
    return Worker(partial(warm_up, peer))


def prepare_sampler(peer: Peer, gigabytes: float) -> None:
    """Warm up a peer that takes points. On Linux, make it fail beyond this much memory."""
    peer(Problem(instances.uniform(50), "euclidean"), 2)
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9),) * 2)


def _highs(costs: Any, rows: Any, n_integers: int, time_limit: float) -> Any:
    return optimize.milp(
        costs,
        integrality=np.arange(len(costs)) < n_integers,
        bounds=(0, 1),
        constraints=rows,
        options={"mip_rel_gap": 0, "time_limit": time_limit},
    )


def _in_space(problem: Problem) -> tuple[Any, str]:
    """Points and a metric that every peer computes quickly: chords stand in for great circles."""
    if problem.kind == "haversine":
        return instances.on_sphere(problem.data), "euclidean"
    return problem.data, problem.kind.removesuffix("_floor")
