"""`solve`, `sweep` and `verify` on Dask collections, locally and on a real cluster."""

import dataclasses
import os
import pickle

import numpy as np
import pytest
from solve_cases import distances

import kmedian
from kmedian import InputError, Instance, KMedianWarning, VerificationError, solve, verify
from kmedian._instance.dask.partitions import Block

da, dd, pd = map(pytest.importorskip, ("dask.array", "dask.dataframe", "pandas"))
RNG = np.random.default_rng(0)
POINTS = RNG.random((6, 8))[RNG.integers(6, size=3000)] + RNG.normal(0, 0.08, (3000, 8))
WEIGHTS = RNG.integers(0, 5, 3000)
PLANE = da.from_array(POINTS[:, :2], chunks=((1000, 0, 1500, 500), 1))
FRAME = pd.DataFrame({"lon": 40 * POINTS[:, 0], "lat": 40 * POINTS[:, 1], "people": WEIGHTS})
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


@pytest.fixture(scope="module")
def solved():
    instance = Instance.from_points(PLANE, weights=WEIGHTS)
    return instance, solve(instance, 4)


def computed(result):
    lazy = {name: getattr(result, name).compute() for name in ("assignment", "prices")}
    return dataclasses.replace(result, **lazy)


def test_the_result_is_lazy_and_holds_for_the_points_in_memory(solved):
    instance, result = solved
    assert result.assignment.chunks == result.prices.chunks == PLANE.chunks[:1]
    assert result.status == "within_gap"
    assert result.gap <= 0.005
    verify(instance, result)
    verify(Instance.from_points(POINTS[:, :2], weights=WEIGHTS), computed(result))
    assert result.lower_bound <= solve(Instance.from_points(POINTS[:, :2], weights=WEIGHTS), 4).cost


def test_partitions_at_unaligned_addresses_reach_the_kernels_aligned():
    points = np.frombuffer(b"\0" + POINTS.tobytes(), offset=1).reshape(POINTS.shape)
    weights = np.frombuffer(b"\0" + (1.0 * WEIGHTS).tobytes(), offset=1)
    rows = Block(points, weights).rows(slice(None))
    for read, given in zip(rows, (POINTS, WEIGHTS), strict=True):
        assert read.flags.aligned
        assert (read == given).all()


def test_the_result_does_not_give_the_keys_of_a_pass_to_other_tasks(solved):
    for array in (solved[1].assignment, solved[1].prices):
        assert set(array.to_delayed()[0].dask) <= set(array.dask)


def test_an_instance_and_its_result_can_be_pickled_and_shown(solved):
    instance, result = pickle.loads(pickle.dumps(solved))
    assert result == solved[1]
    verify(instance, result)
    assert repr(instance) == "<Instance: points in 4 partitions, euclidean distances, weighted>"
    assert "4 centers" in result._repr_html_()
    with pytest.raises(InputError, match="would gather"):
        result.to_json()


def test_a_frame_has_its_degrees_found_by_name_and_candidates_keep_their_ids():
    frame, sites = dd.from_pandas(FRAME, 3), FRAME[["lat", "lon"]][:30].rename("site {}".format)
    instance = Instance.from_points(
        frame[["lon", "lat"]], sites, metric="haversine", weights=frame.people
    )
    result = solve(instance, 3, unserved_cost=900)
    verify(instance, result)
    verify(
        Instance.from_points(FRAME[["lat", "lon"]], sites, metric="haversine", weights=WEIGHTS),
        computed(result),
    )
    assert result.center_ids == tuple(f"site {i}" for i in result.centers)
    assert (result.assignment == -1).any()
    assert result.gap <= 0.005


