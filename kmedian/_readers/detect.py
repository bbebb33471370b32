"""Tell a file's format from what it holds."""

import os
import re

from kmedian._errors import InputError
from kmedian._instance.notes import Caution
from kmedian._instance.vocabulary import are_statistics, key, side
from kmedian._readers.columns import named_columns
from kmedian._readers.json_text import is_json
from kmedian._readers.matrix import has_default_names, split_columns
from kmedian._readers.options import Options, flag
from kmedian._readers.points import has_coordinates
from kmedian._readers.table import Table
from kmedian._readers.text.layout import counts_rows
from kmedian._readers.text.numbers import is_number
from kmedian._readers.ufl import TITLE

_SNIFFED_BYTES = 1 << 14
_TSPLIB_KEYWORD = rb"(?im)^[ \t]*(?:EDGE_WEIGHT_TYPE[ \t]*:|(?:NODE_COORD|EDGE_WEIGHT)_SECTION\b)"
_TSPLIB_START = rb"\s*(?:NAME|TYPE|DIMENSION)[ \t]*:.*\n\s*(?:NAME|TYPE|COMMENT|DIMENSION)[ \t]*:"


def text_format(data: bytes, name: str) -> str | None:
    """Recognise the formats that are not tables."""
    start = data[:_SNIFFED_BYTES]
    if is_json(start) or b'"durations":' in start:
        return "osrm"
    if re.search(_TSPLIB_KEYWORD, start) or re.match(_TSPLIB_START, start):
        return "tsplib"
    if re.match(TITLE.pattern + rb"\s+\d+[ \t]+\d+[ \t]+0[ \t]*\n", start, re.IGNORECASE):
        return "ufl"
    rows = [words for line in start.split(b"\n") if (words := line.split())]
    if not rows or not all(word.isdigit() and len(word) < 20 for word in rows[0]):
        return None
    header, body = [int(word) for word in rows[0]], rows[1:]
    base = os.path.basename(name).lower()
    if len(header) == 3 and (re.match(r"pmed\d", base) or _is_pmed(data, header, body)):
        return "pmed"
    if len(header) != 2:
        return None
    if re.match(r"scp\w*\d", base):
        return "scp"
    if _is_cap(data, header, body):
        return "cap"
    if _is_rail(header, body[: -1 if len(data) > len(start) else None]):
        return "rail"
    return "scp" if _is_scp(header, body) else None


def _is_pmed(data: bytes, header: list[int], body: list[list[bytes]]) -> bool:
    """Whether three columns are edges under "nodes edges k", even if some are missing."""
    nodes, edges, k = header
    ends = [word for words in body if len(words) == 3 for word in words[:2]]
    valid = sum(word.isdigit() and len(word) < 20 and 1 <= int(word) <= nodes for word in ends)
    if not ends or 2 * valid <= len(ends) or k < 1:
        return False
    if valid == len(ends) and k <= nodes <= edges + 1 and len(body) < edges:
        return True
    lines = sum(1 for _ in re.finditer(rb"(?m)^[ \t]*\S", data)) - 1
    # Twice as many rows as nodes, all in range, is no coincidence whatever the header says.
    return (lines == edges and k <= nodes) or (valid == len(ends) and lines > max(nodes, 20))


def _is_cap(data: bytes, header: list[int], body: list[list[bytes]]) -> bool:
    """Whether a pair of numbers for each site is followed by lines that are not all pairs."""
    m, n = header
    if not body or any(len(words) != 2 for words in body[: min(m, len(body) - 1)]):
        return False
    if body[0][0].lower() == b"capacity" or (m > 2 and m < len(body) - 1 and len(body[m]) != 2):
        return True
    words = data.split() if m >= len(body) - 1 or len(body[m]) != 2 else []
    return (
        len(words)
        == 2 + 2 * m + n * (1 + m)
        != 2 * sum(map(bool, map(bytes.strip, data.splitlines())))
    )


def _is_rail(header: list[int], body: list[list[bytes]]) -> bool:
    """Whether each line is a cost, a count and so many rows, and the whole is no `scp` file."""
    if not all(len(words) > 1 and words[1] == b"%d" % (len(words) - 2) for words in body):
        return False
    words, position = [word for words in body for word in words], header[1]
    for _ in range(min(header[0], len(words))):
        is_size = position < len(words) and words[position].isdigit() and len(words[position]) < 20
        position += 1 + int(words[position]) if is_size else len(words)
    return position != len(words) and any(len(words) > 2 for words in body)


