"""Customers and candidates on a network: at its nodes, or at places that snap to them."""

import os
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.graph import Stops
from kmedian._instance.ids import Ids, name_some
from kmedian._instance.instance import Instance
from kmedian._instance.networks import Network, as_network, is_graph, node_sites
from kmedian._instance.notes import Caution
from kmedian._instance.places import Sites
from kmedian._instance.snapping import main_part, snap
from kmedian._instance.vocabulary import key
from kmedian._instance.weights import check_weights
from kmedian._readers import columns
from kmedian._readers.networks.edges import NODE_NAMES, read_edges, read_node_sites
from kmedian._readers.networks.graphml import is_graphml, read_graphml
from kmedian._readers.opening import Second, as_table, is_path, open_content
from kmedian._readers.options import CENTER_COLUMNS, FORMATS, Options, flag
from kmedian._readers.points import id_column, table_sites
from kmedian._readers.reading import Reading
from kmedian._readers.table import Table
from kmedian._typing import Floats, Indices

_OPTIONS = (*FORMATS["network"], "network", "candidates", "center_col")
_OPTIONS_OF_CUSTOMERS = ("customer_col", "weight_col", "demand_col", "id_col")


class _Listed(NamedTuple):
    """A table of customers or candidates. Each has the ID of a node, a place, or both."""

    ids: Ids
    nodes: list[str] | None
    sites: Sites | None
    weights: Floats | None
    amounts: dict[str, Floats]


def read_roads(given: Any, options: Options, notes: list[str]) -> Reading:
    """Read the network, and the customers in `given`; without those, its nodes."""
    if is_path(given) and is_path(options.network) and given == options.network:
        given = None
    if options.format not in (None, "network", "points" if given is not None else None):
        raise InputError(f"{flag('format', options.format)} does not go with a network; drop it")
    of_tables: tuple[str, ...] = (
        _OPTIONS_OF_CUSTOMERS
        if given is not None
        else ("id_col",) * (options.candidates is not None)
    )
    of_tables += CENTER_COLUMNS * bool(of_tables)
    options.allow_only(_OPTIONS + of_tables, "a network")
    if options.candidates is None and options.center_col is not None:
        raise InputError(f"{flag('center_col')} names the nodes of {flag('candidates')}; give both")
    network = _read_network(options, notes)
    second = None if options.candidates is None else Second("candidates", options.candidates, notes)
    theirs = options.id_col if second and (second.has(options.id_col) or given is None) else None
    customers = candidates = None
    if given is not None:
        table = as_table(open_content(given, notes), notes)
        own = None if theirs and not table.find(theirs) else options.id_col
        asked = Options(
            id_col=own,
            customer_col=options.customer_col,
            weight_col=options.weight_col,
            demand_col=options.demand_col,
            **({} if second else options.center_columns),
        )
        customers = _list_stops(table, asked, network, is_weighted=True)
    if second is not None:
        with second.reading():
            asked = Options(id_col=theirs, center_col=options.center_col, **options.center_columns)
            candidates = _list_stops(second.table, asked, network, is_weighted=False)
    network, files = _locate(network, options.network, customers, candidates, notes)
    rows = (
        _place(network, customers, "customers", notes) if customers else _all_nodes(network, notes)
    )
    centers = _place(network, candidates, "candidates", notes) if candidates else rows
    weights = check_weights(customers.weights if customers else None, len(rows.ids), None)
    notes.append("costs are the shortest paths from customers to centers")
    instance = Instance._on_network(network, rows, centers, weights)
    for listed in filter(None, (customers, candidates)):
        instance = instance.replace(**listed.amounts)
    return Reading(instance, "network", files=files)


def _locate(
    network: Network,
    edges: Any,
    customers: _Listed | None,
    candidates: _Listed | None,
    notes: list[str],
) -> tuple[Network, tuple[str, ...]]:
    """Find where the nodes are, if that is needed or at hand. Also return any file that says."""
    if network.sites is not None:
        return network, ()
    rows = {node: row for row, node in enumerate((customers and customers.nodes) or ())}
    if customers and customers.sites and all(str(node) in rows for node in network.nodes):
        xy = customers.sites.xy[[rows[str(node)] for node in network.nodes]]
        return network._replace(sites=Sites(xy, customers.sites.crs)), ()
    if all(side is None or side.nodes for side in (customers, candidates)):
        return network, ()
    path = _file_of_nodes(edges)
    return _with_sites(network, path, notes), (path,)


def _read_network(options: Options, notes: list[str]) -> Network:
    given, directed = options.network, None if options.symmetric is None else not options.symmetric
    if is_graph(given):
        network = as_network(given, options.network_weight, directed, notes)
        network = network._replace(sites=node_sites(given))
    elif isinstance(given, bytes | Table):
        network = _parse(given, options, notes)
    else:
        second = Second("network", given, notes)
        with second.reading():
            network = _parse(second.content, options, second.notes)
    return (
        network
        if options.network_nodes is None
        else _with_sites(network, options.network_nodes, notes)
    )


