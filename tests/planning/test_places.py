import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import STOP_TIMES, write_feed

STOPS = """stop_id,stop_name,stop_lat,stop_lon,parent_station
hb,Zürich Hauptbahnhof,47,8,
p1,Gleis 1,47,8,hb
p2,Gleis 2,47,8,hb
n,Market Sq - Town Hall,47.1,8,
s,Market Sq - Town Hall,47.1001,8,
e,Church,47.2,8,
w,Church,47.3,8,
Ab,Øresund,47.4,8,
x,Closed,47.5,8,"""


@pytest.fixture
def feed(tmp_path):
    calls = [f"t,8:0{n},8:0{n},{stop},{n}" for n, stop in enumerate(["p1", "p2", "n", "s", "e", "w", "Ab"])]
    return write_feed(tmp_path, stops=STOPS, stop_times="\n".join([STOP_TIMES, *calls]))


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize(
    ("text", "stops"),
    [
        ("p2", ["p2"]),
        ("aB", ["Ab"]),
        ("hb", ["p1", "p2"]),
        ("ZURICH  hauptbahnhof", ["p1", "p2"]),
        ("gleis 1", ["p1"]),
        ("market sq town hall", ["n", "s"]),
        ("Market Square", ["n", "s"]),
        ("oresund", ["Ab"]),
    ],
)
def test_what_a_text_means(feed, text, stops):
    found = Network.from_gtfs(feed).earliest_arrival(text, "07:00")
    assert found["stop_id"][found["duration_s"] == 0].tolist() == stops


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("church", r'(?s)fits 2 places.*id "e"\) at 47.2,8.0.*id "w"'),
        ("Zurich Hauptbanhof", r'The nearest are "Zürich Hauptbahnhof" \(id "hb"\)'),
        ("Market", 'The nearest are "Market Sq - Town Hall"'),
        ("closed", r'no vehicle calls at "Closed" \(id "x"\)'),
        ("47.01,8", r"no stop lies within 100 m.*1,112 m away"),
        ("91,8", "not on Earth"),
    ],
)
def test_what_is_refused(feed, text, message):
    with pytest.raises(EsdgError, match=message):
        Network.from_gtfs(feed, walk=100).earliest_arrival(text, "07:00")


def test_a_position_needs_walking(feed):
    with pytest.raises(EsdgError, match="--walk"):
        Network.from_gtfs(feed, transfers=True).fastest_duration((47, 8))
    found = Network.from_gtfs(feed, walk=200, walk_speed=2).earliest_arrival("47.401, 8", "07:00")
    assert found[["stop_id", "arrival"]].to_numpy().tolist() == [["Ab", "07:00:56"]]  # 111.2 m


def test_search(feed, tmp_path):
    esdg("build", feed, "-o", tmp_path / "net")
    lines = esdg("stops", tmp_path / "net", "ZÜR").stdout.splitlines()
    assert lines == ["stop_id,stop_name,routes,station,lat,lon", "hb,Zürich Hauptbahnhof,Red,,47.0,8.0"]
    assert Network.load(tmp_path / "net").stops("Chruch")["stop_id"].tolist()[:2] == ["e", "w"]


def test_unused_stations_are_pointed_out(feed, tmp_path):
    net = tmp_path / "net"
    assert "--transfers" in esdg("build", feed, "-o", net, "--strict").stderr
    assert "--transfers" in esdg("info", net).stdout
    with pytest.warns(EsdgWarning, match="--transfers"):
        Network.load(net).fastest_duration("p1")
    assert "--transfers" not in esdg("build", feed, "-o", net, "--transfers").stderr
    assert esdg("fpd", net, "--from", "p1").stderr == ""
    assert "walking speed" in refusal("build", feed, "-o", net, "--walk", 100, "--walk-speed", 0)
