"""The routes that edits have added, changed or removed. Red runs A, B, C, Blue B, C, D, and Green only A, B."""

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

from esdg import Network
from esdg.planning.maps.lines import edited_lines
from esdg.timetable import network_file
from tests.helpers.gtfs import STOP_TIMES, quietly, write_feed

NAME = "<b>$Blue_{$"
TRIPS = {"r1": ("ABC", 8), "r2": ("ABC", 12), "b1": ("BCD", 9), "g1": ("AB", 10)}
NEW = {"add": "M", "stops": ["A", "B"], "speed_kmh": 30, "headway": "00:10", "between": ["07:00", "09:00"]}
REMOVE_BLUE = {"routes": ["b"], "remove": True}
FASTER_RED = {"routes": ["r"], "speed": 1.2}

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    calls = [
        f"{trip},{hour}:{n}0,{hour}:{n}0,{stop},{n}"
        for trip, (stops, hour) in TRIPS.items()
        for n, stop in enumerate(stops)
    ]
    feed = write_feed(
        tmp_path_factory.mktemp("edited"),
        routes=f"route_id,route_short_name\nr,Red\nb,{NAME}\ng,Green",
        trips="\n".join(["route_id,service_id,trip_id", *(f"{trip[0]},week,{trip}" for trip in TRIPS)]),
        stop_times="\n".join([STOP_TIMES, *calls]),
    )
    return quietly(feed)


def marked(network):
    """Return the stops that each label of the legend stands for."""
    found = {}
    for highlight in edited_lines(network._contents):
        stops = {"ABCD"[round(100 * (lon - 1))] for path in highlight.paths for _, lon in path}
        found[highlight.label] = "".join(sorted(stops))
    return found


@pytest.mark.parametrize(
    ("scenarios", "expected"),
    [
        ([[REMOVE_BLUE]], {f"removed line: {NAME}": "BCD"}),
        ([[FASTER_RED]], {"changed line: Red": "ABC"}),
        ([[{"routes": ["r"], "headway": "00:30"}]], {"changed line: Red": "ABC"}),
        ([[{"routes": ["r"], "remove": True, "between": ["11:00", "13:00"]}]], {"changed line: Red": "ABC"}),
        ([[{"routes": ["r"], "skip_stops": ["A"]}]], {"changed line: Red": "ABC"}),
        ([[{"routes": ["r"], "skip_stops": ["A"]}], [{"routes": ["r"], "remove": True}]], {"removed line: Red": "ABC"}),
        (
            [[REMOVE_BLUE], [NEW, FASTER_RED], [{"routes": ["M"], "speed": 2}]],
            {"added line: M": "AB", "changed line: Red": "ABC", f"removed line: {NAME}": "BCD"},
        ),
        ([[NEW], [{"routes": ["M"], "remove": True}]], {"removed line: M": "AB"}),
        ([[REMOVE_BLUE], [NEW | {"add": "b"}]], {"added line: b": "AB", f"removed line: {NAME}": "BCD"}),
    ],
)
def test_each_route_is_marked_by_what_became_of_it_also_after_saving(network, tmp_path, scenarios, expected):
    for number, edits in enumerate(scenarios):
        in_memory = network.edited({"edits": edits})
        in_memory.save(tmp_path / f"{number}.esdg")
        network = Network.load(tmp_path / f"{number}.esdg")
    assert marked(in_memory) == marked(network) == marked(network.edited({"min_change": 60})) == expected
    assert "edited_routes" not in network.info()


def test_a_file_without_the_record_marks_its_added_lines(network, tmp_path):
    network.edited({"edits": [NEW, REMOVE_BLUE]}).save(tmp_path / "new")
    file = network_file.NetworkFile(tmp_path / "new")
    sections = {name: file.section(name, np.uint8) for name in file._table if name != "edited_routes"}
    network_file.write_file(tmp_path / "old", file.facts, sections)
    assert marked(Network.load(tmp_path / "old")) == {"added line: M": "AB"}


def test_a_picture_shows_all_three_on_one_street_and_takes_in_the_removed_stops(network, tmp_path):
    """All three kinds run from A to B, and only the removed line from C to D."""
    edited = network.edited({"edits": [NEW, FASTER_RED, {"routes": ["g", "b"], "remove": True}]})
    edited.map_values(pd.DataFrame({"stop_id": ["A"], "n": 1}), tmp_path / "map.png")
    pixels = 255 * matplotlib.image.imread(tmp_path / "map.png")[400:650, 150:830, :3]
    red, purple, black = (
        (abs(pixels - colour).max(axis=2) < 70).any(axis=0) for colour in ([215, 25, 28], [138, 31, 180], 0)
    )
    first_third, last_third = slice(30, 180), slice(520, 670)
    assert red[first_third].all()
    assert purple[first_third].all()
    assert not (red | purple)[last_third].any()
    assert all(0.4 < black[part].mean() < 0.8 for part in (first_third, last_third))


def test_a_page_shows_them_and_among_journeys_only_the_removed(network, tmp_path, page):
    edited = network.edited({"edits": [NEW, FASTER_RED, REMOVE_BLUE]})
    edited.map("A", tmp_path / "map.html")
    page.goto((tmp_path / "map.html").as_uri())
    labels = ["lines, stop to stop", "added line: M", "changed line: Red", f"removed line: {NAME}"]
    assert page.locator("#legend li").all_inner_texts()[-4:] == labels
    spans = page.locator("#edited path").evaluate_all(
        "all => all.map(p => [p.style.stroke, Math.round(p.getBBox().width / 1112), !!p.style.strokeDasharray])"
    )
    coloured = [span[1:] for span in spans if span[0] != "rgb(255, 255, 255)"]
    assert coloured == [[1, False], [2, False], [2, True]]
    edited.map_journeys("A", "C", tmp_path / "map.html")
    page.reload()
    assert page.locator("#legend li").all_inner_texts()[-2:] == [labels[0], labels[-1]]
