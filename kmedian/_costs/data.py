"""The costs of an instance as plain, checked arrays. Nothing here computes a cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kmedian._typing import Features, Floats, Indices, Integers, Reals, Words

EARTH_RADIUS_KM = 6371.0088

COMPILED_METRICS = (
    "euclidean",
    "sqeuclidean",
    "manhattan",
    "chebyshev",
    "cosine",
    "haversine",
    "euclidean_floor",
)
# TSPLIB's rules, for its reader. With e the Euclidean distance they are floor(e + 0.5),
# ceil(e) and ceil(sqrt(e * e / 10)).
TSPLIB_METRICS = ("tsplib_euc_2d", "tsplib_ceil_2d", "tsplib_att")
# Points are features from so many dimensions. Up to so many, no sum of 16-bit products overflows.
FEWEST_FEATURES, MOST_FEATURES = 12, 2**16


def are_features(metric: object, width: int) -> bool:
    """Whether points of this width, under this metric without arguments, are read as features."""
    is_known = metric in ("euclidean", "sqeuclidean", "manhattan", "cosine")
    return is_known and FEWEST_FEATURES <= width <= MOST_FEATURES


@dataclass(frozen=True, eq=False)
class MatrixCosts:
    """Customers by centers: aligned native float32 or float64, with any strides."""

    matrix: Reals

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return self.matrix.shape[0], self.matrix.shape[1]


@dataclass(frozen=True, eq=False)
class SparseCosts:
    """Contiguous compressed rows, one for each customer: ascending centers, finite costs."""

    starts: Integers
    centers: Indices
    values: Reals
    n_centers: int

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.starts) - 1, self.n_centers


@dataclass(frozen=True, eq=False)
class PointCosts:
    """Finite coordinates. `candidates is points` if every customer is a candidate.

    They are C-ordered float64, unless they `are_features`. Those may be any aligned array with
    contiguous rows of float64, float32, float16, int8 or uint8.

    A metric that is not compiled, or that has arguments, is passed to SciPy's `cdist`. Arguments
    that `cdist` would derive from the data are filled in, so that blocks agree with each other.

    Under "gower", NaN is a missing value. A column's part of a distance is its difference times
    its entry in `scales`, up to that in `caps`, and `w` weights the parts.
    """

    points: Features
    candidates: Features
    metric: str | Callable[..., float]
    metric_args: dict[str, Any]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.points), len(self.candidates)


@dataclass(frozen=True, eq=False)
class BitCosts:
    """Rows of bits under "jaccard" or "hamming", which is a share of the `width`.

    Columns that no row has may be left out of the words.
    """

    points: Words
    candidates: Words
    width: int
    metric: str

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.points), len(self.candidates)


class CompressedRows(NamedTuple):
    """Each row's ascending columns, with finite values that are not 0."""

    starts: Integers
    columns: Indices
    values: Floats

    def owners(self) -> Integers:
        """The row of each entry."""
        return np.arange(len(self.starts) - 1).repeat(np.diff(self.starts))

    def squares(self) -> Floats:
        """Each row's sum of squares."""
        with np.errstate(over="ignore", under="ignore"):
            sums = np.bincount(self.owners(), self.values**2, len(self.starts) - 1)
        return sums.astype(np.float64)


@dataclass(frozen=True, eq=False)
class SparseRowCosts:
    """Sparse rows under "cosine", "euclidean" or "sqeuclidean"; or of ones, as for `BitCosts`.

    Of the `width` columns, only the `n_columns` that some row has are numbered.
    """

    points: CompressedRows
    candidates: CompressedRows
    n_columns: int
    width: int
    metric: str

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.points.starts) - 1, len(self.candidates.starts) - 1


@dataclass(frozen=True, eq=False)
class ObjectCosts:
    """What a function gives for an object and a candidate, which may be the same tuple.

    If `is_symmetric`, it is, and the function is always given the earlier of two objects first.
    """

    points: tuple[Any, ...]
    candidates: tuple[Any, ...]
    metric: Callable[[Any, Any], Any]
    is_symmetric: bool

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.points), len(self.candidates)


@dataclass(frozen=True, eq=False)
class ShortfallCosts:
    """A pair costs its row's `best` less its similarity, in float64, and at most `dearest`.

    The similarities are as a matrix of costs is. `cheapest` has each row's column of the best.
    """

    similarities: Reals
    best: Floats
    cheapest: Indices
    dearest: float

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return self.similarities.shape[0], self.similarities.shape[1]


@dataclass(frozen=True, eq=False)
class FilledCosts:
    """Compressed rows as in `SparseCosts`. A pair that is not there costs its row's `fill`."""

    starts: Integers
    centers: Indices
    values: Floats
    fill: Floats
    n_centers: int

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.fill), self.n_centers


@dataclass(frozen=True, eq=False)
class GraphCosts:
    """Arcs by head: `tails[starts[v]:starts[v + 1]]` lead to node v, with finite lengths.

    A cost is the shortest path from a customer's node to a candidate's node, summed in float64
    from the candidate's end. An undirected edge is two arcs. A node may be listed repeatedly.
    """

    starts: Integers
    tails: Indices
    lengths: Floats
    customers: Indices
    candidates: Indices

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.customers), len(self.candidates)


Costs: TypeAlias = (
    MatrixCosts
    | SparseCosts
    | FilledCosts
    | ShortfallCosts
    | PointCosts
    | BitCosts
    | SparseRowCosts
    | ObjectCosts
    | GraphCosts
)
