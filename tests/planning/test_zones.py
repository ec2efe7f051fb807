"""Polygons as points, the files of a GIS, and results with geometry. A bus runs from A at 08:00 to C at 08:20."""

import json
import subprocess
import sys
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from esdg import EsdgError, EsdgWarning, Network
from esdg.planning.places import PlaceFinder
from esdg.planning.tables.pairs import pairs_of_lists
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
from esdg.timetable.contents import FileContents
from esdg.walking.ground import Access
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
SQUARES = [shapely.box(lon - 0.0005, -30.0015, lon + 0.0005, -30.0005) for lon in (-51, -51.02)]
"""Their centres are 111 m from A and from C."""
ZONES = geopandas.GeoDataFrame({"id": ["007", "Щ"], "jobs": [1, 20]}, geometry=SQUARES, crs=4326)
ASKED = "--opportunities=jobs", "--minutes=10,30", "--at=07:55", "--access=300"
JOBS = "id,minutes,jobs\n007,10,1\n007,30,21\nЩ,10,20\nЩ,30,20\n"


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    esdg("build", write_feed(folder, stops=CLEAN["stops"].replace(",1,1", ",-30,-51")), "-o", folder / "net")
    return folder / "net"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def points_of(*shapes, crs=4326, **columns):
    return Points.of(Sheet.of(geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs), "zones"))


def shapefile(folder, without=(), **options):
    """Write the zones in UTM to z.shp, and return its files."""
    ZONES.to_crs(31982).to_file(folder / "z.shp", **options)
    for ending in without:
        (folder / f"z{ending}").unlink()
    return list(folder.glob("z.*"))


def zipped(folder, *names):
    parts = shapefile(folder)
    with zipfile.ZipFile("city.zip", "w") as archive:
        for name in names:
            for part in parts:
                archive.write(part, name + part.suffix)


def with_styles(folder):
    ZONES.to_crs(3857).to_file("z.gpkg")
    pyogrio.write_dataframe(pd.DataFrame({"styleQML": ["red"]}), "z.gpkg", layer="layer_styles")


def two_layers(folder):
    ZONES.assign(jobs=0).to_file("city.gpkg", layer="parks")
    ZONES.to_file("city.gpkg", layer="census zones")


SAVED = {
    "z.shp": shapefile,
    "Z!;1.SHP": lambda folder: [part.rename(f"Z!;1{part.suffix.upper()}") for part in shapefile(folder, [".cpg"])],
    "city.zip": lambda folder: zipped(folder, "data/z", "__MACOSX/data/._z"),
    "city.zip:b/z": lambda folder: zipped(folder, "a/z", "b/z"),
    "sad69.gpkg": lambda folder: ZONES.to_crs(29192).to_file("sad69.gpkg"),
    "z.gpkg": with_styles,
    'a: "b"!.GPKG': lambda folder: [with_styles(folder), (folder / "z.gpkg").rename('a: "b"!.GPKG')],
    "city.gpkg:census zones": two_layers,
    "3d.gpkg": lambda folder: ZONES.set_geometry(ZONES.force_3d(9)).to_file("3d.gpkg", promote_to_multi=True),
    "mixed.geojson": lambda folder: ZONES.set_geometry([SQUARES[0].centroid, SQUARES[1]]).to_file("mixed.geojson"),
    "z.geoparquet": lambda folder: ZONES.to_crs(31982).to_parquet("z.geoparquet"),
}


@pytest.mark.parametrize("name", SAVED)
def test_zones_as_planners_have_them(net, folder, name):
    SAVED[name](folder)
    found = esdg("access", net, "--from-points", name, *ASKED)
    assert (found.stdout, found.stderr) == (JOBS, "")


def test_the_text_of_a_shapefile_goes_by_its_cpg_or_by_the_option(net, folder):
    shapefile(folder, encoding="cp1251")
    assert esdg("access", net, "--from-points=z.shp", *ASKED).stdout == JOBS
    (folder / "z.cpg").unlink()
    assert "give --encoding" in refusal("access", net, "--from-points=z.shp", *ASKED)
    found = esdg("access", net, "--from-points=z.shp", "--encoding=windows_1251", *ASKED)
    assert (found.stdout, found.stderr) == (JOBS, "")


