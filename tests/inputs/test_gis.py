"""One table of towns gives one cost in every format, and the reference system picks the metric."""

import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import kmedian
from kmedian import InputError, Instance, KMedianWarning, read, solve

gpd, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
LON, LAT = RNG.uniform((7, 48), (11, 54), (12, 2)).round(4).T
NAMES, PEOPLE = ["007", "Münster", *"CDEFGHIJKL"], RNG.integers(1, 900, 12)
COLUMNS = {"name": NAMES, "population": PEOPLE, "age": RNG.uniform(30, 50, 12)}
TOWNS = gpd.GeoDataFrame(COLUMNS, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


def kilometres():
    lon, lat = np.radians([LON, LAT])
    halves = np.sin((lat[:, None] - lat) / 2) ** 2
    halves += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(halves))


TOTALS = PEOPLE @ kilometres()
BEST = pytest.approx(TOTALS.min(), rel=1e-9), (NAMES[TOTALS.argmin()],)


def saved(name, write):
    write(name)
    return name


def zipped():
    TOWNS.to_file("t.shp")
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("__MACOSX/data/._t.shp", "x")
        for path in Path().glob("t.[sdpc]*"):
            archive.write(path, f"data/{path.name.upper()}")
    return "t.zip"


def plain(library):
    module = pytest.importorskip(library)
    return (module.table if library == "pyarrow" else module.DataFrame)(
        COLUMNS | {"lon": LON, "lat": LAT}
    )


def squares():
    return TOWNS.set_geometry(shapely.box(LON - 0.1, LAT - 0.1, LON + 0.1, LAT + 0.1), crs=4326)


def with_text(texts):
    return saved("t.csv", plain("pandas").drop(columns=["lon", "lat"]).assign(geom=texts).to_csv)


