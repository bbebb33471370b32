"""Turn scikit-learn's samples and metrics into instances, and measure new samples the same way."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix, hstack, issparse
from sklearn.metrics import pairwise_distances
from sklearn.utils.extmath import row_norms

from kmedian._costs.copies import distinct_rows
from kmedian._costs.data import EARTH_RADIUS_KM, PointCosts
from kmedian._errors import InputError
from kmedian._instance.features import SET_METRICS
from kmedian._instance.features import SPARSE_METRICS as COMPILED_SPARSE
from kmedian._instance.instance import Instance
from kmedian._instance.mixed import Gower, as_mixed
from kmedian._instance.weights import check_weights
from kmedian._typing import Floats, Integers
from kmedian._verify.access import rows

# The metrics that scikit-learn computes on sparse rows.
SPARSE_METRICS = ("cosine", "euclidean", "l2", "manhattan", "cityblock", "l1")
# With one that is a square of those. None derives anything from the samples.
PLAIN_METRICS = (*SPARSE_METRICS, "sqeuclidean")
# Those for which it takes any value but 0 for true.
BOOLEAN_METRICS = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
# Sparse features are made dense if that takes no more than this, or than a matrix of distances.
SMALL_ENTRIES = 1 << 20
# Under a metric that is compiled for them, they stay sparse from so many entries for each stored.
_SPARSE_FROM = 8


class Distances:
    """A metric, with the arguments that it derives from the training samples `X`.

    If `on_the_fly`, the solver computes distances as it needs them. Otherwise scikit-learn computes
    them all: for wide sparse samples under the Manhattan metric, for missing values, for
    russellrao, and for the cosine of a dense zero vector.
    """

    def __init__(self, metric: Any, arguments: dict[str, Any], X: Any, weights: Floats) -> None:
        self.metric, self.arguments = metric, arguments or _spread(metric, X, weights)
        wide = issparse(X) and X.shape[0] * X.shape[1] > max(X.shape[0] ** 2, SMALL_ENTRIES)
        is_plain = metric in PLAIN_METRICS and not self.arguments
        self.on_the_fly = self._stays_sparse(X) or not (self._needs_table(X) or (wide and is_plain))
        # In scikit-learn the haversine distance is an angle.
        self.unit = EARTH_RADIUS_KM if self.on_the_fly and metric == "haversine" else 1.0
        if self.on_the_fly and not (self._stays_sparse(X) or self._is_of_sets):
            costs = self.instance(X[:1] if is_plain else X, None)._costs
            assert isinstance(costs, PointCosts)
            self.metric, self.arguments = costs.metric, costs.metric_args

    def instance(self, X: Any, weights: Floats | None) -> Instance:
        """Return the samples as customers and candidates. Its costs are distances times `unit`."""
        if not self.on_the_fly:
            return Instance.from_matrix(self._table(X, None), weights=weights)
        points = self._points(X)
        if issparse(points) and self.metric == "cosine":
            points = _without_zero_rows(points)
        return Instance.from_points(points, metric=self.metric, weights=weights, **self.arguments)

    def table_bytes(self, X: Any) -> int:
        """Return about what it takes to compute all distances, or to make sparse samples dense."""
        n_samples, n_features = X.shape
        if not self.on_the_fly:  # scikit-learn works on a second copy
            return int(16 * n_samples**2)
        return int(16 * n_samples * n_features) if issparse(X) and not self._stays_sparse(X) else 0

    def between(self, X: Any, Y: Any) -> Floats:
        """Return the distance from each row of `X` to each row of `Y`."""
        is_sparse = self._stays_sparse(X) or self._stays_sparse(Y)
        has_table = (
            (is_sparse and not self._is_of_sets) or self._needs_table(X) or self._needs_table(Y)
        )
        if not self.on_the_fly or has_table:
            return self._table(X, Y)
        sides = self._points(X), self._points(Y)
        return rows(Instance.from_points(*sides, metric=self.metric, **self.arguments)) / self.unit

    def copies(self, X: Any) -> tuple[Integers, Integers]:
        """Return the first of each distinct row of `X`, sorted, and each row's place among them."""
        if issparse(X) and (not self.on_the_fly or self._stays_sparse(X)):
            return _distinct_sparse_rows(X)
        points = dense(X)
        if self._is_of_sets and ((bits := points != 0) == points).all():
            packed = np.ascontiguousarray(np.packbits(bits, axis=1))
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            return np.unique(keys, return_index=True, return_inverse=True)[1:]
        if self.metric == "nan_euclidean":  # NaN is not equal to itself
            points = np.where(np.isnan(points), np.inf, points)
        return distinct_rows(points)

    @property
    def _is_of_sets(self) -> bool:
        return self.metric in SET_METRICS and not self.arguments

    def _stays_sparse(self, X: Any) -> bool:
        """Whether the solver takes these samples as they are, and they should stay sparse."""
        if not issparse(X) or self.arguments or self.metric not in (*COMPILED_SPARSE, "l2"):
            return False
        entries = X.shape[0] * X.shape[1]
        has_counts = self.metric == "hamming" and not np.isin(X.data, (0, 1)).all()
        return bool(entries > max(SMALL_ENTRIES, _SPARSE_FROM * X.nnz)) and not has_counts

    def _needs_table(self, X: Any) -> bool:
        if self.metric == "cosine" and not self.arguments:
            # Squares underflow sooner in float32.
            is_single = X.dtype != np.float64 and not issparse(X)
            return not (X.any(axis=1) if is_single else row_norms(X, squared=True)).all()
        # scikit-learn puts a sample at 0 from itself, where the formula for russellrao does not.
        return self.metric in ("nan_euclidean", "russellrao")

    def _table(self, X: Any, Y: Any) -> Floats:
        X, Y = widened(X), None if Y is None else widened(Y)
        if self.metric == "sqeuclidean":
            return np.asarray(pairwise_distances(X, Y, metric="euclidean", squared=True))
        if self.metric == "russellrao":
            X, Y = dense(X) != 0, None if Y is None else dense(Y) != 0
        elif self.metric == "nan_euclidean":
            X, Y = dense(X), dense(Y)
        return np.asarray(pairwise_distances(X, Y, metric=self.metric, **self.arguments))

    def _points(self, X: Any) -> Any:
        if self._stays_sparse(X):
            return X
        points = dense(X)
        if self.metric in BOOLEAN_METRICS:
            return points != 0
        if self.unit == 1:
            return points
        points = points.astype(np.float64)
        if points.shape[1] != 2 or (abs(points) > (np.pi / 2, 2 * np.pi)).any():
            raise InputError(
                "as everywhere in scikit-learn, haversine takes latitude and longitude in radians; "
                "pass np.radians(X), or use Instance.from_points for degrees and kilometres"
            )
        return np.degrees(points)


