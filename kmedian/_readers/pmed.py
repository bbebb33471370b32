"""OR-Library's p-median files: "nodes edges k", then "u v length" for each edge."""

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._readers.options import Options
from kmedian._readers.reading import Reading
from kmedian._readers.text.words import Words
from kmedian._words import counted


def read_pmed(data: bytes, options: Options, notes: list[str]) -> Reading:
    """Read an undirected graph. Of repeated edges the last counts, as published optima assume."""
    from scipy.sparse import coo_array

    options.settle("pmed")
    words = Words(data)
    words.require_rows(3, "three numbers")
    n = words.count(0, "the number of nodes", 1)
    n_edges = words.count(1, "the number of edges", 0)
    words.expect(3 + 3 * n_edges, counted(n_edges, "edge"))
    if n > 2 * n_edges + 1:
        raise InputError(
            f"line {words.line(0)}: the header claims {n:,} nodes, but the limit for "
            f"{counted(n_edges, 'edge')} is {2 * n_edges + 1:,}; correct the header"
        )
    k = words.count(2, "k", 1, n)
    places = np.arange(3, len(words)).reshape(-1, 3)
    ends = np.sort(words.whole(places[:, :2], "a node", 1, n) - 1, axis=1)
    lengths = words.values[places[:, 2]]
    words.refuse(lengths < 0, places[:, 2], "a length", "lengths must be at least 0")

    from_back = np.unique((ends[:, 0] * n + ends[:, 1])[::-1], return_index=True)[1]
    last = n_edges - 1 - from_back
    graph = coo_array((lengths[last], (ends[last, 0], ends[last, 1])), shape=(n, n))
    notes.append(f"costs are shortest paths over {counted(len(last), 'edge')}; the file's k is {k}")
    ids = range(1, n + 1)
    return Reading(Instance.from_graph(graph)._with_ids(ids, ids), "pmed", k)