def test_a_shapefile_without_a_prj_is_read_only_if_it_is_in_degrees(net, folder):
    shapefile(folder, [".prj"])
    assert "in its .prj file" in refusal("access", net, "--from-points=z.shp", *ASKED)
    ZONES.to_file("z.shp")
    (folder / "z.prj").unlink()
    found = esdg("access", net, "--from-points=z.shp", *ASKED)
    assert found.stdout == JOBS
    assert "coordinate system is unknown" in found.stderr


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("city.gpkg", two_layers, 'several layers: "parks", "census zones". Name one, as in city.gpkg:parks'),
        ("city.gpkg:roads", two_layers, 'no layer "roads", only: "parks", "census zones"'),
        ("city.zip", lambda folder: zipped(folder, "a", "b"), 'several layers: "a", "b"'),
        ("city.zip", zipped, "holds no Shapefile"),
        ("z.shp", lambda folder: shapefile(folder, [".dbf", ".shx"]), "z.shp lacks z.shx and z.dbf"),
        ("z.shp", lambda folder: [shapefile(folder), (folder / "z.shp").write_text("id")], "is not a Shapefile"),
        ("z.shp", lambda folder: [shapefile(folder), (folder / "z.dbf").write_text("")], "its .dbf has 0 rows"),
        ("z.gpkg", lambda folder: (folder / "z.gpkg").write_text("id"), "z.gpkg is not a GeoPackage"),
        ("z.zip", lambda folder: (folder / "z.zip").write_text("id"), "z.zip is damaged"),
        ("z.gpkg:a", lambda folder: None, "cannot read z.gpkg"),
    ],
)
def test_a_file_that_is_ambiguous_or_incomplete_is_refused(net, folder, name, save, message):
    save(folder)
    assert message in refusal("access", net, "--from-points", name, *ASKED)


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"fid": [17, 40], "name": ["a", "b"]}, {}, [17, 40]),
        ({"zone_id": [1, 2], "name": ["a", "b"]}, {"FID": "zone_id"}, [1, 2]),
        ({"name": ["a", "b"]}, {}, ["a", "b"]),
        ({"OBJECTID": [8, 9]}, {}, [8, 9]),
        ({"geoid": [431490205000001.0, 431490205000002.0]}, {}, [431490205000001, 431490205000002]),
    ],
)
def test_the_ids_of_a_geopackage(folder, columns, options, expected):
    geopandas.GeoDataFrame(columns, geometry=SQUARES, crs=4326).to_file("z.gpkg", **options)
    assert Points.of(Sheet.read(folder / "z.gpkg")).ids.tolist() == expected


@pytest.mark.parametrize(("name", "ids"), [("z.gpkg", [1, 2]), ("z.shp", [0, 1])])
def test_rows_without_ids_go_by_their_numbers_with_a_note(folder, name, ids):
    ZONES.drop(columns="id").assign(name="Centro").to_file(name)
    with pytest.warns(EsdgWarning, match='no column id.*"name".*go by their numbers'):
        assert Points.of(Sheet.read(folder / name)).ids.tolist() == ids


@pytest.mark.parametrize("name", ["z.gpkg", "z.shp", "z.geojson"])
def test_census_zones_go_by_their_codes_with_a_note(folder, name):
    columns = {"UF": "43", "name": "Centro", "CD_SETOR": ["0431", "0432"], "jobs": [5, 6]}
    geopandas.GeoDataFrame(columns, geometry=SQUARES, crs=4326).to_file(name)
    with pytest.warns(EsdgWarning, match='its zones go by "CD_SETOR"'):
        assert Points.of(Sheet.read(folder / name)).ids.tolist() == ["0431", "0432"]


def test_a_polygon_stands_for_its_centroid_or_else_for_a_point_inside():
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    crescent = shapely.Point(0, 0).buffer(1) - shapely.Point(0.3, 0).buffer(0.9)
    islands = shapely.box(0, 0, 1, 1) | shapely.box(5, 0, 6, 1)
    triangle = shapely.Polygon([(0, 0), (0, 3), (6, 0)])
    points = points_of(triangle, ring, crescent, islands, shapely.Point(7, 8))
    assert [(points.lon[row], points.lat[row]) for row in (0, 4)] == [(2, 1), (7, 8)]
    assert shapely.contains_xy([ring, crescent, islands], points.lon[1:4], points.lat[1:4]).all()
    assert points.outlines[0] == [[[[0, 0], [6, 0], [0, 3], [0, 0]]]]  # anticlockwise
    assert [outline and list(map(len, outline)) for outline in points.outlines] == [[1], [2], [1], [1, 1], None]
    assert points_of(shapely.Point(7, 8)).outlines is None


