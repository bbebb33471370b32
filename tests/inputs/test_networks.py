"""Costs along roads equal NetworkX's shortest paths, however the network and the places come."""

from pathlib import Path

import numpy as np
import pytest

import kmedian
from kmedian import InputError, Instance, KMedianWarning

nx, pd = pytest.importorskip("networkx"), pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)


def streets():
    """A grid as OSMnx has it, with one-way streets and a dead end, 99, that cannot be left."""
    grid, graph = nx.grid_2d_graph(5, 5), nx.MultiDiGraph(crs="epsg:4326")
    for x, y in grid:
        graph.add_node(10 * x + y + 100, x=24.9 + x / 500, y=60.1 + y / 1000)
    for number, ends in enumerate(grid.edges):
        u, v = (10 * x + y + 100 for x, y in ends)
        for tail, head in [(u, v), (v, u)][: 1 if number % 7 == 3 else 2]:
            graph.add_edge(tail, head, length=RNG.uniform(50, 400), travel_time=RNG.uniform(5, 60))
    graph.add_node(99, x=24.8995, y=60.1)
    graph.add_edge(100, 99, length=30.0, travel_time=3.0)
    return graph


STREETS = streets()
EDGES = nx.to_pandas_edgelist(STREETS)
NODES = pd.DataFrame([{"id": n, "lon": d["x"], "lat": d["y"]} for n, d in STREETS.nodes(data=True)])
# The first home lies on the dead end, 28 m from the nearest usable node.
HOME_NODES = [100, 104, 123, 141, 141]
HOMES = NODES.set_index("id").loc[[99, *HOME_NODES[1:]]].reset_index(drop=True) + np.array(
    [0, 1e-5]
)
HOMES = HOMES.assign(name=list("abcde"), weight=[1, 2, 3, 4, 5])


def least(customers, weights, candidates, length="length"):
    costs = [
        [nx.shortest_path_length(STREETS, j, i, length) for i in candidates] for j in customers
    ]
    return pytest.approx((np.array(weights) @ costs).min())


BEST = least(HOME_NODES, HOMES["weight"], HOME_NODES)


def with_ends():
    places = NODES.set_index("id")
    ends = [
        places.loc[EDGES[end]].add_prefix(f"{end}_").reset_index(drop=True)
        for end in ("source", "target")
    ]
    return pd.concat([EDGES, *ends], axis=1)


def test_an_osmnx_graph_is_measured_by_length():
    nodes = list(STREETS)[:-1]
    for options, length in (({}, "length"), ({"weight": "travel_time"}, "travel_time")):
        instance = Instance.from_graph(STREETS, customers=nodes, candidates=nodes, **options)
        assert kmedian.solve(instance, 1).cost == least(nodes, np.ones(25), nodes, length)
    with pytest.raises(InputError, match=r"no attribute 'time' .* 'length', 'travel_time'"):
        Instance.from_graph(STREETS, weight="time")
    (broken := STREETS.copy()).add_edge(100, 144)
    with pytest.raises(InputError, match=r"edge \(100, 144\) has no length"):
        Instance.from_graph(broken)


def test_hops_count_only_where_no_edge_has_a_length():
    assert kmedian.solve(Instance.from_graph(nx.Graph([(1, 2, {"distance": 7})])), 1).cost == 7
    with pytest.warns(KMedianWarning, match="'lanes'"):
        assert kmedian.solve(Instance.from_graph(nx.Graph([(1, 2, {"lanes": 7})])), 1).cost == 1
    with pytest.raises(InputError, match="any of 'km', 'minutes'"):
        Instance.from_graph(nx.Graph([(1, 2, {"km": 7, "minutes": 9})]))
    with pytest.raises(InputError, match="has no weight"):
        Instance.from_graph(nx.Graph([(1, 2, {"weight": 7}), (2, 3, {"length": 9})]))


@pytest.mark.parametrize("crs", [4326, 3067])
def test_geodataframes_snap_to_an_osmnx_graph(crs):
    gpd = pytest.importorskip("geopandas")
    homes = gpd.GeoDataFrame(
        HOMES, geometry=gpd.points_from_xy(HOMES["lon"], HOMES["lat"]), crs=4326
    )
    homes = homes.set_index("name").to_crs(crs)
    with pytest.warns(KMedianWarning, match="worst snap is 28 m, for 'a'"):
        instances = [
            Instance.from_graph(
                STREETS, customers=homes, candidates=homes, weights=homes["weight"]
            ),
            kmedian.read(homes, network=STREETS),
        ]
    for instance in instances:
        result = kmedian.solve(instance, 1)
        assert result.cost == BEST
        assert kmedian.tables(instance, result, geo=True).customers.crs == homes.crs


