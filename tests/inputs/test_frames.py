"""Frames follow the rules for files, and the constructors look at their column names."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import pdist, squareform

import kmedian
from kmedian import InputError, Instance, KMedianWarning, read, solve
from kmedian._verify.access import rows

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")
PAIRS = {"from_id": [1, 1, 2, 2], "to_id": [7, 8, 7, 8], "travel_time": [5.0, 9.0, 30.0, 4.0]}


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def frame(request):
    library = pytest.importorskip(request.param)
    return library.table if request.param == "pyarrow" else library.DataFrame


@pytest.mark.parametrize("names", [("lon", "lat"), ("x", "y"), ("Longitude", "Latitude")])
def test_haversine_takes_coordinates_by_name(frame, names):
    points = frame(dict(zip(names, ([0, 8], [60, 60]), strict=True)) | {"town": ["A", "B"]})
    for instance in (
        Instance.from_points(points, metric="haversine"),
        read(points, metric="haversine"),
    ):
        assert solve(instance, 1).cost == pytest.approx(444.51, abs=0.01)


def test_degrees_under_the_default_metric_keep_their_cost_with_a_warning(frame):
    points = frame({"lon": [0, 8], "lat": [60, 60]})
    with pytest.warns(KMedianWarning, match='metric="haversine"') as caught:
        assert solve(Instance.from_points(points), 1).cost == 8
    assert caught[0].filename == __file__
    assert solve(Instance.from_points(points, metric="euclidean"), 1).cost == 8
    with pytest.warns(KMedianWarning, match="'store_id' too"):
        Instance.from_points(frame({"store_id": [1, 2], "a": [0, 1], "weight": [60, 70]}))


def test_pairs_are_no_matrix(frame):
    with pytest.raises(InputError, match=r"kmedian.read\(frame\)"):
        solve(frame(PAIRS), 1)
    result = solve(read(frame(PAIRS)), 1)
    assert (result.cost, result.center_ids) == (13, ("8",))


def test_a_saved_index_is_no_center(frame):
    saved = frame({"Unnamed: 0": [0, 1, 2], "Ash": [5, 6, 7], "Elm": [9, 2, 3]})
    with pytest.raises(InputError, match=r'kmedian.read\(frame, format="matrix"\)'):
        solve(saved, 1)
    assert solve(read(saved, format="matrix"), 1).center_ids == ("Elm",)
    with pytest.warns(KMedianWarning, match="'lat', 'lon' too"):
        solve(frame({"lat": [1, 2], "lon": [3, 4]}), 1)


def test_gaps_and_times_in_a_frame(frame):
    times = np.array([60, "NaT", 30, 90], "timedelta64[s]").astype("timedelta64[ms]")
    assert rows(read(frame(PAIRS | {"travel_time": times}))).tolist() == [[60, np.inf], [30, 90]]
    assert rows(read(frame(PAIRS | {"travel_time": [1, None, 3, 4]}))).tolist() == [
        [1, np.inf],
        [3, 4],
    ]
    with pytest.raises(InputError, match="row 2, column 'travel_time' is -3"):
        read(frame(PAIRS | {"travel_time": [1, 2, -3, 4]}))
    with pytest.raises(InputError, match="row 1, column 'to_id': the ID is blank"):
        read(frame(PAIRS | {"to_id": ["a", None, "a", "b"]}))


def test_a_pandas_index_labels_the_rows():
    matrix = pd.DataFrame([[1, np.nan], [3, 4], [5, 6]], ["a", "b", "c"], ["Ash", "Elm"])
    assert read(matrix).customer_ids == ("a", "b", "c")
    assert read(pd.DataFrame(PAIRS).set_index(["from_id", "to_id"])).center_ids == ("7", "8")
    assert read(pd.DataFrame(PAIRS).iloc[[3, 0]].astype("Int64")).customer_ids == ("2", "1")
    assert rows(read(pd.DataFrame(np.ones((3, 5))))).shape == (3, 5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_cost_that_rounding_left_under_0_is_0(dtype):
    units = np.random.default_rng(0).normal(size=(60, 384)).astype(dtype)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    costs = 1 - units @ units.T
    assert (least := costs.min()) < 0
    np.savetxt("a.csv", costs, delimiter=",")
    expected = solve(np.maximum(costs, 0), 3).cost
    for form in (costs, costs.astype(np.float64), read("a.csv")):
        assert solve(form, 3).cost == expected
    assert costs.min() == least
    costs[0, 1] = -1e-4
    with pytest.raises(InputError, match="at least 0"):
        solve(costs, 3)


def test_a_condensed_vector_is_refused_with_its_remedy():
    condensed = pdist([[0], [1], [5]])
    with pytest.raises(InputError, match="squareform"):
        solve(condensed, 1)
    assert solve(squareform(condensed), 1).cost == 5


def test_replace_shares_the_costs_and_takes_weights_in_every_form():
    instance = read(pd.DataFrame(PAIRS))
    for weights in ([10, 1], {"2": 1, "1": 10}, {2: 1, 1: 10}, pd.Series([1, 10], [2, 1])):
        heavier = instance.replace(weights=weights)
        assert (solve(heavier, 1).cost, heavier._costs) == (80, instance._costs)
    assert solve(instance, 1).cost == 13 == solve(instance.replace(weights=2), 1).cost / 2
    assert solve(pickle.loads(pickle.dumps(heavier)), 1).cost == 80
    with pytest.raises(InputError, match="no entry for customer '2'"):
        instance.replace(weights={"1": 1})
    with pytest.raises(InputError, match="entry for '3', '4'"):
        instance.replace(weights=dict.fromkeys("1234", 1))
    with pytest.raises(InputError, match="overflow"):
        instance.replace(weights=1e299)


def test_one_way_arcs_in_a_scipy_graph_are_pointed_out():
    graph = scipy.sparse.csr_array([[0, 1, 0], [1, 0, 2], [0, 0, 0]])
    with pytest.warns(KMedianWarning, match="directed=True"):
        assert solve(Instance.from_graph(graph), 1).cost == 3
    assert solve(Instance.from_graph(graph, directed=True), 1).cost == 5
    for plain in (scipy.sparse.triu(graph), graph + graph.T):
        Instance.from_graph(plain)


def test_results_as_tables():
    instance = Instance.from_edges(
        list("aabc"), [7, 8, 8, 9], [1, 2, 4, 50], weights={"a": 3, "b": 1, "c": 1}
    )
    result = solve(instance, 1, unserved_cost=20)
    centers, customers = kmedian.tables(instance, result)
    assert centers.to_dict("index") == {
        8: {"customers": 2, "weight": 4, "total_cost": 10, "mean_cost": 2.5, "worst_cost": 4}
    }
    assert customers["center"].to_dict() == {"a": 8, "b": 8, "c": None}
    assert customers["cost"].fillna(-1).tolist() == [2, 4, -1]
    with pytest.raises(InputError, match="needs two coordinates"):
        kmedian.tables(instance, result, geo=True)
    with pytest.raises(InputError, match="not for this instance"):
        kmedian.tables([[1]], result)


def test_a_notebook_shows_a_summary_in_which_ids_stay_text():
    instance = Instance.from_edges(["a", "b"], ["<script>", "<script>"], [1, 2])
    shown = solve(instance, 1)._repr_html_()
    assert "1 center: the best possible</b><br>cost 3," in shown
    assert "<td>&lt;script&gt;</td><td>2</td>" in shown
    assert "the fewest possible" in kmedian.cover(instance)._repr_html_()
    assert (
        "<td>10 more</td><td>20</td>"
        in solve(Instance.from_points(np.arange(30).repeat(2)), 30)._repr_html_()
    )


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    "index", [{"tract": [9, 205, 333]}, {"year": [2020, 2020, 2021], "zip": [5, 6, 7]}]
)
def test_an_index_of_numbers_is_no_data(index, saved):
    table = pd.DataFrame(index | {"A": [50.0, 53, 56], "B": [64.0, 60, 60]}).set_index([*index])
    if saved:
        pytest.importorskip("pyarrow")
        table.to_parquet("t.parquet")
        table = "t.parquet"
    points = read(table, metric="manhattan")
    assert solve(points, 1).cost == 10
    if len(index) == 1:
        matrix = read(table, format="matrix")
        assert matrix.customer_ids == points.customer_ids == ("9", "205", "333")
        assert (matrix.center_ids, solve(matrix, 1).cost) == (("A", "B"), 159)


def test_weights_that_could_go_by_position_or_by_id_warn():
    table = pd.DataFrame({"id": [2, 1, 0], "x": [0, 500, 900], "y": 0, "people": [1, 2, 9]})
    instance = read(table, metric="euclidean")
    with pytest.warns(KMedianWarning, match="to_numpy"):
        assert solve(instance.replace(weights=table["people"]), 1).cost == 2 * 500 + 900


@pytest.mark.parametrize("build", [read, Instance.from_points])
def test_gower_goes_by_the_type_of_a_column(build):
    def cost(table):
        return solve(build(table, metric="gower"), 1, gap=0).cost

    ages, codes = {"age": [20, 30, 40, 50, 60, 22]}, [1, 2, 3, 3, 4, 90]
    assert cost(pd.DataFrame(ages | {"c": pd.Categorical(codes)})) == pytest.approx(2.975)
    ranked = pd.DataFrame(ages | {"c": pd.Categorical(list("zyxxwv"), list("zyxwv"), True)})
    assert cost(ranked) == pytest.approx((78 / 40 + 6 / 4) / 2)
    assert cost(pytest.importorskip("pyarrow").table(ranked)) == pytest.approx(
        (78 / 40 + 6 / 4) / 2
    )
    pl = pytest.importorskip("polars")
    enum = pl.Series(list("zyxxwv"), dtype=pl.Enum(list("zyxwv")))
    assert cost(pl.DataFrame(ages | {"c": enum})) == pytest.approx((78 / 40 + 6 / 4) / 2)
    days = [0, 1000, 30, 400, 410, 20]
    dated = pd.DataFrame(ages | {"joined": pd.to_datetime(days, unit="D")})
    assert cost(dated) == pytest.approx(cost(pd.DataFrame(ages | {"joined": days})))
