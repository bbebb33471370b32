"""The command line on a folder or pattern of Parquet files."""

import re

import numpy as np
import pytest

import kmedian

pd = pytest.importorskip("pandas")
pytest.importorskip("dask.dataframe")
RNG = np.random.default_rng(0)
HOMES = pd.DataFrame(
    {
        "id": [f"home {j % 700}" for j in range(900)],
        "lon": RNG.normal(10, 2, 900),
        "lat": RNG.normal(50, 1, 900),
        "people": RNG.integers(1, 9, 900),
    }
)


@pytest.fixture
def homes(folder):
    (folder / "homes" / "day=2").mkdir(parents=True)
    for name, rows in (("a9", HOMES[:300]), ("a10", HOMES[300:500]), ("day=2/b", HOMES[500:])):
        rows.to_parquet(folder / "homes" / f"{name}.parquet")
    (folder / "homes" / "_SUCCESS").touch()
    return folder / "homes"


def total(out):
    return float(re.search(r"total cost of ([\d,.]+\d)", out)[1].replace(",", ""))


@pytest.mark.parametrize("line", ["solve homes -k 3", "sweep homes -k 2:3"])
def test_verbose_shows_the_trace(cli, homes, line):
    code, _, err = cli(line, "-v")
    assert code == 0
    assert "kmedian: solve: work " in err


def test_a_folder_is_solved_and_its_assignment_written_in_order(cli, homes):
    code, out, err = cli("solve homes -k 3 --weight-col people --id-col id -o served.parquet")
    assert code == 0
    assert "3 Parquet files" in err
    assert "for 900 customers" in out
    served = pd.read_parquet("served.parquet")
    assert (
        served[["id", "lat", "lon"]].values.tolist() == HOMES[["id", "lat", "lon"]].values.tolist()
    )
    whole = kmedian.read(HOMES.drop(columns="id"), weight_col="people")
    same = kmedian.solve(whole, 3, fixed=served.center.unique())
    assert same.assignment.tolist() == served.center.tolist()
    assert total(out) == pytest.approx(same.cost)
    assert same.cost <= 1.005 * kmedian.solve(whole, 3).cost
    assert "exists" in cli("solve homes -k 3 -o served.parquet").err


def test_a_pattern_takes_candidates_and_is_swept(cli, homes):
    HOMES[:20].drop(columns="people").to_csv("sites.csv", index=False)
    line = "solve homes/a*.parquet -k 2 --candidates sites.csv --unserved-cost 150 -o to.parquet"
    assert "for 500 customers" in cli(line).out
    centers = pd.read_parquet("to.parquet").center
    assert centers.isna().any()
    assert {*centers.dropna()} < {*HOMES.id[:20]}
    code, out, _ = cli("sweep homes -k 1:3 -o costs.csv")
    assert (code, len(pd.read_csv("costs.csv"))) == (0, 3)
    assert "mean km" in out


@pytest.mark.parametrize("pattern", ["homes", "homes/*", "homes/**/*.parquet", "ho*"])
def test_every_row_is_read_once_and_none_of_a_writers_own_files(homes, pattern):
    (homes / "_temporary").mkdir()
    HOMES.to_parquet(homes / "_temporary" / "a.parquet")
    assert kmedian.read(pattern).n_customers == 900


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (HOMES[:9].assign(lat=[50] * 7 + [None, 50]), "b.parquet, row 8: column 'lat' is nan"),
        (HOMES[:9].assign(lat=95.0), "b.parquet, row 1: "),
        (HOMES[:9].assign(people=-2), "b.parquet, row 1: the weight is -2"),
        (HOMES[:9].assign(lat="north"), "b.parquet: column 'lat'"),
        (HOMES[["lat"]], "b.parquet: there is no column"),
        (None, "b.parquet: "),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(cli, homes, rows, words):
    path = homes / "day=2" / "b.parquet"
    path.write_bytes(b"PAR1 cut short") if rows is None else rows.to_parquet(path)
    code, _, err = cli("solve homes -k 2 --weight-col people -o served.parquet")
    assert code == 2
    assert words in err
    assert not (homes.parent / "served.parquet").exists()


def test_files_may_hold_a_column_in_different_types(cli, homes):
    HOMES[:300].astype({"lat": int, "lon": "float32"}).to_parquet(homes / "a9.parquet")
    rows = pd.concat([pd.read_parquet(homes / "a9.parquet"), HOMES[300:]], ignore_index=True)
    out = cli("solve homes -k 1").out
    assert total(out) == pytest.approx(
        kmedian.solve(kmedian.read(rows[["lat", "lon"]]), 1).cost, 5e-3
    )


@pytest.mark.parametrize(
    "line",
    [
        "solve homes -k 2 --json",
        "solve homes -k 2 --capacity 9",
        "solve homes -k 2 --within 9",
        "solve homes -k 2 -o served.csv",
        "solve homes -k 2 -o homes/served.parquet",
        "solve homes",
        "cover homes --within 9",
        "verify homes result.json",
        "solve none*.parquet -k 2",
        "solve line.csv -k 2 --scheduler tcp://127.0.0.1:1",
    ],
)
def test_what_cannot_be_obeyed_is_refused(cli, homes, line):
    assert cli(line)[:2] == (2, "")


@pytest.mark.slow
def test_a_scheduler_gives_what_this_machine_gives(cli, homes):
    distributed = pytest.importorskip("distributed")
    expected = cli("solve homes -k 4 -q")
    with distributed.LocalCluster(1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        found = cli("solve homes -k 4 -q -o served.parquet --scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks
    assert found[:2] == expected[:2]
    assert len(pd.read_parquet("served.parquet")) == 900
