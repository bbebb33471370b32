"""What routing tools, GIS programs and spreadsheets export is read right, or asked about."""

import datetime
import json

import numpy as np
import pytest

import kmedian
from kmedian import InputError, KMedianWarning
from kmedian._verify.access import rows

pytestmark = pytest.mark.filterwarnings("error")
# At k = 2 the last two centers are best: 8 + 3 + 2 + 1 + 4 = 18, against 19 for the outer two.
COSTS = np.array([[1, 8, 12], [7, 3, 9], [11, 2, 6], [14, 9, 1], [10, 6, 4]])
BEST = 18


def pairs(header, row):
    return "\n".join(
        [header, *(row.format(j=j + 1, i=i + 1, c=c) for (j, i), c in np.ndenumerate(COSTS))]
    )


def cells(make):
    return [[make(j, i, int(c)) for i, c in enumerate(row)] for j, row in enumerate(COSTS)]


VALHALLA = cells(lambda j, i, c: {"from_index": j, "to_index": i, "time": c, "distance": 2 * c})
GOOGLE = cells(
    lambda j, i, c: {"status": "OK", "duration": {"value": c}, "distance": {"value": 2 * c}}
)
ROUTES = cells(
    lambda j, i, c: (
        ({"originIndex": j} if j else {})
        | {"destinationIndex": i, "duration": f"{c}s", "distanceMeters": 2 * c, "status": {}}
    )
)
ANSWERS = {
    "valhalla": {"sources_to_targets": VALHALLA},
    "valhalla, flat": {"sources_to_targets": [c for row in VALHALLA[::-1] for c in row]},
    "valhalla, concise": {
        "sources_to_targets": {"durations": COSTS.tolist(), "distances": (2 * COSTS).tolist()}
    },
    "google": {"status": "OK", "rows": [{"elements": row} for row in GOOGLE]},
    "google routes": [cell for row in ROUTES[::-1] for cell in row],
}
TABLES = {
    "ArcGIS Pro": pairs("OriginOID,DestinationOID,DestinationRank,Total_Time", "{j},{i},1,{c}"),
    "pgRouting": pairs("start_vid,end_vid,agg_cost", "10{j},20{i},{c}"),
    "QNEAT3 as a shapefile": pairs(
        "origin_id,destinatio,entry_cost,network_co,exit_cost,total_cost", "{j},1{i},0,1,0,{c}"
    ),
    "QGIS": "ID,Ash,Elm,Oak\n"
    + "\n".join(f"P{j},{a},{b},{c}" for j, (a, b, c) in enumerate(COSTS)),
    "students": pairs("student,school,time,message", "{j},S{i},{c},bus {c}"),
}
HALVES = {
    "upper": ",A,B,C,D\nA,0,1,4,9\nB,,0,3,8\nC,,,0,6\nD,,,,0\n",
    "lower, no diagonal": ",A,B,C,D\nA,,,,\nB,1,,,\nC,4,3,,\nD,9,8,6,\n",
    "other order": ",D,C,B,A\nA,9,4,1,0\nB,8,3,0,\nC,6,0,,\nD,0,,,\n",
    "pairs": "from,to,distance\nA,B,1\nA,C,4\nA,D,9\nB,C,3\nB,D,8\nC,D,6\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_a_tools_table_needs_no_flag(solve, name):
    assert solve("a.csv -k 2", a_csv=TABLES[name]).answer[0] == BEST


@pytest.mark.parametrize("name", ANSWERS)
def test_a_routing_services_answer_needs_no_flag(solve, name):
    assert solve("a.json -k 2", a_json=json.dumps(ANSWERS[name])).answer[0] == BEST
    assert solve("a.json -k 2 --cost-col distances").answer[0] == 2 * BEST


def test_a_pair_without_a_route_is_unreachable_and_a_failed_request_is_named(solve):
    none = {"status": "ZERO_RESULTS"}
    answer = {"rows": [{"elements": [none, GOOGLE[0][1]]}], "destination_addresses": ["A", "B"]}
    assert solve("a.json -k 1", a_json=json.dumps(answer)).answer == (8, ["B"])
    assert (
        "REQUEST_DENIED"
        in solve("a.json -k 1", a_json='{"rows": [], "status": "REQUEST_DENIED"}').err
    )
    assert (
        "each pair once"
        in solve("a.json -k 1", a_json=json.dumps(ANSWERS["google routes"][1:])).err
    )


def test_osrms_slightly_negative_cost_is_0_but_minus_1_is_refused(solve):
    run = solve("a.json -k 1", a_json='{"distances": [[-0.3, 5], [2, 5]]}')
    assert (run.answer[0], "-0.3" in run.err) == (2, True)
    assert solve("a.json -k 1", a_json='{"distances": [[-1, 5], [2, 5]]}').code == 2


@pytest.mark.parametrize("name", HALVES)
def test_half_a_table_holds_both_ways(solve, cli, name):
    run = solve("a.csv -k 1 -o r.json", a_csv=HALVES[name])
    assert run.answer == (12, ["B"])
    with pytest.warns(KMedianWarning, match="symmetric=False"):
        kmedian.read("a.csv")
    assert kmedian.solve(kmedian.read("a.csv", symmetric=True), 1).cost == 12
    if name in ("upper", "pairs"):
        assert solve(f"a.csv -k 1 -o r.json {run.remedy('--no-symmetric')}").answer == (23, ["D"])
        assert "--no-symmetric, as the result records" in cli("verify a.csv r.json").out


def test_a_half_of_zeros_or_of_only_some_pairs_is_mirrored_when_asked(solve):
    run = solve("a.csv -k 1", a_csv=",A,B,C\nA,0,1,4\nB,0,0,3\nC,0,0,0\n")
    assert run.answer == (0, ["A"])
    assert solve(f"a.csv -k 1 {run.remedy('--symmetric')}").answer == (4, ["B"])
    some = "from,to,cost\nA,B,1\nB,C,2\nB,D,4\n"
    assert solve("a.csv -k 1 --symmetric", a_csv=some).answer == (7, ["B"])
    assert "costs 1 and 5" in solve("a.csv -k 1 --symmetric", a_csv=some + "B,A,5\n").err
    assert "same places" in solve("a.csv -k 1 --symmetric", a_csv=TABLES["QGIS"]).err
    np.save("a.npy", [[0, 1, 4], [np.nan, 0, 3], [np.nan, np.nan, 0]])
    assert solve("a.npy -k 1").answer == (4, [1])


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2","Name"\n"1",0,0,"a"\n"3",3,4,"b"\n"8",6,8,"c"\n',
        "InputID,MEAN,STDDEV\na,0,0\nb,3,4\nc,6,8\n",
        "ID,age,income\na,0,100\nb,3,104\nc,6,108\n",
    ],
)
def test_features_that_look_like_costs_are_asked_about(solve, text):
    run = solve("a.csv -k 1", a_csv=text)
    assert run.code == 2
    assert solve(f"a.csv -k 1 {run.remedy('--format points')}").answer == (10, ["b"])
    assert solve(f"a.csv -k 1 {run.remedy('--format matrix')}").answer[0] == 9


