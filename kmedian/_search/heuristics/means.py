"""A good solution for features, without a pass over all pairs.

In many dimensions the best center of a cluster is a row near its mean, and nearly all other rows
are far worse. So k-means finds the clusters, and the swaps see only the rows nearest to a mean.
The clock only ends the work, and never steers it, so more time gives no dearer answer.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress

import numpy as np

from kmedian._common.stopping import Stop
from kmedian._costs.features import FeatureSource
from kmedian._costs.problem import Problem
from kmedian._kernels.costs.scans import Nearest
from kmedian._proof.model import Model, Solution
from kmedian._search.context import Search, Steps
from kmedian._search.heuristics.seeding import first_solution
from kmedian._search.heuristics.swaps import swap_roughly
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def has_means(model: Model, params: Params) -> bool:
    """Whether k centers are to be chosen among features that are the customers too."""
    source = model.problem.source
    is_own = isinstance(source, FeatureSource) and source.pairs.is_symmetric
    return is_own and model.is_plain and model.n > model.k > 1 and params.uses("means")


class Means:
    """Finds a first solution, and then better ones."""

    def __init__(self, model: Model, rng: np.random.Generator, params: Params) -> None:
        source = model.problem.source
        assert isinstance(source, FeatureSource)
        self._model, self._source, self._rng, self._params = model, source, rng, params
        self._slots = source.slot_of_customer[model.active[source.slot_of_customer]]
        # The rows near the last means, if no swaps have seen them yet.
        self._unseen: Indices | None = None
        self._last: tuple[Solution, Floats] | None = None

    def first(self, is_thorough: bool, limit: AbstractContextManager[None]) -> Solution:
        """Seed on a sample. If `is_thorough`, go on as far as the time `limit` allows."""
        params, k = self._params, self._model.k
        part = self._part(*self._sample(2 * params.local.sample * k + params.cells.least))
        seeds = first_solution(part, np.empty(0, np.int32), self._rng, params)
        centers = seeds.centers
        if is_thorough:
            with suppress(Stop), limit:
                for better in self._stages(part, seeds):
                    centers = better
        return self._evaluate(centers)

    def swap(self, search: Search) -> Steps:
        """Swap with the rows near the clusters' means, for as long as that gains much."""
        incumbent, stopping = search.incumbent, self._params.stopping
        # Further turns together take no longer than one pass over all pairs.
        turn = 2 * (2 * self._params.local.near_means) * self._model.k
        for _ in range(min(1 + self._model.n // turn, stopping.repeats)):
            before = incumbent.best
            if incumbent.on_target or (before.owner[self._slots] < 0).all():
                return
            with search.phase("means"):
                incumbent.offer(self._evaluate(self._swapped(before)))
            yield
            if incumbent.best.cost >= (1 - stopping.loose_gap) * before.cost:
                return

    def _stages(self, part: Model, seeds: Solution) -> Iterator[Indices]:
        """Yield centers after one round of k-means, and after all. Each is far better."""
        model, params, rng = self._model, self._params.local, self._rng
        slots = np.flatnonzero(part.active).astype(np.int32)
        owners = seeds.owner
        if params.sample * part.n <= model.n:  # k-means cannot move a center between clusters
            drawn = self._source.order[rng.choice(slots, params.sample * model.k)]
            centers = self._swapped_on(part, seeds.centers, drawn)
            owners = self._nearest(part, centers).owner
        if (owners[slots] < 0).all():
            return
        means, work = self._means(slots, owners[slots], part.weights[slots]), 0
        size = max(params.sampled_customers * model.k, model.n // params.mean_rounds)
        for _ in range(params.mean_rounds):
            slots, weights = self._sample(size)
            if (work := work + len(slots)) > params.mean_passes * model.n:
                break
            owners, costs = self._owners(means, slots)
            if work == len(slots):
                yield self._near(slots, owners, costs)[0]
            means = self._means(slots, owners, weights)
        centers, self._unseen = self._near(self._slots, *self._owners(means, self._slots))
        if 2 * size <= model.n:
            centers = self._swapped_on(self._part(*self._sample(size)), centers, self._unseen)
            self._unseen = None
        yield centers

    def _swapped_on(self, part: Model, centers: Indices, candidates: Indices) -> Indices:
        centers = self._filled(part, centers)
        second = self._nearest(part, centers).second
        return swap_roughly(part, centers, second, candidates, self._rng, self._params)

    def _swapped(self, solution: Solution) -> Indices:
        model, slots, candidates = self._model, self._slots, self._unseen
        if candidates is None:
            means = self._means(slots, solution.owner[slots], model.weights[slots])
            candidates = self._near(slots, *self._owners(means, slots))[1]
        if self._last is None or self._last[0] is not solution:
            self._evaluate(solution.centers)
        assert self._last is not None
        self._unseen, second = None, self._last[1]
        return swap_roughly(model, solution.centers, second, candidates, self._rng, self._params)

    def _evaluate(self, centers: Indices) -> Solution:
        """The same pass finds the second costs, which the next swaps need."""
        centers = self._filled(self._model, centers)
        found = self._nearest(self._model, centers)
        self._last = self._model.solution(centers, found), found.second
        return self._last[0]

    def _filled(self, model: Model, centers: Indices) -> Indices:
        """Exactly k of the free centers: a mean may have lost its rows, or be at a fixed one."""
        centers = centers[model.free[centers]]
        others = self._rng.permutation(model.candidates) if len(centers) < model.k else centers
        others = others[~np.isin(others, centers)][: model.k - len(centers)]
        return np.sort(np.concatenate([centers, others]))

    def _nearest(self, model: Model, centers: Indices) -> Nearest:
        found = Nearest(model.problem.n_slots)
        limits = np.where(model.active, model.caps, 0)
        self._source.offer_nearest(found, centers, limits, True, model.problem.pool)
        return found

    def _part(self, slots: Indices, weights: Floats) -> Model:
        """The model with these customers alone."""
        model, problem = self._model, self._model.problem
        by_customer = np.zeros(self._source.n_customers)
        by_customer[self._source.order[slots]] = weights
        sample = Problem(self._source, by_customer, problem.pool, problem.memory)
        return Model(sample, model.k, model.caps, model.free)

    def _sample(self, size: int) -> tuple[Indices, Floats]:
        """About so many slots, drawn evenly by weight, and the weights that they stand for."""
        weights = self._model.weights[self._slots]
        if size >= len(weights):
            return self._slots, weights
        totals = weights.cumsum()
        draws = (np.arange(size) + self._rng.random(size)) / size * totals[-1]
        places, counts = np.unique(totals[:-1].searchsorted(draws, "right"), return_counts=True)
        return self._slots[places], counts * (totals[-1] / size)

    def _means(self, slots: Indices, owners: Indices, weights: Floats) -> Floats:
        """A mean for each owner that has a slot."""
        served = owners >= 0
        groups = np.unique(owners[served], return_inverse=True)[1].astype(np.int32)
        return self._source.means(slots[served], groups, weights[served])

    def _owners(self, means: Floats, slots: Indices) -> tuple[Indices, Floats]:
        """Each slot's nearest mean and its cost, or -1 if it is as well off at its cap."""
        owners, costs = self._source.roughly_nearest(means, slots, self._model.problem.pool)
        if (is_capped := costs >= self._model.caps[slots]).all():
            return owners, costs
        return np.where(is_capped, -1, owners), costs

    def _near(self, slots: Indices, owners: Indices, costs: Floats) -> tuple[Indices, Indices]:
        """Of each mean's own rows the nearest, and a few of the nearest."""
        order = np.argsort(owners + costs / (2 * costs.max() or 1), kind="stable")
        order = order[owners[order] >= 0]
        ranks = np.arange(len(order)) - owners[order].searchsorted(owners[order])
        rows = self._source.order[slots[order]]
        count = self._params.local.near_means + self._params.cores.spare * 2 // self._model.k
        return np.sort(rows[ranks == 0]), rows[ranks < count]
