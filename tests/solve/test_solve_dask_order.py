"""No claim on Dask rests on two passes seeing the rows in one order."""

import pickle
import warnings

import numpy as np
import pytest
from solve_cases import distances

from kmedian import InputError, Instance, KMedianWarning, solve, verify

dask, da, dd, pd = map(pytest.importorskip, ("dask", "dask.array", "dask.dataframe", "pandas"))
N, K, XY = 8000, 3, ["x", "y"]
RNG = np.random.default_rng(0)
# Weight goes with place, so that weights paired with the wrong points pose another problem.
TOWNS = RNG.random((400, 2))
HOMES = pd.DataFrame({"town": RNG.integers(400, size=N), "serial": RNG.permutation(N)})
HOMES[XY] = TOWNS[HOMES.town] + RNG.normal(0, 0.01, (N, 2))
SIZES = pd.DataFrame({"town": range(400), "w": np.where(TOWNS.sum(axis=1) < 0.5, 100.0, 1.0)})
ROWS = HOMES.merge(SIZES, on="town")
# How each frame is made, and whether its rows come in one order only.
FRAMES = {
    "merge": (lambda _: lazy(HOMES).merge(lazy(SIZES), on="town"), False),
    "sort_values with ties": (lambda rows: rows.sort_values("town"), False),
    "sort_values": (lambda rows: rows.sort_values("serial"), True),
    "set_index with ties": (lambda rows: rows.set_index("town"), False),
    "set_index": (lambda rows: rows.set_index("serial"), True),
    "shuffle": (lambda rows: rows.shuffle("town"), False),
    "groupby": (lambda rows: rows.groupby("town").max(split_out=4), False),
    "groupby in one partition": (lambda rows: rows.groupby("town").mean(), True),
    "sample": (lambda rows: rows.sample(frac=0.5), True),
}


def lazy(frame):
    return dd.from_pandas(frame, npartitions=8, sort=False)


def instance_of(frame):
    return Instance.from_points(frame[XY], weights=frame.w)


def require_true(result, rows):
    """Check every claim against rows in memory, in the order that the result is said to have."""
    points, weights = rows[XY].to_numpy(), rows.w.to_numpy()
    costs = distances(points, points[result.centers], "euclidean")
    assert result.cost == pytest.approx(weights @ costs.min(axis=1), rel=1e-9)
    assignment, prices = dask.compute(result.assignment, result.prices)
    assert (assignment == result.centers[costs.argmin(axis=1)]).all()
    whole = Instance.from_points(points, weights=weights)
    verify(whole, type(result)(**vars(result) | {"assignment": assignment, "prices": prices}))
    in_memory = solve(whole, K)
    assert max(result.lower_bound, in_memory.lower_bound) <= min(result.cost, in_memory.cost)
    assert result.gap <= 0.02


def require_solved(name, source=None):
    make, is_steady = FRAMES[name]
    frame = make(lazy(ROWS) if source is None else source)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", KMedianWarning)
        instance = instance_of(frame)
    remarks = [str(one.message) for one in caught if one.category is KMedianWarning]
    assert len(remarks) == (not is_steady)
    rows = frame.compute()
    if not is_steady:
        assert "ascending order of 'x', then 'y', then the weight" in remarks[0]
        rows = rows.sort_values([*XY, "w"])
    result = solve(instance, K, gap=0.02)
    require_true(result, rows)
    return instance, result


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(2, silence_logs=50, **options) as started:
        yield started


@pytest.mark.slow
@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_from_a_shuffle_gets_the_answer_of_its_rows(name):
    solved = require_solved(name)
    if name == "merge":
        verify(*pickle.loads(pickle.dumps(solved)))


@pytest.mark.slow
def test_a_merged_frame_on_a_cluster_gets_the_answer_of_its_rows(cluster):
    with cluster.get_client():
        require_solved("merge")


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("name", FRAMES)
def test_twenty_runs_on_threads_and_on_a_cluster_are_all_true(cluster, name):
    for _ in range(20):
        require_solved(name)
    with cluster.get_client():
        for _ in range(20):
            require_solved(name)


@pytest.fixture
def wide_files(tmp_path):
    """Dask merges the partitions of files whose columns are not all needed."""
    lazy(ROWS.assign(a=0, b=0, c=0, d=0, e=0)).to_parquet(tmp_path)
    return dd.read_parquet(tmp_path)[list(ROWS)]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sort_values with ties", "set_index", "median"])
