"""A first solution: sampling in proportion to cost (as in k-means++), then swaps."""

import numpy as np

from kmedian._exact_k.local_search import improve
from kmedian._exact_k.task import Solution, Task
from kmedian._kernels.scans import Nearest
from kmedian._typing import Floats, Indices

# Each batch of seeds is this share of those before it. Smaller batches give a better spread.
BATCH_SHARE = 0.7
# Candidates for the first swaps, for each center and besides.
CANDIDATES_PER_CENTER = 5
EXTRA_CANDIDATES = 40


def seed(task: Task, start: Indices, rng: np.random.Generator) -> Solution:
    """Add to `start` until k centers are open. The cost is infinite if they miss a customer."""
    problem = task.problem
    taken = ~task.free
    taken[start] = True
    found, centers, batch = Nearest(problem.n_slots), start, start
    while True:
        problem.complete(found, np.sort(batch), task.active, None, task.caps)
        paid = np.minimum(found.first, task.caps)
        if len(centers) >= task.k:
            owner = np.where(found.first < task.caps, found.owner, -1)
            return Solution(np.sort(centers), owner, paid, task.total(paid))
        size = min(max(int(BATCH_SHARE * len(centers)), 2), task.k - len(centers))
        batch = _sample(task, paid, size, rng)
        batch = batch[~taken[batch]]
        if not len(batch):
            batch = np.flatnonzero(~taken)[: task.k - len(centers)].astype(np.int32)
        taken[batch] = True
        centers = np.concatenate([centers, batch])


def first_swaps(task: Task, solution: Solution, rng: np.random.Generator) -> Solution:
    """Improve a rough solution with a sample of the candidates. This brings it to k centers."""
    count = CANDIDATES_PER_CENTER * task.k + EXTRA_CANDIDATES
    if 2 * count >= task.problem.n_centers:
        return improve(task, solution, np.flatnonzero(task.free).astype(np.int32), rng)
    # Half go where the customers are, and half where they pay most.
    level = np.where(task.active, task.floors + 1, task.floors)
    samples = [_sample(task, paid, count // 2, rng) for paid in (solution.paid, level)]
    return improve(task, solution, np.concatenate(samples), rng)


def _sample(task: Task, paid: Floats, size: int, rng: np.random.Generator) -> Indices:
    """The distinct cheapest centers of customers drawn by cost; the unserved come first."""
    excess = task.weights * (paid - task.floors)
    totals = (np.isinf(excess) if np.isinf(excess.max()) else excess).cumsum()
    if totals[-1] <= 0:
        return np.empty(0, np.int32)
    # One draw from each equal part of the total. Neighbours are adjacent, so draws spread out.
    draws = (np.arange(size) + rng.random(size)) * (totals[-1] * (1 - 1e-15) / size)
    return distinct(task.problem.cheapest()[np.searchsorted(totals, draws, side="right")])


def distinct(centers: Indices) -> Indices:
    """The centers, ascending and each once."""
    centers = np.sort(centers)
    return centers.compress(np.append(True, centers[1:] != centers[:-1]))