@pytest.mark.parametrize("form", ["graphml", "ends", "lines", "nodes", "beside"])
def test_points_snap_on_the_command_line(solve, cli, form):
    HOMES.to_csv("homes.csv", index=False)
    flags = "--network edges.csv"
    if form == "graphml":
        nx.write_graphml(STREETS, "streets.graphml")
        flags = "--network streets.graphml"
    elif form == "lines":
        pytest.importorskip("shapely")
        line = "LINESTRING ({0.source_lon} {0.source_lat}, 25 60, {0.target_lon} {0.target_lat})"
        EDGES.assign(geometry=list(map(line.format, with_ends().itertuples()))).to_csv("edges.csv")
    else:
        (with_ends() if form == "ends" else EDGES).to_csv("edges.csv", index=False)
    if form in ("nodes", "beside"):
        remedy = solve(f"homes.csv -k 1 {flags}").remedy("--network-nodes")
        NODES.to_csv("crossings.csv" if form == "nodes" else "nodes.csv", index=False)
        flags += f" {remedy} crossings.csv" * (form == "nodes")
    run = solve(f"homes.csv -k 1 {flags} -o r.json")
    assert (run.answer[0], "worst snap is 28 m" in run.err) == (BEST, True)
    assert cli(f"verify homes.csv r.json {flags}").code == 0
    by_time = least(HOME_NODES, HOMES["weight"], HOME_NODES, "travel_time")
    assert solve(f"homes.csv -k 1 {flags} --network-weight travel_time").answer[0] == by_time


def test_customers_and_candidates_may_be_node_ids(solve):
    nx.write_graphml(STREETS, "streets.graphml")
    HOMES[["name", "weight"]].assign(node=[99, *HOME_NODES[1:]]).to_csv("homes.csv")
    run = solve(
        "homes.csv -k 1 --network streets.graphml --candidates s.csv", s_csv="id\n111\n132\n"
    )
    assert run.answer[0] == least(HOME_NODES, HOMES["weight"], [111, 132])
    run = solve("homes.csv -k 1 --network streets.graphml --candidates s.csv", s_csv="id\n111\n7\n")
    assert "lists '7', which are not nodes" in run.err
    EDGES.to_csv("edges.csv")
    HOMES.assign(junction=HOME_NODES).to_csv("homes.csv")
    remedy = solve("homes.csv -k 1 --network edges.csv").remedy("--customer-col")
    assert solve(f"homes.csv -k 1 --network edges.csv {remedy} junction").answer[0] == BEST


def test_without_points_the_nodes_that_reach_each_other_are_the_customers(solve, cli):
    nx.write_graphml(STREETS, "streets.graphml")
    nodes = list(STREETS)[:-1]
    for line in ("streets.graphml", "--network streets.graphml"):
        run = solve(f"{line} -k 1 -o r.json")
        assert (run.answer[0], "left out: '99'" in run.err) == (
            least(nodes, np.ones(25), nodes),
            True,
        )
        assert cli(f"verify {line} r.json").code == 0
    EDGES.to_csv("edges.csv")
    NODES.to_csv("all.csv", index=False)
    assert solve("all.csv --network edges.csv -k 1").answer[0] == least(
        [*nodes, 100], np.ones(26), nodes
    )


def test_pairs_that_are_edges_are_pointed_out(solve):
    edges = "source,target,length\n" + "".join(
        f"{a},{b},2\n{b},{a},2\n" for a, b in ("PQ", "QR", "RS", "ST")
    )
    run = solve("e.csv -k 1 -q", e_csv=edges)
    assert run.code == 3
    assert solve(f"e.csv -k 1 {run.remedy('--format network')}").answer == (12, ["R"])


