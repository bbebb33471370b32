"""A sketch of a road network's costs, from a contraction hierarchy."""

import numpy as np

from kmedian._costs.base import CostSource, Sketch
from kmedian._costs.data import GraphCosts
from kmedian._kernels.costs.contraction import Contraction
from kmedian._kernels.costs.graph import GraphSource
from kmedian._kernels.costs.hierarchy import HierarchySource
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats, Indices, Integers, Singles

# Roads take a few hundred scans for each arc. A graph that takes more has no useful hierarchy.
WORK_PER_ARC = 3000


def sketch_graph(
    source: CostSource, kernel: GraphSource, graph: GraphCosts, rank: Indices, pool: ThreadPool
) -> Sketch | None:
    """None if the graph is not like a road network. `rank` puts neighbouring nodes together."""
    if not 1e-20 < source.dearest < 1e30:
        return None
    contraction = Contraction(graph.starts, graph.tails, graph.lengths)
    if not contraction.run(pool, WORK_PER_ARC * len(graph.tails)):
        return None
    order = np.lexsort((rank, -contraction.levels))
    number = np.argsort(order).astype(np.int32)
    lows, highs, lengths = contraction.arcs(True)
    up = _ladder(number[lows], number[highs], lengths, len(order))
    lows, highs, lengths = contraction.arcs(False)
    down = _ladder(number[highs], number[lows], lengths, len(order))
    # A path climbs and descends through each level at most once, with a rounding at each. Its
    # length in float64 depends on the order of summing, too.
    error = (2 * int(contraction.levels.max()) + 4) * 1.01 * 2.0**-24 + 1e-15 * len(order)

    def slack(costs: Floats) -> Floats:
        return error * costs + 1e-36

    def node_limits(radii: Floats) -> Floats:
        return kernel.node_limits(radii + 2 * slack(radii) * (radii > 0))[order]

    slot_nodes = number[graph.customers[source.order]]
    rough = HierarchySource(
        up, down, slot_nodes, kernel.node_blocks[order], number[graph.candidates], node_limits
    )
    rough.ranks = np.argsort(source.center_order).astype(np.int32)
    return Sketch(CostSource(**source.layout(rough)), slack)


def _ladder(
    tails: Indices, heads: Indices, lengths: Floats, n_nodes: int
) -> tuple[Integers, Indices, Singles]:
    """The arcs by tail."""
    order = np.lexsort((heads, tails))
    starts = tails[order].searchsorted(np.arange(n_nodes + 1)).astype(np.int64)
    return starts, heads[order], lengths[order].astype(np.float32)
