"""KMedoids under scikit-learn's own checks, and against enumeration."""

import pickle

import brute
import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import cdist

pytest.importorskip("sklearn")

from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import kmedian
from kmedian import InputError, KMedoids
from kmedian._estimator import starts

X = np.random.default_rng(0).random((14, 2))
NEW = np.random.default_rng(1).random((5, 2))


def inapplicable(estimator):
    if estimator.metric != "precomputed":
        return {}
    return {
        "check_clustering": "it passes features, never a square matrix of distances",
        "check_sample_weight_equivalence_on_dense_data": "it repeats rows but not columns",
    }


@parametrize_with_checks(
    [KMedoids(), KMedoids(2, metric="precomputed"), KMedoids(metric="gower")],
    expected_failed_checks=inapplicable,
)
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("metric", "params"),
    [
        *[(name, {}) for name in ("euclidean", "l1", "cosine", "haversine", "nan_euclidean")],
        ("minkowski", {"p": 3}),
        (lambda a, b: abs(a - b).max(), {}),
    ],
)
def test_it_finds_the_optimum_under_scikit_learns_metrics(metric, params):
    weights = np.arange(1.0, 15)
    model = KMedoids(3, metric, metric_params=params, gap=0).fit(X, sample_weight=weights)
    costs = pairwise_distances(X, metric=metric, **params)
    best = brute.optimum(costs, 3, weights)[0]
    assert (model.inertia_, model.lower_bound_) == pytest.approx((best, best))
    assert model.score(X, sample_weight=weights) == pytest.approx(-best)
    assert np.array_equal(model.cluster_centers_, X[model.medoid_indices_])
    assert np.array_equal(model.labels_, costs[:, model.medoid_indices_].argmin(axis=1))
    expected = pairwise_distances(NEW, model.cluster_centers_, metric=metric, **params)
    assert model.transform(NEW) == pytest.approx(expected)


@pytest.mark.parametrize("metric", ["gower", "nan_euclidean", "russellrao", "cosine", "sparse"])
def test_a_weight_is_a_number_of_copies_in_any_order(metric):
    rng = np.random.default_rng(0)
    # Few values give many ties, which only the same instance is sure to break the same way.
    samples, weights = rng.integers(0, 2, (40, 6)).astype(float), rng.integers(0, 4, 40)
    samples[0] = 0  # which has no cosine
    if metric in ("gower", "nan_euclidean"):
        samples[::5, 2] = np.nan
    if metric == "gower":
        samples = np.column_stack([samples.astype(object), rng.choice([*"abc"], 40)])
    if metric == "sparse":
        samples, metric = scipy.sparse.csr_array(samples), "euclidean"
        samples.resize((40, 10**6))
    copies, order = np.arange(40).repeat(weights), rng.permutation(40)
    repeated = KMedoids(8, metric).fit(samples[copies])
    weighted = KMedoids(8, metric).fit(samples[order], sample_weight=weights[order])
    assert np.array_equal(repeated.transform(samples), weighted.transform(samples))


def test_a_metric_may_need_writable_arrays_and_even_write_to_them():
    def metric(a, b):
        a -= b
        b[:] = np.nan
        return np.abs(a).sum()

    samples = X.copy()
    model = KMedoids(3, metric, gap=0).fit(samples)
    costs = cdist(X, X, "cityblock")
    assert model.inertia_ == pytest.approx(brute.optimum(costs, 3)[0])
    assert model.transform(samples) == pytest.approx(costs[:, model.medoid_indices_])
    instance = kmedian.Instance.from_points(samples, metric=metric)
    kmedian.verify(instance, kmedian.solve(instance, 1))
    assert np.array_equal(samples, X)


def test_new_samples_are_scaled_by_the_training_variances():
    model = KMedoids(3, "seuclidean").fit(X)
    expected = cdist(NEW, model.cluster_centers_, "seuclidean", V=X.var(0, ddof=1))
    assert model.transform(NEW) == pytest.approx(expected)


def test_precomputed_rows_are_samples_and_columns_are_medoids():
    model = KMedoids(1, "precomputed").fit([[0, 1], [9, 0]])
    assert (model.medoid_indices_.tolist(), model.inertia_, model.cluster_centers_) == (
        [1],
        1,
        None,
    )
    assert model.transform([[5, 7]]).tolist() == [[7]]


@pytest.mark.parametrize("width", [20, 200_000])
@pytest.mark.parametrize("metric", ["cosine", "sqeuclidean", "manhattan"])
def test_sparse_features_give_the_optimum_too(metric, width):
    narrow = np.random.default_rng(2).random((12, 6)).round(1) * (np.arange(12) > 0)[:, None]
    sparse = scipy.sparse.hstack([scipy.sparse.csr_matrix((12, width - 6)), narrow], "csr")
    model = KMedoids(3, metric, gap=0).fit(sparse)
    costs = pairwise_distances(narrow, metric=metric)
    assert model.inertia_ == pytest.approx(brute.optimum(costs, 3)[0])
    assert np.array_equal(model.predict(sparse)[1:], model.labels_[1:])


