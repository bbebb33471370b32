"""Loads, and customers that are not at their nearest center, in every kind of report."""

import dataclasses
import json
import re

import numpy as np
import pytest
import scipy.sparse

import kmedian
from kmedian import Instance, Result
from kmedian._cli import exports, summary
from kmedian._reports.service import Service

X = np.array([0, 1, 2, 3, 10, 11, 50.0])
ROOM = {"capacities": [4, 4, 4, 4, np.inf, 4, 4], "demands": [1, 1, 1, 2, 1, 2, 1]}
LINE = Instance.from_points(np.column_stack([X, 0 * X])).replace(**ROOM)
# Customer 3 is 2 away from center 1, which has no room for it, and goes 7 to center 4.
RESULT = Result(
    k=2, size_bound=2, centers=[1, 4], center_ids=[1, 4], assignment=[1, 1, 1, 4, 4, 4, -1],
    cost=30, unserved_cost=20, prices=0 * X, rents=0 * X, dual_bound=0, lower_bound=0,
    status="converged",
)  # fmt: skip
TABLE = abs(X[:, None] - X)
SOURCES = {
    "points": LINE,
    "matrix": Instance.from_matrix(TABLE),
    "edges": Instance.from_edges(*np.indices(TABLE.shape).reshape(2, -1), TABLE.ravel()),
    "graph": Instance.from_graph(scipy.sparse.diags(np.diff(X), 1)),
}


@pytest.mark.parametrize("source", SOURCES)
def test_tables_give_the_cost_of_the_assigned_center(source):
    pytest.importorskip("pandas")
    centers, customers = kmedian.tables(SOURCES[source].replace(**ROOM), RESULT)
    np.testing.assert_equal(customers["cost"].to_numpy(), [1, 0, 1, 7, 0, 1, np.nan])
    np.testing.assert_equal(customers["extra_cost"].to_numpy(), [0, 0, 0, 5, 0, 0, np.nan])
    assert customers["demand"].tolist() == ROOM["demands"]
    shown = centers[["total_cost", "worst_cost", "load", "capacity", "not_nearest"]]
    assert shown.to_numpy().tolist() == [[2, 1, 3, 4, 0], [8, 7, 5, np.inf, 1]]


def test_a_tie_counts_as_nearest_though_rounding_parts_it():
    instance = Instance.from_points([[0.2, 0]], [[0.1, 0], [0.3, 0]]).replace(capacities=1)
    parts = {"centers": [0, 1], "center_ids": [0, 1], "assignment": [0], "prices": [0]}
    crowding = Service(instance, dataclasses.replace(RESULT, **parts)).crowding
    assert crowding.remark() == "Everyone served is at their nearest open center"
    assert (crowding.loads.tolist(), crowding.shares.tolist()) == ([1, 0], [1, 0])


def test_the_summary_sets_loads_against_capacities():
    lines = summary.of_solution(Service(LINE, RESULT), has_costs=True).splitlines()
    assert lines[:3] == [
        "center  customers  share  load  capacity  mean cost  worst cost",
        "1               3  42.9%     3         4       0.67           1",
        "4               3  42.9%     5  no limit       2.67           7",
    ]
    assert lines[7] == (
        "1 customer is not at its nearest open center; the most extra cost is 5, for customer 3."
    )


def test_the_summary_of_no_centers():
    nobody = dataclasses.replace(
        RESULT, k=0, chose_k=True, centers=[], center_ids=[], assignment=[-1] * 7
    )
    assert "Opened 0 centers" in summary.of_solution(Service(LINE, nobody), has_costs=True)


def test_csv_and_geojson_have_the_further_columns():
    service = Service(LINE, RESULT)
    lines = exports.as_csv(service).splitlines()
    assert (lines[0], lines[4]) == (
        "customer,center,cost,weight,demand,extra_cost",
        "3,4,7.0,1.0,2.0,5.0",
    )
    assert lines[7] == '6,"","",1.0,1.0,""'
    found = [f["properties"] for f in json.loads(exports.as_geojson(service))["features"]]
    assert [row["extra_cost"] for row in found[:7]] == [0, 0, 0, 5, 0, 0, None]
    rooms = [(row["load"], row["capacity"], row["not_nearest"]) for row in found[7:]]
    assert rooms == [(3, 4, 0), (5, None, 1)]


def test_a_geopackage_has_the_loads(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    pytest.importorskip("geopandas")
    from kmedian._reports.geopackage import as_geopackage

    (path := tmp_path / "a.gpkg").write_bytes(as_geopackage(Service(LINE, RESULT)))
    centers = pyogrio.read_dataframe(path, layer="centers")
    assert centers[["load", "capacity"]].to_numpy().tolist() == [[3, 4], [5, np.inf]]


def test_the_web_map_holds_the_loads(tmp_path):
    pytest.importorskip("xstatic.pkg.leaflet")
    kmedian.save_map(LINE, RESULT, path := tmp_path / "map.html")
    data = json.loads(re.search('application/json">(.*?)</script>', path.read_text("utf-8"))[1])
    assert data["crowding"] == "1 customer is not at its nearest open center."
    assert data["customers"]["extra"] == [0, 0, 0, 5, 0, 0, 0]
    rooms = [data["centers"][name] for name in ("load", "capacity", "full")]
    assert rooms == [[3, 5], [4, None], [0.75, 0]]


def test_the_plot_marks_loads_and_who_is_not_at_the_nearest():
    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    kmedian.plot.solution(LINE, RESULT, ax=ax)
    assert ax.get_title().endswith("\n1 customer is not at its nearest open center")
    assert [text.get_text() for text in ax.texts] == ["1", "4", "3 of 4", "5, no limit"]
    labels = [dots.get_label() for dots in ax.collections]
    circled, _, ring = ax.collections[labels.index("not at nearest") :][:3]
    assert (circled.get_offsets().tolist(), ring.get_offsets().tolist()) == ([[3, 0]], [[1, 0]])
    # Three quarters, clockwise from the top, end at the left.
    assert np.allclose(ring.get_paths()[0].vertices[-1], [-0.5, 0])
