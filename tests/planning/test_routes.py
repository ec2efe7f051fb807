"""The list of routes, what `esdg edit` prints of it, and how a route is named."""

import io
import re
import zipfile

import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import ROOT, esdg
from tests.helpers.gtfs import quietly
from tests.helpers.lines import feed_of, network_of, trips

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

OUT = trips("T1", "ABCD", "6:30 7:10 7:40 8:00") | trips("T1", "AB", "7:20")
BACK = trips("T1", "DCBA", "6:50 7:20 24:10", 12)
LINES = OUT | BACK | trips("B2", "CEF", "7:25")
SHOWN = ["route_id", "direction_id", "trips", "first_departure", "last_departure", "running_time", "headway"]


def rows(network, **options):
    return [" ".join(map(str, row)) for row in network.routes(**options)[SHOWN].fillna("-").to_numpy()]


@pytest.fixture
def network(tmp_path, monkeypatch):
    """A Tuesday, which also holds the end of Monday's last trip."""
    monkeypatch.chdir(tmp_path)
    feed = feed_of(tmp_path, LINES, directions=dict.fromkeys(OUT, 1) | dict.fromkeys(BACK, 0))
    quietly(feed, "2026-01-06").save("net")
    return Network.load("net")


def test_each_route_and_direction_has_a_row(network):
    assert rows(network) == [
        "B2 0 1 07:25:00 07:25:00 00:20:00 -",
        "T1 0 3 00:10:00 07:20:00 00:36:00 00:30:00",
        "T1 1 5 06:30:00 08:00:00 00:30:00 00:20:00",
    ]
    names = network.routes()[["route_name", "mode", "from_stop_name", "to_stop_name"]]
    assert names.iloc[2].tolist() == ["One", "tram", "Alder", "Dogwood"]


def test_a_window_counts_the_trips_that_start_in_it(network):
    assert rows(network, between=("07:30", "08:00")) == ["T1 1 2 07:40:00 08:00:00 00:30:00 00:20:00"]
    assert list(network.routes(between=("12:00", "13:00"))) == list(network.routes())


def test_the_command_prints_and_writes_the_same(network):
    printed = esdg("routes", "net", "--between", "07:00", "09:00").stdout
    for _ in range(2):
        esdg("routes", "net", "--between", "07:00", "09:00", "-o", "routes.parquet")
    for table in (pd.read_csv(io.StringIO(printed)), pd.read_parquet("routes.parquet")):
        assert list(table) == list(network.routes())
        assert table["trips"].tolist() == [1, 1, 4]


def test_a_network_without_trips_has_no_routes(network):
    network.export("edges.csv")
    with pytest.raises(EsdgError, match="this network has no routes"):
        Network.from_gtfs("edges.csv").routes()


@pytest.mark.parametrize("city", ["chicago", "porto_alegre"])
def test_the_trips_of_a_real_feed_are_those_of_its_service_day(shared, city):
    network = quietly(shared / f"feeds/{city}.zip", None)
    day = pd.Timestamp(network.info()["date"])
    date = day.strftime("%Y%m%d")
    with zipfile.ZipFile(shared / f"feeds/{city}.zip") as feed:
        listed, weeks, dates = (
            pd.read_csv(feed.open(f"{name}.txt"), dtype=str, skipinitialspace=True)
            for name in ("trips", "calendar", "calendar_dates")
        )
    weeks = weeks[(weeks[day.day_name().lower()] == "1") & (weeks["start_date"] <= date) & (date <= weeks["end_date"])]
    added, removed = (dates[(dates["date"] == date) & (dates["exception_type"] == kind)] for kind in "12")
    services = {*weeks["service_id"], *added["service_id"]} - set(removed["service_id"])
    running = listed[listed["service_id"].isin(services)]
    expected = running.astype({"direction_id": int}).groupby(["route_id", "direction_id"]).size()
    found = network.routes().set_index(["route_id", "direction_id"])["trips"]
    assert found.to_dict() == expected.to_dict()


def test_an_edit_prints_its_routes_before_and_after(network, tmp_path):
    (tmp_path / "plan.toml").write_text(
        '[[edits]]\nroutes = "One"\nfrequency = 2\nbetween = ["07:00", "08:00"]\n'
        '[[edits]]\nroutes = "B2"\nremove = true\n'
        '[[edits]]\nadd = "\\u001b[2J"\nstops = ["A", "D"]\ntimes = ["0 s", "90 s"]\nheadway = "1 h"\n'
        'between = ["06:00", "08:00"]\none_way = true'
    )
    result = esdg("edit", "net", "plan.toml", "-o", "new")
    assert [re.split(r"\s\s+", line.strip()) for line in result.stdout.splitlines() if "headway" not in line] == [
        ["Edit 1, for the trips that start from 07:00 to 08:00:"],
        ["One", "Dogwood", "4 -> 7", "07:10-08:00", "30", "20 -> 10"],
        ["One", "Alder", "1 -> 2", "07:20-07:20 -> 07:05-07:20", "36", "none -> 15"],
        ["Edit 2:"],
        ["Two", "Fir", "1 -> 0", "07:25-07:25 -> none", "20 -> none", "none"],
        ["Edit 3, for the trips that start from 06:00 to 08:00:"],
        ["\\x1b[2J", "Dogwood", "0 -> 3", "none -> 06:00-08:00", "none -> 1.5", "none -> 60"],
    ]
    assert "nodes" not in result.stderr


NAMED_AS_ANOTHERS_ID = "route_id,route_short_name,route_type\nT1,731,3\nB2,T1,3"


def test_an_id_that_is_another_routes_name_gets_a_warning(tmp_path):
    feed = feed_of(tmp_path, LINES, routes=NAMED_AS_ANOTHERS_ID)
    both = (
        '"T1" is taken as the id of the route called "731". It is also the name of the route with the id "(feed:)?B2"'
    )
    for feeds in (feed, [feed, feed_of(tmp_path, trips("N", "AB", "7:00"), name="other.zip")]):
        with pytest.warns(EsdgWarning, match=both):
            edited = quietly(feeds).edited({"edits": [{"routes": "T1", "remove": True}]})
        with pytest.warns(EsdgWarning, match=both):
            built = Network.from_gtfs(feeds, without_routes="T1")
        assert "731" not in {*edited.routes()["route_name"], *built.routes()["route_name"]}


def test_a_name_of_several_routes_gets_a_note(tmp_path):
    network = network_of(tmp_path, LINES, routes="route_id,route_short_name,route_type\nT1,1,0\nB2,1,3")
    with pytest.warns(EsdgWarning, match='"1" is the name of 2 routes, with the ids "B2", "T1"'):
        network.edited({"edits": [{"routes": 1, "speed": 2}]})


def test_directions_and_edited_routes_are_kept_from_version_7_on():
    """The file holds LINES without B2, which an edit removed. Never regenerate it."""
    network = Network.load(ROOT / "tests/formats/version-7-edited.esdg")
    assert network.routes()[["direction_id", "to_stop_name"]].to_numpy().tolist() == [[0, "Alder"], [1, "Dogwood"]]
    assert network._contents.timetable.each_edited_route() == [("B2", "Two", True, [["C", "E"], ["E", "F"]])]
