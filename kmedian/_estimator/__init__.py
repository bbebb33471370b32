"""`KMedoids`: `solve` as a scikit-learn estimator."""

import warnings
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np

from kmedian._api.solve import solve_from
from kmedian._common.call import tabulate_for
from kmedian._errors import InputError, KMedianWarning
from kmedian._extras import install_line
from kmedian._instance.arrays import without_rounding
from kmedian._instance.features import SET_METRICS
from kmedian._instance.frames import is_frame
from kmedian._instance.instance import Instance
from kmedian._instance.named_centers import check_centers
from kmedian._instance.result import Result
from kmedian._instance.weights import check_weights
from kmedian._typing import Floats, Integers

try:
    from scipy.sparse import issparse
    from sklearn import base
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import check_array, gen_batches
    from sklearn.utils._param_validation import Interval, StrOptions
    from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data
except ImportError as error:
    raise ImportError(
        f"KMedoids needs scikit-learn 1.6 or later ({error}); run {install_line('sklearn')}"
    ) from None

from kmedian._estimator import sizes, starts
from kmedian._estimator.distances import PLAIN_METRICS, Distances, MixedDistances, take, widened
from kmedian._estimator.objects import ObjectDistances, are_objects, as_objects

# Other packages' names for ways to minimise the same sum of distances.
METHODS = ("auto", "alternate", "pam", "fastpam1", "fasterpam")
# Samples of up to so many bytes are always copied, to sort them and merge equal ones.
_LARGEST_COPY = 2**24