class MixedDistances:
    """Gower's distance, with the ranges and categories of the training samples that count."""

    on_the_fly, unit = False, 1.0

    def __init__(self, arguments: dict[str, Any], X: Any, weights: Floats) -> None:
        self.gower = Gower([as_mixed(take(X, np.flatnonzero(weights)), "X")], arguments)

    def instance(self, X: Any, weights: Floats | None) -> Instance:
        """Return the samples as customers and candidates."""
        costs = self.gower.costs(as_mixed(X, "X"))
        return Instance._create(costs, check_weights(weights, costs.shape[0], None))

    def between(self, X: Any, Y: Any) -> Floats:
        """Return the distance from each row of `X` to each row of `Y`."""
        costs = self.gower.costs(as_mixed(X, "X"), as_mixed(Y, "X"))
        return rows(Instance._create(costs, np.ones(costs.shape[0])))

    def copies(self, X: Any) -> tuple[Integers, Integers]:
        """Return the first of each distinct row of `X`, sorted, and each row's place among them."""
        return distinct_rows(np.nan_to_num(self.gower.costs(as_mixed(X, "X")).points, nan=np.inf))


def _without_zero_rows(X: Any) -> Any:
    """Give each row of zeros a column of its own. As in scikit-learn, it is then at 1 from all."""
    zero = np.flatnonzero(row_norms(X, squared=True) == 0)
    own = csr_matrix(
        (np.ones(len(zero)), (zero, np.arange(len(zero)))), (X.shape[0], len(zero) + 1)
    )
    return hstack([X, own], "csr") if len(zero) else X


def _distinct_sparse_rows(X: Any) -> tuple[Integers, Integers]:
    """As `distinct_rows`, for a CSR matrix. Rows are sorted by their bytes."""
    X = X.copy()
    X.sum_duplicates()
    X.eliminate_zeros()
    spans = map(slice, X.indptr[:-1], X.indptr[1:])
    columns = X.indices.astype(np.int64)
    keys = np.array([columns[span].tobytes() + X.data[span].tobytes() for span in spans], object)
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return first, places


def _spread(metric: Any, X: Any, weights: Floats) -> dict[str, Any]:
    """Return the variances that a metric scales by, with each sample counted by its weight."""
    if metric not in ("seuclidean", "mahalanobis") or np.count_nonzero(weights) < 2:
        return {}
    counts: Any = {"aweights": weights} if (weights % 1).any() else {"fweights": weights}
    covariance = np.atleast_2d(np.cov(dense(X).T, **counts))
    spread = np.sqrt(np.diag(covariance))
    if not spread.all():
        raise InputError(
            f"feature {spread.argmin()} is constant, so {metric} cannot scale it; drop it"
        )
    if metric == "seuclidean":
        return {"V": np.diag(covariance)}
    if np.linalg.cond(covariance / np.outer(spread, spread)) > 1e14:
        raise InputError(
            "the covariance is singular, so mahalanobis is undefined; drop features that depend "
            "on the others, or give VI in metric_params"
        )
    return {"VI": np.linalg.inv(covariance).T}


def take(X: Any, chosen: Any) -> Any:
    """Return some rows of an array, a sparse matrix or a frame."""
    if hasattr(X, "column_names"):
        return X.take(np.arange(len(X))[chosen])
    return X.iloc[chosen] if hasattr(X, "iloc") else X[chosen]


def widened(X: Any) -> Any:
    """Return an array or a sparse matrix in float64."""
    return X.astype(np.float64, copy=False)


def dense(X: Any) -> Any:
    """Return a sparse matrix as an array, and anything else as it is."""
    return X.toarray() if issparse(X) else X