BANKS = [shapely.box(0, 0, 6, 20), shapely.box(8, 0, 13, 20)]


@pytest.mark.parametrize(
    "scrap",
    [shapely.box(60, 10, 67, 10.2), shapely.box(6.2, 9.5, 6.8, 10.5), shapely.box(1, 20, 1.05, 80)],
    ids=["a wide sandbar far away", "an islet under the centroid", "a long spit"],
)
def test_a_zone_on_two_banks_stands_well_inside_the_larger(scrap):
    points = points_of(shapely.union_all([*BANKS, scrap]))
    assert shapely.contains_xy(BANKS[0].buffer(-1), points.lon[0], points.lat[0])


def test_a_centroid_on_a_sizeable_part_is_kept():
    points = points_of(
        shapely.MultiPolygon([shapely.box(0, 0, 3, 2), shapely.box(4, 0, 6, 2), shapely.box(7, 0, 10, 2)])
    )
    assert (points.lon[0], points.lat[0]) == (5, 1)


def test_invalid_and_clipped_polygons_are_repaired():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    clipped = shapely.GeometryCollection([shapely.box(0, 0, 2, 2), shapely.LineString([(2, 2), (9, 9)])])
    points = points_of(bow_tie, clipped)
    assert [len(outline) for outline in points.outlines] == [2, 1]
    assert abs(points.lon[0] - 1) > abs(points.lat[0] - 1)
    assert (points.lon[1], points.lat[1]) == (1, 1)


def test_a_polygon_across_the_180th_meridian():
    points = points_of(shapely.Polygon([(179, -17), (-178, -17), (-178, -16), (179, -16)]))
    assert (points.lon[0], points.lat[0]) == (-179.5, -16.5)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (shapely.LineString([(0, 0), (1, 1)]), "but a LineString"),
        (shapely.Polygon([(0, 0), (1, 1), (2, 2)]), "but a Polygon without an area"),
        (shapely.Polygon(), "missing, empty or malformed"),
        (None, "missing, empty or malformed"),
    ],
)
def test_what_is_no_point_or_polygon_is_refused_by_its_id(shape, message):
    with pytest.raises(EsdgError, match=f'zones: id "b" is not a point or a polygon.*{message}'):
        points_of(SQUARES[0], shape, id=["a", "b"])


def test_columns_of_degrees_come_before_polygons():
    square = shapely.box(0, 0, 2, 2)
    points = points_of(square, lat=[0.5], lon=[0.25])
    assert (points.lat[0], points.lon[0], len(points.outlines)) == (0.5, 0.25, 1)
    assert points_of(square, x=[480_000], y=[6_680_000]).lat.tolist() == [1]
    assert points_of(square, square, lat=[0.5, None], lon=[0.25, None]).lat.tolist() == [0.5, 1]
    with pytest.warns(EsdgWarning, match='lies outside its polygon by "y" and "x"'):
        assert points_of(square, x=[7], y=[3]).lat.tolist() == [3]
    with pytest.warns(EsdgWarning, match="the polygons are left out"):
        points = points_of(shapely.box(0, 0, 900, 900), crs=None, lat=[0.5], lon=[0.25])
    assert (points.lat[0], points.outlines) == (0.5, None)


def test_polygons_as_the_ends_of_journeys(net):
    pairs = pairs_of_lists(PlaceFinder(FileContents(net)), ZONES[:1], ZONES[1:].to_crs(31982), Access(300, 300, 1.25))
    assert [(ends.ids, ends.places.access_time.tolist()) for ends in (pairs.origins, pairs.destinations)] == [
        (["007"], [89]),  # seconds for 111 m
        (["Щ"], [89]),
    ]


