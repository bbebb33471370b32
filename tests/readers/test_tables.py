"""How the columns of pairs, matrices and points are understood."""

import numpy as np
import pytest
from reading_support import INF, TABLES, best, by_id, dense, text_of

from kmedian import InputError
from kmedian._readers import load


def test_notes_say_how_pairs_were_read(reading):
    notes = reading(text_of(TABLES["qneat3"])).notes
    assert notes[0].endswith("as pairs: 5 customers, 3 candidate centers, 2 unreachable pairs")
    assert "centers from column 'destination_id', costs from column 'total_cost'" in notes[1]
    assert notes[2] == "columns not used: 'entry_cost', 'network_cost'"


def test_options_name_the_columns_of_pairs(read):
    text = "a,b,c,d,e\nX,p,1,10,3\nY,p,2,20,3\nX,q,4,40,5\n"
    instance = read(text, customer_col="B", center_col="a", cost_col="d", weight_col="e")
    assert by_id(instance) == {("p", "X"): 10, ("p", "Y"): 20, ("q", "X"): 40}
    assert instance._weights.tolist() == [3, 5]


@pytest.mark.parametrize("header", ["name,DestinationName", "origin,destination"])
def test_the_side_with_one_weight_each_is_the_customers(read, header):
    instance = read(f"{header},distance,demand\nS,a,1,7\nS,b,2,9\nT,a,3,7\nT,b,4,9\n")
    assert (instance.customer_ids, instance._weights.tolist()) == (("a", "b"), [7, 9])
    assert dense(instance).tolist() == [[1, 3], [2, 4]]


def test_pairs_without_a_header_are_customer_site_cost(read):
    assert by_id(read("a,X,1\nb,X,2\n", format="pairs")) == {("a", "X"): 1, ("b", "X"): 2}


@pytest.mark.parametrize("n", [2, 3, 9])
def test_omitted_pairs_of_an_id_with_itself_cost_nothing(read, n):
    ring = {(str(j), str((j + 1) % n)): 5 for j in range(n)}
    text = text_of([["from", "to", "cost"], *([*pair, 5] for pair in ring)])
    assert by_id(read(text)) == ring | {(str(j), str(j)): 0 for j in range(n)}
    assert by_id(read(text + "0,0,2\n")) == ring | {("0", "0"): 2}


@pytest.mark.parametrize("share", [0.05, 0.9])
def test_many_shuffled_and_repeated_pairs_come_back_exactly(read, monkeypatch, share):
    monkeypatch.setattr("kmedian._readers.text.splitting._BLOCK_CELLS", 500)
    monkeypatch.setattr("kmedian._readers.delimited._THREADED_BYTES", 0)
    monkeypatch.setattr("kmedian._readers.delimited.default_threads", lambda: 2)
    rng = np.random.default_rng(0)
    pairs = np.argwhere(rng.random((300, 40)) < share).tolist()
    expected = {("c" * (j % 30) + str(j), f"s{i}"): rng.random() for j, i in pairs}
    rows = [[*pair, repr(cost)] for pair, cost in expected.items()]
    rows += rows[:50]
    rng.shuffle(rows)
    text = text_of([["from", "to", "cost"], *rows])
    assert by_id(read(text)) == expected
    with pytest.raises(InputError, match=f"lines 2 and {len(rows) + 2} both pair"):
        read(text + text_of([[*rows[0][:2], 7]]))
    with pytest.raises(InputError, match=f"line {len(rows) + 2}, column 'cost'"):
        read(text + "a,b,soon\n")


def test_ids_keep_quotes_separators_and_formulas(read):
    ids = ["=1+1", 'a "b"', "c, d", "e\nf", "\x1b[31m", "NA", '5" pipe', "x" * 200]
    rows = "".join('"' + id_.replace('"', '""') + '",X,1\n' for id_ in ids)
    assert read("from,to,cost\n" + rows).customer_ids == tuple(ids)


def test_ids_that_look_alike_stay_apart_unless_they_are_the_same_text(reading):
    result = reading("from,to,cost\na,e\u0301,1\nb,\xe9,2\nB,\xe9,3\n")
    assert result.instance.center_ids == ("e\u0301",)
    assert result.instance.customer_ids == ("a", "b", "B")
    assert "'b' and 'B' look alike" in result.notes[-1]


def test_padding_does_not_make_a_second_id(read):
    assert read("from,to,cost\na,X,1\na\xa0,Y,2\na\0,Z,2\n").customer_ids == ("a",)


