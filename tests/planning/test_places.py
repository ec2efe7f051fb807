import pytest

from esdg import EsdgError, Network
from tests.helpers import esdg
from tests.helpers.gtfs import CLEAN, STOP_TIMES, write_feed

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
    found = Network.from_gtfs(feed, walk=0).earliest_arrival(text, "07:00")
    assert found["stop_id"][found["duration_s"] == 0].tolist() == stops


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("church", r'(?s)fits 2 places.*id "e"\) at 47.2,8.0.*id "w"'),
        ("Zurich Hauptbanhof", r'The nearest are "Zürich Hauptbahnhof" \(id "hb"\)'),
        ("Market", 'The nearest are "Market Sq - Town Hall"'),
        ("closed", r'no vehicle calls at "Closed" \(id "x"\)'),
        ("47.02,8", r"no stop lies within 1500 m.*2,224 m away"),
        ("91,8", "not on Earth"),
    ],
)
def test_what_is_refused(feed, text, message):
    with pytest.raises(EsdgError, match=message):
        Network.from_gtfs(feed).earliest_arrival(text, "07:00")


def test_a_text_of_two_numbers_is_a_position(feed):
    found = Network.from_gtfs(feed, walk_speed=2).earliest_arrival("47.401, 8", "07:00")
    assert found[["stop_id", "arrival"]].to_numpy().tolist() == [["Ab", "07:00:56"]]  # 111.2 m


def test_search(feed, tmp_path):
    esdg("build", feed, "-o", tmp_path / "net")
    lines = esdg("stops", tmp_path / "net", "ZÜR").stdout.splitlines()
    assert lines == ["stop_id,stop_name,routes,station,lat,lon", "hb,Zürich Hauptbahnhof,Red,,47.0,8.0"]
    assert Network.load(tmp_path / "net").stops("Chruch")["stop_id"].tolist()[:2] == ["e", "w"]


def built(folder, stops):
    """Build the clean feed, whose bus calls at A, B and C, with other stops. Return the network's file."""
    esdg("build", write_feed(folder, stops=stops), "-o", folder / "net")
    return folder / "net"


@pytest.mark.parametrize("other", ["Central Station", "Old Central", "Old Central Station"])
def test_a_part_of_a_name_is_refused_if_another_place_has_its_words(tmp_path, other):
    net = built(tmp_path, CLEAN["stops"].replace("Alder", "Hospital (Central)").replace("Birch", other))
    with pytest.raises(EsdgError, match=f'(?s)fits 2 places.*"Hospital \\(Central\\)".*"{other}"'):
        Network.load(net).fastest_duration("central")


@pytest.mark.parametrize("other", ["Centralia,1,1.01", "Central Station,1,1.001"])
def test_a_part_of_a_name_is_taken_beside_a_longer_word_or_a_neighbour(tmp_path, other):
    net = built(tmp_path, CLEAN["stops"].replace("Alder", "Hospital (Central)").replace("Birch,1,1.01", other))
    found = esdg("matrix", net, "--from", "central", "--to", "C")
    assert found.stderr == 'Warning: taking "central" to mean "Hospital (Central)"\n'


def test_an_id_that_is_another_stops_name_gets_a_note(tmp_path):
    net = built(tmp_path, CLEAN["stops"].replace("Alder", "B").replace("Cedar", "C"))
    found = esdg("matrix", net, "--from", "B", "--to", "C")
    assert found.stdout.endswith("B,C,540\n")
    assert found.stderr == 'Note: taking "B" to mean "Birch" (id "B"), and not "B" (id "A")\n'