class KMedoids(
    base.ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    base.TransformerMixin,  # type: ignore[misc]
    base.ClusterMixin,  # type: ignore[misc]
    base.BaseEstimator,  # type: ignore[misc]
):
    """Choose the samples with the least total distance to all others, and prove how good they are.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of medoids.
    metric : str or callable, default="euclidean"
        As for `Instance.from_points`, or "nan_euclidean". With "precomputed", `X[j, i]` is the
        distance from sample j to training sample i. As elsewhere in scikit-learn, "haversine" takes
        and gives radians. With "gower", X may be a frame of numbers, categories and missing values.
        With a symmetric function, X may be a list of any objects that it takes.
    method : {"auto", "alternate", "pam", "fastpam1", "fasterpam"}, default="auto"
        All name the same objective, and all run `kmedian.solve`.
    init : {"k-medoids++", "random", "first", "heuristic", "build"} or array, default="k-medoids++"
        Where the search starts. An array holds sample indices, or a row for each starting point;
        the number of rows then replaces `n_clusters`, as in scikit-learn-extra.
    max_iter : int or None, default=None
        The most rounds of the solver. With None it ends by its own rule; 0 is the same as 1.
    random_state : int, RandomState or None, default=None
        The seed. None is 0, so fits are repeatable by default.
    metric_params : dict or None, default=None
        Arguments of the metric, such as `{"p": 3}`.
    gap, time_limit, threads, memory_limit : default=None
        As for `kmedian.solve`. `gap=0` asks for the optimum.
    max_size : int or None, default=None
        The most training samples in a cluster. Each counts once, whatever its weight. A sample's
        label is then not always that of its nearest medoid, which is what `predict` gives.

    Attributes
    ----------
    cluster_centers_ : array or sparse matrix of shape (n_clusters, n_features)
        The medoids; of objects, a flat array. None if the metric is "precomputed".
    medoid_indices_ : array of shape (n_clusters,)
        Their rows in the training samples.
    labels_ : array of shape (n_samples,)
        The cluster of each training sample.
    inertia_ : float
        The weighted sum of distances from the samples to their medoids.
    lower_bound_ : float
        No choice of medoids has a smaller inertia. It is 0 if the time ended before any proof.
    gap_ : float
        `(inertia_ - lower_bound_) / inertia_`.
    n_iter_ : int
        The rounds that the solver ran.

    Examples
    --------
    >>> model = KMedoids(n_clusters=2).fit([[0], [1], [2], [10], [11], [12]])
    >>> model.medoid_indices_.tolist(), model.inertia_
    ([1, 4], 4.0)
    """

    __module__ = "kmedian"

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_clusters": [Interval(Integral, 1, None, closed="left")],
        "metric": [str, callable],
        "method": [StrOptions(set(METHODS))],
        "init": [StrOptions(set(starts.NAMES)), "array-like"],
        "max_iter": [Interval(Integral, 0, None, closed="left"), None],
        "random_state": ["random_state"],
        "metric_params": [dict, None],
        "gap": [Interval(Real, 0, None, closed="left"), None],
        "time_limit": [Interval(Real, 0, None, closed="left"), None],
        "threads": [Interval(Integral, 1, None, closed="left"), None],
        "memory_limit": [Interval(Real, 1, None, closed="left"), None],
        "max_size": [Interval(Integral, 1, None, closed="left"), None],
    }

    def __init__(
        self,
        n_clusters: int = 8,
        metric: Any = "euclidean",
        method: str = "auto",
        init: Any = "k-medoids++",
        max_iter: int | None = None,
        random_state: Any = None,
        *,
        metric_params: dict[str, Any] | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        memory_limit: int | None = None,
        max_size: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.method = method
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state
        self.metric_params = metric_params
        self.gap = gap
        self.time_limit = time_limit
        self.threads = threads
        self.memory_limit = memory_limit
        self.max_size = max_size

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Choose the medoids. A weight counts a sample that many times; `y` is not used."""
        try:
            self._validate_params()
        except ValueError as error:
            raise InputError(str(error)) from None
        is_mapped = isinstance(X, np.memmap)
        X = self._samples(X, reset=True)
        weights = _weights(sample_weight, X.shape[0])
        if (k := self._count()) > X.shape[0]:
            raise InputError(f"n_clusters={k} is more than n_samples={X.shape[0]}; lower it")
        limit = sizes.binding_limit(self.max_size, k, X.shape[0])
        self._distances = self._metric_for(X, weights)
        self._memory_left(X)
        if limit is None and not (self._stays_in_place(X, is_mapped) and weights.all()):
            kept, merged, places = self._distinct(X, weights, k)
        else:  # copies may have to part, and a sample of weight 0 takes room too
            kept, merged, places = np.arange(len(weights)), weights, np.arange(len(weights))
        if self._distances is None:
            table = X if len(kept) == len(X) else X[np.ix_(kept, kept)]
            instance, unit = Instance.from_matrix(table, weights=merged), 1.0
        else:
            is_all = np.array_equal(kept, np.arange(len(weights)))
            instance = self._distances.instance(X if is_all else take(X, kept), merged)
            unit = self._distances.unit
        if limit is None:
            result = self._solve(instance, k, X, kept)
        else:
            instance = instance.replace(capacities=limit, demands=1)
            result = sizes.with_medoids_at_home(instance, self._solve(instance, k, X, kept), limit)
        self.medoid_indices_ = kept[result.centers]
        self.cluster_centers_ = None if self._distances is None else take(X, self.medoid_indices_)
        if isinstance(self._distances, Distances):
            self.cluster_centers_ = widened(self.cluster_centers_)
        self.labels_ = result.centers.searchsorted(result.assignment)[places]
        if (places < 0).any():
            self.labels_[places < 0] = self._nearest(take(X, np.flatnonzero(places < 0)))[0]
        self.inertia_, self.gap_ = result.cost / unit, result.gap
        self.lower_bound_ = result.lower_bound / unit
        self._n_features_out = k
        return self

    def predict(self, X: Any) -> Integers:
        """Return the cluster of the nearest medoid for each sample, whatever `max_size` is.

        For clusters that keep to it, use `fit_predict` or `labels_`.
        """
        return self._nearest(self._samples(X))[0]

    def transform(self, X: Any) -> Floats:
        """Return the distance from each sample to each medoid."""
        return np.vstack(list(self._blocks(self._samples(X))))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return minus the weighted sum of distances to the nearest medoids: higher is better."""
        X = self._samples(X)
        return -float(_weights(sample_weight, X.shape[0]) @ self._nearest(X)[1])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        tags.input_tags.sparse = self.metric not in ("precomputed", "gower")
        tags.input_tags.allow_nan = self.metric in ("nan_euclidean", "gower")
        tags.input_tags.string = tags.input_tags.categorical = self.metric == "gower"
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from a release without this parameter has no limit.
        super().__setstate__({"max_size": None} | state)

    def _samples(self, X: Any, reset: bool = False) -> Any:
        if not reset:
            check_is_fitted(self, "medoid_indices_")
        if reset:
            is_of_objects = callable(self.metric) and are_objects(X)
        else:
            is_of_objects = isinstance(self._distances, ObjectDistances)
        if is_of_objects:
            for name in ("n_features_in_", "feature_names_in_"):
                self.__dict__.pop(name, None)
            return as_objects(X)
        if self.metric == "gower":
            if not is_frame(X):
                kind = None if isinstance(X, np.ndarray) else object
                X = check_array(X, dtype=kind, ensure_all_finite=False)
            return validate_data(self, X, reset=reset, skip_check_array=True)
        precomputed = self.metric == "precomputed"
        if precomputed and getattr(X, "ndim", 2) == 1:
            raise InputError(
                f"X has shape {X.shape}, and precomputed distances need two dimensions. Reshape "
                "your data; if it comes from pdist, with scipy.spatial.distance.squareform"
            )
        is_compiled = self.metric in (*PLAIN_METRICS, *SET_METRICS) and not self.metric_params
        narrow = [np.float16, np.int8, np.uint8, np.bool_] * is_compiled
        X = validate_data(
            self,
            X,
            reset=reset,
            accept_sparse=False if precomputed else "csr",
            dtype=np.float64 if issparse(X) else [np.float64, np.float32, *narrow],
            ensure_all_finite="allow-nan" if self.metric == "nan_euclidean" else True,
        )
        if precomputed:
            X = without_rounding(X)
            check_non_negative(X, "KMedoids with metric='precomputed'")
        return X

    def _count(self) -> int:
        """Return the number of medoids."""
        shape: tuple[int, ...] = () if isinstance(self.init, str) else np.shape(self.init)
        if len(shape) != 2 or shape[0] in (0, self.n_clusters):
            return self.n_clusters
        message = f"init has {shape[0]} rows, which take the place of n_clusters={self.n_clusters}"
        warnings.warn(message, KMedianWarning, stacklevel=3)
        return shape[0]

    def _metric_for(
        self, X: Any, weights: Floats
    ) -> Distances | MixedDistances | ObjectDistances | None:
        if callable(self.metric) and X.ndim == 1:
            return ObjectDistances(self.metric, self.metric_params or {})
        if self.metric == "gower":
            return MixedDistances(self.metric_params or {}, X, weights)
        if self.metric != "precomputed":
            return Distances(self.metric, self.metric_params or {}, X, weights)
        if self.metric_params:
            raise InputError("metric='precomputed' takes no metric_params; leave them out")
        if X.shape[0] != X.shape[1]:
            raise InputError(
                f"precomputed distances must be square, and X has shape {X.shape}; "
                "kmedian.solve takes a rectangular matrix"
            )
        return None

    def _stays_in_place(self, X: Any, is_mapped: bool) -> bool:
        """Whether the samples are many, and were mapped or narrowed to save memory."""
        if not isinstance(X, np.ndarray) or self.metric in SET_METRICS:
            return False
        return (is_mapped or X.itemsize <= 2) and X.nbytes > _LARGEST_COPY

    def _distinct(self, X: Any, weights: Floats, k: int) -> tuple[Integers, Floats, Integers]:
        """Return the samples to solve for, their weights, and each sample's place among them or -1.

        Samples of weight 0 are dropped, and copies are merged and sorted. A weight is then exactly
        a number of copies, and the order of the samples does not matter.
        """
        kept, places = np.flatnonzero(weights), np.full(len(weights), -1)
        first = inverse = np.arange(len(kept))
        if self._distances is not None:
            first, inverse = self._distances.copies(
                X if len(kept) == len(weights) else take(X, kept)
            )
        if len(first) < k:
            return np.arange(len(weights)), weights, np.arange(len(weights))
        places[kept] = inverse
        return kept[first], np.bincount(places[kept], weights[kept]).astype(np.float64), places

    def _solve(self, instance: Instance, k: int, X: Any, kept: Integers) -> Result:
        state, rounds = self.random_state, 0
        seed = state.randint(2**31) if isinstance(state, np.random.RandomState) else state or 0

        def count() -> bool:
            nonlocal rounds
            rounds += 1
            return self.max_iter is not None and rounds >= self.max_iter

        if isinstance(self.init, str):
            if self.init in ("heuristic", "build"):  # these read every pair
                tabulate_for(instance, self._memory_left(X), False, False)
            init = starts.named_start(self.init, instance, k, seed)
        else:
            init = self._given_start(X, k, kept)
        limits = {name: getattr(self, name) for name in ("gap", "time_limit", "threads")}
        limits["memory_limit"] = self._memory_left(X)
        result = solve_from(instance, k, None, count, init=init, seed=seed, **limits)
        self.n_iter_ = max(1, rounds)
        if result.status == "stopped" and self.max_iter:
            message = f"max_iter={self.max_iter} ended the search at a gap of {result.gap:.2%}"
            warnings.warn(f"{message}; raise it, or pass None", ConvergenceWarning, stacklevel=3)
        return result

    def _memory_left(self, X: Any) -> int | None:
        """Return what the limit leaves beside any table of the samples, or raise if nothing."""
        if self.memory_limit is None or not isinstance(self._distances, Distances):
            return self.memory_limit
        if (needed := self._distances.table_bytes(X)) >= self.memory_limit:
            raise InputError(
                f"these samples are held as a table of {needed:,} bytes, and memory_limit is "
                f"{self.memory_limit:,}; allow more memory, or use fewer samples or features"
            )
        return self.memory_limit - needed

    def _given_start(self, X: Any, k: int, kept: Integers) -> Integers:
        """Return the candidates that are nearest to the samples or points in `init`."""
        init = self.init
        if self.metric != "gower" or np.ndim(init) == 1:
            init = check_array(init, accept_sparse="csr", ensure_2d=False, input_name="init")
        if np.ndim(init) == 1:
            init = take(X, check_centers(init, "init", range(X.shape[0])))
        if np.shape(init) != (k, *X.shape[1:]):
            rows = f", or {k} rows of {X.shape[-1]} features" * (X.ndim > 1)
            raise InputError(f"init has shape {np.shape(self.init)}; give {k} sample indices{rows}")
        distances = self._distances
        table = init[:, kept] if distances is None else distances.between(init, take(X, kept))
        return np.unique(table.argmin(axis=1))

    def _blocks(self, X: Any) -> Iterator[Floats]:
        """Yield the distances to the medoids, for a few samples at a time."""
        widest = max(len(self.medoid_indices_), *X.shape[1:], 1)
        for batch in gen_batches(X.shape[0], max(256, starts.BLOCK_ENTRIES // widest)):
            if self._distances is None:
                yield X[batch][:, self.medoid_indices_].astype(np.float64)
            else:
                yield self._distances.between(take(X, batch), self.cluster_centers_)

    def _nearest(self, X: Any) -> tuple[Integers, Floats]:
        labels, least = zip(*((b.argmin(1), b.min(1)) for b in self._blocks(X)), strict=True)
        return np.concatenate(labels), np.concatenate(least)


def _weights(sample_weight: Any, n: int) -> Floats:
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n, sample_weight)
    try:
        return check_weights(sample_weight, n, None)
    except InputError as error:
        # scikit-learn's own checks look for the word "zero".
        message = str(error).replace("all weights are 0", "all weights are zero")
        raise InputError(f"sample_weight: {message}") from None