@pytest.mark.parametrize(
    ("text", "flags", "answer"),
    [
        ("u,v,length\na,b,1\nb,c,2\nc,a,9\n", "", (3, ["b"])),
        ("a b 1\nb c 2\nc a 9\n", "", (3, ["b"])),
        ("from,to,km\na,b,1\nb,c,2\nc,a,9\n", "--no-symmetric", (5, ["c"])),
        ("u,v,length,oneway\na,b,1,yes\nc,b,2,-1\nc,a,9,\n", "", (5, ["c"])),
        ("source,target,cost,reverse_cost\na,b,1,-1\nc,b,-1,2\nc,a,9,9\n", "", (5, ["c"])),
        ("u,v,length\na,b,1\nb,a,7\nb,c,2\n", "--symmetric", (3, ["b"])),
    ],
)
def test_which_way_an_edge_goes(solve, text, flags, answer):
    assert solve(f"--network e.txt -k 1 {flags}", e_txt=text).answer == answer


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</graphml>", "", "cut off"),
        ('target="101"', 'target="5"', "node '5' is not listed"),
        (">30.0<", ">-30<", "'length' is '-30'"),
        ("<graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml', "entities"),
        ("<node ", "<a>" * 40 + "<node ", "32 levels"),
    ],
)
def test_bad_graphml_is_named(old, new, words):
    nx.write_graphml(STREETS, "g.graphml")
    Path("g.graphml").write_text(Path("g.graphml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=words):
        kmedian.read(network="g.graphml")


def test_sydney_by_longitude_and_latitude(solve, data_dir):
    from scipy.sparse import csgraph, csr_array

    path = data_dir / "roads" / "sydney_edges.csv.gz"
    edges = pd.read_csv(path).groupby(["source", "target"], as_index=False).min()
    nodes = pd.read_csv(data_dir / "roads" / "sydney_nodes.csv.gz", index_col="id")
    size = nodes.index.max() + 1
    graph = csr_array((edges["length"], (edges["source"], edges["target"])), shape=(size, size))
    parts = csgraph.connected_components(graph, connection="strong")[1]
    nodes = nodes[parts[nodes.index] == np.bincount(parts).argmax()]
    homes = nodes.sample(60, random_state=0) + RNG.normal(0, 0.003, (60, 2))
    homes.to_csv("homes.csv", index=False)
    (lon, lat), (lons, lats) = (
        np.radians(homes.to_numpy().T[..., None]),
        np.radians(nodes.to_numpy().T),
    )
    apart = (
        np.sin((lat - lats) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lon - lons) / 2) ** 2
    )
    # Many nodes share a place, and the first of them in the edge list counts.
    order = pd.read_csv(path)["source"].drop_duplicates()
    ranks = pd.Series(range(len(order)), order).reindex(nodes.index).to_numpy()
    snapped = nodes.index[
        np.where(apart == apart.min(axis=1, keepdims=True), ranks, np.inf).argmin(axis=1)
    ]
    cost, centers = solve(f"homes.csv --network {path} -k 4").answer
    costs = csgraph.dijkstra(graph, indices=snapped)[:, snapped[centers]]
    assert cost == pytest.approx(costs.min(axis=1).sum())


@pytest.mark.parametrize("length", ["cost", "length_m"])
def test_pgroutings_directions_hold_for_any_length(solve, length):
    edges = "source,target,cost,reverse_cost,length_m\n1,2,1,-1,1\n2,3,1,-1,1\n3,1,10,10,10\n"
    run = solve(f"--network e.csv --network-weight {length} -k 1", e_csv=edges)
    assert run.answer == (3, ["3"])


def test_customers_in_a_file_go_with_edges_in_a_frame():
    edges = pytest.importorskip("pandas").DataFrame({"u": ["a"], "v": ["b"], "length": [3]})
    Path("homes.csv").write_text("node,weight\na,1\nb,2\n")
    assert kmedian.solve(kmedian.read("homes.csv", network=edges), 1).cost == 3


@pytest.mark.parametrize("line", ["--network s.gpkg", "s.gpkg --format network"])
def test_a_geopackage_of_nodes_and_edges_is_a_network(solve, line):
    gpd, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    ends = [(7, 50), (7.1, 50)]
    nodes = gpd.GeoDataFrame({"osmid": [1, 2]}, geometry=shapely.points(ends), crs=4326)
    nodes.to_file("s.gpkg", layer="nodes")
    edge = {"u": [1], "v": [2], "length": [8.0]}
    edges = gpd.GeoDataFrame(edge, geometry=[shapely.LineString(ends)], crs=4326)
    edges.to_file("s.gpkg", layer="edges")
    assert solve(f"{line} -k 1").answer[0] == 8
