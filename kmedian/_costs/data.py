"""The costs of an instance as plain, checked arrays. Nothing here computes a cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from kmedian._typing import Floats, Indices, Integers, Reals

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
    """Finite C-ordered coordinates. `candidates is points` if every customer is a candidate.

    A metric that is not compiled, or that has arguments, is passed to SciPy's `cdist`. Arguments
    that `cdist` would derive from the data are filled in, so that blocks agree with each other.

    Under "gower", NaN is a missing value. A column's part of a distance is its difference times
    its entry in `scales`, up to that in `caps`, and `w` weights the parts.
    """

    points: Floats
    candidates: Floats
    metric: str | Callable[..., float]
    metric_args: dict[str, Any]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of customers and of centers."""
        return len(self.points), len(self.candidates)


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


Costs: TypeAlias = MatrixCosts | SparseCosts | PointCosts | GraphCosts
