"""Points and their metrics."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kmedian import InputError, Instance
from kmedian._instance.points import SCIPY_ARGUMENTS
from kmedian._verify.access import rows

POINTS = np.random.default_rng(0).random((9, 3))


@pytest.mark.parametrize(
    ("metric", "arguments", "compiled"),
    [
        ("cityblock", {}, "manhattan"),
        ("l1", {}, "manhattan"),
        ("L2", {}, "euclidean"),
        ("minkowski", {}, "euclidean"),
        ("minkowski", {"p": 1}, "manhattan"),
        ("minkowski", {"p": np.inf}, "chebyshev"),
        ("euclidean", {"w": None}, "euclidean"),
    ],
)
def test_an_alias_takes_the_compiled_metric(metric, arguments, compiled):
    costs = Instance.from_points(POINTS, metric=metric, **arguments)._costs
    assert (costs.metric, costs.metric_args) == (compiled, {})


@pytest.mark.parametrize(("metric", "names"), SCIPY_ARGUMENTS.items())
def test_each_scipy_metric_obeys_its_arguments_in_every_block(metric, names):
    points, name = POINTS, metric.replace("manhattan", "cityblock")
    if metric in (
        "dice",
        "hamming",
        "jaccard",
        "rogerstanimoto",
        "russellrao",
        "sokalsneath",
        "yule",
    ):
        points = np.array([[1.0, 0, 0, 1], [1, 1, 0, 0], [0, 1, 1, 1], [1, 0, 1, 0]])
    values = {
        "w": [1, 2, 5, 3][: points.shape[1]],
        "p": 3,
        "V": [1, 2, 3],
        "VI": np.diag([1, 2, 3]),
    }
    if metric == "chebyshev":
        values["w"] = [0, 1, 1]
    plain = cdist(points, points, name)
    assert np.allclose(rows(Instance.from_points(points, metric=metric), [1, 2]), plain[1:3])
    for key in names:
        instance = Instance.from_points(points, metric=metric, **{key: values[key]})
        assert np.allclose(rows(instance), cdist(points, points, name, **{key: values[key]}))
        assert not np.allclose(rows(instance), plain)


def test_a_function_gets_its_arguments():
    instance = Instance.from_points([0, 2], [5], metric=lambda a, b, by: by * (b - a)[0], by=3)
    assert rows(instance).tolist() == [[15], [9]]


def test_haversine_crosses_the_date_line():
    instance = Instance.from_points([[0, 179.5], [0, -179.5]], metric="haversine")
    assert rows(instance)[0, 1] == pytest.approx(111.195, abs=1e-3)


def test_data_frames_give_ids_and_are_matched_by_column_name():
    pd = pytest.importorskip("pandas")
    points = pd.DataFrame({"x": [0, 3], "y": [0, 0]}, index=["a", "b"])
    instance = Instance.from_points(points, pd.DataFrame({"y": [4], "x": [0]}, index=["site"]))
    assert (instance.customer_ids, instance.center_ids) == (("a", "b"), ("site",))
    assert rows(instance).tolist() == [[4], [5]]


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 1], [np.nan, 1]], {}, r"points\[1, 0\] is nan"),
        ([0, 1], {"candidates": [np.inf]}, r"candidates\[0\] is inf"),
        ([], {}, "at least one row"),
        (np.ones((2, 2, 2)), {}, "two dimensions"),
        (POINTS, {"candidates": [[0, 1]]}, "3 coordinates and candidates have 2"),
        ([0, 1e200], {}, "overflow"),
        ([-1e308, 1e308], {"metric": "l1"}, "overflow"),
        ([0, 1e120], {"metric": "minkowski", "p": 3}, "overflow"),
        ([0, 1e140], {"metric": "sqeuclidean", "weights": [1, 1e40]}, "overflow"),
        (POINTS, {"metric": "haversin"}, "one of haversine, "),
        (POINTS, {"metric": "precomputed"}, "from_matrix"),
        (POINTS, {"metric": None}, "a name or a function"),
        (POINTS, {"p": 3}, "remove the argument 'p'"),
        (POINTS, {"weight": [1] * 9}, "remove the argument 'weight'"),
        (POINTS, {"metric": "euclidean_floor", "w": [1, 1, 1]}, "takes no arguments"),
        (POINTS, {"metric": "minkowski", "p": 0}, "p is 0"),
        (POINTS, {"metric": "chebyshev", "w": [1, 2, 3]}, "only be 0 or 1"),
        (POINTS, {"w": [1, 1]}, r"must be \(3,\)"),
        (POINTS, {"w": [1, -1, 1]}, r"w\[1\] is -1"),
        (POINTS, {"metric": lambda a: 0}, "must take two points"),
        (POINTS, {"metric": lambda a, b: np.nan}, "gives nan from point 0"),
        ([[1, 1], [0, 0]], {"metric": "cosine"}, r"points\[1\] is zero"),
        ([[1, 2], [3, 3]], {"metric": "correlation"}, r"points\[1\] is constant"),
        ([[1, 2], [3, 2]], {"metric": "seuclidean"}, "coordinate 1 is constant"),
        ([[1, 2], [2, 4], [3, 6]], {"metric": "mahalanobis"}, "singular"),
        ([[0, 0], [122, 37]], {"metric": "haversine"}, r"points\[1, 0\] is 122.*swapped"),
        (POINTS, {"metric": "haversine"}, "needs two"),
    ],
)
def test_bad_points_and_metrics_are_refused(points, options, message):
    with pytest.raises(InputError, match=message):
        Instance.from_points(points, **options)
