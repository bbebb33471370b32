"""Points in the partitions of a Dask collection, which are only ever mapped and reduced."""

import hashlib
import math
import re
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from kmedian._costs.data import PointCosts
from kmedian._errors import InputError
from kmedian._instance.points import point_costs
from kmedian._typing import Floats, Integers

# Coordinates that a task works on at once.
_PIECE = 2**20
# Results that one task of a reduction takes.
_FAN_IN = 4
UNSTEADY = (
    "the points differ from one pass over them to the next, in their values or in their order; "
    "call persist() on the Dask collection, and take both points and weights from what it returns "
    "(if files have changed, read them again)"
)


class Fault(NamedTuple):
    """What is wrong with a row of a partition."""

    row: int
    text: str


@dataclass(frozen=True)
class Block:
    """One partition: a NumPy array or pandas frame, and its weights if there are any."""

    points: Any
    weights: Any

    def __len__(self) -> int:
        return len(self.points)

    def rows(self, rows: slice | Integers) -> tuple[Floats, Floats]:
        """Some points and their weights."""
        points = _floats(self.points, rows)
        weights = np.ones(len(points)) if self.weights is None else _floats(self.weights, rows)
        return points[:, None] if points.ndim == 1 else points, weights

    def pieces(self, most: int = _PIECE) -> Iterator[tuple[slice, Floats, Floats]]:
        """All rows, with about so many coordinates at a time."""
        step = most // (self.points.shape[1] if self.points.ndim > 1 else 1) + 1
        for first in range(0, len(self), step):
            yield (rows := slice(first, first + step)), *self.rows(rows)

    def digest(self) -> bytes:
        """A hash of all rows in their order."""
        hashed = hashlib.sha256()
        for _, points, weights in self.pieces():
            hashed.update(points.ravel().data)
            if self.weights is not None:
                hashed.update(weights.data)
        return hashed.digest()

    def unchanged(self, digest: bytes) -> "Block":
        """Return the block if it has this digest, which an earlier pass took. Else refuse it."""
        if self.digest() != digest:
            raise InputError(UNSTEADY)
        return self


class Survey(NamedTuple):
    """What a pass found: each block's length and digest, and the total weight."""

    lengths: list[int]
    digests: list[bytes]
    weight: float


@dataclass(frozen=True, eq=False)
class Partitions:
    """`blocks` are delayed `Block`s. `costs` has the metric, and any given candidates.

    Attributes:
        names: Of the coordinates, for messages.
        files: The Parquet files that hold the rows in order, if they are known.
    """

    blocks: list[Any]
    costs: PointCosts
    has_candidates: bool
    is_weighted: bool
    names: tuple[str, ...]
    files: tuple[str, ...] = ()

    def between(self, points: Floats, candidates: Floats) -> PointCosts:
        """The costs between some points, under this metric."""
        return replace(self.costs, points=points, candidates=candidates)

    def held_to(self, digests: Sequence[bytes]) -> "Partitions":
        """These partitions, where a block that no longer has its digest is an `InputError`."""
        return replace(self, blocks=self.map(Block.unchanged, each=[digests]))

    def map(self, task: Callable[..., Any], *shared: Any, each: Sequence[Any] = ()) -> list[Any]:
        """Delay `task(block, *own, *shared)` for every block. `each` lists everyone's own."""
        from dask.delayed import delayed

        once = [delayed(value, traverse=False) for value in shared]
        return [delayed(task)(*own, *once) for own in zip(self.blocks, *each, strict=True)]

    def array(
        self, lengths: Sequence[int], dtype: Any, task: Callable[..., Any], *shared: Any
    ) -> Any:
        """A Dask array with a chunk `task(block, *shared)` for every block."""
        from dask.array.core import Array
        from dask.delayed import optimize
        from dask.highlevelgraph import HighLevelGraph

        # `concatenate` would drop empty chunks, which must line up with the blocks.
        chunks = self.map(task, *shared)
        name = f"{task.__name__}-{uuid.uuid4().hex}"
        layer: Any = {(name, number): chunk.key for number, chunk in enumerate(chunks)}
        build: Any = Array
        graph = HighLevelGraph.from_collections(name, layer, chunks)
        array = build(graph, name, (tuple(lengths),), meta=np.empty(0, dtype))
        # An array's own optimizer would fuse the blocks' tasks, so that their keys meant other
        # tasks than in a pass. A scheduler that still knows those keys then fails the next pass.
        array.__dask_optimize__ = optimize
        return array

    def survey(self, task: Callable[..., Any], *shared: Any) -> tuple[Survey, list[Any]]:
        """Check every row. Return what was found, and each `task(block, number, *shared)`."""
        rule = self.costs.metric, self.costs.metric_args, self.names
        each = [range(len(self.blocks))]
        lengths, digests, totals, found = zip(
            *compute(self.map(_surveyed, task, rule, *shared, each=each)), strict=True
        )
        for number, fault in enumerate(found):
            if isinstance(fault, Fault):
                raise InputError(f"{self.place(lengths, number, fault.row)}: {fault.text}")
        if not sum(lengths):
            raise InputError("points has no rows; there must be at least one customer")
        if not 0 < sum(totals) < 1e100:
            raise InputError(
                f"the weights add up to {sum(totals):.3g}; scale them so that this is above 0 and "
                "under 1e100"
            )
        return Survey(list(lengths), list(digests), math.fsum(totals)), list(found)

    def fetch(self, lengths: Sequence[int], rows: Integers) -> Floats:
        """The points in these ascending rows. Only their partitions are read."""
        from dask.delayed import delayed

        starts = np.cumsum([0, *lengths])
        parts = zip(
            self.blocks, starts, np.split(rows, rows.searchsorted(starts[1:])), strict=False
        )
        tasks = [delayed(Block.rows)(b, some - first) for b, first, some in parts if len(some)]
        return np.concatenate([points for points, _ in compute(tasks)])

    def place(self, lengths: Sequence[int], number: int, row: int) -> str:
        """Name a partition's row by its file, counting from 1, or else as an index does."""
        overall = sum(lengths[:number]) + row
        if self.files:
            from pyarrow.parquet import read_metadata

            ends = list(accumulate(read_metadata(file).num_rows for file in self.files))
            if ends[-1] == sum(lengths):
                at = int(np.searchsorted(ends, overall, side="right"))
                return f"{self.files[at]}, row {overall - (ends[at - 1] if at else 0) + 1:,}"
        return f"points[{overall}], which is row {row} of partition {number}"


