"""Legs as lines. A bus passes A, B and C, 0.01° apart, and the only street from A to B goes round three sides."""

import json

import matplotlib.image
import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, STOP_TIMES, quietly, write_feed
from tests.helpers.streets import DETOUR, write_streets

NAME = "</script><img src=x onerror=alert(1)> $a_{$ & <b>co</b>"
A, B, C = [1, 1], [1.01, 1], [1.02, 1]


def lines(path):
    """Return each leg's corners, without repeats."""
    shapes = [feature["geometry"] for feature in json.loads(path.read_text())["features"]]
    return [shape and [list(each) for each in dict.fromkeys(map(tuple, shape["coordinates"]))] for shape in shapes]


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    named = {"stops": CLEAN["stops"].replace("Cedar", NAME), "routes": CLEAN["routes"].replace("Red", NAME)}
    esdg("build", write_feed(folder, **named), "-o", folder / "net")
    return folder / "net"


def draw(net, path):
    esdg("journey", net, "--from", "1.001,1", "--to", "C", "--at", "07:50", "--access", 300, "-o", path)
    return path


def test_a_ride_passes_its_stops_and_each_line_has_its_legs_columns(net, tmp_path):
    assert lines(draw(net, tmp_path / "legs.geojson")) == [[[1, 1.001], A], [A, B, C]]
    found = [feature["properties"] for feature in json.loads((tmp_path / "legs.geojson").read_text())["features"]]
    colours = [each.pop("stroke") for each in found]
    assert found == json.loads(draw(net, tmp_path / "legs.json").read_text())
    pixels = (255 * matplotlib.image.imread(draw(net, tmp_path / "legs.png"))[100:800, :, :3]).round().astype(int)
    assert all((pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).any() for colour in colours)


def test_a_ride_on_a_loop_starts_at_the_call_that_was_boarded(tmp_path):
    calls = [f"t,8:0{n},8:0{n},{stop},{n}" for n, stop in enumerate("ABACD")]
    network = quietly(write_feed(tmp_path, stop_times="\n".join([STOP_TIMES, *calls])))
    network.map_journeys(["A", "B"], "D", tmp_path / "legs.geojson", at="08:01")
    assert lines(tmp_path / "legs.geojson") == [[A, C, [1.03, 1]], [B, A, C, [1.03, 1]]]


@pytest.mark.parametrize(("seconds", "between"), [("", [[1.01, 1.01], [1, 1.01]]), (600, []), (3000, [])])
def test_a_walk_follows_the_streets_unless_a_rule_gives_its_time(tmp_path, seconds, between):
    rules = f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,A,2,{seconds}" if seconds else None
    streets = write_streets(tmp_path / "city.osm.pbf", DETOUR)
    network = quietly(write_feed(tmp_path, transfers=rules), walk=4000, streets=streets)
    network.map_alternatives("B", "A", tmp_path / "legs.geojson", at="08:15")
    assert lines(tmp_path / "legs.geojson") == [[B, *between, A]]


def test_walks_from_and_to_positions_follow_the_streets(tmp_path):
    network = quietly(write_feed(tmp_path), streets=write_streets(tmp_path / "city.osm.pbf", DETOUR))
    origins, destinations = ["A", (1.002, 0.9995), (1.009, 1)], [(1.002, 1.0105), "B", (1.01, 1.001)]
    network.write_journeys(tmp_path / "legs.geojson", origins, destinations, "07:50", access=400)
    assert lines(tmp_path / "legs.geojson") == [
        [A, B],
        [B, [1.01, 1.002], [1.0105, 1.002]],
        [[0.9995, 1.002], [1, 1.002], A],
        [A, B],
        [[1, 1.009], [1, 1.01], [1.001, 1.01]],
    ]


def test_stops_without_a_position_are_left_out(tmp_path):
    network = quietly(write_feed(tmp_path, stops=CLEAN["stops"].replace("1,1.01", ",")))
    with pytest.warns(EsdgWarning, match="legs whose stops have no position get no line: 1"):
        network.map_journeys("A", ["C", "B"], tmp_path / "legs.geojson", tmp_path / "legs.html")
    assert lines(tmp_path / "legs.geojson") == [[A, C], None]


def test_a_network_without_positions_has_no_map(tmp_path):
    network = quietly(write_feed(tmp_path, stops="stop_id\nA\nB\nC"))
    with pytest.raises(EsdgError, match="a map needs the stops' positions, and this network has none"):
        network.write_journeys(tmp_path / "legs.geojson", "A", "C")
    assert not (tmp_path / "legs.geojson").exists()


def test_no_journey_gives_a_map_without_legs(net, tmp_path):
    for name in ("legs.geojson", "legs.html"):
        assert "no journey leads" in esdg("journey", net, "--from", "C", "--to", "A", "-o", tmp_path / name).stderr
    assert lines(tmp_path / "legs.geojson") == []


def test_options_that_do_not_fit_the_output(net, tmp_path):
    asked = "journey", net, "--from", "A", "--to", "C"
    assert "--tiles has no effect" in esdg(*asked, "--tiles", "").stderr
    assert "--format is for printing" in refusal(*asked, "--format", "json", "-o", tmp_path / "legs.geojson")
    assert "or to draw in .geojson, .html, .png, .svg or .pdf" in refusal(*asked, "-o", tmp_path / "legs.shp")


def test_offline_the_page_shows_the_legs_and_names_stay_text(net, tmp_path, page):
    page.goto(draw(net, tmp_path / "legs.html").as_uri())
    assert page.inner_text("h1") == f"Journey from 1.001,1 to {NAME}"
    assert page.locator("#legend li").all_inner_texts() == [NAME, "walk", "origin", "lines, stop to stop"]
    box = page.locator("path.stroke").last.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert page.inner_text("#hover") == f"ride {NAME}: Alder 08:00 to {NAME} 08:20"
    assert page.locator("img, b").count() == 0


def test_online_leaflet_draws_the_legs(net, tmp_path, online):
    esdg("alternatives", net, "--from", "A", "--to", "C", "-o", tmp_path / "legs.html", "--tiles", "")
    online.goto((tmp_path / "legs.html").as_uri())
    online.locator(".leaflet-container canvas").wait_for()
    online.locator("#map").hover()  # the ride passes through the middle
    assert online.inner_text(".leaflet-tooltip") == f"option 0, ride {NAME}: Alder 08:00 to {NAME} 08:20"
    assert online.locator("#legend li").first.inner_text() == "option 0: 08:00 to 08:20, 1 ride"
    assert online.locator("#plain, b").count() == 0


def test_a_notebook_shows_the_map_in_the_place_of_the_legs(net, tmp_path, page):
    network = Network.load(net)
    drawn = network.map_journeys(["A", "B"], "C", tmp_path / "legs.geojson", at="07:50")
    assert drawn[:].equals(network.journeys(["A", "B"], "C", "07:50"))
    page.set_content(drawn._repr_html_())
    assert page.frame_locator("iframe").locator("h1").inner_text() == f"Journeys of 2 pairs to {NAME}"
    assert page.frame_locator("iframe").locator("path.stroke").count() == 2
