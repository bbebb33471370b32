"""The costs between chosen nodes of a network."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.data import GraphCosts
from kmedian._errors import InputError
from kmedian._instance.arrays import read_only
from kmedian._instance.ids import Ids, as_ids, is_pandas, plain_list
from kmedian._instance.networks import Network
from kmedian._instance.options import check_indices
from kmedian._instance.places import Sites
from kmedian._instance.shapes import frame_sites, is_geo_frame
from kmedian._instance.snapping import snap
from kmedian._instance.sparse import Entries, row_starts
from kmedian._typing import Floats, Indices, Integers


class Stops(NamedTuple):
    """The customers or the candidates: their nodes, their IDs, and where they are if known."""

    nodes: Indices
    ids: Ids
    sites: Sites | None

    @classmethod
    def at(cls, network: Network, nodes: Indices, ids: Ids) -> "Stops":
        """Right at these nodes."""
        sites = network.sites
        return cls(nodes, ids, None if sites is None else Sites(sites.xy[nodes], sites.crs))


def graph_costs(network: Network, customers: Stops, centers: Stops) -> tuple[GraphCosts, float]:
    """Return the shortest paths, and a limit on their length."""
    arcs = _arcs(network.edges, len(network.nodes), network.directed)
    costs = GraphCosts(*arcs, read_only(customers.nodes), read_only(centers.nodes))
    return costs, float(costs.lengths.max(initial=0)) * len(network.nodes)


def choose_stops(network: Network, chosen: Any, name: str, notes: list[str]) -> Stops:
    """Take a list of nodes, None for all, or a GeoDataFrame of places to snap."""
    if not is_geo_frame(chosen):
        return Stops.at(network, *_choose(chosen, name, network.nodes))
    if network.sites is None:
        raise InputError(
            f"{name} are places, and not every node of the graph has the attributes x and y; add "
            "those, or list nodes"
        )
    if not len(chosen):
        raise InputError(f"{name} is empty; give at least one row, or pass None for all nodes")
    sites, ids = frame_sites(chosen, name, notes), as_ids(chosen.index, f"{name}.index")
    return Stops(snap(network, sites, ids, name, notes), ids, sites)


def _choose(chosen: Any, name: str, nodes: Mapping[Hashable, int] | range) -> tuple[Indices, Ids]:
    if chosen is None:
        everyone = read_only(np.arange(len(nodes), dtype=np.int32))
        return everyone, nodes if isinstance(nodes, range) else tuple(nodes)
    if isinstance(nodes, range):
        is_mask = is_pandas(chosen, "Series") and chosen.dtype.kind == "b"
        if is_mask and set(chosen.index) == set(nodes):  # its labels are the nodes
            chosen = chosen.sort_index()
        numbers = check_indices(chosen, name, len(nodes), "nodes")
        ids = numbers.tolist()
    else:
        ids = plain_list(chosen, name)
        for position, node in enumerate(ids):
            if isinstance(node, bool) or not isinstance(node, Hashable) or node not in nodes:
                raise InputError(
                    f"{name}[{position}] is {node!r:.60}, which is not a node of the graph; "
                    f"list nodes such as {next(iter(nodes))!r}"
                )
        numbers = np.array([nodes[node] for node in ids], np.int32)
    if not ids:
        raise InputError(f"{name} is empty; list at least one node, or pass None for all")
    return read_only(numbers), tuple(ids)


def _arcs(edges: Entries, n_nodes: int, directed: bool) -> tuple[Integers, Indices, Floats]:
    """Sort arcs by head and tail, without loops, and keep the shortest of parallel ones."""
    useful = (edges.values < np.inf) & (edges.rows != edges.columns)
    tails, heads = edges.rows[useful], edges.columns[useful]
    lengths = edges.values[useful].astype(np.float64)
    if not directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        lengths = np.tile(lengths, 2)
    keys = heads.astype(np.int64) * n_nodes + tails
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    shortest = np.minimum.reduceat(lengths[order], firsts)
    kept = order[firsts]
    return read_only(row_starts(heads[kept], n_nodes)), read_only(tails[kept]), read_only(shortest)