@pytest.mark.parametrize("name", ["jobs.gpkg", "jobs.geojson", "jobs.shp", "JOBS.SHP", "jobs.geoparquet"])
def test_results_carry_the_origins_polygons_and_can_be_mapped(net, folder, name):
    ZONES.to_crs(31982).to_file("z.gpkg")
    for _ in range(2):
        esdg("access", net, "--from-points=z.gpkg", *ASKED, "-o", name)
    found = (geopandas.read_parquet if "parquet" in name else geopandas.read_file)(name)
    assert found.drop(columns="geometry").to_csv(index=False) == JOBS
    assert found.crs.equals(4326, ignore_axis_order=True)
    assert shapely.hausdorff_distance(found.geometry, np.repeat(SQUARES, 2)).max() < 1e-8
    assert not list(folder.glob(".*"))

    esdg("map", net, "--values", name, "--minus", name, "--minutes=30", "-o", "map.geojson")
    drawn = [feature["properties"] for feature in json.loads((folder / "map.geojson").read_text())["features"]]
    assert [(each["id"], each["jobs"], each["difference"]) for each in drawn] == [("007", 21, 0), ("Щ", 20, 0)]


def test_accessibility_as_a_geodataframe(net):
    network, asked = Network.load(net), {"at": "07:55", "access": 300, "geometry": True}
    found = network.accessibility(ZONES, None, "jobs", [10, 30], **asked)
    assert found.drop(columns="geometry").to_csv(index=False) == JOBS
    assert shapely.equals(found.geometry, np.repeat(SQUARES, 2)).all()
    found = network.accessibility(["C", (-30.001, -51)], ZONES, "jobs", 30, **asked)
    assert found.to_wkt().to_numpy().tolist() == [
        ["C", 30, 20, "POINT (-51.02 -30)"],
        ["-30.001,-51", 30, 21, "POINT (-51 -30.001)"],
    ]


@pytest.mark.parametrize("name", ["jobs.gpkg", "jobs.geojson", "jobs.shp", "jobs.geoparquet"])
def test_a_users_own_file_is_never_replaced(net, folder, name):
    ZONES.to_file("z.geojson")
    own = ZONES.assign(minutes=30)
    (own.to_parquet if "parquet" in name else own.to_file)(name)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "left alone" in refusal("access", "no network", "--from-points=z.geojson", *ASKED, "-o", name)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_output_that_has_gained_a_layer_or_has_other_columns_is_kept(net, folder):
    ZONES.assign(schools=1).to_file("z.geojson")
    asked = "access", net, "--from-points=z.geojson", *ASKED, "-o"
    for name in ("a.gpkg", "a.geojson", "a.shp", "a.geoparquet"):
        esdg(*asked, name, "--opportunities=schools")
        assert "left alone" in refusal(*asked, name)
    esdg(*asked, "b.gpkg")
    ZONES.to_file("b.gpkg", layer="mine")
    assert "left alone" in refusal(*asked, "b.gpkg")
    (folder / "c.dbf").write_text("mine")
    assert "c.dbf exists" in refusal(*asked, "c.shp")


def test_what_a_shapefile_cannot_hold(net):
    ZONES.assign(population_2010=1, population_2020=2).to_file("z.geojson")
    asked = "access", net, "--from-points=z.geojson", *ASKED, "-o", "a.shp", "--opportunities=population_2010"
    assert 'do not tell "population_2010" from "population_2020"' in refusal(*asked, "--opportunities=population_2020")
    assert '"population_2010" is "population"' in esdg(*asked).stderr
    said = refusal("map", net, "--values=a.shp", "--minutes=30", "--column=population_2010", "-o", "map.geojson")
    assert 'a Shapefile cuts that name to "population"' in said
    ZONES.assign(population_2010=1).set_geometry([SQUARES[0].centroid, SQUARES[1]]).to_file("z.geojson")
    assert "cannot hold both points and polygons" in refusal(*asked)


def test_plain_points_import_no_gis_library(net, folder):
    (folder / "a.csv").write_text("id,lat,lon,jobs\na,-30,-51,1")
    script = "import sys, esdg.cli; esdg.cli.main(standalone_mode=False); print(*sys.modules)"
    asked = "access", net, "--from-points=a.csv", *ASKED
    printed = subprocess.check_output([sys.executable, "-c", script, *asked], text=True).split()
    assert "a,30,1" in printed
    assert not {"shapely", "geopandas", "pyogrio", "pyproj"} & set(printed)