def test_a_sample_of_weight_zero_is_labelled_but_is_no_medoid():
    corners = [[0, 0], [2, 0], [1, 2], [1, 0.6]]
    model = KMedoids(1).fit(corners, sample_weight=[1, 1, 1, 0])
    assert model.inertia_ == pytest.approx(2 + 5**0.5)
    assert model.labels_.tolist() == [0, 0, 0, 0]


def test_copies_leave_no_cluster_empty():
    model = KMedoids(3).fit([[0], [0], [0], [5]])
    assert (model.inertia_, len(set(model.labels_)), len(set(model.medoid_indices_))) == (0, 3, 3)


@pytest.mark.parametrize("method", ["alternate", "pam"])
@pytest.mark.parametrize("init", ["random", "heuristic", "k-medoids++", "build", X[:3], [0, 1, 2]])
def test_a_scikit_learn_extra_call_runs(method, init):
    model = KMedoids(3, "euclidean", method, init, 300, np.random.RandomState(0)).fit(X)
    assert model.lower_bound_ <= brute.optimum(cdist(X, X), 3)[0] * (1 + 1e-9)
    assert model.inertia_ == pytest.approx(brute.cost_of(cdist(X, X), model.medoid_indices_))


def test_named_starts_follow_their_definitions():
    costs, greedy = np.random.default_rng(3).random((30, 30)), []
    for _ in range(6):
        greedy.append(min(range(30), key=lambda i: brute.cost_of(costs, [*greedy, i])))
    instance = kmedian.Instance.from_matrix(costs)
    assert starts.named_start("build", instance, 6, 0).tolist() == greedy
    assert set(starts.named_start("heuristic", instance, 6, 0)) == set(costs.sum(0).argsort()[:6])


def test_max_iter_limits_the_rounds_and_warns():
    costs = np.random.default_rng(4).random((80, 80))
    with pytest.warns(ConvergenceWarning):
        short = KMedoids(6, "precomputed", max_iter=2).fit(costs)
    full = KMedoids(6, "precomputed").fit(costs)
    assert short.n_iter_ == 2 < full.n_iter_
    assert short.lower_bound_ < full.lower_bound_


def test_it_works_in_a_pipeline_and_a_grid_search():
    points, truth = make_blobs(120, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    pipeline = make_pipeline(StandardScaler(), KMedoids())
    grid = {"kmedoids__n_clusters": [2, 3, 6]}
    search = GridSearchCV(pipeline, grid, scoring="adjusted_rand_score", cv=3).fit(points, truth)
    assert search.best_params_ == {"kmedoids__n_clusters": 3}
    assert adjusted_rand_score(truth, pickle.loads(pickle.dumps(search)).predict(points)) == 1
    search = GridSearchCV(KMedoids(metric="precomputed"), {"n_clusters": [1, 3]}, cv=3)
    assert search.fit(cdist(points, points)).best_params_ == {"n_clusters": 3}


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"n_clusters": 15}, "n_samples=14"),
        ({"method": "fastermsc"}, "method"),
        ({"metric": "precomputed"}, "square"),
        ({"metric": "euclidian"}, "euclidean"),
        ({"metric": "haversine"}, "radians"),
        ({"metric_params": {"p": 3}}, "remove the argument 'p'"),
        ({"init": X[:8, :1]}, "8 rows"),
    ],
)
def test_bad_parameters_are_refused(params, words):
    with pytest.raises(InputError, match=words):
        KMedoids(**params).fit(50 * X)


@pytest.mark.filterwarnings("ignore:Data was converted to boolean")
@pytest.mark.parametrize("metric", ["dice", "russellrao", "matching", "seuclidean", "mahalanobis"])
def test_the_inertia_is_by_scikit_learns_distances(metric):
    rng = np.random.default_rng(0)
    counts, weights = rng.integers(0, 3, (40, 8)), rng.integers(0, 4, 40)
    model = KMedoids(3, metric).fit(counts)
    table = pairwise_distances(counts, metric="hamming" if metric == "matching" else metric)
    assert model.inertia_ == pytest.approx(table[:, model.medoid_indices_].min(axis=1).sum())
    if metric != "russellrao":  # where a copy is not at 0 from its original
        weighted = KMedoids(3, metric, gap=0).fit(counts, sample_weight=weights)
        copied = KMedoids(3, metric, gap=0).fit(counts.repeat(weights, axis=0))
        assert weighted.inertia_ == pytest.approx(copied.inertia_)


def test_the_rows_of_init_set_the_number_of_clusters():
    with pytest.warns(UserWarning, match="init has 3 rows"):
        model = KMedoids(init=X[:3]).fit(X)
    assert (len(model.medoid_indices_), model.n_clusters) == (3, 8)
