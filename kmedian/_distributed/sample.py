"""A weighted sample that stands for all points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kmedian._costs.points import embed
from kmedian._distributed.tree import Tree
from kmedian._instance.dask.partitions import Block
from kmedian._typing import Floats, Integers

# Of the mean weight, what each point's chance is raised by, so that a few cannot take all draws.
_EVEN = 0.25


class Sample(NamedTuple):
    """Ascending rows, their points, and the weight that each stands for."""

    rows: Integers
    points: Floats
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence["Sample"], lengths: Sequence[int]) -> "Sample":
        """From those of all blocks."""
        starts = np.cumsum([0, *lengths[:-1]])
        moved = (part._replace(rows=part.rows + at) for part, at in zip(parts, starts, strict=True))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))


def draw(block: Block, number: int, sizes: list[int], seed: int, tree: Tree | None) -> Sample:
    """About `sizes[number]` rows of a block, mostly by weight.

    With a tree, half go by weight times distance from the cell's origin, which finds outliers.
    """
    if len(block) <= (size := sizes[number]):
        return Sample(np.arange(len(block)), *block.rows(slice(None)))
    chances, spreads = np.empty(len(block)), np.zeros(0 if tree is None else len(block))
    for rows, points, weights in block.pieces():
        chances[rows] = weights
        if tree is not None:
            points = embed(points, tree.metric)
            spreads[rows] = weights * abs(points - tree.origins[tree.label(points)]).sum(axis=1)
    chances += _EVEN * chances.mean() or 1
    if spreads.any():
        chances += spreads * (chances.sum() / spreads.sum())
    totals, rng = chances.cumsum(), np.random.default_rng([seed, number, tree is None])
    marks = (np.arange(size) + rng.random(size)) * (totals[-1] / size)
    drawn, counts = np.unique(totals[:-1].searchsorted(marks, side="right"), return_counts=True)
    points, weights = block.rows(drawn)
    shares = np.divide(weights, chances[drawn], out=np.zeros(len(drawn)), where=weights > 0)
    return Sample(drawn, points, shares * counts * (totals[-1] / size))
