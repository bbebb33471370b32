"""A drawn problem as plain data, which any release's public calls can take."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bench import instances

# Distances are computed from this many points at a time.
_BLOCK = 2000


@dataclass(frozen=True)
class Costs:
    """The input of one of `Instance`'s constructors.

    Attributes:
        label: A few words on the shape of the data.
        source: The end of the constructor's name, such as "matrix" or "points".
        data: The constructor's first argument.
        arguments: Its other arguments, without the weights.
        partitions: If above 0, the points are given as a Dask array of so many partitions.
    """

    label: str
    source: str
    data: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    partitions: int = 0

    @property
    def n_customers(self) -> int:
        """The number of rows."""
        return int(self.data.shape[0])

    @property
    def n_centers(self) -> int:
        """The number of candidate centers."""
        if self.source in ("matrix", "similarities"):
            return int(self.data.shape[1])
        return int(self.arguments.get("candidates", self.data).shape[0])

    def paid(self, centers: np.ndarray) -> np.ndarray:
        """Return each customer's least cost at these centers, or infinity if none serves it."""
        if self.source == "graph":
            nodes = self.arguments.get("candidates", np.arange(self.n_centers))[centers]
            return csgraph.dijkstra(self.data, directed=False, indices=nodes, min_only=True)
        if self.source == "objects":
            metric, chosen = self.arguments["metric"], self.data[centers]
            return np.array([min(metric(one, other) for other in chosen) for one in self.data])
        if self.source == "similarities":
            return _row_maxima(self.data) - _row_maxima(self.data[:, centers])
        if self.source == "points" and sparse.issparse(self.data):
            return replace(self, data=self.data.toarray()).paid(centers)
        if self.source == "points":
            places = self.arguments.get("candidates", self.data)[centers]
            metric = self.arguments["metric"].replace("manhattan", "cityblock")
            blocks = np.array_split(self.data, 1 + self.n_customers // _BLOCK)
            least = [instances.distances(block, places, metric).min(axis=1) for block in blocks]
            return np.concatenate(least)
        if sparse.issparse(self.data):
            edges = self.data[:, centers].tocoo()
            paid = np.full(self.n_customers, np.inf)
            np.minimum.at(paid, edges.row, edges.data)
            return paid
        return self.data[:, centers].min(axis=1).astype(np.float64)


def _row_maxima(table: Any) -> np.ndarray:
    maxima = table.max(axis=1)
    return np.ravel(maxima.toarray() if sparse.issparse(maxima) else maxima).astype(np.float64)


@dataclass(frozen=True)
class Problem:
    """One public call, with all that it is given.

    Attributes:
        call: The function's name in `kmedian`.
        k: Its second argument, or None if it is left out.
        options: Its other arguments.
        amounts: The arguments of `Instance.replace`: opening costs, capacities and demands.
    """

    call: str
    costs: Costs
    k: int | None
    weights: np.ndarray | None = None
    options: dict[str, Any] = field(default_factory=dict)
    amounts: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """A short description, such as `solve blobs-2d matrix 300x40 k=5 weights gap=0`."""
        costs = self.costs
        words = [self.call, costs.label, f"{costs.n_customers}x{costs.n_centers}"]
        if self.k is not None:
            words.append(f"k={self.k}")
        if self.weights is not None:
            words.append("weights")
        words += self.amounts
        for name, value in self.options.items():
            words.append(f"{name}={value:.3g}" if name in ("gap", "time_limit") else name)
        return " ".join(words)

    def with_options(self, **options: Any) -> "Problem":
        """Return this problem with more options, which replace any of the same name."""
        return replace(self, options=self.options | options)
