"""Gower's distance equals a plain NumPy version, in every way of asking for it."""

import itertools
import pickle

import numpy as np
import pytest

import kmedian
from kmedian import InputError, Instance, solve, verify
from kmedian._verify.access import rows

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")


def table(seed, n):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.integers(18, 90, n),
            "income": rng.lognormal(10, 1, n).round(2),
            "region": rng.choice(["north", "south", "east"], n),
            "plan": pd.Categorical(rng.choice(["free", "paid"], n)),
            "same": np.full(n, 3.0),
        }
    )
    gaps = rng.random(frame.shape) < seed % 3 * 0.25
    gaps[np.arange(n), rng.integers(5, size=n)] = False
    return frame.mask(gaps)


def plain(ours, theirs, weights=(1,) * 5, ranges_from=None):
    both = pd.concat([ours, theirs]) if ranges_from is None else ranges_from
    total, count = np.zeros((2, len(ours), len(theirs)))
    for name, weight in zip(ours, weights, strict=True):
        a, b = ours[name].to_numpy()[:, None], theirs[name].to_numpy()
        known = pd.notna(a) & pd.notna(b)
        if pd.api.types.is_numeric_dtype(ours[name]):
            part = abs(a - b) / ((both[name].max() - both[name].min()) or 1)
        else:
            part = a != b
        total += weight * np.where(known, part, 0)
        count += weight * known
    return np.where(count > 0, total / np.maximum(count, 1e-9), 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_and_the_checker_equal_plain_numpy(seed):
    ours, theirs, weights = (
        table(seed, 150),
        table(seed + 99, 9),
        [1, 2, 0.5, 1, 3] if seed % 2 else [1] * 5,
    )
    costs = plain(ours, theirs, weights)
    instance = Instance.from_points(ours, theirs.iloc[:, ::-1], metric="gower", w=weights)
    assert rows(instance) == pytest.approx(costs, rel=1e-13)
    result = solve(instance, 3, gap=0, proof="log")
    verify(instance, result, proof="log")
    best = min(costs[:, some].min(axis=1).sum() for some in itertools.combinations(range(9), 3))
    assert result.cost == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_skipping_far_rows_loses_no_edge(seed):
    frame = table(seed, 900)
    instance = pickle.loads(pickle.dumps(Instance.from_points(frame, metric="gower")))
    result, costs = solve(instance, 25), plain(frame, frame)
    verify(instance, result)
    assert result.cost == pytest.approx(costs[:, result.centers].min(axis=1).sum())
    assert result == solve(instance, 25, threads=1)


def test_files_other_frames_and_lists_give_the_same_distances(solve):
    frame = table(1, 30)
    costs = plain(frame, frame)
    frame.assign(customer_id=[f"c{j}" for j in range(30)]).to_csv("a.csv", index=False)
    assert solve("a.csv -k 1 --metric gower").answer[0] == pytest.approx(costs.sum(axis=0).min())
    others = (
        pytest.importorskip("polars").from_pandas(frame),
        pytest.importorskip("pyarrow").table(frame),
    )
    for form in (*others, frame.to_numpy(), frame.to_numpy().tolist()):
        assert rows(Instance.from_points(form, metric="gower")) == pytest.approx(costs)
    assert rows(kmedian.read(frame, metric="gower")) == pytest.approx(costs)


def test_codes_ranks_and_dates():
    frame = pd.DataFrame(
        {"zip": [10, 20, 50], "size": pd.Categorical(list("SLM"), list("SML"), ordered=True)}
    )
    frame["joined"] = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-05"])
    costs = rows(Instance.from_points(frame, metric="gower", categorical=["zip"]))
    assert costs[0] == pytest.approx([0, (1 + 1 + 0.25) / 3, (1 + 0.5 + 1) / 3])


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        ([[1, "a"], [None, None]], {}, "row 1 of points has no value"),
        ([[1, "a"], [np.inf, "b"]], {}, "row 1, column 0 of points is inf"),
        ([[1, "a"], [2]], {}, "equal length"),
        ([[1, "a"]], {"w": [1]}, "2 finite weights"),
        ([[1, "a"]], {"p": 1}, "remove the argument 'p'"),
        ([[1, "a"]], {"categorical": ["zip"]}, "categorical has 'zip'"),
        ([[1, "a"]], {"candidates": [[1]]}, "the same columns"),
    ],
)
def test_bad_input_is_named(points, options, words):
    with pytest.raises(InputError, match=words):
        Instance.from_points(points, metric="gower", **options)


def test_kmedoids_measures_new_rows_by_the_training_ranges():
    pytest.importorskip("sklearn")
    frame, new = table(1, 60), table(4, 10).replace({"region": {"east": "west"}})
    model = pickle.loads(pickle.dumps(kmedian.KMedoids(4, "gower", init=frame[:4]).fit(frame)))
    costs = plain(frame, frame)[:, model.medoid_indices_]
    assert model.inertia_ == pytest.approx(costs.min(axis=1).sum())
    assert model.cluster_centers_.equals(frame.iloc[model.medoid_indices_])
    assert model.transform(new) == pytest.approx(
        plain(new, model.cluster_centers_, ranges_from=frame)
    )