FORMS = {
    "csv": lambda: saved("t.csv", plain("pandas").to_csv),
    "xlsx": lambda: saved("t.xlsx", plain("pandas").to_excel),
    "parquet": lambda: saved("t.parquet", plain("pandas").to_parquet),
    "pandas": lambda: plain("pandas"),
    "polars": lambda: plain("polars"),
    "lazy polars": lambda: plain("polars").lazy(),
    "arrow": lambda: plain("pyarrow"),
    "arrow stream": lambda: plain("pyarrow").to_reader(),
    "geopandas": lambda: TOWNS,
    "geoarrow": lambda: TOWNS.to_arrow(),
    "web mercator": lambda: TOWNS.to_crs(3857),
    "esri mercator": lambda: saved("t.shp", TOWNS.to_crs("ESRI:102100").to_file),
    "etrs89": lambda: TOWNS.to_crs(4258),
    "polygons": lambda: saved("t.geojson", squares().to_file),
    "geojson": lambda: saved("t.geojson", TOWNS.to_file),
    "geojson with a system": lambda: saved("t.geojson", TOWNS.to_crs(3857).to_file),
    "geojson lines": lambda: saved(
        "t.geojsonl", lambda name: TOWNS.to_file(name, driver="GeoJSONSeq")
    ),
    "geopackage": lambda: saved("t.gpkg", TOWNS.to_file),
    "shapefile": lambda: saved("t.shp", TOWNS.to_file),
    "zipped shapefile": zipped,
    "geoparquet": lambda: saved("t.parquet", TOWNS.to_crs(3857).to_parquet),
    "geoparquet points": lambda: saved(
        "t.parquet", lambda name: TOWNS.to_parquet(name, geometry_encoding="geoarrow")
    ),
    "ewkt": lambda: with_text("SRID=4326;" + TOWNS.geometry.to_wkt()),
    "ewkb": lambda: with_text(
        shapely.to_wkb(shapely.set_srid(TOWNS.geometry.values, 4326), hex=True, include_srid=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_table_of_towns_gives_one_cost(form):
    result = solve(read(FORMS[form](), weight_col="population"), 1)
    assert (result.cost, result.center_ids) == BEST


def test_a_column_of_wkt_in_degrees_is_read_so_with_a_warning(solve):
    TOWNS.to_csv("t.csv", index=False)
    run = solve("t.csv -k 1 --weight-col population --format points")
    assert run.answer == (BEST[0], list(BEST[1]))
    flat = np.hypot(LON[:, None] - LON, LAT[:, None] - LAT).sum(axis=0).min()
    assert solve(f"t.csv -k 1 {run.remedy('--metric euclidean')}").answer[0] == pytest.approx(flat)


def test_from_points_takes_a_geodataframe_and_its_system():
    towns = TOWNS.set_index("name")
    result = solve(
        Instance.from_points(towns, towns.to_crs(25832).geometry, weights=towns["population"]), 1
    )
    assert (result.cost, result.center_ids) == BEST
    utm = towns.to_crs(25832)
    metres = min(utm.distance(point).sum() for point in utm.geometry)
    assert solve(Instance.from_points(utm, towns), 1).cost == pytest.approx(metres)
    assert solve(Instance.from_points(utm, metric="haversine", weights=PEOPLE), 1).cost == BEST[0]
    with pytest.warns(KMedianWarning, match="haversine"):
        Instance.from_points(towns.set_crs(None, allow_override=True))


def test_candidates_in_another_system_or_a_plain_table_are_reprojected():
    for ours, theirs in (
        (TOWNS, TOWNS.to_crs(25832)),
        (plain("pandas"), TOWNS.to_crs(3035)),
        (TOWNS, plain("pandas")),
    ):
        assert solve(read(ours, candidates=theirs, weight_col="population"), 1).cost == BEST[0]
    with pytest.raises(InputError, match="no reference system"):
        read(TOWNS, candidates=TOWNS.to_crs(25832).set_crs(None, allow_override=True))


def test_a_shape_that_is_cut_at_the_antimeridian_stays_there():
    fiji = shapely.multipolygons([shapely.box(179, -1, 180, 1), shapely.box(-180, -1, -179, 1)])
    places = gpd.GeoSeries([fiji, shapely.Point(179, 0)], crs=4326)
    assert solve(Instance.from_points(places), 1).cost == pytest.approx(111.195, abs=1e-3)


def test_outputs_keep_the_system_or_are_in_wgs_84(solve):
    utm = TOWNS.to_crs(25832)
    utm.to_file("t.gpkg")
    _, centers = solve("t.gpkg -k 2 -o out.gpkg").answer
    customers = gpd.read_file("out.gpkg", layer="customers")
    assert (customers.crs, customers["id"].tolist()) == (utm.crs, NAMES)
    assert customers.geometry.equals(utm.geometry)
    assert gpd.read_file("out.gpkg", layer="centers")["id"].tolist() == centers
    solve("t.gpkg -k 2 -o out.geojson")
    first = json.loads(Path("out.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == pytest.approx([LON[0], LAT[0]])
    instance = pickle.loads(pickle.dumps(read("t.gpkg")))
    tables = kmedian.tables(instance, kmedian.solve(instance, 2), geo=True)
    assert (tables.centers.crs, tables.centers.index.tolist()) == (utm.crs, centers)
    assert "'centers'" in solve("out.gpkg -k 1").err


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (None, "feature 2 has no geometry"),
        ({"type": "Point", "coordinates": [5e5, 5e6]}, "feature 2 is at .* projected"),
        ({"type": "Polygon", "coordinates": [[[0, 0]]]}, "feature 2 is not valid"),
    ],
)
def test_a_bad_feature_is_named(geometry, words):
    document = json.loads(TOWNS.to_json())
    document["features"][1]["geometry"] = geometry
    Path("t.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=words):
        read("t.json")


def test_a_damaged_or_incomplete_layer_is_named():
    TOWNS.to_file("t.gpkg")
    Path("t.gpkg").write_bytes(Path("t.gpkg").read_bytes()[:5000])
    with pytest.raises(InputError, match="GeoPackage is damaged"):
        read("t.gpkg")
    TOWNS.to_file("t.shp")
    Path("t.dbf").unlink()
    with pytest.raises(InputError, match=r"no \.dbf file"):
        read("t.shp")


def test_without_the_extra_a_gis_input_names_it_and_all_else_works():
    names = [FORMS[form]() for form in ("geojson", "geopackage", "shapefile", "geoparquet", "ewkt")]
    plain("pandas").to_csv("plain.csv")
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["geopandas", "pyogrio", "pyproj", "shapely"]))
from kmedian._cli import main
assert [main(["solve", name, "-k", "1"]) for name in {names}] == [2] * 5
assert main("solve plain.csv -k 1 -o out.gpkg".split()) == 2
assert main("solve plain.csv -k 1 -o out.geojson --plot map.html".split()) == 0
"""
    script = f"import sys; sys.path.insert(0, {str(Path(kmedian.__file__).parents[1])!r})" + script
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count('pip install "pyogrio>=')) == (0, 6), done.stderr


@pytest.mark.parametrize(("metric", "cost"), [("manhattan", 15), ("euclidean", 2)])
def test_features_beside_a_column_of_geometries_are_not_passed_over_silently(solve, metric, cost):
    text = "id,a,b,geometry\np,1,2,POINT (13 52)\nq,3,4,POINT (14 52)\nr,9,9,POINT (13 53)\n"
    run = solve(f"t.csv -k 1 --metric {metric}", t_csv=text)
    assert run.answer[0] == cost
    assert "and not by" in run.err


ARC = np.array([0, 0, 1, 1, 2, 0], "<f8").tobytes().hex()


@pytest.mark.parametrize(
    "cell",
    [f"010800000003000000{ARC}", "GEOMETRYCOLLECTION (CIRCULARSTRING (0 0, 1 1, 2 0))"],
    ids=["binary", "text"],
)
def test_a_curve_is_refused_with_its_place(cli, cell):
    run = cli("solve t.csv -k 1", t_csv=f'id,geom\na,"{cell}"\nb,POINT (1 2)\n')
    assert run.code == 2
    assert "line 2" in run.err or "geometry 1" in run.err
