"""A table with a row for each edge, and a table of where the nodes are."""

import re
from collections.abc import Hashable

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.ids import name_some
from kmedian._instance.networks import Network, choose_length, has_both_ways
from kmedian._instance.notes import Caution
from kmedian._instance.places import WGS84, Sites, fit_degrees, geo_module
from kmedian._instance.sparse import Entries
from kmedian._instance.vocabulary import key, meaning
from kmedian._readers import columns
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.points import id_column, table_sites
from kmedian._readers.symmetry import ONE_WAY, SYMMETRIC
from kmedian._readers.table import Table
from kmedian._typing import Floats, Indices

# Names for an edge's two ends, besides those for an origin and a destination.
_ENDS = (
    *(("u", "v"), ("tail", "head"), ("node1", "node2"), ("nodea", "nodeb"), ("anode", "bnode")),
    *(("initnode", "termnode"), ("fnode", "tnode"), ("a", "b"), ("i", "j"), ("1", "2")),
)
_MARKS = (r"source|from|start|origin|src|u|1", r"target|to|end|destination|dest|dst|v|2")
_FORWARD, _BACKWARD = ("yes", "true", "1", "y"), ("-1", "reverse")
_BOTH = ("no", "false", "0", "n", "b", "", "na", "nan", "none", "null", "reversible", "alternating")
NODE_NAMES = ("node", "nodeid", "osmid", "nearestnode")


def read_edges(table: Table, options: Options) -> Network:
    """Read the edges. They go both ways if none is listed both ways, and no column says."""
    ends = _end_columns(table)
    length = _length_column(table, ends, options.network_weight)
    name = "" if length is None else table.names[length]
    back = next(iter(table.find(f"reverse_{name}")), None) if "cost" in key(name) else None
    values, sides = table.read([c for c in (length, back) if c is not None], ends)
    nodes: dict[Hashable, int] = {}
    tails, heads = (
        np.array([nodes.setdefault(id_, len(nodes)) for id_ in side.ids], np.int32)[side.codes]
        for side in sides
    )
    forth = np.ones(len(tails)) if length is None else values[:, 0]
    if back is not None:
        # In pgRouting's tables a negative cost means that there is no way.
        forth, reverse = np.where(values < 0, np.inf, values).T
    if length is not None:
        rule = "a length must be at least 0 (use inf for a closed road)"
        table.refuse(~(forth >= 0), forth, [length], rule)
    signs = table.find("cost")[:1] + table.find("reverse_cost")[:1] if back is None else []
    is_routed = back is not None or len(signs) == 2
    oneway = None if is_routed else next(iter(table.find("oneway")), None)
    if options.symmetric or (options.symmetric is False and oneway is None and not is_routed):
        reverse = forth if options.symmetric else np.full(len(forth), np.inf)
    elif len(signs) == 2:
        forth, reverse = np.where(table.read(signs)[0] >= 0, forth[:, None], np.inf).T
        table.notes.append(f"directions from the signs of columns {table.listed(signs)}")
    elif oneway is not None:
        forth, reverse = _by_oneway(table, oneway, forth)
    elif back is None:
        is_directed = has_both_ways(Entries(tails, heads, forth), len(nodes))
        reverse = np.full(len(forth), np.inf) if is_directed else forth
        table.notes.append(
            f"some edges are listed both ways, so each row is one way; if not, pass {SYMMETRIC}"
            if is_directed
            else f"no edge is listed both ways, so each row is two-way; if not, pass {ONE_WAY}"
        )
    sites, used = _end_sites(table, tails, heads, len(nodes))
    parts = {"starts": ends[0], "ends": ends[1], "lengths": length, "lengths back": back}
    columns.note_columns(
        table,
        parts | {"directions": None if options.symmetric else oneway},
        used + signs * is_routed,
    )
    arcs = Entries(
        np.append(tails, heads), np.append(heads, tails), np.append(forth, np.fmin(reverse, np.inf))
    )
    return Network(nodes, arcs, True, sites)


