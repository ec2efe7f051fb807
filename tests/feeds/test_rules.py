"""Boarding rules, change times and staying aboard, on feeds small enough to work by hand."""

import json

import pytest

from esdg import EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import RULED, STOP_TIMES, arrival, quietly, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id,to_trip_id"
TWO_TRIPS = f"{STOP_TIMES}\nt,8:00,8:00,A,1\nt,8:10,8:10,B,2\nu,8:11,8:11,C,1\nu,8:20,8:20,D,2"


@pytest.mark.parametrize(
    ("feeds", "options", "question", "expected"),
    [
        ("no-stopping", "", "A B 08:00", "08:35:00"),
        ("no-stopping", "", "B C 08:00", "08:55:00"),
        ("same-stop-time", "", "A C 08:00", "08:40:00"),
        ("same-stop-time", "--no-transfers", "A C 08:00", "08:20:00"),
        ("same-stop-time", "--no-transfers --min-change 61", "A C 08:00", "08:40:00"),
        ("in-seat", "", "A C 08:00", "08:20:00"),
        ("through-midnight", "", "A C 23:30", "24:30:00"),
        ("through-midnight", "--days 2", "A C 23:30", "24:30:00"),
        ("stop-access/feed", "", "A D 08:00", "08:30:00"),
        ("stop-access/feed", "", "A C 08:00", "08:30:00"),
        ("through-ends/feed", "", "X D 08:00", "08:12:00"),
        ("through-ends/feed", "", "A Y 08:00", "08:07:00"),
        ("dated-transfers/feed", "", "A C 08:00", "08:52:00"),
        ("dated-transfers/feed", "--date 2026-01-11", "A C 08:00", "08:22:00"),
        ("clock-change", "--date 2026-03-29", "A C 00:00", "06:30:00"),
        ("two-zones/west two-zones/east", "--walk 300", "A D 08:00", "09:10:00"),
        ("two-zones/east two-zones/west", "--walk 300", "A D 08:00", "10:10:00"),
        ("zone-alias/west zone-alias/east", "--walk 300 --strict", "A D 08:00", "09:00:00"),
        ("entrance", "--walk 300", "E C 08:00", "08:25:00"),
        ("route-transfer", "", "A C 08:00", "08:40:00"),
        ("route-transfer", "", "A D 08:00", "08:30:00"),
        ("route-transfer", "", "E C 08:00", "08:20:00"),
        ("route-transfer", "", "E D 08:00", "08:22:00"),
        ("timed-trip-transfer", "", "A C 08:00", "08:20:00"),
        ("timed-trip-transfer", "", "D C 08:00", "08:40:00"),
        ("pathway-time", "", "A C1 08:00", "08:28:00"),
        ("pathway-time", "", "B1 B2 08:00", "08:07:00"),
        ("pathway-time", "", "C1 C2 08:00", "08:02:00"),
        ("far-transfer", "--walk 400", "A D 08:00", "08:25:00"),
        ("far-transfer", "--walk 400", "B C 08:00", "08:04:01"),
        ("far-transfer", "--walk 0", "B C 08:00", "08:04:01"),
        ("far-transfer", "--walk 400", "C B 08:00", "08:04:01"),
        ("far-transfer", "--walk 400", "D E 08:00", "08:02:30"),
    ],
)
def test_the_shared_cases(shared, tmp_path, feeds, options, question, expected):
    sources, (origin, destination, at) = [shared / "cases" / name for name in feeds.split()], question.split()
    built = esdg("build", *sources, "--date", "2026-01-07", *options.split(), "-o", tmp_path / "net")
    asked = esdg("journey", tmp_path / "net", "--from", origin, "--to", destination, "--at", at, "--format", "json")
    assert json.loads(asked.stdout)[-1]["arrival"] == expected
    assert "Warning" not in built.stderr + asked.stderr


def test_staying_aboard_is_no_change_and_no_ride(tmp_path):
    network = Network.from_gtfs(write_feed(tmp_path, **RULED), transfers=True, min_change="00:10")
    legs = network.journey("A", "D", "07:00", max_rides=1)
    assert legs[["mode", "trip_id", "arrival"]].to_numpy().tolist() == [
        ["ride", "express", "08:15:00"],
        ["stay", "through", "08:30:00"],
    ]


@pytest.mark.parametrize(
    ("blocks", "rule", "parents", "stays"),
    [
        ("K,K", "", "P,P", True),
        ("K,K", "", "P,Q", False),
        ("K,L", "", "P,P", False),
        ("K,K", ",,5,,t,u", "P,P", False),
        (",", ",,4,,t,u", "P,Q", True),
        (",", ",,4,,u,t", "P,P", False),
        (",", ",,4,,t,unknown", "P,P", False),
    ],
)
def test_when_a_vehicle_goes_on_as_another_trip(tmp_path, blocks, rule, parents, stays):
    feed = write_feed(
        tmp_path,
        stops="stop_id,parent_station\nA,\nD,\nP,\nQ,\nB,{}\nC,{}".format(*parents.split(",")),
        trips="route_id,service_id,trip_id,block_id\nr,week,t,{}\nr,week,u,{}".format(*blocks.split(",")),
        stop_times=TWO_TRIPS,
        transfers=f"{TRANSFERS}\n{rule}",
    )
    for date in ("2026-01-05", "all"):
        assert arrival(quietly(feed, date, transfers=True), "A", "D") == ("08:20" if stays else None)


