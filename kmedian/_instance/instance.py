"""The problem: customers with weights, candidate centers, and the costs between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._costs.base import CostSource
from kmedian._costs.data import Costs, PointCosts
from kmedian._costs.metric import is_called, table_of
from kmedian._costs.source import open_source
from kmedian._errors import InputError
from kmedian._instance.arrays import check_total, entry, largest_cost, unpickled, without_rounding
from kmedian._instance.dense import matrix_costs
from kmedian._instance.describing import describe_costs
from kmedian._instance.features import row_costs
from kmedian._instance.frames import is_frame
from kmedian._instance.graph import Stops, choose_stops, graph_costs
from kmedian._instance.ids import Ids, as_ids, is_pandas, row_labels
from kmedian._instance.lazy import ONLY_IN_MEMORY, is_lazy, refuse_dask
from kmedian._instance.mixed import is_gower
from kmedian._instance.named import check_cost_names, coordinates_by_name
from kmedian._instance.networks import Network, as_network, node_sites
from kmedian._instance.notes import warn_of
from kmedian._instance.objects import object_costs, object_ids
from kmedian._instance.options import check_threads
from kmedian._instance.places import Places, Sites
from kmedian._instance.points import USUAL_METRIC
from kmedian._instance.shapes import geo_sites, is_geo_frame, measured
from kmedian._instance.similarities import dense_costs, filled_costs
from kmedian._instance.sparse import edge_costs, is_sparse, sparse_costs
from kmedian._instance.weights import (
    CAPACITIES,
    DEMANDS,
    OPENING_COSTS,
    check_optional,
    check_weights,
    series_as_mapping,
)
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from kmedian._instance.dask.points import DaskPoints

# Stands for an argument that was not given.
_KEPT: Any = ...


class Instance:
    """Customers, candidate centers, and the cost of serving each customer from each center.

    Build one with `from_matrix`, `from_edges`, `from_points`, `from_graph`, `from_similarities` or
    `from_objects`. Rows are customers and columns are centers. An instance is immutable, can be
    pickled, and can be shared between threads. It refers to large arrays without copying them: do
    not change those while it is used.
    """

    __module__ = "kmedian"

    _dask: DaskPoints | None = None
    _costs: Costs = ONLY_IN_MEMORY
    _weights: Floats = ONLY_IN_MEMORY
    _customer_ids: Ids = ONLY_IN_MEMORY
    _center_ids: Ids = ONLY_IN_MEMORY
    _given_places: Places | None = ONLY_IN_MEMORY
    _opening_costs: Floats | None = None
    _capacities: Floats | None = None
    _given_demands: Floats | None = None

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("use Instance.from_matrix, from_points or another of its from_ methods")

    @classmethod
    @standard_arithmetic
    def from_matrix(
        cls, costs: Any, *, weights: ArrayLike | Mapping[Any, float] | None = None
    ) -> Instance:
        """Build an instance from a matrix whose rows are customers and whose columns are centers.

        `costs` is an array, memmap, nested list, DataFrame (whose labels become the IDs) or SciPy
        sparse matrix. Infinity, a masked entry, or one that a sparse matrix does not store means
        "cannot serve"; a stored zero is a cost of zero. Float32 and float64 arrays are not copied,
        unless rounding has left a cost just under 0, which counts as 0.

        `weights` has one number for each customer, in order. A mapping goes by customer ID, and
        so does a pandas Series beside a DataFrame.

        >>> Instance.from_matrix([[0, 1], [9, 0], [4, 4]])
        <Instance: 3 customers, 2 centers, dense matrix>
        """
        return cls._from_matrix(costs, weights, 1)

    @classmethod
    def _from_matrix(cls, costs: Any, weights: Any, threads: int) -> Instance:
        if is_sparse(costs):
            sparse, largest = sparse_costs(costs)
            checked = check_weights(weights, sparse.shape[0], None)
            check_total(largest, checked)
            return cls._create(sparse, checked)
        notes: list[str] = []
        if is_frame(costs):
            check_cost_names(costs, notes)
        dense = matrix_costs(costs)
        customer_ids = center_ids = None
        if is_pandas(costs, "DataFrame"):
            customer_ids = as_ids(costs.index, "costs.index")
            center_ids = as_ids(costs.columns, "costs.columns")
        checked = check_weights(weights, dense.shape[0], customer_ids)
        instance = cls._create(dense, checked, customer_ids, center_ids)
        with ThreadPool(threads) as pool:
            dearest = instance._open(pool).dearest  # this pass checks the costs too
        if math.isnan(dearest):
            dense = matrix_costs(without_rounding(dense.matrix))
            largest_cost(dense.matrix, lambda index: entry("costs", index))  # names any fault
            instance = cls._create(dense, checked, customer_ids, center_ids)
            dearest = instance._open(ThreadPool(1)).dearest
        check_total(dearest, checked)
        warn_of(notes)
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
        points: Any,
        candidates: Any = None,
        *,
        metric: str | Callable[..., float] = USUAL_METRIC,
        weights: ArrayLike | Mapping[Any, float] | None = None,
        **metric_args: Any,
    ) -> Instance:
        """Build an instance whose costs are distances, which need never all be stored.

        `points` has a row for each customer; a flat sequence is points on a line. `candidates`
        are the possible centers, by default the points. A DataFrame's index becomes the IDs.

        `metric` is `euclidean` (the default), `sqeuclidean`, `manhattan`, `chebyshev`, `cosine`,
        `haversine`, `euclidean_floor` or `gower`; or, for rows of bits, `jaccard` (also called
        `tanimoto`) or `hamming`. Any other name that SciPy's `cdist` knows, or a function of two
        points, works more slowly, with `metric_args` passed on to it.

        From 12 columns on, an array of floats or bytes is read as it is, also from a memmap. A
        SciPy sparse matrix takes `cosine`, `euclidean`, `sqeuclidean` and the metrics for bits.

        `haversine` takes latitude and longitude in degrees, from a frame by the columns' names,
        and gives kilometres. `gower` takes numbers, categories and missing values; `categorical`
        lists columns of numbers that are codes, and `w` weights the columns. For a GeoDataFrame,
        the reference system picks the metric, and a polygon stands at its centroid.

        `points` and `weights` may be Dask collections, which are never gathered; see docs/dask.md.

        >>> Instance.from_points([[0, 0], [3, 4]], metric="l1")
        <Instance: 2 customers, 2 centers, manhattan distances>
        """
        notes: list[str] = []
        candidates, places = None if candidates is points else candidates, None
        asked = None if metric is USUAL_METRIC else metric
        if is_lazy(points):
            from kmedian._instance.dask.collections import from_collection

            return on_dask(from_collection(points, candidates, metric, asked, weights, metric_args))
        customer_ids = row_labels(points, "points")
        center_ids = customer_ids if candidates is None else row_labels(candidates, "candidates")
        if is_geo_frame(points) or is_geo_frame(candidates):
            ours, theirs = geo_sites(points, candidates, metric, notes)
            places = Places.of(ours, theirs or ours)
            points, candidates, metric = measured(ours, theirs, asked, notes)
        else:
            points = coordinates_by_name(points, "points", asked, notes)
            candidates = coordinates_by_name(candidates, "candidates", asked, notes)
        costs, largest = row_costs(points, candidates, metric, metric_args)
        checked = check_weights(weights, costs.shape[0], customer_ids)
        check_total(largest, checked, "distances")
        warn_of(notes)
        return cls._create(costs, checked, customer_ids, center_ids, places)

    @classmethod
    @standard_arithmetic
    def from_graph(
        cls,
        graph: Any,
        *,
        customers: Any = None,
        candidates: Any = None,
        weights: ArrayLike | Mapping[Any, float] | None = None,
        directed: bool | None = None,
        weight: Hashable = None,
    ) -> Instance:
        """Build an instance whose costs are the shortest paths from customers to centers.

        `graph` is a square SciPy sparse matrix of lengths, or a NetworkX graph. Its lengths are
        the attribute that `weight` names: by default `weight`, else `length` as in OSMnx, else the
        only other kind of length, else 1. A length of zero is an edge, and of parallel edges the
        shortest counts. The graph is undirected unless it is a `DiGraph` or `directed` is true.

        `customers` and `candidates` list nodes, by default all, which are then the IDs. Either may
        be a GeoDataFrame, whose rows snap to the nearest node that can be both reached and left.
        `weights` follows the order of the customers, or maps their IDs to numbers.
        """
        notes: list[str] = []
        network = as_network(graph, weight, directed, notes)
        try:
            network = network._replace(sites=node_sites(graph))
        except InputError:  # without places to snap, the nodes' own only serve to draw maps
            if is_geo_frame(customers) or is_geo_frame(candidates):
                raise
        rows = choose_stops(network, customers, "customers", notes)
        columns = choose_stops(network, candidates, "candidates", notes)
        others = () if is_geo_frame(customers) else network.nodes
        checked = check_weights(weights, len(rows.ids), rows.ids, others)
        instance = cls._on_network(network, rows, columns, checked)
        warn_of(notes)
        return instance

    @classmethod
    @standard_arithmetic
    def from_similarities(
        cls, similarities: Any, *, weights: ArrayLike | Mapping[Any, float] | None = None
    ) -> Instance:
        """Build an instance in which a pair costs its row's best similarity less its own.

        The least cost is then the most similarity, summed over the rows, to the best chosen column.
        `similarities` is an array, a DataFrame or a SciPy sparse matrix, in which one that is not
        stored is 0. Float32 and float64 arrays are not copied. `weights` is as for `from_matrix`.

        >>> Instance.from_similarities([[1, 0.5], [0.5, 1]])
        <Instance: 2 customers, 2 centers, dense similarities>
        """
        if is_sparse(similarities):
            costs, largest = filled_costs(similarities)
            checked = check_weights(weights, costs.shape[0], None)
            check_total(largest, checked)
            return cls._create(costs, checked)
        dense, customer_ids, center_ids = dense_costs(similarities), None, None
        if is_pandas(similarities, "DataFrame"):
            customer_ids = as_ids(similarities.index, "similarities.index")
            center_ids = as_ids(similarities.columns, "similarities.columns")
        checked = check_weights(weights, dense.shape[0], customer_ids)
        check_total(dense.dearest, checked)
        return cls._create(dense, checked, customer_ids, center_ids)

    @classmethod
    def from_objects(
        cls,
        objects: Any,
        metric: Callable[[Any, Any], float],
        *,
        candidates: Any = None,
        weights: ArrayLike | Mapping[Any, float] | None = None,
        symmetric: bool = True,
    ) -> Instance:
        """Build an instance whose costs are `metric(object, candidate)`, for objects of any kind.

        `candidates` are by default the objects. The keys of a dict, or a pandas index, become the
        IDs. Unless `symmetric` is false, `metric(a, b)` stands for `metric(b, a)` too.

        The first call that solves computes each pair once, with a bar if it has `progress=True`.
        The table is kept for all later ones, if it fits in half the memory at 8 bytes a pair.

        >>> Instance.from_objects(["a", "bb", "cccc"], lambda a, b: abs(len(a) - len(b)))
        <Instance: 3 customers, 3 centers, custom distances>
        """
        candidates = None if candidates is objects else candidates
        costs, ids = (
            object_costs(objects, metric, candidates, symmetric),
            object_ids(objects, "objects"),
        )
        center_ids = ids if candidates is None else object_ids(candidates, "candidates")
        return cls._create(costs, check_weights(weights, costs.shape[0], ids), ids, center_ids)

    @standard_arithmetic
    def replace(
        self,
        *,
        weights: Any = _KEPT,
        opening_costs: Any = _KEPT,
        capacities: Any = _KEPT,
        demands: Any = _KEPT,
    ) -> Instance:
        """Return an instance that shares these costs, with other amounts for customers or centers.

        Each is one number for all, one for each customer or center in order, or a mapping or
        pandas Series by ID. None removes them.

        With `capacities`, each customer goes wholly to one center, and the `demands` of a center's
        customers add up to at most its capacity. Infinity is no limit. Demands are by default the
        weights, and change nothing without capacities.

        >>> Instance.from_edges(["a", "b"], ["X", "X"], [1, 2]).replace(weights={"b": 5, "a": 1})
        <Instance: 2 customers, 1 centers, 2 edges, weighted>
        """
        if self._dask is not None:
            refuse_dask()
        parts: dict[str, Any] = {}
        if weights is not _KEPT:
            weights = np.full(self.n_customers, weights) if isinstance(weights, Real) else weights
            parts["_weights"] = check_weights(weights, self.n_customers, self._customer_ids)
            if not is_called(self._costs):  # which is checked once it has been called
                check_total(self._open(ThreadPool(1)).dearest, parts["_weights"])
        if opening_costs is not _KEPT:
            parts["_opening_costs"] = check_optional(OPENING_COSTS, opening_costs, self._center_ids)
        if capacities is not _KEPT:
            parts["_capacities"] = check_optional(CAPACITIES, capacities, self._center_ids)
        if demands is not _KEPT:
            parts["_given_demands"] = check_optional(DEMANDS, demands, self._customer_ids)
        return self._changed(**parts) if parts else self

    @property
    def n_customers(self) -> int:
        """The number of customers: the rows."""
        return len(self.customer_ids)

    @property
    def n_centers(self) -> int:
        """The number of candidate centers: the columns."""
        return len(self.center_ids)

    @property
    def customer_ids(self) -> Sequence[Hashable]:
        """The ID of each row, as a tuple, or a range if they are consecutive numbers."""
        return self._customer_ids if self._dask is None else self._dask.customer_ids

    @property
    def center_ids(self) -> Sequence[Hashable]:
        """The ID of each column, as a tuple, or a range if they are consecutive numbers."""
        return self._center_ids if self._dask is None else self._dask.center_ids

    @classmethod
    def _create(
        cls,
        costs: Costs,
        weights: Floats,
        customer_ids: Ids | None = None,
        center_ids: Ids | None = None,
        places: Places | None = None,
    ) -> Instance:
        """Assemble parts that are already checked."""
        instance = object.__new__(cls)
        vars(instance).update(
            _costs=costs,
            _weights=weights,
            _customer_ids=range(costs.shape[0]) if customer_ids is None else customer_ids,
            _center_ids=range(costs.shape[1]) if center_ids is None else center_ids,
            _given_places=places,
        )
        return instance

    @classmethod
    def _on_network(
        cls, network: Network, customers: Stops, centers: Stops, weights: Floats
    ) -> Instance:
        costs, largest = graph_costs(network, customers, centers)
        check_total(largest, weights, "paths may")
        places = (
            Places.of(customers.sites, centers.sites) if customers.sites and centers.sites else None
        )
        return cls._create(costs, weights, customers.ids, centers.ids, places)

    def _changed(self, **parts: Any) -> Instance:
        """Return a copy with other checked parts. It keeps any index of the same costs."""
        instance = object.__new__(type(self))
        vars(instance).update(vars(self), **parts)
        if "_costs" in parts:
            vars(instance).pop("_source", None)
        return instance

    @property
    def _demands(self) -> Floats:
        """The room that each customer takes at its center: as given, or else its weight."""
        return self._weights if self._given_demands is None else self._given_demands

    @property
    def _places(self) -> Places | None:
        """Where customers and centers are: as given, or else the points if they are in a plane."""
        costs = self._costs
        if self._given_places or not isinstance(costs, PointCosts) or is_gower(costs.metric):
            return self._given_places
        if costs.metric == "haversine":
            return Places.of(Sites.of_degrees(costs.points), Sites.of_degrees(costs.candidates))
        return Places(costs.points, costs.candidates, None) if costs.points.shape[1] == 2 else None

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
        return self._changed(_customer_ids=sides[0], _center_ids=sides[1])

    def _open(self, pool: ThreadPool) -> CostSource:
        """The cost source that the algorithms read. It is built on first use, and then kept."""
        state, table = vars(self), table_of(self._costs)
        # A function's table may come after its first source, and takes the place of that.
        key = "_source" if table is None else "_table_source"
        if key not in state:
            state[key] = open_source(self._costs, pool)
        source: CostSource = state[key]
        return source

    def __reduce__(self) -> tuple[Any, ...]:
        if self._dask is not None:
            return on_dask, (self._dask,)
        parts = self._costs, self._weights, self._customer_ids, self._center_ids
        places = self._given_places and tuple(self._given_places)
        amounts = self._opening_costs, self._capacities, self._given_demands
        return _restore, (*parts, places, *amounts)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"an Instance is immutable; build a new one to change {name}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"an Instance is immutable; {name} cannot be deleted")

    def __repr__(self) -> str:
        if self._dask is not None:
            return f"<Instance: {self._dask}>"
        kind = describe_costs(self._costs)
        has = {
            "weighted": (self._weights != 1).any(),
            "opening costs": self._opening_costs is not None,
            "capacities": self._capacities is not None,
            "demands": self._given_demands is not None,
        }
        traits = ", ".join([kind, *(name for name in has if has[name])])
        return f"<Instance: {self.n_customers:,} customers, {self.n_centers:,} centers, {traits}>"


def as_instance(value: Any, threads: object = 1) -> Instance:
    """Return an instance as it is, and read anything else as a matrix, on so many threads."""
    if isinstance(value, Instance):
        return value
    return standard_arithmetic(Instance._from_matrix)(value, None, min(check_threads(threads), 256))


def on_dask(points: DaskPoints) -> Instance:
    """Return the instance that holds these points."""
    return object.__new__(Instance)._changed(_dask=points)


def _restore(
    costs: Costs,
    weights: Floats,
    customer_ids: Ids,
    center_ids: Ids,
    places: Any = None,
    opening_costs: Floats | None = None,
    capacities: Floats | None = None,
    demands: Floats | None = None,
) -> Instance:
    costs, weights = unpickled(costs, weights)
    places = places and Places(*places)
    instance = Instance._create(costs, weights, customer_ids, center_ids, places)
    return instance.replace(opening_costs=opening_costs, capacities=capacities, demands=demands)
