"""Maps that fill users' polygons."""

import json

import geopandas
import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import shapely

from esdg.planning.maps import output
from tests.helpers import esdg
from tests.helpers.gtfs import quietly, write_feed

RING = shapely.box(0.99, 0.99, 1.03, 1.01).difference(shapely.box(1.005, 0.995, 1.015, 1.005))
"""Its hole is in the middle of the map."""
ISLANDS = shapely.MultiPolygon([shapely.box(0.99, 1.01, 1, 1.02), shapely.box(1.02, 1.01, 1.03, 1.02)])
SHAPES = {
    "<b>ring": shapely.orient_polygons(RING, exterior_cw=True),
    "islands": ISLANDS,
    "same": shapely.box(0.99, 0.98, 1, 0.99),
    "blank": shapely.box(1.02, 0.98, 1.03, 0.99),
    "spot": shapely.Point(1.01, 1.015),
}
TEXTS = {
    (1.008, 1.01): "<b>ring: 5,000, against 1,000 (+4,000)",
    (1.003, 1.01): None,
    (1.015, 0.995): "islands: 80, against 100 (-20)",
    (1.015, 1.025): "islands: 80, against 100 (-20)",
    (0.985, 0.995): "same: 7, against 7",
    (0.985, 1.025): "blank: no value, against no value",
    (1.015, 1.01): "spot: 3, against 1 (+2)",
}
"""What the pointer shows at some positions."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zones")
    esdg("build", write_feed(folder), "-o", folder / "net")
    zones = geopandas.GeoDataFrame({"id": list(SHAPES)}, geometry=list(SHAPES.values()), crs=4326)
    (folder / "zones.geojson").write_text(zones.to_json(drop_id=True))
    for name, jobs in (("after", [5000, 80, 7, None, 3]), ("before", [1000, 100, 7, None, 1])):
        pd.DataFrame({"id": list(SHAPES), "jobs": jobs})[::-1].to_csv(folder / f"{name}.csv", index=False)
    tables = "--values", folder / "after.csv", "--minus", folder / "before.csv", "--points", folder / "zones.geojson"
    outputs = [
        part for ending in ("html", "png", "geojson", "gpkg", "gpkg") for part in ("-o", folder / f"map.{ending}")
    ]
    esdg("map", folder / "net", *tables, *outputs, "--tiles", "")
    return folder


def test_geojson_has_the_polygons_wound_as_its_standard_says(folder):
    features = {each["properties"]["id"]: each for each in json.loads((folder / "map.geojson").read_text())["features"]}
    shapes = {name: shapely.geometry.shape(feature["geometry"]) for name, feature in features.items()}
    assert all(shapes[name].equals(shape) for name, shape in SHAPES.items())
    assert [ring.is_ccw for ring in shapely.get_rings(shapes["<b>ring"].geoms[0])] == [True, False]
    assert [features[name]["properties"]["difference"] for name in SHAPES] == [4000, -20, 0, None, 2]


def test_a_geopackage_has_the_same_features(folder):
    found, expected = (geopandas.read_file(folder / f"map.{ending}") for ending in ("gpkg", "geojson"))
    assert json.loads(found.to_json())["features"] == json.loads(expected.to_json())["features"]


def test_a_png_fills_all_parts_and_no_hole(folder):
    pixels = matplotlib.image.imread(folder / "map.png")[:, :920, :3]
    blue, orange = (np.sum(side * (pixels[..., 2] - pixels[..., 0]) > 0.1) for side in (1, -1))
    assert blue / orange == pytest.approx(RING.area / ISLANDS.area, rel=0.05)


def texts_shown(page, box, tooltip):
    """Return the text at each position of TEXTS, if the zones take up this box."""
    found = {}
    for lat, lon in TEXTS:
        page.mouse.move(box["x"] + box["width"] * (lon - 0.99) / 0.04, box["y"] + box["height"] * (1.02 - lat) / 0.04)
        page.wait_for_timeout(50)  # Leaflet drops moves that come sooner
        found[lat, lon] = next(iter(page.locator(tooltip).all_inner_texts()), None)
    return found


def test_offline_a_zone_shows_its_value_and_a_hole_none(folder, page):
    page.goto((folder / "map.html").as_uri())
    legend = ["up to 100 fewer", "no change", "up to 100 more", "over 3,000 more", "no value", "lines, stop to stop"]
    assert page.locator("#legend li").all_inner_texts() == legend
    assert len(set(page.locator("path.zone").evaluate_all("all => all.map(zone => zone.getAttribute('fill'))"))) == 4
    box = page.locator("path[data-text^='<b>ring']").bounding_box()
    box |= {"y": box["y"] - box["height"] / 2, "height": 2 * box["height"]}
    assert texts_shown(page, box, "#hover:visible") == TEXTS


def test_online_it_does_too(folder, online):
    online.goto((folder / "map.html").as_uri())
    online.locator(".leaflet-control-scale").wait_for()
    view = online.locator("#map").bounding_box()
    side = 0.9 * view["height"]  # about
    box = {"x": (view["width"] - side) / 2, "y": view["y"] + (view["height"] - side) / 2, "width": side, "height": side}
    assert texts_shown(online, box, ".leaflet-tooltip:not([style*='opacity: 0;'])") == TEXTS


def test_a_table_with_its_own_polygons_needs_no_other(tmp_path):
    zones = geopandas.GeoDataFrame({"id": [1, 2], "people": [5, 9]}, geometry=[RING, ISLANDS], crs=4326)
    quietly(write_feed(tmp_path)).map_values(zones.to_crs(3857), tmp_path / "map.geojson")
    found = geopandas.read_file(tmp_path / "map.geojson")
    assert found["people"].tolist() == [5, 9]
    assert shapely.hausdorff_distance(found.geometry.values, [RING, ISLANDS]).max() < 1e-6


def test_travel_times_fill_zones_under_the_edges_of_isochrones(tmp_path, page):
    """The squares are around A, C and B, and the bus leaves B for C."""
    squares = [shapely.box(lon - 0.004, 0.996, lon + 0.004, 1.004) for lon in (1, 1.02, 1.01)]
    zones = geopandas.GeoDataFrame({"id": list("acb")}, geometry=squares, crs=4326)
    paths = [tmp_path / f"map.{ending}" for ending in ("geojson", "html", "png")]
    quietly(write_feed(tmp_path)).map("B", *paths, at="08:00", destinations=zones, access=300, isochrones=[2, 30])
    found = geopandas.read_file(paths[0])[:3].set_index("id")
    assert found["duration_s"].dropna().to_dict() == {"b": 0, "c": 1200}
    assert all(found.geometry[name].equals(square) for name, square in zip("acb", squares, strict=True))
    page.goto(paths[1].as_uri())
    page.locator("path.zone").last.hover()
    assert page.inner_text("#hover") == "b: 0 min"
    edges = page.locator("path.edge").evaluate_all("edges => edges.map(edge => edge.style.stroke)")
    keys = page.locator("#legend .edge").evaluate_all("keys => keys.map(key => key.style.borderColor)")
    assert keys == edges[::-2]
    assert len(set(keys)) == 2


def test_detailed_zones_are_thinned_for_a_page_and_small_ones_keep_their_shape(monkeypatch):
    monkeypatch.setattr(output, "_MOST_CORNERS", 100)
    large, hole, tiny = (shapely.Point(1, 1).buffer(radius, quad_segs=500) for radius in (0.1, 0.01, 0.0001))
    circles = [[large, hole], [tiny]]
    found = output.page_rings([[[shapely.get_coordinates(each).tolist() for each in rings]] for rings in circles])
    assert sum(len(ring) for rings in found for ring in rings) <= 100
    areas = [[shapely.Polygon(ring).area for ring in rings] for rings in found]
    assert areas == [pytest.approx([each.area for each in rings], rel=0.12) for rings in circles]
