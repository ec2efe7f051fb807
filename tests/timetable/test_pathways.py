"""Changes along pathways.txt, and by rules that give no time, on a feed small enough to work by hand."""

import pytest

from esdg import EsdgWarning, Network
from tests.helpers.gtfs import MEETING, PATHWAYS, SPECIFIC_TRANSFERS, quietly, warnings_of, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")


def there_and_back(network, one="B", other="E"):
    """Return the seconds between the two platforms, at an hour when no vehicle is of any use."""
    rows = network.matrix([one, other], [one, other], at="08:00", max_rides=0).itertuples(index=False)
    seconds = {(start, end): time for start, end, time in rows}
    return [seconds.get((one, other)), seconds.get((other, one))]


@pytest.mark.parametrize(
    ("links", "rule", "expected"),
    [
        ("B,hall,1,200,\nhall,E,1,220,", "", [420, 420]),
        ("B,E,0,30,", "", [30, None]),
        ("B,E,1,300,\nB,hall,0,20,\nhall,E,1,20,", "", [40, 300]),
        ("B,E,1,,250", "", [200, 200]),
        ('B,hall,1,,"0,6"\nhall,E,1,,0.6', "", [1, 1]),
        ("B,E,1,50,1000", "", [50, 50]),
        ("front,hall,1,10,\nback,hall,1,50,\nhall,E,1,5,", "", [15, 15]),
        ("B,hall,1,10,\nhall,E,1,,", "", [120, 120]),
        ("B,hall,1,500,\nhall,E,1,,\nB,E,0,90,", "", [90, 500]),
        ("B,hall,0,10,\nE,hall,0,10,", "", [None, None]),
        ("B,E,1,300,", "B,E,2,45", [45, 300]),
        ("B,E,0,300,", "E,B,1,", [300, 0]),
        ("B,E,1,300,", "S,S,3,", [None, None]),
        ("B,E,0,30,", "S,S,0,", [30, None]),
        ("", "", [120, 120]),
    ],
)
def test_a_stations_pathways_are_all_the_ways_through_it(tmp_path, links, rule, expected):
    feed = write_feed(tmp_path, **MEETING, pathways=f"{PATHWAYS}\n{links}", transfers=f"{SPECIFIC_TRANSFERS}\n{rule}")
    assert there_and_back(Network.from_gtfs(feed, walk=400, strict=True)) == expected


def test_a_pathway_may_lead_out_of_its_station_and_stays_with_its_feed(tmp_path):
    linked = write_feed(tmp_path, "linked.zip", **MEETING, pathways=f"{PATHWAYS}\nB,E,1,30,\nE,C,0,600,")
    network = quietly([write_feed(tmp_path, "plain.zip", **MEETING), linked], walk=0)
    assert there_and_back(network, "linked:B", "linked:C") == [630, None]
    assert there_and_back(network, "plain:B", "plain:E") == [120, 120]


@pytest.mark.parametrize(
    "text", ["", "pathway_id\n", "pathway_id,from_stop_id,to_stop_id,pathway_mode,is_bidirectional"]
)
def test_a_file_without_rows_is_nothing(tmp_path, text):
    facts = Network.from_gtfs(write_feed(tmp_path, **MEETING, pathways=text), transfers=True).info()
    assert facts["warnings"] == facts["not_modelled"] == []


@pytest.mark.parametrize(
    ("links", "kind", "expected"),
    [
        ("B,hall,1,10,", "pathless_platform", [None, None]),
        ("B,E,,10,", "undirected_pathway", [10, 10]),
        ("B,E,1,-5,250", "unread_cell", [200, 200]),
        ("B,,1,10,", "rule_without_stop", [120, 120]),
        ("B,lift,1,10,\nE,lift,1,10,", "unknown_to_stop_id_in_pathways", [20, 20]),
        ('B,"E,1,10,', "unread_transfers", [120, 120]),
    ],
)
def test_a_fault_is_named(tmp_path, links, kind, expected):
    with pytest.warns(EsdgWarning):
        network = Network.from_gtfs(write_feed(tmp_path, **MEETING, pathways=f"{PATHWAYS}\n{links}"), transfers=True)
    assert list(warnings_of(network)) == [kind]
    assert there_and_back(network) == expected


@pytest.mark.parametrize(("kind", "seconds"), [(0, 556), ("", 556), (2, 556), (1, 0)])
def test_only_a_timed_transfer_without_a_time_is_quicker_than_the_walk(tmp_path, kind, seconds):
    """C and D lie 1,112 m apart. That the speed counts here, without --walk, gets no note."""
    feed = write_feed(tmp_path, **MEETING, transfers=f"{SPECIFIC_TRANSFERS}\nC,D,{kind},\nB,E,0,")
    network = Network.from_gtfs(feed, transfers=True, walk_speed=2)
    assert there_and_back(network, "C", "D") == [seconds, None]
    assert there_and_back(network) == [120, 120]


def with_kerbs(folder, links, rule="", name="feed.zip"):
    """Return a feed in which B and E lie on the street, and C is a platform. B is 111 m from the door."""
    stops = """stop_id,stop_lat,stop_lon,location_type,parent_station,stop_access
A,1,1\nD,1,1.03\nS,1,1.01,1\nB,1,1.01,0,S,1\nE,1.0002,1.01,0,S,1\nC,1.001,1.01,0,S,0
door,1.001,1.01,2,S\nfar,1.004,1.01,2,S\nhall,,,3,S"""
    files = {"stops": stops, "pathways": f"{PATHWAYS}\n{links}", "transfers": f"{SPECIFIC_TRANSFERS}\n{rule}"}
    return write_feed(folder, name, **MEETING | files)


@pytest.mark.parametrize(
    ("links", "rule", "expected"),
    [
        ("door,C,1,600,", "", [689, 689]),
        ("door,C,1,10,", "", [99, 99]),
        ("door,C,1,,", "", [120, 120]),
        ("door,C,0,600,", "", [689, None]),
        ("door,C,1,600,\nC,far,0,10,", "", [689, 366]),
        ("door,C,1,600,", "B,C,0,\nC,B,2,30", [689, 30]),
        ("door,C,1,600,", "S,S,0,", [689, 689]),
        ("door,C,1,600,\nB,door,0,200,", "", [800, 689]),
        ("hall,C,1,600,", "", [120, 120]),
    ],
)
def test_from_a_stop_on_the_street_one_walks_to_an_entrance(tmp_path, links, rule, expected):
    for walk in (0, 400):
        network = Network.from_gtfs(with_kerbs(tmp_path, links, rule), walk=walk)
        assert there_and_back(network, "B", "C") == expected
        assert there_and_back(network, "B", "E") == [120, 120]


def test_a_stop_stays_on_the_street_when_feeds_are_joined_and_edited(tmp_path):
    feeds = [write_feed(tmp_path, "plain.zip", **MEETING), with_kerbs(tmp_path, "door,C,1,600,", name="kerbs.zip")]
    Network.from_gtfs(feeds).save(tmp_path / "net")
    line = {"add": "N", "stops": ["plain:A", [1.1, 1]], "speed_kmh": 20, "headway": 600, "between": ["7:00", "8:00"]}
    edited = Network.load(tmp_path / "net").edited({"edits": [line]})
    assert there_and_back(edited, "kerbs:B", "kerbs:C") == [689, 689]
