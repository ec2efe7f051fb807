"""Maps of travel times. No request leaves the browser: libraries are served from a local copy, or refused."""

import io
import json
import pickle

import matplotlib.image
import pandas as pd
import pytest

from esdg import Network
from tests.helpers import ANY_ORIGIN, esdg, refusal
from tests.helpers.gtfs import CLEAN, write_feed

NAME = "</script><img src=x onerror=alert(1)> $a_{$ & <b>co</b>"
LINES = "lines, stop to stop"
LAND = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]]}


@pytest.fixture
def drawn(tmp_path):
    stops = CLEAN["stops"].replace("Birch", NAME)
    esdg("build", write_feed(tmp_path, stops=stops), "-o", tmp_path / "net")
    outputs = [part for ending in ("html", "png", "geojson") * 2 for part in ("-o", tmp_path / f"map.{ending}")]
    esdg("map", tmp_path / "net", "--from", "B", "--at", "08:00", *outputs)
    return tmp_path


def test_geojson_and_png(drawn):
    features = json.loads((drawn / "map.geojson").read_text())["features"]
    found = {
        f["properties"]["stop_name"]: (f["geometry"]["coordinates"], f["properties"]["duration_s"]) for f in features
    }
    assert found == {"Alder": ([1, 1], None), NAME: ([1.01, 1], 0), "Cedar": ([1.02, 1], 1200)}
    pixels = (255 * matplotlib.image.imread(drawn / "map.png")[:, :930, :3]).round().astype(int)  # without the legend
    colours = {"#{:02x}{:02x}{:02x}".format(*pixel) for pixel in pixels.reshape(-1, 3).tolist()}
    assert {f["properties"]["marker-color"] for f in features if f["properties"]["stop_id"] != "B"} <= colours


def test_offline_the_page_shows_the_stops_and_names_stay_text(drawn, page):
    page.goto((drawn / "map.html").as_uri())
    assert page.inner_text("h1") == f"Travel time from {NAME}"
    assert page.locator("#legend li").all_inner_texts() == [
        "0 to 5 min",
        "15 to 20 min",
        "not reached",
        "origin",
        LINES,
    ]
    shown = []
    for dot in page.locator("circle[data-text]").all():
        dot.hover()
        shown.append(page.inner_text("#hover"))
    assert shown == ["Alder: not reached", "Cedar: 20 min", f"{NAME}: 0 min"]
    assert page.locator("img, b").count() == 0


def colour_at(page, x, y):
    return (255 * matplotlib.image.imread(io.BytesIO(page.screenshot()))[y, x, :3]).round().tolist()


def test_offline_the_lines_are_drawn_to_scale(drawn, page):
    page.goto((drawn / "map.html").as_uri())
    page.get_by_text("200 m", exact=True).wait_for()
    lines, bar = (page.locator(name).bounding_box()["width"] for name in ("#lines", "#scale"))
    assert 200 * lines / bar == pytest.approx(2224, rel=0.01)


def test_online_leaflet_takes_over_and_the_background_is_openfreemaps(drawn, online):
    style = {"version": 8, "sources": {"land": {"type": "geojson", "data": LAND}}}
    style["layers"] = [{"id": "land", "type": "fill", "source": "land", "paint": {"fill-color": "#00ff00"}}]
    online.route("https://tiles.openfreemap.org/styles/positron", lambda r: r.fulfill(json=style, headers=ANY_ORIGIN))
    online.goto((drawn / "map.html").as_uri())
    online.locator(".maplibregl-canvas").wait_for()
    online.locator("#map").hover()  # the middle stop lies in the middle
    assert online.inner_text(".leaflet-tooltip") == f"{NAME}: 0 min"
    credit = online.inner_text(".leaflet-control-attribution")
    assert credit.endswith("OpenFreeMap © OpenMapTiles Data from OpenStreetMap")
    assert online.inner_text(".leaflet-control-scale").endswith(" m")
    assert online.locator("#plain, b").count() == 0
    assert any(online.wait_for_timeout(100) or colour_at(online, 300, 600) == [0, 255, 0] for _ in range(100))


