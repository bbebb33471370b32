"""Objects and similarities: how often a function is called, and what bad input is told."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from row_cases import unshared_letters, words
from scipy import sparse

import kmedian
from kmedian import InputError, Instance, solve

WORDS = sorted(set(words(np.random.default_rng(0), 70)))


class Counting:
    def __init__(self):
        self.calls = Counter()

    def __call__(self, word, other):
        self.calls[word, other] += 1
        return unshared_letters(word, other)


@pytest.mark.parametrize("symmetric", [True, False])
def test_no_pair_is_computed_twice_whatever_is_asked(symmetric):
    metric, n = Counting(), len(WORDS)
    instance = Instance.from_objects(WORDS, metric, symmetric=symmetric)
    assert not metric.calls
    with ThreadPoolExecutor(2) as executor:
        results = kmedian.sweep(instance, [2, 3, 4, 5], executor=executor)
    kmedian.sweep(instance.replace(weights=2), [2, 3])
    kmedian.silhouette(instance, results[0])
    kmedian.rank(instance, 3)
    kmedian.k_center(instance, 3)
    kmedian.cover(instance, within=4)
    kmedian.approximate(instance, 3)
    assert set(metric.calls.values()) == {1}
    assert len(metric.calls) == (n * (n + 1) // 2 if symmetric else n * n)


def test_a_function_of_points_is_called_once_for_each_pair_too():
    calls = []
    points = np.random.default_rng(0).random((40, 3))
    instance = Instance.from_points(points, metric=lambda a, b: calls.append(1) or abs(a - b).sum())
    before = len(calls)
    kmedian.sweep(instance, [2, 3, 4])
    assert len(calls) - before == 40 * 40


def test_an_unsymmetric_function_gets_the_customer_first():
    instance = Instance.from_objects([1, 2, 6], lambda a, b: max(a - b, 0), symmetric=False)
    assert solve(instance, 1).centers.tolist() == [2]


def test_verify_notices_a_function_that_was_wrongly_taken_for_symmetric():
    instance = Instance.from_objects(range(6), lambda a, b: 3 * max(a - b, 0) + max(b - a, 0))
    with pytest.raises(kmedian.VerificationError, match="the other way; pass symmetric=False"):
        kmedian.verify(instance, solve(instance, 1))


def test_the_keys_of_a_mapping_are_the_ids():
    named = {"short": "a", "middle": "ab", "long": "abc"}
    assert solve(Instance.from_objects(named, unshared_letters), 1).center_ids == ("middle",)


def test_an_interrupted_table_goes_on_where_it_stopped():
    metric = Counting()

    def interrupted(word, other):
        if metric.calls.total() == 1000:
            metric.calls["once"] = 1
            raise KeyboardInterrupt
        return metric(word, other)

    instance, n = Instance.from_objects(WORDS, interrupted), len(WORDS)
    with pytest.raises(KeyboardInterrupt):
        solve(instance, 3)
    solve(instance, 3)
    assert metric.calls.total() <= n * (n + 1) // 2 + n


def test_a_table_that_does_not_fit_is_done_without():
    instance = Instance.from_objects(WORDS, unshared_letters)
    tight = solve(instance, 3, memory_limit=50_000, gap=0)
    kmedian.verify(instance, tight)
    assert tight.cost == solve(instance, 3, gap=0).cost


@pytest.mark.parametrize(
    "call", [solve, lambda instance, k, **more: kmedian.sweep(instance, [k], **more)]
)
def test_progress_counts_the_pairs(call, capsys):
    call(Instance.from_objects(WORDS, unshared_letters), 2, progress=True)
    assert "pairs" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        (lambda: -1, "gives -1.0 for"),
        (lambda: np.nan, "gives nan for"),
        (lambda: None, "returns None for"),
        (lambda: "3", "returns '3' for"),
        (lambda: np.ones(2), "returns array"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_bad_cost_is_refused_with_its_pair(outcome, message):
    instance = Instance.from_objects(
        ["ant", "bee", "cat"], lambda *p: outcome() if p == ("bee", "cat") else 1
    )
    with pytest.raises(InputError, match=message) as caught:
        solve(instance, 1)
    assert "objects[1] and objects[2], which are 'bee' and 'cat'" in str(caught.value)


@pytest.mark.parametrize(
    ("objects", "metric", "message"),
    [
        ("abc", unshared_letters, "pass a list"),
        ({"a", "b"}, unshared_letters, "known by its position"),
        ([], unshared_letters, "is empty"),
        (["a"], "euclidean", "Instance.from_points"),
    ],
)
def test_what_is_no_list_or_no_function_is_refused(objects, metric, message):
    with pytest.raises(InputError, match=message):
        Instance.from_objects(objects, metric)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_similarity_that_is_not_finite_is_named(form, value):
    with pytest.raises(InputError, match=rf"similarities\[1, 2\] is {value}; .* fill it in"):
        Instance.from_similarities(form(np.array([[1, 0, 0.5], [0, 1, value]])))


def test_a_frame_of_similarities_keeps_its_labels():
    frame = pytest.importorskip("pandas").DataFrame([[9, 1], [3, 4]], ["a", "b"], ["P", "Q"])
    result = solve(Instance.from_similarities(frame, weights={"b": 10, "a": 1}), 1)
    assert (result.center_ids, result.cost) == (("Q",), 8)


@pytest.mark.parametrize(
    ("points", "metric", "message"),
    [
        (np.array([[0, 1], [2, 0]]), "tanimoto", r"points\[1, 0\] is 2.*unpackbits"),
        (sparse.csr_array([[0, 1.0], [2, 0]]), "hamming", r"points\[1, 0\] is 2"),
        (sparse.csr_array([[0, 1.0], [2, 0]]), "chebyshev", "toarray"),
        (sparse.csr_array([[0, 1.0], [np.nan, 0]]), "cosine", r"points\[1, 0\] is nan"),
        (sparse.csr_array([[0, 1.0], [0, 0]]), "cosine", r"points\[1\]"),
    ],
)
def test_rows_that_do_not_suit_their_metric_are_refused(points, metric, message):
    with pytest.raises(InputError, match=message):
        Instance.from_points(points, metric=metric)