def test_two_unnamed_columns_stay_costs_with_a_warning(solve):
    run = solve("a.csv -k 1", a_csv="60.0,10.0\n60.0,14.0\n60.0,18.0\n")
    assert run.answer == (42, [1])
    remedy = f"{run.remedy('--format points')} {run.remedy('--metric haversine')}"
    assert solve(f"a.csv -k 1 {remedy}").answer[0] == pytest.approx(444.7, abs=0.1)
    assert "coordinates" not in solve("a.csv -k 1 --format matrix").err


def test_a_column_of_ids_that_becomes_a_center_is_pointed_out(solve):
    run = solve("a.csv -k 1 --format matrix", a_csv="Ash,ward_id,Elm\n5,1,6\n7,2,4\n9,3,4\n")
    assert "'ward_id' may hold IDs" in run.err
    assert solve(f"a.csv -k 1 --format matrix {run.remedy('--id-col')} ward_id").answer == (
        14,
        ["Elm"],
    )


def test_x_and_y_in_degrees_are_pointed_out(solve):
    run = solve("a.csv -k 1", a_csv="X,Y,name\n0.0,60.5,A\n8.0,60.5,B\n")
    assert run.answer[0] == 8
    assert solve(f"a.csv -k 1 {run.remedy('--metric haversine')}").answer[0] == pytest.approx(
        437.8, abs=0.1
    )
    assert "haversine" not in solve("a.csv -k 1 --metric euclidean").err


def test_candidates_may_share_a_name_and_have_their_own_column_of_ids(solve):
    homes, sites = (
        "id,x,y\nh1,0,0\nh2,1,0\n",
        "site_code,name,x,y\ns1,Library,0,0\ns2,Library,9,0\n",
    )
    assert solve("h.csv --candidates s.csv -k 1", h_csv=homes, s_csv=sites).answer == (1, ["s1"])
    run = solve(
        "h.csv --candidates s.csv -k 1",
        s_csv=sites.replace("site_code", "ref").replace("s1", "1").replace("s2", "2"),
    )
    assert solve(f"h.csv --candidates s.csv -k 1 {run.remedy('--id-col')} ref").answer == (1, ["1"])


def test_a_column_of_remarks_is_never_taken_for_a_side(solve):
    text = pairs("who,where,time,message", "{j},S{i},{c},bus {c}")
    for flags in ("", "--customer-col who", "--customer-col where"):
        run = solve(f"a.csv -k 2 --format pairs {flags}", a_csv=text)
        assert "'who', 'where'" in run.err
    assert solve("a.csv -k 2 --customer-col who --center-col where").answer[0] == BEST


