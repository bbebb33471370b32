"""TSPLIB files: keywords, then sections of coordinates or of explicit distances."""

import re
from collections.abc import Callable, Collection

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.arrays import BLOCK_ENTRIES
from kmedian._instance.instance import Instance
from kmedian._instance.places import Places, Sites
from kmedian._readers.limits import require_memory
from kmedian._readers.options import Options, flag, quote
from kmedian._readers.points import is_haversine
from kmedian._readers.reading import Reading
from kmedian._readers.text.decoding import line_at
from kmedian._readers.text.words import LARGEST_COUNT, Words
from kmedian._typing import Floats
from kmedian._words import counted

_METRICS = {
    "EUC_2D": "tsplib_euc_2d",
    "EUC_3D": "tsplib_euc_2d",
    "CEIL_2D": "tsplib_ceil_2d",
    "ATT": "tsplib_att",
}
# Whether each layout lists the lower triangle by rows, and whether it has the diagonal. One
# triangle by columns is the other by rows, since the matrix is symmetric.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}
# TSPLIB's own constants, on which its published distances depend.
_PI, _EARTH_RADIUS_KM = 3.141592, 6378.388
_KEYWORD = re.compile(
    rb"(?im)^[ \t]*(?:([A-Z_]+_SECTION)\b[ \t]*:?|([A-Z_]+)[ \t]*:(.*)|(EOF)[ \t]*$)"
)


class _Parts:
    """The keywords and sections of a file, each with its line."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._values: dict[str, tuple[str, int]] = {}
        self.sections: dict[str, tuple[int, int]] = {}
        matches = list(_KEYWORD.finditer(data))
        ends = [match.start() for match in matches[1:]] + [len(data)]
        for match, end in zip(matches, ends, strict=False):
            if match[4]:
                break
            name = (match[1] or match[2]).decode().upper()
            if name != "COMMENT" and (name in self._values or name in self.sections):
                line = line_at(data, match.start())
                raise InputError(f"line {line} has {quote(name)} a second time; keep one")
            if match[1]:
                self.sections[name] = match.end(), end
            else:
                self._values[name] = match[3].decode().strip().upper(), match.start()

    def value(self, name: str) -> str:
        """Return a keyword's value in capitals, or nothing."""
        return self._values.get(name, ("", 0))[0]

    def refuse(self, name: str, remedy: str) -> InputError:
        """Describe a keyword that is missing or has a value that cannot be used."""
        if name not in self._values:
            return InputError(f"the header has no {name} line; {remedy}")
        value, offset = self._values[name]
        return InputError(f"line {line_at(self._data, offset)}: {name} is {quote(value)}; {remedy}")

    def choice(self, name: str, choices: Collection[str], otherwise: str = "") -> str:
        """Return a keyword's value, which must be one of the choices."""
        if self.value(name) not in choices:
            raise self.refuse(name, f"it must be one of {', '.join(choices)}{otherwise}")
        return self.value(name)

    def words(self, name: str) -> Words:
        """Return the numbers in a section."""
        if name not in self.sections:
            raise InputError(
                f"the file ends at line {line_at(self._data, len(self._data) - 1)} without a "
                f"{name}; add it, or copy the file again if it is cut off"
            )
        return Words(self._data, *self.sections[name])