def _is_scp(header: list[int], body: list[list[bytes]]) -> bool:
    """Whether two counts are followed by whole numbers that do not form two columns."""
    if not body or all(len(words) == 2 for words in body) or not all(map(bytes.isdigit, body[0])):
        return False
    words = [word for words in body for word in words]
    return len(body[0]) > 2 or (len(words) > header[1] > 1 and set(words[: header[1]]) == {b"1"})


def table_format(table: Table, options: Options) -> str:
    """Tell pairs, points and a matrix apart, or ask."""
    if options.center_col is not None or options.cost_col is not None or _names_pairs(table):
        return "pairs"
    if options.metric is not None or options.candidates is not None or table.geometry:
        return "points"
    chosen = named_columns(table, options)
    labels, centers = split_columns(table, chosen)
    names = [table.names[column] for column in centers]
    if has_coordinates(table):
        mirrored = any(table.samples[column] == names for column in labels)
        return "matrix" if mirrored else "points"
    if not table.has_header and (len(labels), len(centers)) == (2, 1):
        raise InputError(
            "with no header, two labels and a number could be a pair or a matrix of one center; "
            f"pass {flag('format', 'pairs')} for customer, center and cost, or name the columns"
        )
    if not table.has_header or not centers or counts_rows(names):
        return "matrix"
    if are_statistics(names):
        raise InputError(
            f"the columns {table.listed(centers)} summarise each row's costs, and name no center; "
            f"export the linear or the standard matrix, or pass {flag('format', 'points')} for "
            f"features or {flag('format', 'matrix')} for centers of those names"
        )
    if table.meaning("cost") and len(centers) <= 2:
        if len(labels) + len(chosen) + len(centers) >= 3:
            return "pairs"
    elif _is_matrix(table, [*labels, *chosen.values()], centers):
        return "matrix"
    raise InputError(
        f"the columns {table.listed(centers)} could hold costs or features; pass "
        f"{flag('format', 'matrix')} if each is a center, {flag('format', 'points')} if they are "
        f"coordinates, or {flag('format', 'pairs')} if each row is a customer, a center and a cost"
    )


def _names_pairs(table: Table) -> bool:
    starts, ends = table.meaning("origin", "customer"), table.meaning("destination", "center")
    if (
        table.meaning("cost")
        and not has_coordinates(table)
        and {"customer", "center"} <= set(map(side, table.names[:20]))
    ):
        return True
    if not ends or (has_coordinates(table) and not starts):
        return False
    if table.meaning("cost") or (starts and any(map(table.is_textual, ends))):
        return True
    # A column of numbers called "Depot" may be a center of a matrix; "depot_id" is not.
    return bool(starts) and any(
        table.meanings[column] == "destination" or key(table.names[column]).endswith("id")
        for column in ends
    )


def _is_matrix(table: Table, labels: list[int], centers: list[int]) -> bool:
    labels = [column for column in labels if table.meanings[column] not in ("weight", "population")]
    real = [column for column in labels if not table.is_row_numbers(column)]
    named = not has_default_names(table, centers)
    if labels and not real and named:
        return _is_qgis_matrix(table, labels, centers)
    # R's default names on two or three columns that a name follows are those of coordinates.
    if not named and len(centers) <= 3 and real and real[-1] > centers[-1]:
        return False
    if any(table.meanings[column] in ("origin", "customer") for column in labels):
        return True
    if any(not table.names[column] for column in (real if named else labels)):
        return True
    return table.count_rows() == len(centers) or _is_qgis_matrix(table, labels, centers)


def _is_qgis_matrix(table: Table, labels: list[int], centers: list[int]) -> bool:
    """Whether "ID" heads rows of costs, which unlike most features are all of one size."""
    if labels != [0] or table.names[0] != "ID" or any(table.meanings[c] for c in centers):
        return False
    columns = (table.samples[column] for column in centers[:100])
    numbers = [[float(c.replace(",", ".")) for c in cells if is_number(c)] for cells in columns]
    if len(numbers) < 2 or not all(numbers) or min(map(min, numbers)) < 0:
        return False
    if max(map(min, numbers)) > min(map(max, numbers)):
        return False
    table.notes.append(
        Caution(
            "the columns after 'ID' were read as centers, as in a distance matrix from QGIS; if "
            f"they are features, pass {flag('format', 'points')}, or else "
            f"{flag('format', 'matrix')}"
        )
    )
    return True