def large_graphs() -> AbstractContextManager[object]:
    """Keeps Dask from warning of the arrays that are sent with tasks on purpose."""
    from dask import config

    # If `distributed` were first imported within, its own settings would be undone with this one.
    quiet = {"distributed.admin.large-graph-warning-threshold": sys.maxsize}
    return config.set(quiet if "distributed" in sys.modules else {})


def compute(tasks: list[Any]) -> list[Any]:
    """Run delayed tasks on the active client, or else on Dask's local scheduler."""
    from dask import base

    with large_graphs():
        run: Any = base.compute
        return list(run(*tasks))


def reduce(tasks: list[Any], combine: Callable[..., Any]) -> Any:
    """Compute and combine results in a fixed order, so that no scheduler changes a digit."""
    from dask.delayed import delayed

    while len(tasks) > 1:
        starts = range(0, len(tasks), _FAN_IN)
        tasks = [delayed(combine)(*tasks[first : first + _FAN_IN]) for first in starts]
    return compute(tasks)[0]


def _floats(values: Any, rows: slice | Integers) -> Floats:
    if hasattr(values, "iloc"):
        values = values.iloc[rows].to_numpy(np.float64, na_value=np.nan)
    else:
        values = np.ma.filled(values[rows].astype(np.float64, copy=False), np.nan)
    # An array that a worker has received may lie at any address.
    return np.require(values, np.float64, ["C", "A"])


def _surveyed(
    block: Block, number: int, task: Callable[..., Any], rule: tuple[Any, ...], *shared: Any
) -> tuple[int, bytes, float, Any]:
    if block.weights is not None and len(block.weights) != len(block):
        text = f"{len(block)} points have {len(block.weights)} weights"
        remedy = "partition both alike, or call compute_chunk_sizes() on both arrays"
        return len(block), b"", 0, Fault(0, f"{text}; {remedy}")
    total = 0.0
    for rows, points, weights in block.pieces():
        if fault := _fault(points, weights, *rule):
            return len(block), b"", 0, Fault(rows.start + fault.row, fault.text)
        total += float(weights.sum())
    return len(block), block.digest(), total, task(block, number, *shared)


def _fault(
    points: Floats, weights: Floats, metric: Any, arguments: dict[str, Any], names: tuple[str, ...]
) -> Fault | None:
    """The first row that points in memory would be refused for."""
    for row in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1].tolist():
        rule = "weights must be finite and at least 0, so fill it in or drop the row"
        return Fault(row, f"the weight is {weights[row]}; {rule}")
    name = "manhattan" if metric == "cityblock" else metric

    def refusal(end: int) -> str:
        try:
            point_costs(points[:end], None, name, arguments)
        except InputError as error:
            return str(error)
        return ""

    good, bad = 0, len(points)
    if not refusal(bad):
        return None
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (good, middle) if refusal(middle) else (middle, bad)

    def named(entry: re.Match[str]) -> str:
        return "the point" if entry[1] is None else names[int(entry[1])]

    return Fault(good, re.sub(r"points\[\d+(?:, (\d+))?\]", named, refusal(bad)))
