"""Finds the points that are copies of each other."""

import numpy as np

from kmedian._typing import Floats, Indices, Integers, Reals


def distinct_rows(points: Reals) -> tuple[Integers, Integers]:
    """The first of each distinct row, in lexical order, and each row's place among those.

    Rows are sorted a column at a time, and only while they tie.
    """
    order, starts = np.arange(len(points)), np.zeros(len(points), bool)
    starts[0], tied = True, order.copy()
    for column in range(points.shape[1]):
        values = points[order[tied], column]
        if ((values[1:] == values[:-1]) | starts[tied[1:]]).all():
            continue
        moves = np.lexsort((values, starts[tied].cumsum()))
        order[tied], values = order[tied[moves]], values[moves]
        starts[tied[1:]] |= values[1:] != values[:-1]
        tied = tied[~(starts[tied] & np.append(starts[tied[1:]], [True]))]
        if not len(tied):
            break
    places = np.empty_like(order)
    places[order] = starts.cumsum() - 1
    return order[starts], places


def first_copies(points: Floats, order: Indices) -> Indices | None:
    """For each point, its first copy. None unless most are next to a copy in the order."""
    sample = np.arange(0, len(order) - 1, 1 + len(order) // 256)
    if 2 * (points[order[sample]] == points[order[sample + 1]]).all(axis=1).sum() <= len(sample):
        return None
    firsts, places = distinct_rows(points)
    return firsts[places].astype(np.int32)
