"""Facility location: OR-Library's `cap` files, and UflLib's simple format."""

import re

import numpy as np

from kmedian._instance.instance import Instance
from kmedian._readers.options import Options
from kmedian._readers.reading import Reading
from kmedian._readers.text.words import Words
from kmedian._typing import Integers
from kmedian._words import counted

TITLE = re.compile(rb"\s*FILE[ \t]*:.*", re.IGNORECASE)


def read_cap(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read sizes, sites' capacities and opening costs, and then customers' demands and costs."""
    options.settle("cap")
    words = Words(re.sub(rb"(?i)\bcapacity\b", b"0", data))
    m, n, claim = _sizes(words)
    words.expect(2 + 2 * m + n * (1 + m), claim)
    notes.append("capacities and demands are left out; a cost is for a customer's whole demand")
    costs = np.arange(2 + 2 * m, len(words)).reshape(n, 1 + m)[:, 1:]
    return _reading(words, "cap", costs, np.arange(3, 2 + 2 * m, 2))


def read_ufl(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read a title, the sizes and a 0, and then each site's number, opening cost and costs."""
    options.settle("ufl")
    title = TITLE.match(data)
    words = Words(data, title.end() if title else 0)
    m, n, claim = _sizes(words)
    words.expect(3 + m * (2 + n), claim)
    words.count(2, "the header's third number", 0, 0)
    table = np.arange(3, len(words)).reshape(m, 2 + n)
    misplaced = words.values[table[:, 0]] != np.arange(1, m + 1)
    words.refuse(
        misplaced, table[:, 0], "a site's number", "sites must be numbered 1, 2, 3 and so on"
    )
    return _reading(words, "ufl", table[:, 2:].T, table[:, 1])


def _sizes(words: Words) -> tuple[int, int, str]:
    m, n = words.count(0, "the number of sites", 1), words.count(1, "the number of customers", 1)
    return m, n, f"{counted(m, 'site')} and {counted(n, 'customer')}"


def _reading(words: Words, format: str, costs: Integers, opening_costs: Integers) -> Reading:
    """Both tables hold places among the words."""
    for places, what in ((opening_costs, "an opening cost"), (costs, "a cost")):
        words.refuse(words.values[places] < 0, places, what, "it must be at least 0")
    instance = Instance.from_matrix(np.ascontiguousarray(words.values[costs]))
    instance = instance._with_ids(*(range(1, count + 1) for count in costs.shape))
    return Reading(instance.replace(opening_costs=words.values[opening_costs]), format)