@pytest.mark.parametrize(
    ("rules", "stays"),
    [
        ("", "tu"),
        (",,4,,t,v", "tv"),
        (",,4,,w,u", "wu"),
        (",,4,,t,u\n,,4,,t,v", "tu tv"),
        (",,4,,t,sunday", "tu"),
    ],
)
def test_a_rule_on_staying_aboard_overrides_the_block(tmp_path, rules, stays):
    """t and u share a block. t and w end at B, where u and v start."""
    feed = write_feed(
        tmp_path,
        stops="stop_id\nB\nt\nu\nv\nw",
        trips="route_id,service_id,trip_id,block_id\nr,week,t,K\nr,week,u,K\nr,week,v,\nr,week,w,\nr,week,sunday,",
        stop_times=f"{STOP_TIMES}\n"
        + "".join(f"{trip},8:00,8:00,{trip},1\n{trip},8:10,8:10,B,2\n" for trip in "tw")
        + "".join(f"{trip},8:11,8:11,B,1\n{trip},8:20,8:20,{trip},2\n" for trip in "uv"),
        transfers=f"{TRANSFERS}\n{rules}",
    )
    network = quietly(feed)
    assert [a + b for a in "tw" for b in "uv" if arrival(network, a, b, max_rides=1)] == stays.split()


def test_a_rule_can_link_a_trip_to_one_of_the_next_day_but_a_block_cannot(tmp_path):
    times = f"{STOP_TIMES}\nt,23:50,23:50,A,1\nt,24:05,24:05,B,2\nu,0:06,0:06,B,1\nu,0:20,0:20,D,2"
    trips = "route_id,service_id,trip_id,block_id\nr,week,t,K\nr,week,u,K"
    for rule, expected in ((",,4,,t,u", "24:20"), ("", None)):
        feed = write_feed(tmp_path, stop_times=times, trips=trips, transfers=f"{TRANSFERS}\n{rule}")
        assert arrival(Network.from_gtfs(feed, "2026-01-05", days=2), "A", "D", "23:00", max_rides=1) == expected


def test_rules_of_joined_feeds_stay_with_their_trips(tmp_path):
    feeds = [write_feed(tmp_path, "plain.zip"), write_feed(tmp_path, "ruled.zip", **RULED)]
    with pytest.warns(EsdgWarning, match="with --walk 0"):
        network = Network.from_gtfs(feeds, walk=0)
    assert [arrival(network, "ruled:A", f"ruled:{stop}") for stop in "BD"] == ["08:35", "08:30"]
    assert arrival(network, "plain:A", "plain:B") == "08:10"


@pytest.mark.parametrize(("first", "second"), [("1,0", "0,1"), ("0,0", "1,1"), ("1,1", "2,3")])
def test_calls_in_a_row_at_one_stop_allow_what_either_does(tmp_path, first, second):
    rows = f"t,8:00,8:00,A,1\nt,8:10,8:10,B,2,{first}\nt,8:12,8:12,B,3,{second}\nt,8:20,8:20,C,4"
    network = Network.from_gtfs(write_feed(tmp_path, stop_times=f"{STOP_TIMES},pickup_type,drop_off_type\n{rows}"))
    assert [arrival(network, "A", "B"), arrival(network, "B", "C")] == ["08:10", "08:20"]


def test_a_boarding_rule_as_a_spreadsheet_writes_it_holds_and_an_unknown_one_is_named(tmp_path):
    def feed(value):
        return write_feed(tmp_path, stop_times=f"{STOP_TIMES},pickup_type\nt,8:00,8:00,A,1,{value}\nt,8:10,8:10,B,2")

    assert arrival(Network.from_gtfs(feed("1.0")), "A", "B") is None
    with pytest.warns(EsdgWarning, match='none of 0 to 3.*trip "t"'):
        assert arrival(Network.from_gtfs(feed("no"), strict=True), "A", "B") == "08:10"


def test_no_journey_starts_before_midnight(tmp_path):
    times = f"{STOP_TIMES}\nt,0:05,0:05,B,1\nt,0:10,0:10,D,2\nu,0:20,0:20,B,1\nu,0:40,0:40,D,2"
    network = quietly(write_feed(tmp_path, stop_times=times + "\nu,0:50,0:50,A,3"), walk=1200)  # 890 s from A to B
    assert network.best_departures("A")["departure"].dropna().tolist() == ["00:05:10"]
    assert network.latest_departure("D", "00:15")["stop_id"].tolist() == ["D", "B"]


def test_what_is_not_modelled_is_said_at_the_build(tmp_path):
    feed = write_feed(
        tmp_path,
        frequencies="trip_id,start_time,end_time,headway_secs\nt,8:00,9:00,600",
        routes="route_id,continuous_pickup,continuous_drop_off\nr,0,1\nunused,0,0",
        stop_times=f"{STOP_TIMES},continuous_pickup\nt,8:00,8:00,A,1,2\nt,8:10,8:10,B,2",
    )
    for said in (esdg("build", feed, "-o", tmp_path / "net", "--strict").stderr, esdg("info", tmp_path / "net").stdout):
        assert [said.count(item) for item in ("exact_times", "continuous_pickup", "continuous_drop_off")] == [0, 1, 0]
    on_the_route = write_feed(tmp_path, routes="route_id,continuous_pickup,continuous_drop_off\nr,,3")
    assert Network.from_gtfs(on_the_route).info()["not_modelled"] == ["continuous_drop_off"]
    assert "not modelled" not in esdg("build", write_feed(tmp_path, **RULED), "-o", tmp_path / "net").stderr


@pytest.mark.parametrize(("seconds", "cause"), [(-1, "not a time"), (86_401, "at most 24 hours")])
def test_an_impossible_least_change_is_refused(tmp_path, seconds, cause):
    assert cause in refusal("build", write_feed(tmp_path), "-o", tmp_path / "net", "--min-change", seconds)