def read_tsplib(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read nodes under the file's own distance rule, or under `options.metric`."""
    options.settle("tsplib")
    parts = _Parts(data)
    size = parts.value("DIMENSION")
    if not re.fullmatch(r"[0-9]{1,18}", size) or not 1 <= (n := int(size)) <= LARGEST_COUNT:
        raise parts.refuse("DIMENSION", f"give the number of nodes, from 1 to {LARGEST_COUNT}")
    rule = parts.value("EDGE_WEIGHT_TYPE")
    if options.metric is None:
        rules = [*_METRICS, *_MATRIX_RULES, "EXPLICIT"]
        parts.choice("EDGE_WEIGHT_TYPE", rules, f", or pass {flag('metric')}")
    elif rule == "EXPLICIT" and "NODE_COORD_SECTION" not in parts.sections:
        raise InputError(f"{flag('metric')} does not apply to EXPLICIT distances; leave it out")

    if rule == "EXPLICIT" and options.metric is None:
        instance = Instance.from_matrix(_explicit(parts, n))
        drawn = [
            name for name in ("DISPLAY_DATA", "NODE_COORD") if f"{name}_SECTION" in parts.sections
        ]
        solid = drawn == ["NODE_COORD"] and parts.value("NODE_COORD_TYPE") == "THREED_COORDS"
        points = _coordinates(parts.words(f"{drawn[0]}_SECTION"), n, 2 + solid) if drawn else None
    else:
        solid = rule.endswith("3D") or parts.value("NODE_COORD_TYPE") == "THREED_COORDS"
        points = _coordinates(parts.words("NODE_COORD_SECTION"), n, 3 if solid else 2)
        instance = _from_coordinates(points, rule, options)
    if options.metric is None:
        notes.append(f"costs follow TSPLIB's rule {rule}")
    elif isinstance(options.metric, str):
        notes.append(f"costs are {options.metric} distances, in place of the file's own rule")
    if "DEMAND_SECTION" in parts.sections:
        notes.append("every customer has weight 1; DEMAND_SECTION is not used")
    if points is not None:
        sites = Sites(points[:, :2], None)
        if rule == "GEO" or is_haversine(options):
            sites = Sites.of_degrees(_degrees(sites.xy) if rule == "GEO" else sites.xy)
        instance = instance._changed(_given_places=Places.of(sites, sites))
    ids = range(1, n + 1)
    return Reading(instance._with_ids(ids, ids), "tsplib")


def _coordinates(words: Words, n: int, width: int) -> Floats:
    """Return the coordinates in the order of the nodes' numbers."""
    words.require_rows(1 + width, f"a node's number and {width} coordinates")
    words.expect(n * (1 + width), counted(n, "node"))
    places = np.arange(0, len(words), 1 + width)
    nodes = words.whole(places, "a node's number", 1, n)
    order = np.argsort(nodes, kind="stable")
    if (repeated := np.diff(nodes[order]) == 0).any():
        first, second = places[order[repeated.argmax() :][:2]]
        raise InputError(
            f"lines {words.line(first)} and {words.line(second)} both describe node "
            f"{words.values[first]:.0f}; number the nodes from 1 to {n}"
        )
    return words.values.reshape(n, -1)[order, 1:]


def _from_coordinates(points: Floats, rule: str, options: Options) -> Instance:
    if options.metric is not None:
        in_degrees = rule == "GEO" and is_haversine(options)
        return Instance.from_points(
            _degrees(points) if in_degrees else points, metric=options.metric
        )
    if rule in _METRICS:
        return Instance.from_points(points, metric=_METRICS[rule])
    n = len(points)
    require_memory(8 * n * n, f"the matrix of {rule} distances, unless you pass {flag('metric')},")
    matrix, step = np.empty((n, n)), max(1, BLOCK_ENTRIES // n)
    with np.errstate(over="ignore", invalid="ignore"):
        for j in range(0, n, step):
            matrix[j : j + step] = _MATRIX_RULES[rule](points[j : j + step, None], points[None])
    if not matrix.max() < np.inf:
        raise InputError("the coordinates are so large that distances overflow; scale them down")
    np.fill_diagonal(matrix, 0)  # the GEO formula gives 1
    return Instance.from_matrix(matrix)


def _degrees(points: Floats) -> Floats:
    """Convert DDD.MM, degrees and minutes, to degrees."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geo(one: Floats, other: Floats) -> Floats:
    one, other = _PI * _degrees(one) / 180, _PI * _degrees(other) / 180
    east = np.cos(one[..., 1] - other[..., 1])
    apart, summed = np.cos(one[..., 0] - other[..., 0]), np.cos(one[..., 0] + other[..., 0])
    cosine = 0.5 * ((1 + east) * apart - (1 - east) * summed)
    return np.asarray(np.floor(_EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)) + 1))


def _manhattan(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.floor(np.abs(one - other).sum(axis=-1) + 0.5))


def _maximum(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.floor(np.abs(one - other).max(axis=-1) + 0.5))


_MATRIX_RULES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "GEO": _geo,
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
}


def _explicit(parts: _Parts, n: int) -> Floats:
    layout = parts.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    words = parts.words("EDGE_WEIGHT_SECTION")
    lower, diagonal = _TRIANGLES.get(layout, (False, False))
    total = n * (n + (1 if diagonal else -1)) // 2 if layout in _TRIANGLES else n * n
    words.expect(total, f"{counted(n, 'node')} as {layout}")
    rule = "distances must be at least 0"
    words.refuse(words.values < 0, np.arange(total), "a distance", rule)
    if layout == "FULL_MATRIX":
        matrix = words.values.reshape(n, n)
    else:
        listed = np.tri(n, k=0 if diagonal else -1, dtype=bool)
        listed = listed if lower else listed.T
        matrix = np.zeros((n, n))
        matrix[listed] = matrix.T[listed] = words.values
    if parts.value("TYPE") == "ATSP":
        np.fill_diagonal(matrix, 0)  # these files put a huge number there to forbid loops
    return matrix