def test_other_tiles_get_their_credit_as_text(drawn, online):
    options = "--tiles", "https://tiles.invalid/{z}/{x}/{y}.png", "--tiles-credit", NAME
    esdg("map", drawn / "net", "--from", "B", "-o", drawn / "map.html", *options)
    with online.expect_request("https://tiles.invalid/*/*/*.png"):
        online.goto((drawn / "map.html").as_uri())
    assert online.inner_text(".leaflet-control-attribution").endswith(f"Leaflet | {NAME}")
    assert online.locator("b, .maplibregl-canvas").count() == 0


def test_points_and_isochrones(drawn, page):
    """The second point is 111 m from C."""
    pd.DataFrame({"id": ["west", NAME], "lat": 1, "lon": [0.999, 1.021]}).to_csv(drawn / "points.csv")
    asked = "--from", "B", "--at", "08:00", "--access", 300, "--to-points", drawn / "points.csv", "--isochrones", "3,30"
    outputs = [part for ending in ("html", "png", "geojson") for part in ("-o", drawn / f"map.{ending}")]
    assert "1 of 2 points reached" in esdg("map", drawn / "net", *asked, *outputs).stderr
    found = [feature["properties"] for feature in json.loads((drawn / "map.geojson").read_text())["features"]]
    assert [each.get("minutes", each.get("duration_s")) for each in found] == [30, 3, None, 1289]
    page.goto((drawn / "map.html").as_uri())
    page.locator("path[data-text]").last.hover(position={"x": 60, "y": 60})
    assert page.inner_text("#hover") == "within 3 min"
    page.locator("circle[data-text]").last.hover()
    assert page.inner_text("#hover") == f"{NAME}: 21 min"


def test_a_notebook_shows_maps_inline(drawn, page):
    network = Network.load(drawn / "net")
    frame, areas = network.map("B", at="08:00"), network.isochrones("B", 5, at="08:00", access=99)
    page.set_content(frame._repr_html_() + areas._repr_html_())
    stops, polygons = (page.frame_locator(f"iframe >> nth={number}") for number in range(2))
    assert stops.locator("h1").inner_text() == f"Travel time from {NAME}"
    assert (stops.locator("circle[data-text]").count(), polygons.locator("path[data-text]").count()) == (3, 1)
    assert type(frame[:2]) is type(pickle.loads(pickle.dumps(frame))) is pd.DataFrame
    assert pickle.loads(pickle.dumps(frame)).equals(frame[:])
    assert pickle.loads(pickle.dumps(areas)) == json.loads(json.dumps(areas))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either --from or --values"),
        ("--from A --minutes 9", "--minutes goes with --values"),
        ("--from A --relative", "--relative goes with --values"),
        ("--values x.csv --at 8:00", "--at goes with --from"),
    ],
)
def test_options_of_the_other_kind_of_map_are_refused(tmp_path, options, message):
    assert message in refusal("map", "net", *options.split(), "-o", tmp_path / "map.png")


def test_the_feeds_own_changes_join_the_whole_subway_to_times_square(shared, tmp_path):
    esdg("build", shared / "feeds/new_york.zip", "-o", tmp_path / "net", "--walk", 0)
    result = esdg("map", tmp_path / "net", "--from", "Times Square", "--at", "08:00", "-o", tmp_path / "map.geojson")
    assert "800 of 810 stops reached" in result.stderr
    assert result.stderr.count('taking "Times Square" to mean "Times Sq - 42 St"') == 1
    stops = [feature["properties"] for feature in json.loads((tmp_path / "map.geojson").read_text())["features"]]
    closed = {stop["stop_id"][:-1] for stop in stops if stop["duration_s"] is None}
    assert closed == {"138", "A10", "A17", "A20", "A22"}  # every call there has drop_off_type 1
    starts = {stop["stop_id"] for stop in stops if stop["duration_s"] == 0}
    assert starts >= {station + side for station in ("127", "725", "902", "R16") for side in "NS"}
