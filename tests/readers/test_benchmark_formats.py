"""OR-Library, TSPLIB and OSRM files."""

import itertools
import json

import numpy as np
import pytest
from reading_support import INF, dense, text_of
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from kmedian._readers import load

DISTANCES = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def test_pmed_is_a_graph_in_which_the_last_repeated_edge_counts(reading):
    result = reading(" 4 4 2 \n 1 2 5\n 2 3 0\n 3 4 1\n 2 1 9\n")
    graph = result.instance._costs
    paths = shortest_path(csr_array((graph.lengths, graph.tails, graph.starts)))
    assert paths[0].tolist() == [0, 9, 9, 10]
    assert (result.format, result.k, result.instance.center_ids) == ("pmed", 2, range(1, 5))


def test_scp_columns_serve_their_rows_at_no_cost(reading):
    result = reading("2 3\n4 4 4\n3\n2 1 2\n1 3\n")
    assert dense(result.instance).tolist() == [[0, 0, INF], [INF, INF, 0]]
    assert (result.format, result.instance.customer_ids) == ("scp", range(1, 3))


def tsplib(rule, points):
    head = f"NAME : t\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {rule}\nNODE_COORD_SECTION\n"
    return head + text_of([[j, *point] for j, point in enumerate(points, 1)][::-1], " ") + "EOF\n"


@pytest.mark.parametrize("rule", ["EUC_2D", "CEIL_2D", "ATT"])
def test_tsplib_coordinates_stay_points_under_the_files_rule(read, rule):
    text = tsplib(rule, [[0, 0], [3.5, 1e3]])
    assert read(text)._costs.metric == f"tsplib_{rule.lower()}"
    assert read(text)._costs.points.tolist() == [[0, 0], [3.5, 1000]]
    assert read(text, metric="euclidean_floor")._costs.metric == "euclidean_floor"


@pytest.mark.parametrize(
    ("rule", "point", "cost"),
    # A degree and a half of the equator is 166.99 km on TSPLIB's sphere.
    [("GEO", [0, -1.30], 167), ("MAN_2D", [1.2, -2.4], 4), ("MAX_3D", [1, 2.5, 0], 3)],
)
def test_other_tsplib_rules_become_matrices(read, rule, point, cost):
    assert dense(read(tsplib(rule, [[0] * len(point), point]))).tolist() == [[0, cost], [cost, 0]]


def test_geo_coordinates_are_degrees_and_minutes(read):
    points = read(tsplib("GEO", [[10.30, -1.45]]), metric="haversine")._costs.points
    assert points[0] == pytest.approx([10.5, -1.75])


@pytest.mark.parametrize(
    ("layout", "numbers"),
    {
        "FULL_MATRIX": "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0",
        "UPPER_ROW": "1 2 3 4 5 6",
        "LOWER_ROW": "1 2 4 3 5 6",
        "UPPER_COL": "1 2 4 3 5 6",
        "LOWER_COL": "1 2 3 4 5 6",
        "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
        "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
        "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
        "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
    }.items(),
)
def test_every_explicit_layout_gives_the_matrix(read, layout, numbers):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    assert np.array_equal(dense(read(f"{head}EDGE_WEIGHT_SECTION\n{numbers}\n")), DISTANCES)


@pytest.mark.parametrize(("name", "length"), [("ulysses16", 6859), ("gr17", 2085)])
def test_tsplib_distances_give_the_published_shortest_tour(data_dir, name, length):
    matrix = dense(load(data_dir / "tsplib" / f"{name}.tsp").instance)
    n = len(matrix) - 1
    paths = np.full((1 << n, n), INF)  # from the last node through a set, by the node at the end
    paths[1 << np.arange(n), np.arange(n)] = matrix[n, :n]
    sets = np.arange(1 << n)
    sizes = sum((sets >> i) & 1 for i in range(n))
    for size, i in itertools.product(range(1, n), range(n)):
        lacking = sets[(sizes == size) & ((sets >> i) & 1 == 0)]
        paths[lacking | 1 << i, i] = (paths[lacking] + matrix[:n, i]).min(axis=1)
    assert (paths[-1] + matrix[:n, n]).min() == length


def test_public_files_are_recognised_by_content_alone(data_dir, reading):
    for folder, format in [("orlib", "pmed"), ("tsplib", "tsplib"), ("scp", "scp")]:
        paths = [path for path in (data_dir / folder).iterdir() if path.stem != "scp41"]
        assert {reading(path.read_bytes()).format for path in paths} == {format}


def test_osrm_gives_durations_distances_and_places(reading):
    answer = {
        "code": "Ok",
        "distances": [[10, 20]],
        "durations": [[1.5, None]],
        "sources": [{"location": [13, 52], "name": "[" * 40}],
        "destinations": [{"location": [14, 53]}, {"location": [15, 54]}],
    }
    result = reading(json.dumps(answer))
    assert dense(result.instance).tolist() == [[1.5, INF]]
    places = result.instance._places
    assert (places.customers.tolist(), places.crs) == ([[13, 52]], "EPSG:4326")
    assert dense(reading(json.dumps(answer), cost_col="distances").instance).tolist() == [[10, 20]]