def test_a_tsplib_matrix_may_have_three_coordinates(solve):
    text = (
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        "NODE_COORD_TYPE: THREED_COORDS\nEDGE_WEIGHT_SECTION\n7\nNODE_COORD_SECTION\n"
        "1 0 0 0\n2 1 1 1\n"
    )
    assert solve("a.tsp -k 1", a_tsp=text).answer[0] == 7


@pytest.mark.parametrize("kind", ["string_view", "binary", "large_string"])
def test_parquet_ids_of_any_kind_and_durations(solve, kind):
    pa = pytest.importorskip("pyarrow", minversion="21" if kind == "string_view" else None)
    j, i = np.indices(COSTS.shape).reshape(2, -1)
    sides = [
        pa.array([f"{mark}{n}" for n in side]).cast(getattr(pa, kind)())
        for mark, side in (("c", j), ("s", i))
    ]
    times = pa.array(COSTS.ravel() * 10**9, pa.duration("ns"))
    pytest.importorskip("pyarrow.parquet").write_table(
        pa.table([*sides, times], ["from_id", "to_id", "time"]), "a.parquet"
    )
    run = solve("a.parquet -k 2")
    assert (run.answer, "in seconds" in run.err) == ((BEST, ["s1", "s2"]), True)


@pytest.mark.parametrize(
    "time", [lambda c: datetime.time(0, c), lambda c: datetime.timedelta(minutes=c)]
)
def test_excel_times_are_seconds(solve, time):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append([None, "Ash", "Elm", "Oak"])
    for j, row in enumerate(COSTS.tolist()):
        book.active.append([f"P{j}", *map(time, row)])
    book.save("a.xlsx")
    run = solve("a.xlsx -k 2")
    assert (run.answer[0], "in seconds" in run.err) == (60 * BEST, True)


@pytest.mark.parametrize("header", [",{}", "{}", "origin,{}", None])
def test_a_very_wide_matrix_keeps_each_name_with_its_column(header, tmp_path):
    costs, names = (
        np.random.default_rng(0).integers(1, 99, (8, 1500)),
        [f"s{i}" for i in range(1500)],
    )
    lines = [
        ",".join([f"c{j}"] * bool(header) + list(map(str, row))) for j, row in enumerate(costs)
    ]
    quoted = ",".join(f'"{name}"' for name in names)
    (tmp_path / "a.csv").write_text("\n".join(([header.format(quoted)] if header else []) + lines))
    instance = kmedian.read("a.csv")
    assert (rows(instance) == costs).all()
    assert list(instance.center_ids) == (names if header else list(range(1500)))


def test_weights_come_from_a_second_table_by_id(solve, cli):
    people = "name,ward,people\n" + "".join(
        f"Ward {j},P{j},{10 if j == 0 else 1}\n" for j in (4, 2, 0, 1, 3)
    )
    run = solve("a.csv -k 1 --customers p.csv", a_csv=TABLES["QGIS"], p_csv=people)
    flags = f"--customers p.csv {run.remedy('--weight-col')} people"
    assert solve(f"a.csv -k 1 -o r.json {flags}").answer == (52, ["Ash"])
    run = cli("verify a.csv r.json")
    assert cli(f"verify a.csv r.json {run.remedy('--customers')} p.csv").code == 0
    run = solve(f"a.csv -k 1 {flags}", p_csv=people.replace("P3", "P03"))
    assert "lacks the customers 'P3', and lists 'P03'" in run.err


def test_second_tables_give_a_matrix_its_map(solve):
    homes = "id,lat,lon\n" + "".join(f"P{j},50,{j}\n" for j in range(5))
    run = solve("a.csv -k 1 -o a.geojson", a_csv=TABLES["QGIS"])
    flags = f"{run.remedy('--customers')} h.csv {run.remedy('--centers')} s.csv"
    run = solve(
        f"a.csv -k 1 -o a.geojson {flags}",
        h_csv=homes,
        s_csv="name,lat,lon\nOak,1,2\nElm,3,4\nAsh,5,6\n",
    )
    assert run.answer == (28, ["Elm"])
    with open("a.geojson") as file:
        assert json.load(file)["features"][-1]["geometry"]["coordinates"] == [4, 3]


@pytest.mark.parametrize(
    "option", [{"symmetric": "yes"}, {"network_weight": "x"}, {"network_nodes": "a.csv"}]
)
def test_an_option_that_cannot_be_obeyed_is_refused(cli, option):
    cli("--version", a_csv=TABLES["pgRouting"])
    with pytest.raises(InputError, match=next(iter(option))):
        kmedian.read("a.csv", **option)