@pytest.mark.parametrize(
    ("text", "customers", "sites", "costs"),
    [
        ("A,B\n1,2\n3,4\n", range(2), ("A", "B"), [[1, 2], [3, 4]]),
        ("id,A,B\np,1,2\nq,3,4\n", ("p", "q"), ("A", "B"), [[1, 2], [3, 4]]),
        (",0,1\n0,1,2\n1,3,4\n2,5,6\n", ("0", "1", "2"), ("0", "1"), [[1, 2], [3, 4], [5, 6]]),
        (",17,12\n40,1,2\n", ("40",), ("17", "12"), [[1, 2]]),
        ("origin,17,12\n40,1,2\n", ("40",), ("17", "12"), [[1, 2]]),
        ("p,1,\nq,3,4\n", ("p", "q"), range(2), [[1, INF], [3, 4]]),
        ("p,,\nq,3,4\n", ("p", "q"), range(2), [[INF, INF], [3, 4]]),
        (",2,3\n1,,4\n,6,7\n", range(3), range(3), [[INF, 2, 3], [1, INF, 4], [INF, 6, 7]]),
        ("NA 2\n3 4\n", range(2), range(2), [[INF, 2], [3, 4]]),
        ("0,1,2\n1,0,1\n", range(2), range(3), [[0, 1, 2], [1, 0, 1]]),
        ("0,1,2\n1.0,0.5,1.0\n", range(1), ("0", "1", "2"), [[1, 0.5, 1]]),
        ("1,2,\n3,4,\n", range(2), range(2), [[1, 2], [3, 4]]),
        ("0 1 2\n1 0 1\n2 1 0\n", range(3), range(3), [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        (",x,y\nx,0,2\ny,3,0\n", ("x", "y"), ("x", "y"), [[0, 2], [3, 0]]),
        ("customer,Depot,Store\np,1,2\n", ("p",), ("Depot", "Store"), [[1, 2]]),
        ("# A B\n1 2\n3 4\n", range(2), ("A", "B"), [[1, 2], [3, 4]]),
        ("X,,A,-\n1,p,5,6\n", ("p",), ("A", "-"), [[5, 6]]),
        ("id,,A,B\n1,p,5,6\n", ("p",), ("A", "B"), [[5, 6]]),
        ('Times by road\n"A" "B"\n"p" 1 2\n"q" 3 4\n', ("p", "q"), ("A", "B"), [[1, 2], [3, 4]]),
        ("7", range(1), range(1), [[7]]),
        ("7\n8\n", range(2), range(1), [[7], [8]]),
    ],
)
def test_what_is_a_matrix(read, text, customers, sites, costs):
    instance = read(text)
    assert (instance.customer_ids, instance.center_ids) == (customers, sites)
    assert dense(instance).tolist() == costs


def test_a_matrix_may_hold_weights_and_a_population(reading):
    text = ",A,B,Demand,population\np,1,2,5,70\nq,3,4,6,80\n"
    assert reading(text).instance.center_ids == ("A", "B")
    assert reading(text).instance._weights.tolist() == [5, 6]
    assert reading(text, weight_col="population").instance._weights.tolist() == [70, 80]


TOWNS = "Name,Population,LNG,Lat\nOst,700,179.5,0\nWest,900,-179.5,1\n"


def test_latitude_and_longitude_mean_haversine(reading):
    result = reading(TOWNS)
    assert result.instance._costs.metric == "haversine"
    assert result.instance._costs.points.tolist() == [[0, 179.5], [1, -179.5]]
    assert result.instance._places.centers.tolist() == [[179.5, 0], [-179.5, 1]]
    assert result.instance._places.crs == "EPSG:4326"
    assert result.instance.center_ids == ("Ost", "West")


def test_a_population_counts_only_when_asked_for(reading):
    assert reading(TOWNS).instance._weights.tolist() == [1, 1]
    assert any("'Population'" in note and "--weight-col" in note for note in reading(TOWNS).notes)
    assert reading(TOWNS, weight_col="population").instance._weights.tolist() == [700, 900]


@pytest.mark.parametrize(
    ("text", "options", "metric", "points"),
    [
        ("y,id,x,weight,age\n1,7,2,3,4\n", {}, "euclidean", [[2, 1]]),
        ("x,y,z\n1,2,3\n", {}, "euclidean", [[1, 2, 3]]),
        ("x,y\n100,50\n", {"metric": "haversine"}, "haversine", [[50, 100]]),
        ("lat,lon\n1,2\n", {"metric": "manhattan"}, "manhattan", [[1, 2]]),
        ("1 2\n3 4\n", {"metric": "cosine"}, "cosine", [[1, 2], [3, 4]]),
        (",id,acid,kind,ph,demand\n0,5,1,red,2,9\n", {"format": "points"}, "euclidean", [[1, 2]]),
        ("a,b,c\n1,2,3\n", {"format": "points", "id_col": "b"}, "euclidean", [[1, 3]]),
    ],
)
def test_which_columns_are_coordinates(read, text, options, metric, points):
    costs = read(text, **options)._costs
    assert (costs.metric, costs.points.tolist()) == (metric, points)
    assert costs.candidates is costs.points


def test_candidates_come_from_a_second_file_by_column_name(read, write):
    instance = read(TOWNS, candidates=write("latitude;site;longitude\n5,5;Hub;6\n"))
    assert (instance.customer_ids, instance.center_ids) == (("Ost", "West"), ("Hub",))
    assert instance._costs.candidates.tolist() == [[5.5, 6]]
    features = read("a,b\n1,2\n", candidates=write("b,c,a\n3,4,5\n"))
    assert features._costs.candidates.tolist() == [[5, 3]]
    with pytest.raises(InputError, match=r"candidates in .* same coordinates"):
        read(TOWNS, candidates=write("x,y\n1,2\n"))
    with pytest.raises(InputError, match="same coordinates"):
        read("a,b\n1,2\n", candidates=write("x,y\n1,2\n"))


def test_san_francisco_has_its_published_optimum(data_dir):
    instance = load(next((data_dir / "sf").glob("*network_distance*"))).instance
    cost, centers = best(instance, 4)
    assert centers == {"Store_2", "Store_11", "Store_12", "Store_15"}
    assert cost == pytest.approx(2_848_268_129.71, abs=0.01)
