"""Turn scikit-learn's samples and metrics into instances, and measure new samples the same way."""

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.metrics import pairwise_distances
from sklearn.utils.extmath import row_norms

from kmedian._costs.data import EARTH_RADIUS_KM, PointCosts
from kmedian._errors import InputError
from kmedian._model.instance import Instance
from kmedian._typing import Floats
from kmedian._verify.access import rows

# The metrics that scikit-learn computes on sparse rows.
SPARSE_METRICS = ("cosine", "euclidean", "l2", "manhattan", "cityblock", "l1")
# Sparse features are made dense if that takes no more than this, or than a matrix of distances.
SMALL_ENTRIES = 1 << 20


class Distances:
    """A metric, with the arguments that it derives from the training samples `X`.

    If `on_the_fly`, the solver computes distances as it needs them. Otherwise scikit-learn computes
    them all: for wide sparse samples, for missing values, and for the cosine of a zero vector.
    """

    def __init__(self, metric: Any, arguments: dict[str, Any], X: Any) -> None:
        self.metric, self.arguments = metric, arguments
        wide = issparse(X) and X.shape[0] * X.shape[1] > max(X.shape[0] ** 2, SMALL_ENTRIES)
        self.on_the_fly = not (self._needs_table(X) or (wide and self._takes_sparse()))
        # In scikit-learn the haversine distance is an angle.
        self.unit = EARTH_RADIUS_KM if self.on_the_fly and metric == "haversine" else 1.0
        if self.on_the_fly:
            costs = self.instance(X, None)._costs
            assert isinstance(costs, PointCosts)
            self.metric, self.arguments = costs.metric, costs.metric_args

    def instance(self, X: Any, weights: Floats | None) -> Instance:
        """Return the samples as customers and candidates. Its costs are distances times `unit`."""
        if not self.on_the_fly:
            return Instance.from_matrix(self._table(X, None), weights=weights)
        points = self._points(X)
        return Instance.from_points(points, metric=self.metric, weights=weights, **self.arguments)

    def between(self, X: Any, Y: Any) -> Floats:
        """Return the distance from each row of `X` to each row of `Y`."""
        if not self.on_the_fly or self._needs_table(X):
            return self._table(X, Y)
        sides = self._points(X), self._points(Y)
        return rows(Instance.from_points(*sides, metric=self.metric, **self.arguments)) / self.unit

    def _needs_table(self, X: Any) -> bool:
        if self.metric == "cosine" and not self.arguments:
            return not row_norms(X, squared=True).all()
        return bool(self.metric == "nan_euclidean")

    def _takes_sparse(self) -> bool:
        return self.metric in (*SPARSE_METRICS, "sqeuclidean") and not self.arguments

    def _table(self, X: Any, Y: Any) -> Floats:
        if self.metric == "sqeuclidean":
            return np.asarray(pairwise_distances(X, Y, metric="euclidean", squared=True))
        if self.metric == "nan_euclidean":
            X, Y = dense(X), dense(Y)
        return np.asarray(pairwise_distances(X, Y, metric=self.metric, **self.arguments))

    def _points(self, X: Any) -> Floats:
        points: Floats = dense(X)
        if self.unit == 1:
            return points
        if points.shape[1] != 2 or (abs(points) > (np.pi / 2, 2 * np.pi)).any():
            raise InputError(
                "as everywhere in scikit-learn, haversine takes latitude and longitude in radians; "
                "pass np.radians(X), or use Instance.from_points for degrees and kilometres"
            )
        return np.degrees(points)


def dense(X: Any) -> Any:
    """Return a sparse matrix as an array, and anything else as it is."""
    return X.toarray() if issparse(X) else X
