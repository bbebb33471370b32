"""GraphML, as OSMnx and NetworkX write it."""

import re
from collections.abc import Hashable
from xml.parsers import expat

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.documents import DEEPEST_NESTING
from kmedian._instance.networks import Network, choose_length
from kmedian._instance.notes import Caution
from kmedian._instance.places import WGS84, Sites, as_system
from kmedian._instance.sparse import Entries
from kmedian._instance.vocabulary import meaning
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.options import flag, quote
from kmedian._readers.text.decoding import line_at
from kmedian._typing import Floats

_SNIFFED_BYTES = 1 << 14


def is_graphml(text: bytes) -> bool:
    """Whether the text is XML with a graph in it."""
    start = text[:_SNIFFED_BYTES].lstrip()
    return start.startswith(b"<") and re.search(rb"<(?:\w+:)?graphml\b", start) is not None


class _Document:
    """What the handlers have gathered. Only attributes that may be of use are kept."""

    def __init__(self, weight: str | None) -> None:
        self.nodes: dict[Hashable, int] = {}
        self.edges: list[tuple[str, str, bool, int]] = []
        self.length: str | None = None
        self.crs: str | None = None
        # By an attribute's name: its text for each node or edge that has it, and its default.
        self.values: dict[str, dict[int, str]] = {}
        self.defaults: dict[str, str] = {}
        self.names: dict[str, list[str]] = {"node": [], "edge": [], "graph": []}
        self._weight, self._keys = weight, dict[str, str]()
        self._open: list[str] = []
        self._text: list[str] = []
        self._size, self._key, self._is_directed, self._graphs = 0, "", True, 0
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._add_text, self._refuse_entity

    def _start(self, tag: str, given: dict[str, str]) -> None:
        self._open.append(tag := tag.rpartition(":")[2])
        self._text, self._size = [], 0
        if len(self._open) > DEEPEST_NESTING:
            self._refuse(f"elements are nested past the limit of {DEEPEST_NESTING} levels")
        if tag == "data":
            self._key = self._keys.get(given.get("key", ""), "")
        elif tag == "edge":
            if "source" not in given or "target" not in given:
                self._refuse("an edge needs a source and a target")
            is_arc = given.get("directed", "true" if self._is_directed else "") in ("true", "1")
            line = self.parser.CurrentLineNumber
            self.edges.append((given["source"], given["target"], is_arc, line))
        elif tag == "node":
            if not given.get("id") or given["id"] in self.nodes:
                self._refuse("each node needs an ID of its own")
            self.nodes[given["id"]] = len(self.nodes)
        elif tag == "key":
            self._key = self._keys[given.get("id", "")] = given.get(
                "attr.name", given.get("id", "")
            )
            for owner, names in self.names.items():
                if given.get("for", "all") in (owner, "all") and self._key not in names:
                    names.append(self._key)
        elif tag == "graph":
            if (graphs := self._graphs + 1) > 1:
                self._refuse("the file holds more than one graph")
            self._graphs, self._is_directed = graphs, given.get("edgedefault") != "undirected"
            self.length = choose_length(self.names["edge"], self._weight, flag("network_weight"))
        elif tag == "hyperedge":
            self._refuse("a hyperedge is no road")

    def _end(self, _: str) -> None:
        tag, owner = self._open.pop(), self._open[-1] if self._open else ""
        if tag == "default":
            self.defaults[self._key] = "".join(self._text)
        elif tag == "data" and owner == "edge" and self._key == self.length:
            self.values.setdefault("", {})[len(self.edges) - 1] = "".join(self._text)
        elif tag == "data" and owner == "node" and len(self._key) < 20 and self._key:
            self.values.setdefault(self._key, {})[len(self.nodes) - 1] = "".join(self._text)
        elif tag == "data" and owner == "graph" and self._key == "crs":
            self.crs = "".join(self._text).strip()

    def _add_text(self, text: str) -> None:
        self._text.append(text)
        self._size += len(text) if self._open[-1] == "data" else 0
        if self._size > FIELD_BYTES:
            raise field_too_long(self.parser.CurrentLineNumber)

    def _refuse_entity(self, *_: object) -> None:
        self._refuse("entities could expand without limit, and are not read")

    def _refuse(self, fault: str) -> None:
        raise InputError(
            f"line {self.parser.CurrentLineNumber}: {fault}; save the graph again with OSMnx or "
            "NetworkX"
        )


def read_graphml(text: bytes, weight: str | None, notes: list[str]) -> Network:
    """Read the nodes, where they are, and the edges with their lengths."""
    # Expat would build a tag's attributes whole, however long.
    for start in range(0, len(text) - FIELD_BYTES, FIELD_BYTES):
        if text.find(b"<", start, start + FIELD_BYTES + 1) < 0:
            raise field_too_long(line_at(text, start))
    document = _Document(weight)
    try:
        document.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"the GraphML is damaged or cut off ({error}); save it again") from None
    nodes, edges = document.nodes, document.edges
    if not nodes:
        raise InputError("the graph has no nodes; check the export that wrote it")
    for tail, head, _, line in edges:
        if tail not in nodes or head not in nodes:
            absent = quote(head if tail in nodes else tail)
            raise InputError(f"line {line}: the edge's node {absent} is not listed; add it")
    tails, heads = (np.array([nodes[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    lengths, back = _lengths(document, notes), np.array([not edge[2] for edge in edges], bool)
    arcs = Entries(
        np.append(tails, heads[back]),
        np.append(heads, tails[back]),
        np.append(lengths, lengths[back]),
    )
    return Network(nodes, arcs, True, _sites(document))


def _lengths(document: _Document, notes: list[str]) -> Floats:
    name, lengths = document.length, np.ones(len(document.edges))
    if name is None:
        notes.append(
            Caution(
                "no edge has a length, so each counts as 1; name one with " + flag("network_weight")
            )
        )
        return lengths
    notes.append(f"lengths from the attribute {quote(name)}")
    given, default = document.values.get("", {}), document.defaults.get(name, "")
    for number, edge in enumerate(document.edges):
        lengths[number] = _number(text := given.get(number, default))
        if not lengths[number] >= 0:
            shown = quote(text) if text else "missing"
            raise InputError(
                f"line {edge[3]}: the edge's {quote(name)} is {shown}; "
                f"give it a number of at least 0, or choose another with {flag('network_weight')}"
            )
    return lengths


def _sites(document: _Document) -> Sites | None:
    names = {meaning(name): name for name in document.names["node"]}
    for axes in (("x", "y"), ("longitude", "latitude")):
        sides = [document.values.get(names.get(axis) or "\0", {}) for axis in axes]
        if all(len(side) == len(document.nodes) for side in sides):
            xy = np.array([list(map(_number, side.values())) for side in sides]).T
            if np.isfinite(xy).all():
                return Sites(xy, as_system(document.crs or None) if "x" in axes else WGS84)
    return None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
