"""Capacities and demands from every kind of table."""

import json
from pathlib import Path

import numpy as np
import pytest

import kmedian
from kmedian import InputError
from kmedian._readers import load
from kmedian._verify.access import rows

FILES = {
    "points.csv": "id,x,y,pupils,seats\na,0,0,3,5\nb,4,0,2,inf\n",
    "features.csv": "id,pupils,u,seats,v\na,3,0,5,0\nb,2,4,inf,0\n",
    "homes.csv": "id,x,y,pupils\na,0,0,3\nb,4,0,2\n",
    "sites.csv": "id,x,y,seats\na,0,0,5\nb,4,0,inf\n",
    "plain.csv": ",a,b\na,0,4\nb,4,0\n",
    "matrix.csv": ",a,pupils,b\na,0,3,4\nb,4,2,0\n",
    "pairs.csv": "origin,destination,minutes,pupils\na,a,0,3\na,b,4,3\nb,a,4,2\nb,b,0,2\n",
    "reversed.csv": "origin,destination,minutes,pupils\na,a,0,3\nb,a,4,3\na,b,4,2\nb,b,0,2\n",
    "seats.csv": "school,seats\nb,inf\na,5\n",
    "pupils.csv": "pupils,home\n2,b\n3,a\n",
    "roads.csv": "source,target,length\na,b,4\n",
    "stops.csv": "node,pupils,seats\na,3,5\nb,2,inf\n",
    "named.csv": "id,x,y,demand,capacity\na,0,0,3,5\nb,4,0,2,6\n",
}
BOTH = {"capacity_col": "seats", "demand_col": "pupils"}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")


def amounts(instance):
    return [a.tolist() for a in (instance._weights, instance._demands, instance._capacities)]


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("points.csv", {}),
        ("features.csv", {"format": "points"}),
        ("homes.csv", {"candidates": "sites.csv"}),
        ("homes.csv", {"centers": "seats.csv"}),
        ("matrix.csv", {"centers": "seats.csv"}),
        ("pairs.csv", {"centers": "seats.csv"}),
        ("reversed.csv", {"centers": "seats.csv"}),
        ("plain.csv", {"centers": "seats.csv", "customers": "pupils.csv"}),
        ("plain.csv", {"centers": "sites.csv", "customers": "homes.csv"}),
        ("stops.csv", {"network": "roads.csv"}),
        ("stops.csv", {"network": "roads.csv", "candidates": "stops.csv"}),
        (None, {"network": "roads.csv", "centers": "seats.csv", "customers": "pupils.csv"}),
    ],
)
@pytest.mark.filterwarnings("ignore::kmedian.KMedianWarning")
def test_every_shape_of_input_gives_the_same_problem(path, options):
    instance = kmedian.read(path, **options, **BOTH)
    assert instance.customer_ids == instance.center_ids == ("a", "b")
    assert rows(instance).tolist() == [[0, 4], [4, 0]]
    assert amounts(instance) == [[1, 1], [3, 2], [5, np.inf]]


def test_a_frame_gives_them():
    frame = pytest.importorskip("pandas").read_csv("points.csv")
    assert amounts(kmedian.read(frame, **BOTH)) == [[1, 1], [3, 2], [5, np.inf]]


def test_a_gis_layer_gives_them():
    pytest.importorskip("pyproj")
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, 50]},
            "properties": {"seats": seats, "pupils": pupils},
        }
        for x, seats, pupils in ((8, 5, 3), (9, 6, 2))
    ]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert amounts(kmedian.read("a.geojson", **BOTH)) == [[1, 1], [3, 2], [5, 6]]


def test_a_column_is_a_capacity_or_a_demand_only_if_it_is_named():
    instance = load("named.csv").instance
    assert instance._capacities is instance._given_demands is None
    assert instance._weights.tolist() == [3, 2]


def test_a_column_called_demand_stops_being_the_weights_once_it_is_named_and_a_note_says_so():
    reading = load("named.csv", capacity_col="capacity", demand_col="demand")
    assert amounts(reading.instance) == [[1, 1], [3, 2], [5, 6]]
    assert any("has weight 1; to weight them by column 'demand'" in n for n in reading.notes)


@pytest.mark.parametrize("path", ["homes.csv", "matrix.csv", "pairs.csv"])
def test_one_column_may_be_both_weights_and_demands(path):
    instance = load(path, capacity=4.0, weight_col="pupils", demand_col="pupils").instance
    assert amounts(instance) == [[3, 2], [3, 2], [4, 4]]


def test_mirrored_pairs_keep_their_demands():
    Path("a.csv").write_text("from,to,km,weight,pupils\na,b,4,7,3\nb,b,0,8,2\n")
    instance = load("a.csv", symmetric=True, capacity=4.0, demand_col="pupils").instance
    assert amounts(instance) == [[7, 8], [3, 2], [4, 4]]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("seats.csv", "a,5", "a,-5", r"seats.csv.*line 3, column 'seats' is -5.0; every center"),
        ("seats.csv", "a,5", "a,", r"seats.csv.*line 3, column 'seats' is missing.*use inf"),
        ("seats.csv", "a,5", "c,5", r"seats.csv.*lacks the centers 'a'"),
        ("seats.csv", "seats", "beds", r"seats.csv.*no column 'seats' for --capacity-col"),
        ("pairs.csv", "b,a,4,2", "b,a,4,-2", r"pairs.csv.*line 4.*needs a finite demand"),
        ("pairs.csv", "b,a,4,2", "b,a,4,9", r"lines 4 and 5 .* demands 9.0 and 2.0.*--demand-col"),
    ],
)
def test_a_bad_cell_is_named_with_its_file(name, old, new, words):
    Path(name).write_text(FILES[name].replace(old, new))
    with pytest.raises(InputError, match=words):
        kmedian.read("pairs.csv", centers="seats.csv", **BOTH)


def test_an_input_without_such_columns_asks_for_a_second_table():
    np.save("a.npy", np.eye(2))
    with pytest.raises(InputError, match=r"--capacity-col .* has it with --centers"):
        kmedian.read("pairs.csv", capacity_col="seats")
    with pytest.raises(InputError, match=r"--demand-col .* has it with --customers"):
        kmedian.read("a.npy", demand_col="pupils")
