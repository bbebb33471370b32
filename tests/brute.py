"""Answers by enumeration, and seeded instances that are small enough for it."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from kmedian import Instance, Result

KINDS = ("dense", "sparse", "rectangular", "weighted", "ties", "zeros", "missing", "scaled", "wide")


class Case(NamedTuple):
    """An instance, and its costs and weights as plain arrays."""

    instance: Instance
    costs: np.ndarray
    weights: np.ndarray
    k: int


def cost_of(costs, centers, weights=None, unserved_cost=None):
    """The cost of opening `centers`. Infinite if a customer of positive weight is left out."""
    costs = np.asarray(costs, float)
    weights = np.ones(len(costs)) if weights is None else np.asarray(weights, float)
    paid = costs[:, list(centers)].min(axis=1)
    if unserved_cost is not None:
        paid = np.minimum(paid, unserved_cost)
    return math.fsum(weights[weights > 0] * paid[weights > 0])


def optimum(costs, k, weights=None, fixed=(), unserved_cost=None):
    """The least cost of k centers that include `fixed`, and those centers."""
    free = [i for i in range(np.shape(costs)[1]) if i not in fixed]
    choices = (sorted([*fixed, *rest]) for rest in itertools.combinations(free, k - len(fixed)))
    return min((cost_of(costs, centers, weights, unserved_cost), centers) for centers in choices)


def smallest_cover(costs, weights=None, within=None):
    """The fewest centers that serve every customer of positive weight, or None."""
    costs = np.asarray(costs, float)
    free = np.where(np.isfinite(costs) & (within is None or costs <= within), 0, np.inf)
    sizes = range(1, costs.shape[1] + 1)
    return next((size for size in sizes if optimum(free, size, weights)[0] == 0), None)


def formula(costs, prices, k, weights=None, fixed=()):
    """The bound that prices prove, straight from its definition."""
    weights = np.ones(len(prices)) if weights is None else weights
    gains = weights @ np.maximum(np.asarray(prices)[:, None] - costs, 0)
    others = np.sort(np.delete(gains, list(fixed)))[::-1]
    return weights @ prices - gains[list(fixed)].sum() - others[: k - len(fixed)].sum()


def true_result(instance, costs, centers, prices, *, fixed=(), unserved_cost=None):
    """A `Result` for any centers and prices in which every claim holds."""
    centers, weights = np.sort(centers), instance._weights
    paid = costs[:, centers].min(axis=1)
    served = paid < (np.inf if unserved_cost is None else unserved_cost)
    bound = formula(costs, prices, len(centers), weights, fixed)
    return Result(
        k=len(centers),
        fixed=fixed,
        unserved_cost=unserved_cost,
        centers=centers,
        center_ids=[instance.center_ids[i] for i in centers],
        assignment=np.where(served, centers[costs[:, centers].argmin(axis=1)], -1),
        cost=cost_of(costs, centers, weights, unserved_cost),
        prices=prices,
        dual_bound=bound,
        lower_bound=bound,
        status="converged",
        size_bound=len(centers),
    )


def as_sparse(costs):
    """The finite costs as a CSR array, with zeros stored."""
    finite = np.isfinite(costs)
    return scipy.sparse.csr_array((costs[finite], np.nonzero(finite)), shape=costs.shape)


def generate(kind, seed, most_customers=24, most_centers=9):
    """A seeded case. Every customer has an edge, but k centers may not serve them all.

    The first four kinds have no ties. `scaled` has costs of one size between 1e-12 and 1e12, and
    `wide` has that whole range in one instance.
    """
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n, n_centers = rng.integers(5, most_customers + 1), rng.integers(3, most_centers + 1)
    if kind == "dense":
        n = n_centers = max(5, n_centers)
    costs, weights = rng.random((n, n_centers)), np.ones(n)
    if kind == "ties":
        costs = np.floor(4 * costs)
    if kind == "zeros":
        costs[rng.random(costs.shape) < rng.uniform(0.2, 1.1)] = 0
    if kind == "scaled":
        costs *= 10.0 ** rng.integers(-12, 13)
    if kind == "wide":
        costs = 10 ** rng.uniform(-12, 12, costs.shape)
    if kind == "weighted":
        weights = 10 ** rng.uniform(-1, 2, n)
    elif kind not in KINDS[:4] and seed % 2:
        weights = rng.integers(0, 4, n).astype(float)
        weights[rng.integers(n)] = 1
    if kind in ("sparse", "missing") or (kind == "zeros" and seed % 3 == 0):
        absent = rng.random(costs.shape) < rng.uniform(0.2, 0.7)
        absent[np.arange(n), rng.integers(n_centers, size=n)] = False
        costs[absent] = np.inf
    # Mostly small, since 2k >= n is a trivial case for the paper's algorithm.
    k = int(rng.integers(1, (n_centers if seed % 4 == 0 else min(n_centers, (n - 1) // 2)) + 1))
    matrix = as_sparse(costs) if kind == "sparse" or seed % 6 == 3 else costs
    return Case(Instance.from_matrix(matrix, weights=weights), costs, weights, k)
