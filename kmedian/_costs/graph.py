"""Costs as shortest paths, found by searches of limited radius."""

from dataclasses import dataclass, field

import numpy as np

from kmedian._costs.base import (
    LARGEST_COMPUTED_LISTS,
    N_PIVOTS,
    CostSource,
    Sketch,
    all_whole,
    order_by_costs,
    padded,
)
from kmedian._costs.data import GraphCosts
from kmedian._costs.hierarchy import sketch_graph
from kmedian._costs.matrix import open_matrix
from kmedian._kernels.costs.graph import Arcs, GraphSource
from kmedian._kernels.costs.sparse import transpose
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices

# Up to this many pairs (8 MB), one full search from each candidate is less work than several
# limited ones, and the paths are kept as a table.
LARGEST_TABLE = 2**20
# A hierarchy pays from so many candidates for each center. Its labels take 128 bytes a node on
# each thread, and roads have under 4 arcs a node.
LEAST_CONTRACTED, MOST_CONTRACTED_NODES, MOST_CONTRACTED_DEGREE = 30, 2**19, 6


@dataclass(eq=False, kw_only=True)
class _GraphSource(CostSource):
    kernel: GraphSource
    graph: GraphCosts
    rank: Indices
    sketches: list[Sketch | None] = field(default_factory=list)

    def sketch(self, k: int, memory: int, pool: ThreadPool) -> Sketch | None:
        n_nodes, n_centers = len(self.rank), len(self.center_order)
        is_sparse = len(self.graph.tails) <= MOST_CONTRACTED_DEGREE * n_nodes
        if not is_sparse or n_nodes > MOST_CONTRACTED_NODES or n_centers < LEAST_CONTRACTED * k:
            return None
        if not self.sketches:
            self.sketches.append(sketch_graph(self, self.kernel, self.graph, self.rank, pool))
        return self.sketches[0]

    def islands(self) -> Indices:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        graph, size = self.graph, len(self.graph.starts) - 1
        arcs = np.ones(len(graph.tails)), graph.tails.copy(), graph.starts.astype(np.int32)
        labels: Indices = connected_components(csr_array(arcs, (size, size)), directed=False)[1]
        return labels[graph.customers[self.order]]


def open_graph(costs: GraphCosts, pool: ThreadPool) -> CostSource:
    """Order the nodes by their paths to a few far-apart candidates."""
    n, n_centers = costs.shape
    n_nodes = len(costs.starts) - 1
    inward = Arcs(costs.starts, costs.tails, costs.lengths)

    def paths_to(node: int) -> Floats:
        pool.check()
        labels = np.full(n_nodes, np.inf)
        labels[node] = 0
        inward.spread(labels, np.inf)
        return labels

    if max(n, n_nodes) * n_centers <= LARGEST_TABLE:
        table = np.empty((n, n_centers))
        for center, node in enumerate(costs.candidates):
            table[:, center] = paths_to(node)[costs.customers]
        return open_matrix(table, pool)

    features = np.empty((n_nodes, N_PIVOTS))
    apart = np.full(n_centers, np.inf)
    for pivot in range(N_PIVOTS):
        features[:, pivot] = paths = paths_to(costs.candidates[apart.argmax()])
        np.minimum(apart, paths[costs.candidates], out=apart)
        if np.isfinite(apart).sum() * 2 > n_centers:  # leave the small components be
            apart[np.isinf(apart)] = 0
    rank = np.empty(n_nodes, np.int32)
    rank[order_by_costs(features)[0]] = np.arange(n_nodes)
    order = padded(np.argsort(rank[costs.customers], kind="stable").astype(np.int32))
    nodes = np.arange(n_nodes, dtype=np.int32)
    outward = Arcs(*transpose(costs.starts, costs.tails, costs.lengths, nodes, n_nodes))
    source = _GraphSource(
        graph=costs,
        rank=rank,
        kernel=GraphSource(inward, outward, costs.customers[order], costs.candidates),
        n_customers=n,
        largest_lists=LARGEST_COMPUTED_LISTS,
        order=order,
        center_order=np.argsort(rank[costs.candidates], kind="stable").astype(np.int32),
        dearest=1.001 * float(costs.lengths.sum()),
        whole=all_whole(costs.lengths),
    )
    center_at = np.full(n_nodes, -1, np.int32)
    center_at[costs.candidates] = np.arange(n_centers)
    cheapest = center_at[costs.customers[order]]
    if cheapest.min() >= 0:
        source.floors, source.cheapest = np.zeros(len(order)), cheapest
    return source
