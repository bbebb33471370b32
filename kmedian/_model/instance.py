"""The problem: customers with weights, candidate centers, and the costs between them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._costs.base import CostSource
from kmedian._costs.data import Costs, GraphCosts, PointCosts, SparseCosts
from kmedian._costs.source import open_source
from kmedian._errors import InputError
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._model.arrays import check_total, read_only
from kmedian._model.dense import check_matrix, matrix_costs
from kmedian._model.graph import read_graph
from kmedian._model.ids import Ids, as_ids, is_pandas
from kmedian._model.points import point_costs
from kmedian._model.sparse import edge_costs, is_sparse, sparse_costs
from kmedian._model.weights import check_weights, series_as_mapping
from kmedian._typing import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Instance:
    """Customers, candidate centers, and the cost of serving each customer from each center.

    Build one with `from_matrix`, `from_edges`, `from_points` or `from_graph`. Rows are customers
    and columns are centers. An instance is immutable, can be pickled, and can be shared between
    threads. It refers to large arrays without copying them: do not change those while it is used.
    """

    __module__ = "kmedian"

    _costs: Costs
    _weights: Floats
    _customer_ids: Ids
    _center_ids: Ids

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("use Instance.from_matrix, from_edges, from_points or from_graph")

    @classmethod
    @standard_arithmetic
    def from_matrix(
        cls, costs: Any, *, weights: ArrayLike | Mapping[Any, float] | None = None
    ) -> Instance:
        """Build an instance from a matrix whose rows are customers and whose columns are centers.

        `costs` is an array, memmap, nested list, DataFrame (whose labels become the IDs) or SciPy
        sparse matrix. Infinity, a masked entry, or one that a sparse matrix does not store means
        "cannot serve"; a stored zero is a cost of zero. Float32 and float64 arrays are not copied.

        `weights` has one number for each customer, in order. A mapping goes by customer ID, and
        so does a pandas Series beside a DataFrame.

        >>> Instance.from_matrix([[0, 1], [9, 0], [4, 4]])
        <Instance: 3 customers, 2 centers, dense matrix>
        """
        if is_sparse(costs):
            sparse, largest = sparse_costs(costs)
            checked = check_weights(weights, sparse.shape[0], None)
            check_total(largest, checked)
            return cls._create(sparse, checked)
        dense = matrix_costs(costs)
        customer_ids = center_ids = None
        if is_pandas(costs, "DataFrame"):
            customer_ids = as_ids(costs.index, "costs.index")
            center_ids = as_ids(costs.columns, "costs.columns")
        checked = check_weights(weights, dense.shape[0], customer_ids)
        instance = cls._create(dense, checked, customer_ids, center_ids)
        dearest = instance._open(
            ThreadPool(1)
        ).dearest  # the pass that indexes the costs checks them too
        if np.isnan(dearest):
            check_matrix(dense.matrix, checked)
        check_total(dearest, checked)
        return instance

    @classmethod
    @standard_arithmetic
    def from_edges(
        cls,
        customers: Iterable[Hashable],
        centers: Iterable[Hashable],
        costs: ArrayLike,
        *,
        weights: Mapping[Any, float] | None = None,
    ) -> Instance:
        """Build an instance from parallel sequences: a customer, a center and a cost for each edge.

        IDs may be of any hashable kind, and keep the order in which they first appear. A pair that
        is absent or costs infinity cannot be served. `weights` maps each customer's ID to a number.

        >>> Instance.from_edges(["a", "a", "b"], ["X", "Y", "Y"], [1, 2, 0]).center_ids
        ('X', 'Y')
        """
        if is_pandas(weights, "Series"):
            weights = series_as_mapping(weights)
        if weights is not None and not isinstance(weights, Mapping):
            raise InputError(
                f"weights is a {type(weights).__name__}; from_edges needs a mapping from customer "
                "ID to weight, such as dict(zip(customers, weights))"
            )
        sparse, largest, customer_ids, center_ids = edge_costs(customers, centers, costs)
        checked = check_weights(weights, len(customer_ids), customer_ids)
        check_total(largest, checked)
        return cls._create(sparse, checked, customer_ids, center_ids)

    @classmethod
    @standard_arithmetic
    def from_points(
        cls,
        points: ArrayLike,
        candidates: ArrayLike | None = None,
        *,
        metric: str | Callable[..., float] = "euclidean",
        weights: ArrayLike | Mapping[Any, float] | None = None,
        **metric_args: Any,
    ) -> Instance:
        """Build an instance whose costs are distances, computed as needed and never all stored.

        `points` has a row for each customer; a flat sequence is points on a line. `candidates`
        are the possible centers, by default the points. A DataFrame's index becomes the IDs.

        `metric` is `euclidean`, `sqeuclidean`, `manhattan`, `chebyshev`, `cosine`, `haversine`
        (latitude and longitude in degrees, giving kilometres) or `euclidean_floor`. Any other
        name that SciPy's `cdist` knows, or a function of two points, works more slowly, with
        `metric_args` passed on to it.

        >>> Instance.from_points([[0, 0], [3, 4]], metric="l1")
        <Instance: 2 customers, 2 centers, manhattan distances>
        """
        costs, largest = point_costs(points, candidates, metric, metric_args)
        customer_ids = _row_labels(points, "points")
        center_ids = customer_ids if candidates is None else _row_labels(candidates, "candidates")
        checked = check_weights(weights, costs.shape[0], customer_ids)
        check_total(largest, checked, "distances")
        return cls._create(costs, checked, customer_ids, center_ids)

    @classmethod
    @standard_arithmetic
    def from_graph(
        cls,
        graph: Any,
        *,
        customers: Iterable[Hashable] | None = None,
        candidates: Iterable[Hashable] | None = None,
        weights: ArrayLike | Mapping[Any, float] | None = None,
        directed: bool | None = None,
    ) -> Instance:
        """Build an instance whose costs are the shortest paths from customers to centers.

        `graph` is a square SciPy sparse matrix of lengths, or a NetworkX graph whose lengths are
        the `weight` attribute (1 where there is none). A length of zero is an edge, and of parallel
        edges the shortest counts. The graph is undirected unless it is a `DiGraph` or `directed`
        is true. `customers` and `candidates` list nodes, by default all, which are then the IDs.
        `weights` follows the order of the customers, or maps nodes to numbers.
        """
        read = read_graph(graph, customers, candidates, directed)
        checked = check_weights(weights, len(read.customer_ids), read.customer_ids, read.nodes)
        check_total(read.largest, checked, "paths may")
        return cls._create(read.costs, checked, read.customer_ids, read.center_ids)

    @property
    def n_customers(self) -> int:
        """The number of customers: the rows."""
        return len(self._customer_ids)

    @property
    def n_centers(self) -> int:
        """The number of candidate centers: the columns."""
        return len(self._center_ids)

    @property
    def customer_ids(self) -> Sequence[Hashable]:
        """The ID of each row, as a tuple, or a range if they are consecutive numbers."""
        return self._customer_ids

    @property
    def center_ids(self) -> Sequence[Hashable]:
        """The ID of each column, as a tuple, or a range if they are consecutive numbers."""
        return self._center_ids

    @classmethod
    def _create(
        cls,
        costs: Costs,
        weights: Floats,
        customer_ids: Ids | None = None,
        center_ids: Ids | None = None,
    ) -> Instance:
        """Assemble parts that are already checked."""
        instance = object.__new__(cls)
        vars(instance).update(
            _costs=costs,
            _weights=weights,
            _customer_ids=range(costs.shape[0]) if customer_ids is None else customer_ids,
            _center_ids=range(costs.shape[1]) if center_ids is None else center_ids,
        )
        return instance

    def _with_ids(self, customer_ids: Any, center_ids: Any) -> Instance:
        """Return this instance under other IDs. None keeps a side's IDs."""
        sides = (
            self._customer_ids if customer_ids is None else as_ids(customer_ids, "customer IDs"),
            self._center_ids if center_ids is None else as_ids(center_ids, "center IDs"),
        )
        if tuple(map(len, sides)) != self._costs.shape:
            raise InputError(
                f"there are {len(sides[0])} customer IDs and {len(sides[1])} center IDs for costs "
                f"of shape {self._costs.shape}; give one ID for each row and each column"
            )
        return self._create(self._costs, self._weights, *sides)

    def _open(self, pool: ThreadPool) -> CostSource:
        """The cost source that the algorithms read. It is built on first use, and then kept."""
        state = vars(self)
        if "_source" not in state:
            state["_source"] = open_source(self._costs, pool)
        source: CostSource = state["_source"]
        return source

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._costs, self._weights, self._customer_ids, self._center_ids)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"an Instance is immutable; build a new one to change {name}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"an Instance is immutable; {name} cannot be deleted")

    def __repr__(self) -> str:
        costs = self._costs
        if isinstance(costs, SparseCosts):
            kind = f"{len(costs.values):,} edges"
        elif isinstance(costs, PointCosts):
            kind = f"{costs.metric if isinstance(costs.metric, str) else 'custom'} distances"
        elif isinstance(costs, GraphCosts):
            kind = f"paths among {len(costs.starts) - 1:,} nodes"
        else:
            kind = "dense matrix"
        weighted = "" if (self._weights == 1).all() else ", weighted"
        return (
            f"<Instance: {self.n_customers:,} customers, {self.n_centers:,} centers, "
            f"{kind}{weighted}>"
        )


def as_instance(value: Any) -> Instance:
    """Return an instance as it is, and read anything else as a matrix of costs."""
    return value if isinstance(value, Instance) else Instance.from_matrix(value)


def _row_labels(table: Any, name: str) -> Ids | None:
    if is_pandas(table, "DataFrame") or is_pandas(table, "Series"):
        return as_ids(table.index, f"{name}.index")
    return None


def _restore(costs: Costs, weights: Floats, customer_ids: Ids, center_ids: Ids) -> Instance:
    # Pickling forgets that an array was read-only, and buffers sent out of band, as by Dask, may
    # start at any byte. Going by identity keeps `candidates is points`.
    held: dict[int, Any] = {id(part): part for part in (weights, *vars(costs).values())}
    for key, part in held.items():
        if isinstance(part, np.ndarray):
            held[key] = read_only(part if part.flags.aligned else part.copy("K"))
    costs = type(costs)(**{name: held[id(part)] for name, part in vars(costs).items()})
    return Instance._create(costs, held[id(weights)], customer_ids, center_ids)