def test_a_sample_shapes_cells_that_hold_far_outliers_too(solver):
    solver.tune("cells", dask_sample=4000)
    points = np.random.default_rng(1).random((200_000, 2))
    points[[5, 150_000]] = (3e5, 0), (-2e4, 1e5)
    instance = Instance.from_points(da.from_array(points, chunks=(50_000, 2)))
    result = solver.solve(instance, 5, gap=0.02)
    verify(instance, result)
    assert {5, 150_000} < {*result.centers}
    assert result.gap <= 0.02


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "canberra"])
def test_in_more_dimensions_only_given_candidates_have_a_bound(metric):
    lazy = da.from_array(POINTS[:900], chunks=(400, 8))
    instance = Instance.from_points(lazy, POINTS[:40], metric=metric)
    result = solve(instance, 6)
    verify(instance, result)
    verify(Instance.from_points(POINTS[:900], POINTS[:40], metric=metric), computed(result))
    assert result.gap < 0.1
    with pytest.warns(KMedianWarning, match="nothing is proved"):
        result = solve(instance := Instance.from_points(lazy, metric=metric), 6)
    verify(instance, result)
    costs = distances(POINTS[:900], POINTS[:900], metric)
    assert (result.lower_bound, result.cost) == (0, pytest.approx(solve(costs, 6).cost, rel=0.01))
    with pytest.raises(InputError, match="gap cannot be obeyed"):
        solve(instance, 6, gap=0.1)


@pytest.mark.parametrize(("points", "k"), [([[1.0]], 1), ([[1, 2]] * 9, 4), ([0, 1, 5, 6], 4)])
def test_as_many_centers_as_distinct_points_cost_nothing(points, k):
    instance = Instance.from_points(da.from_array(np.array(points), chunks=2))
    verify(instance, result := solve(instance, k))
    assert (result.cost, result.status) == (0, "optimal")


def test_a_sweep_never_gets_dearer(solved):
    results = kmedian.sweep(solved[0], [1, 2, 3], gap=0.02)
    assert results[0].cost > results[1].cost > results[2].cost
    for result in results:
        verify(solved[0], result)
        assert result.gap <= 0.02


def test_a_run_can_be_stopped_and_says_if_its_gap_was_out_of_reach(solved):
    instance = solved[0]
    assert solve(instance, 30, gap=1e-9, progress=lambda _: True).status == "stopped"
    verify(instance, result := solve(instance, 30, time_limit=0))
    assert result.status == "time_limit"
    with pytest.warns(KMedianWarning, match="cells prove no less"):
        assert solve(instance, 5, gap=1e-9).status == "converged"


def test_false_claims_are_refused(solved):
    instance, result = solved
    moved = da.where(result.assignment == result.centers[0], result.centers[1], result.assignment)
    for words, change in (
        ("do not prove", dict.fromkeys(("dual_bound", "lower_bound"), result.cost)),
        ("above the cost", dict.fromkeys(("dual_bound", "lower_bound"), result.cost * 1.001)),
        ("overflows", {"prices": np.full(3000, 1e308)}),
        ("not to the cheapest", {"assignment": np.where(WEIGHTS, result.assignment.compute(), -1)}),
        ("do not prove", {"prices": result.prices * 1.1}),
        ("must be dual_bound", {"lower_bound": result.cost}),
        ("the assignment costs", {"cost": result.cost * 0.9999}),
        ("not to the cheapest", {"assignment": moved}),
        ("no open center", {"assignment": result.assignment + 1}),
        ("has shape", {"prices": result.prices[1:]}),
    ):
        with pytest.raises(VerificationError, match=words):
            verify(instance, dataclasses.replace(result, **change))