def test_the_order_does_not_depend_on_how_dask_cuts_the_frame(wide_files, name, monkeypatch):
    monkeypatch.setitem(FRAMES, "median", (lambda rows: rows.groupby("town").median(), False))
    require_solved(name, wide_files)


def test_rows_that_depend_on_how_dask_cuts_the_frame_are_those_that_it_computes(wide_files):
    for frame in (wide_files.sample(frac=0.2), wide_files.map_partitions(lambda part: part[:100])):
        require_true(solve(instance_of(frame), K, gap=0.02), frame.compute())
    doubled = instance_of(wide_files.map_partitions(lambda part: 2 * part))
    assert solve(doubled, K, gap=0.02).assignment.npartitions == 8


@pytest.mark.filterwarnings("ignore:points comes from a Dask shuffle")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_value_in_a_shuffled_frame_is_named(bad):
    frame = lazy(ROWS.assign(x=ROWS.x.where(ROWS.serial != 7, bad))).shuffle("town")
    with pytest.raises(InputError, match=f"column 'x' is {bad}"):
        solve(Instance.from_points(frame[XY]), K)


@pytest.mark.filterwarnings("error::kmedian.KMedianWarning")
def test_a_persisted_frame_keeps_its_own_order():
    frame = FRAMES["merge"][0](None).persist()
    require_true(solve(instance_of(frame), K, gap=0.02), frame.compute())


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.shuffle("town").sample(frac=0.5),
        lambda rows: rows.map_partitions(lambda part: part.sample(frac=1)),
        lambda rows: rows.map_partitions(
            lambda part: part.assign(w=np.random.default_rng().random(len(part)))
        ),
    ],
)
def test_rows_that_change_between_passes_are_refused_until_they_are_persisted(change):
    frame = change(lazy(ROWS))
    with pytest.raises(InputError, match=r"differ from one pass .* persist\(\)"):
        solve(instance_of(frame), K, gap=0.02)
    frame = frame.persist()
    require_true(solve(instance_of(frame), K, gap=0.02), frame.compute())


def test_an_assignment_is_not_given_for_rows_that_have_changed_since(tmp_path):
    lazy(ROWS).to_parquet(tmp_path)
    instance = instance_of(dd.read_parquet(tmp_path))
    result = solve(instance, K, gap=0.02)
    pd.read_parquet(file := tmp_path / "part.3.parquet")[::-1].to_parquet(file)
    for call in (result.assignment.compute, result.prices.compute, lambda: solve(instance, 2)):
        with pytest.raises(InputError, match="differ from one pass"):
            call()


def test_weights_in_another_order_are_aligned_by_their_index_or_refused():
    points = lazy(ROWS[XY])
    turned = lazy(ROWS.w).map_partitions(lambda part: part[::-1])
    require_true(solve(Instance.from_points(points, weights=turned), K, gap=0.02), ROWS)
    with pytest.raises(InputError, match=r"different rows in one partition.* assign"):
        solve(Instance.from_points(points, weights=lazy(ROWS.w[::-1])), K)


def test_weights_from_another_shuffle_are_refused():
    rows = lazy(ROWS)
    ours = rows[["town", *XY]].shuffle("town").reset_index(drop=True)
    theirs = rows[["town", "w"]].shuffle("town").reset_index(drop=True)
    with pytest.raises(InputError, match="persist"):
        Instance.from_points(ours[XY], weights=theirs.w)
    merged = FRAMES["merge"][0](None)
    with pytest.raises(InputError, match="same run of a Dask shuffle"):
        Instance.from_points(merged[XY].to_dask_array(), weights=merged.w)


def test_an_array_from_a_shuffle_is_warned_of():
    array = lazy(ROWS).set_index("serial")[[*XY, "w"]].to_dask_array()
    with pytest.warns(KMedianWarning, match="may not keep their order"):
        instance = Instance.from_points(array[:, :2], weights=array[:, 2])
    require_true(solve(instance, K, gap=0.02), ROWS.sort_values("serial"))


@pytest.mark.parametrize("has_lengths", [False, True])
def test_an_array_takes_weights_in_other_chunks(tmp_path, has_lengths):
    dd.from_pandas(ROWS, npartitions=12).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    points = frame[XY].to_dask_array()
    if has_lengths:
        points.compute_chunk_sizes()
    assert points.npartitions != frame.w.to_dask_array().npartitions
    for weights in (frame.w, ROWS.w.to_numpy()):
        require_true(solve(Instance.from_points(points, weights=weights), K, gap=0.02), ROWS)
    with pytest.raises(InputError, match="weights has 7,999 values, and points has 8,000 rows"):
        Instance.from_points(points, weights=np.ones(N - 1))
