"""A network of nodes and edges, from SciPy or NetworkX."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import as_reals, check_shape, largest_cost
from kmedian._instance.ids import is_instance_of, name_some, plain_list
from kmedian._instance.notes import Caution
from kmedian._instance.places import WGS84, Sites, as_system
from kmedian._instance.sparse import Entries, is_sparse, largest_entry, stored_entries
from kmedian._instance.vocabulary import length_names, meaning
from kmedian._typing import Floats


class Network(NamedTuple):
    """The nodes' numbers by ID, edges with checked lengths, and where the nodes are if known."""

    nodes: Mapping[Hashable, int] | range
    edges: Entries
    directed: bool
    sites: Sites | None = None


def is_graph(value: Any) -> bool:
    """Whether `as_network` takes this."""
    return is_sparse(value) or is_instance_of(value, "networkx", "Graph")


def as_network(graph: Any, weight: Any, directed: Any, notes: list[str]) -> Network:
    """Check a graph. `weight` names the edges' attribute that is their length."""
    if directed is not None and not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed is {directed!r:.60}; it must be True, False or None")
    if not is_graph(graph):
        raise InputError(
            f"graph is a {type(graph).__name__}; it must be a SciPy sparse matrix or a NetworkX "
            "graph (in a dense array, 0 could mean a free edge or none)"
        )
    if not is_sparse(graph):
        nodes = {node: number for number, node in enumerate(plain_list(list(graph), "graph"))}
        if not nodes:
            raise InputError("graph has no nodes; it needs at least one")
        directed = graph.is_directed() and (directed is None or bool(directed))
        return Network(nodes, _edges(graph, nodes, weight, notes), directed)
    if weight is not None:
        raise InputError("a sparse matrix has no attributes for weight to name; leave it out")
    check_shape(graph.shape, "graph")
    if graph.shape[0] != graph.shape[1]:
        raise InputError(
            f"graph has shape {graph.shape}; it must be square (for costs from customers "
            "to centers, use Instance.from_matrix)"
        )
    edges = stored_entries(graph, "graph")
    largest_entry(edges, "graph")
    if directed is None and _has_one_way_arcs(edges, graph.shape[0]):
        notes.append(
            Caution(
                "the graph has two-way edges and arcs that differ by direction, but all are taken "
                "to go both ways; pass directed=True to keep them apart, or directed=False"
            )
        )
    return Network(range(graph.shape[0]), edges, bool(directed))


def node_sites(graph: Any) -> Sites | None:
    """Return where the nodes of a NetworkX graph are, if all have x and y as OSMnx's do."""
    if is_sparse(graph):
        return None
    nodes = [data for _, data in graph.nodes(data=True)]
    names = {meaning(name): name for name in nodes[0] if isinstance(name, str)}
    for axes in (("x", "y"), ("longitude", "latitude")):
        if all(axis in names for axis in axes):
            try:
                xy = np.array([[data[names[axis]] for axis in axes] for data in nodes], np.float64)
            except (KeyError, TypeError, ValueError):
                continue
            if np.isfinite(xy).all():
                return Sites(xy, as_system(graph.graph.get("crs")) if "x" in axes else WGS84)
    return None


def choose_length(names: list[str], given: str | None, option: str) -> str | None:
    """Return the attribute that is the edges' length, or None if none is a length of any kind."""
    found = length_names(names) if given is None else [given]
    if given is not None and given not in names:
        known = f"they have {name_some(names, len(names), 12)}" if names else "they have none"
        raise InputError(f"the edges have no attribute {given!r:.60} for {option}; {known}")
    if len(found) > 1:
        raise InputError(
            f"the edges' length could be any of {name_some(found, len(found))}; choose one with "
            f"{option}"
        )
    return found[0] if found else None


def has_both_ways(edges: Entries, n_nodes: int) -> bool:
    """Whether any edge is listed in both directions."""
    forth, back = _keys(edges, n_nodes)
    return bool(np.isin(back[forth != back], forth).any())


def _has_one_way_arcs(edges: Entries, n_nodes: int) -> bool:
    """Whether the graph is neither symmetric, nor lists each edge once."""
    forth, back = (np.lexsort((edges.values, keys)) for keys in _keys(edges, n_nodes))
    parts = (edges.rows, edges.columns), (edges.columns, edges.rows), (edges.values, edges.values)
    is_symmetric = all(np.array_equal(one[forth], other[back]) for one, other in parts)
    return not is_symmetric and has_both_ways(edges, n_nodes)


def _keys(edges: Entries, n_nodes: int) -> tuple[Any, Any]:
    tails, heads = edges.rows.astype(np.int64), edges.columns.astype(np.int64)
    return tails * n_nodes + heads, heads * n_nodes + tails


def _edges(graph: Any, nodes: Mapping[Hashable, int], weight: Any, notes: list[str]) -> Entries:
    if callable(weight) or not isinstance(weight, Hashable):
        raise InputError(f"weight is {weight!r:.60}; give the name of an attribute of the edges")
    edges = list(graph.edges(data=True))
    known = {str(name): name for _, _, data in edges for name in data}
    name = choose_length(list(known), None if weight is None else str(weight), "weight=")
    if name is None and known:
        notes.append(
            Caution(
                "no edge has a weight or a length, so each counts as 1; to use one of "
                f"{name_some(list(known), len(known))}, name it with weight="
            )
        )
    bare = [edge for edge in edges if name not in edge[2]]
    if (
        bare
        and weight is None
        and name == "weight"
        and len(length_names(known.keys() - {name})) == 0
    ):
        # NetworkX's own rule, for a graph that knows no other length.
        notes.append(
            Caution(f"{len(bare):,} edges, such as {bare[0][:2]!r}, have no weight, and count as 1")
        )
        edges = [(tail, head, {name: 1} | data) for tail, head, data in edges]
    lengths = np.ones(len(edges)) if name is None else _lengths(edges, known[name], graph)
    tails, heads = (np.array([nodes[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    return Entries(tails, heads, lengths)


def _lengths(edges: list[Any], name: Any, graph: Any) -> Floats:
    values = []
    for tail, head, data in edges:
        if name not in data:
            raise InputError(
                f"edge ({tail!r}, {head!r}) has no {name}, though others do; give it one, or name "
                "another attribute with weight="
            )
        value = data[name]
        try:
            # OSMnx saves every attribute as text, and only its own loader turns them back.
            is_saved = isinstance(value, str) and "crs" in graph.graph
            if is_saved or type(value) not in (int, float):
                value = float(value) if is_saved else as_reals(value, "length").reshape(())
        except ValueError:
            raise InputError(
                f"the {name} of edge ({tail!r}, {head!r}) is {value!r:.60}; make it a float"
            ) from None
        values.append(value)
    lengths = as_reals(values, f"the edges' {name}").astype(np.float64)
    largest_cost(lengths, lambda e: f"the {name} of edge {edges[e[0]][:2]!r}")
    return lengths
