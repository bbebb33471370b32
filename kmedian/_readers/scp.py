"""OR-Library's set-cover files. Rows are customers, and columns are centers."""

import numpy as np

from kmedian._readers.options import Options
from kmedian._readers.reading import Reading, sparse_instance
from kmedian._readers.text.words import Words
from kmedian._typing import Integers
from kmedian._words import counted


def read_scp(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read the sizes, each column's cost, and then each row's count and columns."""
    options.settle("scp")
    words, n, n_sets, claim = _begin(data)
    _, sizes, places = _lists(words, 2 + n_sets, n, 0, "row", claim)
    members = words.whole(places, "a column", 1, n_sets) - 1
    keys = np.arange(n).repeat(sizes) * n_sets + members
    return _reading(words, "scp", keys, np.arange(2, 2 + n_sets), n, notes)


def read_rail(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read the sizes, and then each column's cost, count and rows."""
    options.settle("rail")
    words, n, n_sets, claim = _begin(data)
    starts, sizes, places = _lists(words, 2, n_sets, 1, "column", claim)
    if n > len(places):
        words.refuse(
            np.ones(1, bool),
            np.zeros(1, int),
            "the number of rows",
            "no column lists so many; correct it",
        )
    keys = (words.whole(places, "a row", 1, n) - 1) * n_sets + np.arange(n_sets).repeat(sizes)
    return _reading(words, "rail", keys, starts, n, notes)


def _begin(data: bytes) -> tuple[Words, int, int, str]:
    words = Words(data)
    n, n_sets = words.count(0, "the number of rows", 1), words.count(1, "the number of columns", 1)
    return words, n, n_sets, f"{counted(n, 'row')} and {counted(n_sets, 'column')}"


def _lists(
    words: Words, position: int, count: int, lead: int, noun: str, claim: str
) -> tuple[Integers, Integers, Integers]:
    """Where lists start, their sizes, and their entries' places. `lead` numbers precede a size."""
    if len(words) < position + count * (lead + 1):
        words.expect(position + count * (lead + 1), claim)
    is_member, starts, sizes = np.arange(len(words)) >= position, [], []
    for number in range(1, count + 1):
        starts.append(position)
        sizes.append(words.count(position + lead, f"the size of {noun} {number}", 0))
        is_member[position : position + lead + 1] = False
        position += lead + 1 + sizes[-1]
    words.expect(position, claim)
    return np.array(starts), np.array(sizes), np.flatnonzero(is_member)


def _reading(
    words: Words, format: str, keys: Integers, cost_places: Integers, n: int, notes: list[str]
) -> Reading:
    costs, keys = words.values[cost_places], np.unique(keys)
    words.refuse(costs < 0, cost_places, "a column's cost", "costs must be at least 0")
    notes.append("rows are customers; a column is a center that serves its rows at no cost")
    instance = sparse_instance(keys, np.zeros(len(keys)), range(1, n + 1), range(1, len(costs) + 1))
    if np.ptp(costs) or not costs[0]:
        notes.append("the columns' costs are opening costs")
        instance = instance.replace(opening_costs=costs)
    return Reading(instance, format)