def _parse(content: Any, options: Options, notes: list[str]) -> Network:
    if isinstance(content, bytes) and is_graphml(content):
        network = read_graphml(content, options.network_weight, notes)
        return network._replace(directed=not options.symmetric)
    return read_edges(as_table(content, notes), options)


def _with_sites(network: Network, given: Any, notes: list[str]) -> Network:
    second = Second("nodes", given, notes)
    with second.reading():
        return network._replace(sites=read_node_sites(second.table, network))


def _file_of_nodes(edges: Any) -> str:
    """Return the file beside the edges' whose name has "nodes" in place of "edges"."""
    folder, name = os.path.split(os.fsdecode(edges) if is_path(edges) else "")
    for word in ("edge", "link"):
        if word in name and os.path.isfile(
            path := os.path.join(folder, name.replace(word, "node"))
        ):
            return path
    raise InputError(
        "places can snap only to nodes that have coordinates; give a table of those with "
        f"{flag('network_nodes')}, or name a column of node IDs with {flag('customer_col')}, and "
        f"for the candidates with {flag('center_col')}"
    )


def _list_stops(table: Table, options: Options, network: Network, is_weighted: bool) -> _Listed:
    chosen = columns.named_columns(table, options)
    weight = columns.weight_column(table, chosen) if is_weighted else None
    amounts = columns.amount_columns(chosen)
    node = chosen.get("customer_col", chosen.get("center_col"))
    if node is None:
        node = next((c for c in table.columns if key(table.names[c]) in NODE_NAMES), None)
    axes = table.meaning("latitude", "longitude", "x", "y")
    drawn = table.geometry.column if table.geometry else None
    free = [c for c in table.columns if c not in (weight, node, drawn, *axes, *amounts.values())]
    label = chosen.get("id_col", id_column(table, free))
    sites, known = table_sites(table), set(map(str, network.nodes))
    if node is None and sites is None:
        node = label if label is not None else next(iter(free), None)
        if node is None:
            raise InputError("it has neither coordinates nor a column of nodes; add lat and lon")
    nodes = None if node is None else table.texts(node)
    if (
        nodes
        and sites
        and not chosen.keys() & {"customer_col", "center_col"}
        and not known >= {*nodes}
    ):
        node = nodes = None  # such as the OpenStreetMap IDs of shops
    if label is None and nodes and not columns.first_repeat(nodes):
        label = node
    ids = columns.read_ids(table, label, f"name another column with {flag('id_col')}")
    if nodes is None and ids and network.sites is None and known <= {*ids}:
        node, nodes = label, ids  # the network's own table of nodes
    if nodes and (unknown := [id_ for id_ in nodes if id_ not in known]) and not known <= {*nodes}:
        raise InputError(
            f"column {table.titles[node or 0]} lists {name_some(unknown, len(unknown))}, which are "
            f"not nodes of the network; write nodes such as {min(known)!r}, or give lat and lon"
        )
    parts = {"IDs": label, "nodes": node, **amounts}
    parts |= {"weights": weight} if is_weighted else {}
    columns.note_columns(table, parts, [*axes, -1 if drawn is None else drawn])
    return _Listed(
        tuple(ids) if ids else range(table.count_rows()),
        nodes,
        sites,
        columns.read_weights(table, weight),
        columns.read_amounts(table, chosen),
    )


def _all_nodes(network: Network, notes: list[str]) -> Stops:
    usable, names = main_part(network), list(network.nodes)
    if left := sorted(set(range(len(names))).difference(usable.tolist())):
        notes.append(
            Caution(
                f"the customers are the {len(usable):,} nodes that can all reach each other; left "
                f"out: {name_some([names[node] for node in left[:5]], len(left))}"
            )
        )
    return Stops.at(network, usable, tuple(names[node] for node in usable.tolist()))


def _place(network: Network, listed: _Listed, what: str, notes: list[str]) -> Stops:
    if listed.nodes is None:
        assert listed.sites is not None
        return Stops(snap(network, listed.sites, listed.ids, what, notes), listed.ids, listed.sites)
    numbers = {str(node): number for number, node in enumerate(network.nodes)}
    nodes: Indices = np.array([numbers.get(node, -1) for node in listed.nodes], np.int32)
    stops = Stops.at(network, nodes, listed.ids)
    sites = listed.sites or stops.sites
    if len(cut_off := np.flatnonzero(~np.isin(nodes, main_part(network)))):
        ids = [listed.ids[row] for row in cut_off.tolist()]
        if sites and network.sites:
            nodes[cut_off] = snap(network, Sites(sites.xy[cut_off], sites.crs), ids, what, notes)
        elif nodes.min() < 0:
            raise InputError(f"no edge leads to {name_some(ids, len(ids))}; remove those {what}")
        else:
            notes.append(
                Caution(
                    f"the nodes of the {what} {name_some(ids, len(ids))} cannot be both reached "
                    f"and left; to snap them to others, give {flag('network_nodes')}"
                )
            )
    return Stops(nodes, listed.ids, sites)
