"""Shortest paths by SciPy's Dijkstra, on the part of the graph that each group of centers needs."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from kmedian._costs.data import GraphCosts
from kmedian._typing import Floats, Integers
from kmedian._verify.blocks import EPSILON, Block, Reader, Screen, is_whole, pieces

# Centers in a group, on average. Fewer mean more searches of the whole graph, and more mean that
# each center searches a larger part.
GROUP_SIZE = 128


class GraphReader(Reader):
    """Searches outward from centers, against the direction of the arcs."""

    screens = prunes = True

    def __init__(self, costs: GraphCosts) -> None:
        super().__init__(costs.shape)
        self.costs = costs
        self.n_nodes = len(costs.starts) - 1
        self.backward = _sparse(costs.lengths, costs.tails, costs.starts)
        # No path has more arcs than there are nodes, and each arc adds one rounding error.
        self.rounding = (self.n_nodes + 8) * EPSILON

    def near(
        self, radii: Floats, centers: Integers, screen: Screen | None = None
    ) -> Iterator[Block]:
        customers = np.flatnonzero(radii >= 0)
        if not len(customers) or not len(centers):
            return
        nodes = self.costs.customers[customers]
        prices = radii[customers]
        radii = np.minimum(prices, 2 * self.costs.lengths.sum())
        limit = float(radii.max()) * (1 + 4 * self.rounding)
        left_over = self._left_over(nodes, radii) + 4 * self.rounding * limit
        for group in self._groups(centers):
            sources = self.costs.candidates[group]
            to_group = _search(self.backward, sources, limit=limit, min_only=True)
            reaches = to_group[nodes] <= radii
            rows = customers[reaches]
            if not len(rows):
                continue
            if screen is not None:
                bound = screen.weights[rows] @ (prices[reaches] - to_group[nodes[reaches]])
                if bound * (1 + (len(rows) + 8) * EPSILON) < screen.floor:
                    continue
            # A path within a customer's radius passes only nodes from which the group is in reach.
            inside = to_group <= left_over
            inside[sources] = True
            part = np.flatnonzero(inside)
            graph, targets = self.backward[part][:, part], part.searchsorted(nodes[reaches])
            for columns in pieces(group, len(part) // 16):
                starts = part.searchsorted(self.costs.candidates[columns])
                yield Block(rows, columns, _search(graph, starts, limit=limit)[:, targets].T)

    def reach(self, centers: Integers, assignment: Integers | None) -> Floats:
        cheapest = _search(self.backward, self.costs.candidates[centers], min_only=True)
        radii = cheapest[self.costs.customers]
        return np.where(radii < np.inf, radii * (1 + 4 * self.rounding), -1.0)

    def slack(self, costs: Floats) -> Floats:
        return np.zeros_like(costs) if self._sums_are_exact else min(self.rounding, 1e-10) * costs

    def is_plainly_whole(self) -> bool:
        return is_whole(self.costs.lengths)

    @cached_property
    def _sums_are_exact(self) -> bool:
        return self.is_plainly_whole() and bool(self.costs.lengths.sum() < 2**53)

    def _left_over(self, nodes: Any, radii: Floats) -> Floats:
        """Return for each node the most radius that any customer has left on arriving there."""
        forward = self.backward.T.tocsr()
        # One search from an extra node, whose arc to a customer is shorter the larger its radius.
        top = radii.max()
        head_start = np.full(self.n_nodes, np.inf)
        np.minimum.at(head_start, nodes, top - radii)
        heads = np.flatnonzero(head_start < np.inf)
        extended = _sparse(
            np.append(forward.data, head_start[heads]),
            np.append(forward.indices, heads),
            np.append(forward.indptr, [forward.nnz + len(heads)]),
        )
        left_over: Floats = top - _search(extended, self.n_nodes)[:-1]
        return left_over

    def _groups(self, centers: Integers) -> list[Integers]:
        """Group centers by the nearest of a few of them."""
        if len(centers) <= GROUP_SIZE:
            return [centers]
        from scipy.sparse.csgraph import dijkstra

        nodes = self.costs.candidates[centers]
        seeds = np.random.default_rng(0).choice(nodes, len(nodes) // GROUP_SIZE + 1)
        nearest = dijkstra(
            self.backward, False, np.unique(seeds), return_predecessors=True, min_only=True
        )[2][nodes]
        order = np.argsort(nearest, kind="stable")
        return np.split(centers[order], np.flatnonzero(np.diff(nearest[order])) + 1)


def _sparse(lengths: Floats, heads: Any, starts: Any) -> Any:
    from scipy.sparse import csr_matrix

    # Copied, because older SciPy cannot search read-only arrays.
    return csr_matrix((lengths, heads, starts), shape=(len(starts) - 1,) * 2, copy=True)


def _search(graph: Any, sources: Any, limit: float = np.inf, min_only: bool = False) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    indices = np.unique(sources) if min_only else sources
    distances: Floats = dijkstra(graph, indices=indices, limit=limit, min_only=min_only)
    return distances
