"""Which files of a folder are read, and which of their columns."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import kmedian
from kmedian import InputError
from kmedian._cli import main

pd = pytest.importorskip("pandas")
pytest.importorskip("dask")
pytest.importorskip("pyarrow")
NEAR = pd.DataFrame({"x": [0.0, 1, 2], "y": 0.0})
FAR = pd.DataFrame({"x": [10.0, 11], "y": 0.0})


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**files):
    for name, rows in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        rows.to_parquet(name)


def best_cost(name, **options):
    return kmedian.solve(kmedian.read(name, **options), 1).cost


@pytest.mark.parametrize("name", ["traces [2026]", "traces [2026]/*.parquet", "tr*"])
def test_brackets_in_names_are_no_wildcards(name):
    write(**{"traces [2026]/a[1].parquet": NEAR, "traces [2026]/a1.parquet": FAR})
    assert best_cost(name) == 2 + 1 + 8 + 9


def test_a_file_that_a_link_leads_to_again_is_read_once():
    write(**{"traces/2026/a.parquet": NEAR})
    try:
        Path("traces/latest").symlink_to("2026", target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make symbolic links")
    assert kmedian.read("traces").n_customers == 3


def test_a_hive_key_gives_weights_and_others_are_no_coordinates():
    write(**{"t/day=1/weight=1/a.parquet": NEAR, "t/day=9/weight=2.5/a.parquet": FAR})
    assert best_cost("t") == 10 + 9 + 8 + 2.5
    assert best_cost("t", weight_col="day") == 10 + 9 + 8 + 9
    names = {"x": "a", "y": "b"}
    write(**{"u/day=1/a.parquet": NEAR.rename(columns=names)})
    write(**{"u/day=9/a.parquet": FAR.rename(columns=names)})
    assert best_cost("u", metric="manhattan") == 20


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("weight=1", "other", r"other.a\.parquet: there is no column 'weight'"),
        ("other", "weight=1", r"other.a\.parquet: there is no column 'weight'"),
        ("weight=1", "weight=heavy", "column 'weight' holds string"),
        ("weight=1", "weight=__HIVE_DEFAULT_PARTITION__", "row 1: the weight is nan"),
    ],
)
def test_a_bad_hive_weight_is_named(first, second, words):
    write(**{f"t/1/{first}/a.parquet": NEAR, f"t/2/{second}/a.parquet": FAR})
    with pytest.raises(InputError, match=words):
        best_cost("t")


def test_weights_that_only_a_later_file_has_are_warned_of():
    write(**{"t/a.parquet": NEAR, "t/b.parquet": FAR.assign(weight=9)})
    with pytest.warns(kmedian.KMedianWarning, match=r"b\.parquet: column 'weight' is not used"):
        assert best_cost("t") == 20


def test_a_dask_frame_is_sent_to_from_points():
    with pytest.raises(InputError, match="Dask collection; pass its coordinates"):
        kmedian.read(pytest.importorskip("dask.dataframe").from_pandas(NEAR))


@pytest.mark.parametrize("name", ["t", "t/day=1", "t/*/*.parquet"])
@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/0.json", "Delta Lake"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ],
)
def test_a_table_whose_files_keep_removed_rows_is_refused(name, log, kind):
    write(**{"t/day=1/a.parquet": NEAR})
    Path("t", log).parent.mkdir()
    Path("t", log).touch()
    with pytest.raises(InputError, match=f"{Path(log).parts[0]}.* {kind}"):
        kmedian.read(name)


def test_decimal_coordinates_and_weights_are_read():
    rows = {"x": ["0.10", "1.35", "2.20"], "y": ["7.00"] * 3, "weight": ["1.0", "1.0", "0.5"]}
    write(**{"t/a.parquet": pd.DataFrame(rows).map(Decimal)})
    assert best_cost("t") == pytest.approx(1.25 + 0.425)


@pytest.mark.parametrize("ids", [[*"abcde"], [7, 3, 9, 1, 4], pd.RangeIndex(10, 20, 2)])
def test_a_pandas_index_can_be_the_ids(ids):
    rows = pd.concat([NEAR, FAR]).set_axis(pd.Index(ids, name="home"))
    write(**{"t/a.parquet": rows[:3], "t/b.parquet": rows[3:]})
    assert main(["solve", "t", "-k", "2", "--id-col", "home", "-o", "out.parquet", "-q"]) == 0
    served = pd.read_parquet("out.parquet")
    assert served[["home", "x"]].values.tolist() == [*map(list, zip(ids, rows.x, strict=True))]
    assert served.center[:3].tolist() == [1, 1, 1]


def test_a_large_file_is_cut_between_its_row_groups(monkeypatch):
    monkeypatch.setattr("kmedian._readers.row_groups._MOST_ROWS", 25)
    Path("t").mkdir()
    rows = pd.DataFrame({"x": np.arange(65.0), "y": 0.0}).rename_axis("home")
    rows.to_parquet("t/a.parquet", row_group_size=10)
    assert kmedian.solve(kmedian.read("t"), 1).assignment.chunks == ((20, 20, 25),)
    assert main(["solve", "t", "-k", "1", "--id-col", "home", "-o", "out.parquet", "-q"]) == 0
    served = pd.read_parquet("out.parquet")
    assert served.home.tolist() == served.x.tolist() == list(range(65))


@pytest.mark.parametrize(
    "url", ["s3://bucket/traces/", "memory://traces/*.parquet", "https://example.invalid/a.csv?v=1"]
)
def test_a_url_is_refused_as_one(url):
    with pytest.raises(InputError, match="is a URL, and only local files are read"):
        kmedian.read(url)
