"""OR-Library's set-cover files: the sizes, each column's cost, then each row's columns."""

import numpy as np

from kmedian._readers.options import Options
from kmedian._readers.reading import Reading, sparse_instance
from kmedian._readers.text.words import Words
from kmedian._words import counted


def read_scp(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read rows as customers and columns as centers, which serve the rows they cover at no cost."""
    options.settle("scp")
    words = Words(data)
    n = words.count(0, "the number of rows", 1)
    n_sets = words.count(1, "the number of columns", 1)
    claim = f"{counted(n, 'row')} and {counted(n_sets, 'column')}"
    if len(words) < 2 + n_sets + n:
        words.expect(2 + n_sets + n, claim)
    places = np.arange(2, 2 + n_sets)
    costs = words.values[places]
    words.refuse(costs <= 0, places, "a column's cost", "costs must be positive")
    rule = f"the first is {costs[0]:g}, and only the unweighted problem is solved; make them equal"
    words.refuse(costs != costs[0], places, "a column's cost", rule)

    is_member = np.ones(len(words), bool)
    is_member[: 2 + n_sets] = False
    position, sizes = 2 + n_sets, []
    for row in range(1, n + 1):
        sizes.append(words.count(position, f"the size of row {row}", 0))
        is_member[position] = False
        position += 1 + sizes[-1]
    words.expect(position, claim)
    members = words.whole(np.flatnonzero(is_member), "a column", 1, n_sets) - 1
    keys = np.unique(np.repeat(np.arange(n, dtype=np.int64), sizes) * n_sets + members)
    notes.append("rows are customers; a column is a center that serves its rows at no cost")
    ids = range(1, n + 1), range(1, n_sets + 1)
    return Reading(sparse_instance(keys, np.zeros(len(keys)), *ids), "scp")