@pytest.mark.parametrize(
    "call",
    [
        lambda instance: solve(instance, 2, fixed=[0]),
        lambda instance: solve(instance, 2, init=[0]),
        lambda instance: solve(instance, 2, within=1),
        lambda instance: solve(instance, 2, gap=0),
        lambda instance: solve(instance, 2, proof="log"),
        lambda instance: solve(instance, budget=1),
        lambda instance: instance.replace(capacities=1),
        lambda instance: kmedian.approximate(instance, 2),
        lambda instance: kmedian.cover(instance, within=1),
        lambda instance: kmedian.k_center(instance, 2),
        lambda instance: kmedian.max_cover(instance, 2, within=1),
        lambda instance: kmedian.tables(instance, solve(instance, 1)),
        lambda instance: Instance.from_points(PLANE, PLANE[:5]),
        lambda instance: Instance.from_points(PLANE, metric="mahalanobis"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(solved, call):
    with pytest.raises(InputError, match="Dask"):
        call(solved[0])


def test_a_bad_value_is_named_by_its_row_and_any_file(tmp_path):
    points, weights = POINTS[:, :2].copy(), WEIGHTS.copy()
    points[2100, 1], weights[1001] = np.inf, -1
    with pytest.raises(InputError, match=r"points\[2100\], .* partition 2: coordinate 1 is inf"):
        solve(Instance.from_points(da.from_array(points, chunks=1000)), 2)
    with pytest.raises(InputError, match=r"points\[1001\], .* the weight is -1"):
        solve(Instance.from_points(PLANE, weights=weights), 2)
    dd.from_pandas(FRAME.assign(lat=points[:, 1]), 3).to_parquet(tmp_path)
    with pytest.raises(InputError, match=r"part\.2\.parquet, row 101: column 'lat' is inf"):
        solve(Instance.from_points(dd.read_parquet(tmp_path)[["lon", "lat"]], metric="l1"), 2)


def test_a_point_out_of_every_reach_pays_its_unserved_cost_and_hides_no_false_cost():
    def metric(a, b):
        return abs(a[0] - b[0]) if abs(a[0] - b[0]) < 50 else np.inf

    lazy = da.from_array(np.array([0, 1, 2, 7, 8, 99.0]), chunks=4)
    instance = Instance.from_points(lazy, [1, 8, 5], metric=metric)
    verify(instance, result := solve(instance, 2, unserved_cost=10))
    assert (result.cost, result.lower_bound) == (13, pytest.approx(13))
    with pytest.raises(VerificationError, match="the assignment costs 13"):
        verify(instance, dataclasses.replace(result, cost=0))


@pytest.mark.filterwarnings("ignore:nothing is proved")
def test_neither_empty_partitions_nor_one_heavy_point_starve_the_sample(solver):
    solver.tune("cells", solved_sample=600, per_center=1)
    lazy = da.from_array(POINTS, chunks=((0,) * 59 + (3000,), 8))
    weights = np.where(np.arange(3000), 1, 1e9)
    result = solver.solve(Instance.from_points(lazy, weights=weights), 20)
    assert result.cost < 1.15 * solve(Instance.from_points(POINTS, weights=weights), 20).cost


def die_once(block, flag):
    try:
        flag.unlink()
    except FileNotFoundError:
        return block
    os._exit(1)


@pytest.mark.slow
def test_a_cluster_gives_the_same_from_no_worker_on_and_with_one_lost(solved, tmp_path):
    distributed = pytest.importorskip("distributed")
    expected, flag = computed(solved[1]), tmp_path / "die"
    with distributed.LocalCluster(0, **LOOPBACK) as cluster, distributed.Client(cluster) as client:
        adaptive = cluster.adapt(minimum=0, maximum=1, wait_count=1000, interval="100ms")
        assert computed(solve(Instance.from_points(PLANE, weights=WEIGHTS), 4)) == expected
        adaptive.stop()
        cluster.scale(2)
        client.wait_for_workers(2)
        fragile = PLANE.rechunk({1: 2}).map_blocks(die_once, flag, meta=POINTS[:0, :2])
        instance = Instance.from_points(fragile, weights=WEIGHTS)
        assert instance.n_customers == 3000
        flag.touch()
        result = solve(instance, 4)
        assert computed(result) == expected
        assert not flag.exists()
        verify(instance, result)


@pytest.mark.parametrize("dimensions", [2, 6])
def test_a_memory_limit_that_cannot_be_kept_is_refused(dimensions):
    instance = Instance.from_points(da.from_array(POINTS[:, :dimensions], chunks=(1000, -1)))
    with pytest.raises(InputError, match="memory_limit"):
        solve(instance, 3, memory_limit=10**5)
