"""A vehicle that ends one trip at C and starts the next at E takes riders on at C, and lets them off at E."""

import pytest

from esdg import Network
from tests.helpers import ROOT
from tests.helpers.gtfs import SPECIFIC_TRANSFERS, arrival, quietly, warnings_of
from tests.helpers.lines import STOPS, feed_of, network_of, seconds, trips, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

LINKED = {"transfers": f"{SPECIFIC_TRANSFERS}\n,,4,,,,in,out"}
ONE_STATION = STOPS | {"C": (*STOPS["C"], "S"), "E": (*STOPS["E"], "S"), "S": STOPS["C"]}
IN_A_BLOCK = {"stops": ONE_STATION, "blocks": {"in": "K", "out": "K"}, "transfers": f"{SPECIFIC_TRANSFERS}\nS,S,3"}


def call(stop, arrives, leaves=None, *rules):
    return stop, seconds(arrives), seconds(leaves or arrives), *rules


def timetable(end=("8:20", "8:21"), start=("8:28", "8:30")):
    """Return the trips `in`, which has its `end` at C, and `out`, which has its `start` at E."""
    return {
        "in": ("T1", [call("A", "8:00"), call("B", "8:10", "8:11"), call("C", *end)]),
        "out": ("B2", [call("E", *start), call("F", "8:39", "8:40"), call("U", "8:50")]),
    }


def legs(network, origin, destination):
    found = network.journey(origin, destination, "07:00")
    return [(leg.mode, leg.trip_id, leg.departure[:5], leg.arrival[:5]) for leg in found.itertuples()]


@pytest.mark.parametrize("files", [LINKED, IN_A_BLOCK])
def test_riders_board_where_one_trip_ends_and_alight_where_the_next_starts(tmp_path, files):
    network = network_of(tmp_path, timetable(), {"walk": 400}, **files)
    assert legs(network, "C", "U") == [("ride", "in", "08:21", "08:28"), ("stay", "out", "08:30", "08:50")]
    assert legs(network, "A", "E") == [("ride", "in", "08:00", "08:20"), ("stay", "in", "08:21", "08:28")]
    assert legs(network, "A", "U") == [("ride", "in", "08:00", "08:20"), ("stay", "out", "08:30", "08:50")]
    assert network.matrix(["A", "C"], ["E", "U"], max_rides=1)["duration_s"].tolist() == [1680, 3000, 420, 1740]


@pytest.mark.parametrize("pickup", [0, 1])
@pytest.mark.parametrize("drop_off", [0, 1])
def test_the_two_calls_keep_their_boarding_rules(tmp_path, pickup, drop_off):
    network = network_of(tmp_path, timetable(("8:20", "8:21", pickup, 1), ("8:28", "8:30", 1, drop_off)), **LINKED)
    assert arrival(network, "C", "U") == (None if pickup else "08:50")
    assert arrival(network, "A", "E") == (None if drop_off else "08:28")
    assert arrival(network, "A", "U") == "08:50"


def test_a_vehicle_that_stands_at_both_stops_at_once_never_goes_back_in_time(tmp_path):
    network = network_of(tmp_path, timetable(("8:20", "8:35"), ("8:15", "8:30")), **LINKED)
    assert legs(network, "C", "U") == [("ride", "in", "08:30", "08:30"), ("stay", "out", "08:30", "08:50")]


def test_the_trip_before_may_have_made_its_last_hop_before_midnight(tmp_path):
    night = {"in": trips("T1", "AC", "23:55")["T1 AC 23:55"], "out": trips("B2", "EF", "24:10")["B2 EF 24:10"]}
    assert arrival(quietly(feed_of(tmp_path, night, **LINKED), "2026-01-06"), "C", "F", "00:00") == "00:20"


def test_each_vehicle_of_a_frequency_has_its_hop_in_every_draw(tmp_path):
    periods = "trip_id,start_time,end_time,headway_secs,exact_times\nin,6:00,10:00,3600,{}\nout,6:30,12:00,3600,1"
    exact = network_of(tmp_path, timetable(), frequencies=periods.format(1), **LINKED)
    assert [arrival(exact, "C", "U", at) for at in ("06:21", "06:22", "09:22")] == ["06:50", "07:50", None]
    drawn = network_of(tmp_path, timetable(), frequencies=periods.format(0), **LINKED)
    found = drawn.matrix(["A"], ["C", "E"], between=("07:00", "07:59"), percentiles=50)
    assert found["p50_s"].diff().iloc[1] == 8 * 60


def without(stop):
    return {name: (route, [each for each in calls if each[0] != stop]) for name, (route, calls) in timetable().items()}


SLOWER = {"in": ("T1", [call("A", "8:00"), call("B", "8:12:30", "8:13:45"), call("C", "8:25", "8:26")])}
NON_STOP = {"in": ("T1", [call("A", "8:00"), call("E", "8:28")])}
TOO_SLOW = {"in": ("T1", [call("A", "8:00"), call("B", "8:20", "8:22"), call("C", "8:40")])}


@pytest.mark.parametrize(
    ("edit", "by_hand", "is_lost"),
    [
        ({"routes": "T1", "speed": 0.8}, timetable() | SLOWER, False),
        ({"routes": "T1", "speed": 0.5}, timetable() | TOO_SLOW, True),
        ({"routes": "T1", "remove": True}, {"out": timetable()["out"]}, True),
        ({"routes": "B2", "remove": True}, {"in": timetable()["in"]}, True),
        ({"routes": "T1", "skip_stops": "B"}, without("B"), False),
        ({"routes": "T1", "skip_stops": "C"}, without("C"), False),
        ({"routes": "B2", "skip_stops": "E"}, without("E"), False),
        ({"routes": "T1", "skip_stops": ["B", "C"]}, timetable() | NON_STOP, False),
        (
            {"routes": "T1", "headway": "9 h", "between": ["08:00", "09:00"]},
            {"new": timetable()["in"], "out": timetable()["out"]},
            True,
        ),
    ],
)
def test_an_edit_leaves_the_hop_that_the_same_change_in_the_feed_would(tmp_path, edit, by_hand, is_lost):
    network = network_of(tmp_path, timetable(), **LINKED)
    network.export(tmp_path / "stream.parquet")
    for before in (network, Network.from_gtfs(tmp_path / "stream.parquet")):
        after = before.edited({"edits": [edit]})
        assert vehicles(after) == vehicles(network_of(tmp_path, by_hand, **LINKED))
        assert [count for count, _ in warnings_of(after).values()] == [1] * is_lost


@pytest.mark.parametrize(("route", "left"), [("T1", "out"), ("B2", "in")])
def test_a_route_that_is_left_out_takes_the_hop_along(tmp_path, route, left):
    network = network_of(tmp_path, timetable(), {"without_routes": route}, **LINKED)
    assert vehicles(network) == vehicles(network_of(tmp_path, {left: timetable()[left]}))


@pytest.mark.parametrize("name", ["version-6-through.esdg", "version-5-through.parquet"])
def test_through_hops_are_kept_from_network_6_and_stream_5_on(name):
    """They hold `timetable()`, LINKED. Never regenerate them."""
    network = (Network.load if name.endswith(".esdg") else Network.from_gtfs)(ROOT / "tests/formats" / name)
    assert legs(network, "A", "U") == [("ride", "in", "08:00", "08:20"), ("stay", "out", "08:30", "08:50")]
    assert legs(network, "C", "E") == [("ride", "in", "08:21", "08:28")]
    assert network.info()["night_until"] == seconds("28:00")
