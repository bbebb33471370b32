"""Many vectors: a good answer before any pass over all pairs, from the user's own array."""

import tracemalloc

import numpy as np
import pytest
from row_cases import between
from strict import NO_WARNINGS

from bench.instances import embeddings
from kmedian import Instance, solve, verify
from kmedian._costs.copies import distinct_rows

pytestmark = NO_WARNINGS


def first_answers(instance, k, count, **options):
    seen = []
    solve(instance, k, progress=lambda one: seen.append(one) or len(seen) >= count, **options)
    return seen


@pytest.mark.parametrize("k", [5, 60])
def test_the_answer_before_any_bound_is_near_the_best(k):
    instance = Instance.from_points(embeddings(4000, 48, topics=20), metric="cosine")
    seen = first_answers(instance, k, 3, time_limit=600)
    early = [one for one in seen if one.lower_bound == 0][-1]
    verify(instance, early)
    assert early.cost <= 1.03 * solve(instance, k).lower_bound


def test_a_time_limit_changes_only_where_the_work_ends():
    instance = Instance.from_points(embeddings(3000, 32), metric="cosine")
    short, long = (first_answers(instance, 20, 4, time_limit=limit) for limit in (100, 10_000))
    costs = [one.cost for one in long]
    assert [one.cost for one in short] == costs == sorted(costs, reverse=True)
    assert costs[0] <= solve(instance, 20, time_limit=0).cost


def test_an_answer_without_a_bound_says_so():
    instance = Instance.from_points(embeddings(3000, 32), metric="cosine")
    hasty = solve(instance, 20, time_limit=0)
    verify(instance, hasty)
    assert (hasty.lower_bound, hasty.gap, hasty.status) == (0, 1, "time_limit")
    assert "no bound is proved" in repr(hasty)
    assert "no bound is proved" in hasty._repr_html_()


@pytest.mark.parametrize("dtype", ["float16", "int8"])
def test_a_memmap_is_never_copied(dtype, tmp_path):
    points = 100 * embeddings(24_000, 512)
    np.save(tmp_path / "rows.npy", points.astype(dtype))
    mapped = np.load(tmp_path / "rows.npy", mmap_mode="r")
    tracemalloc.start()
    try:
        instance = Instance.from_points(mapped, metric="cosine")
        result = first_answers(instance, 4, 2, time_limit=600, threads=1)[-1]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.shares_memory(instance._costs.points, mapped)
    assert peak < mapped.size
    paid = between(mapped, mapped[result.centers], "cosine").min(axis=1)
    assert result.cost == pytest.approx(paid.sum(), rel=1e-11)


@pytest.mark.parametrize("dtype", ["float32", "float16", "int8"])
def test_narrow_samples_fit_as_their_float64_values_do(dtype):
    pytest.importorskip("sklearn")
    from kmedian import KMedoids

    singles = (20 * np.random.default_rng(0).normal(size=(700, 16))).astype(dtype)
    narrow, wide = (KMedoids(5, "cosine").fit(X) for X in (singles, singles.astype(np.float64)))
    assert narrow.inertia_ == wide.inertia_
    assert narrow.cluster_centers_.dtype == np.float64
    assert np.array_equal(narrow.transform(singles), wide.transform(singles.astype(np.float64)))


@pytest.mark.parametrize("shape", [(1, 3), (500, 1), (500, 4), (300, 40)])
def test_distinct_rows_are_numpys(shape):
    points = np.random.default_rng(0).integers(0, 3, shape).astype(float)
    points[len(points) // 2 :] = points[: (len(points) + 1) // 2]
    _, firsts, places = np.unique(points, True, True, axis=0)
    assert all(map(np.array_equal, distinct_rows(points), (firsts, places.ravel())))