def read_node_sites(table: Table, network: Network) -> Sites:
    """Read where the network's nodes are. The table may list others too."""
    free = [
        c for c in table.columns if table.meanings[c] not in ("latitude", "longitude", "x", "y")
    ]
    label = next((c for c in free if key(table.names[c]) in NODE_NAMES), id_column(table, free))
    sites = table_sites(table)
    if label is None or sites is None:
        raise InputError(
            f"the columns are {table.listed(table.columns)}; the nodes need an id, and lat and "
            "lon or x and y"
        )
    rows = {id_: row for row, id_ in enumerate(columns.read_ids(table, label, "rename it") or ())}
    if absent := [node for node in network.nodes if str(node) not in rows]:
        raise InputError(f"it lacks the nodes {name_some(absent, len(absent))}; add them")
    return Sites(sites.xy[[rows[str(node)] for node in network.nodes]], sites.crs)


def _end_columns(table: Table) -> list[int]:
    named = [table.meaning("origin"), table.meaning("destination")]
    sides = [columns.prefer_ids(table, side) for side in named]
    if all(len(side) == 1 for side in sides):
        return [side[0] for side in sides]
    for names in _ENDS:
        sides = [table.find(name) for name in names]
        if all(len(side) == 1 for side in sides):
            return [side[0] for side in sides]
    if not table.has_header and len(table.columns) > 1:
        return [0, 1]
    raise InputError(
        f"cannot tell the two ends of an edge among {table.listed(table.columns)}; name those "
        "columns source and target"
    )


def _length_column(table: Table, ends: list[int], given: str | None) -> int | None:
    if given is not None:
        return table.named(given, "network_weight")
    free = [c for c in table.columns if c not in ends and table.meanings[c] != "index"]
    # pgRouting's two costs say which way an edge goes, and its length does not.
    is_routed = table.find("reverse_cost") and table.find("cost")
    names = ["cost"] if is_routed else [table.names[c] for c in free]
    if name := choose_length(names, None, flag("network_weight")):
        return table.find(name)[0]
    numeric = [c for c in free if table.is_numeric(c)]
    if len(numeric) > 1 or (numeric and len(free) > 1):
        raise InputError(
            f"none of the columns {table.listed(numeric)} is named as a length; choose one with "
            f"{flag('network_weight')}"
        )
    if not numeric:
        table.notes.append(Caution("no column holds a length, so each edge counts as 1"))
    return numeric[0] if numeric else None


def _by_oneway(table: Table, column: int, lengths: Floats) -> tuple[Floats, Floats]:
    """Return the lengths in both directions, by OpenStreetMap's words for a one-way street."""
    cells = np.array([cell.lower() for cell in table.cells(column)], object)
    if (odd := ~np.isin(cells, (*_FORWARD, *_BACKWARD, *_BOTH))).any():
        raise InputError(
            f"{table.place(int(odd.argmax()))}, column {table.titles[column]} is "
            f"{quote(cells[odd.argmax()])}; write yes, no, or -1 for against the edge"
        )
    closed = np.isin(cells, _BACKWARD), np.isin(cells, _FORWARD)
    return np.where(closed[0], np.inf, lengths), np.where(closed[1], np.inf, lengths)


def _end_sites(
    table: Table, tails: Indices, heads: Indices, n_nodes: int
) -> tuple[Sites | None, list[int]]:
    """Return where the nodes are, from lines or columns such as source_lon, and those columns."""
    xy = np.empty((n_nodes, 2))
    for axes, crs in ((("longitude", "latitude"), WGS84), (("x", "y"), None)):
        found = [_end_axis(table, marks, axis) for marks in _MARKS for axis in axes]
        if used := [column for column in found if column is not None and None not in found]:
            values = table.read(used)[0]
            table.refuse(~np.isfinite(values), values, used, "coordinates must be finite")
            xy[tails], xy[heads] = values[:, :2], values[:, 2:]
            if crs and not fit_degrees(xy):
                raise InputError(f"{table.listed(used)} are not degrees; they may be swapped")
            return Sites(xy, crs), used
    if table.geometry is None:
        return None, []
    shapes, crs = table.geometry.load()
    points, rows = geo_module("shapely").get_coordinates(shapes, return_index=True)
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    if len(firsts) < len(tails) or not np.isfinite(points).all():
        return None, []
    xy[tails], xy[heads] = points[firsts], points[np.append(firsts[1:], [len(points)]) - 1]
    return Sites(xy, crs), [] if table.geometry.column is None else [table.geometry.column]


def _end_axis(table: Table, marks: str, axis: str) -> int | None:
    for column in table.columns:
        match = re.fullmatch(f"(?:{marks})(.+)|(.+?)(?:{marks})", key(table.names[column]))
        if match and meaning(match[1] or match[2]) == axis:
            return column
    return None
