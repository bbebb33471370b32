"""Read a SciPy or NetworkX graph into arcs."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.data import GraphCosts
from kmedian._errors import InputError
from kmedian._model.arrays import as_reals, check_shape, largest_cost, read_only
from kmedian._model.ids import Ids, is_instance_of, plain_list
from kmedian._model.options import check_indices
from kmedian._model.sparse import Entries, is_sparse, largest_entry, row_starts, stored_entries
from kmedian._typing import Floats, Indices, Integers


class Graph(NamedTuple):
    """A graph's costs, a limit on their size, and the names of its nodes."""

    costs: GraphCosts
    largest: float
    nodes: Mapping[Hashable, int] | range
    customer_ids: Ids
    center_ids: Ids


def read_graph(graph: Any, customers: Any, candidates: Any, directed: Any) -> Graph:
    """Check a graph and the nodes chosen from it."""
    if directed is not None and not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed is {directed!r:.60}; it must be True, False or None")
    nodes: Mapping[Hashable, int] | range
    if is_sparse(graph):
        check_shape(graph.shape, "graph")
        if graph.shape[0] != graph.shape[1]:
            raise InputError(
                f"graph has shape {graph.shape}; it must be square (for costs from customers "
                "to centers, use Instance.from_matrix)"
            )
        nodes, edges = range(graph.shape[0]), stored_entries(graph, "graph")
        longest = largest_entry(edges, "graph")
    elif is_instance_of(graph, "networkx", "Graph"):
        nodes, edges, longest = _read_networkx(graph)
        directed = graph.is_directed() and (directed is None or directed)
    else:
        raise InputError(
            f"graph is a {type(graph).__name__}; it must be a SciPy sparse matrix or a NetworkX "
            "graph (in a dense array, 0 could mean a free edge or none)"
        )
    rows, customer_ids = _choose(customers, "customers", nodes)
    columns, center_ids = _choose(candidates, "candidates", nodes)
    costs = GraphCosts(*_arcs(edges, len(nodes), bool(directed)), rows, columns)
    return Graph(costs, longest * len(nodes), nodes, customer_ids, center_ids)


def _read_networkx(graph: Any) -> tuple[dict[Hashable, int], Entries, float]:
    nodes = {node: number for number, node in enumerate(plain_list(list(graph), "graph"))}
    if not nodes:
        raise InputError("graph has no nodes; it needs at least one")
    edges = list(graph.edges(data="weight", default=1))
    try:
        lengths = as_reals([edge[2] for edge in edges], "lengths").reshape(len(edges))
    except ValueError as error:
        bad = (edge for edge in edges if not isinstance(edge[2], int | float | np.floating))
        tail, head, length = next(bad, max(edges, key=lambda edge: len(str(edge[2]))))
        raise InputError(
            f"the weight of edge ({tail!r}, {head!r}) is {length!r:.60}; make it a float"
        ) from error
    longest = largest_cost(lengths, lambda e: f"the weight of edge {edges[e[0]][:2]!r}")
    tails = np.array([nodes[edge[0]] for edge in edges], np.int32)
    heads = np.array([nodes[edge[1]] for edge in edges], np.int32)
    return nodes, Entries(tails, heads, lengths), longest


def _choose(chosen: Any, name: str, nodes: Mapping[Hashable, int] | range) -> tuple[Indices, Ids]:
    if chosen is None:
        everyone = read_only(np.arange(len(nodes), dtype=np.int32))
        return everyone, nodes if isinstance(nodes, range) else tuple(nodes)
    if isinstance(nodes, range):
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
