"""Each edit gives the network that the same change gives when it is made by hand in the feed."""

import random

import pytest

from esdg import EsdgWarning, Network
from tests.helpers.gtfs import SPECIFIC_TRANSFERS, arrival, quietly, warnings_of, write_feed
from tests.helpers.lines import STOPS, feed_of, network_of, trips, vehicles
from tests.helpers.streets import DETOUR, write_streets
from tests.helpers.towns import Call, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

OUT, BACK = trips("T1", "ABCD", "6:30 7:10 7:40 8:30"), trips("T1", "DCBA", "6:50 7:20 8:20", 12)
BUS = trips("B2", "CEF", "7:25 7:55 8:25")
BASE = OUT | BACK | BUS
HOUR = ["07:00", "08:00"]


def answers(network):
    found = [network.matrix(at=time) for time in ("06:00", "07:05", "07:50")] + [network.matrix(max_rides=1)]
    return [set(map(tuple, each.to_numpy().tolist())) for each in found]


@pytest.fixture
def check(tmp_path):
    def check(edits, by_hand, base=BASE, new_stops=None, **options):
        before = network_of(tmp_path, base, options)
        held = vehicles(before), answers(before), before.info()
        after = before.edited({"edits": edits})
        after.save(tmp_path / "after")
        right = network_of(tmp_path, by_hand, options, stops=STOPS | (new_stops or {}))
        for network in (after, Network.load(tmp_path / "after")):
            assert (vehicles(network), answers(network)) == (vehicles(right), answers(right))
            assert network.info() == after.info()
        assert (vehicles(before), answers(before), before.info()) == held
        assert vehicles(before.edited({"edits": after.info()["edits"]})) == vehicles(right)
        return after

    return check


def test_a_headway_replaces_each_directions_trips_in_the_window(check):
    new = "7:00 7:20 7:40 8:00"
    by_hand = trips("T1", "ABCD", f"6:30 {new} 8:30") | trips("T1", "DCBA", f"6:50 {new} 8:20", 12) | BUS
    check([{"routes": ["T1"], "headway": "00:20", "between": HOUR}], by_hand)


def test_a_headway_without_a_window_keeps_each_directions_hours(check):
    by_hand = trips("T1", "ABCD", "6:30 7:15 8:00") | trips("T1", "DCBA", "6:50 7:35 8:20", 12) | BUS
    check([{"routes": "one", "headway": 2700}], by_hand)


def test_a_headway_does_not_fill_the_night(check):
    base = trips("T1", "AB", "0:20 0:40 6:00 7:00")
    check([{"modes": "tram", "headway": "00:20"}], trips("T1", "AB", "0:20 0:40 6:00 6:20 6:40 7:00"), base)


def test_a_headway_runs_on_over_midnight_where_the_line_did(check):
    base = trips("T1", "AB", "23:00 23:30 0:30")
    check([{"modes": "tram", "headway": "00:45"}], trips("T1", "AB", "23:00 23:45 0:30"), base)


def test_a_headway_copies_the_trip_that_ran_nearest_in_time(check):
    base = trips("T1", "ABCD", "7:05", 15) | trips("T1", "ABCD", "7:40")
    by_hand = trips("T1", "ABCD", "7:00 7:20", 15) | trips("T1", "ABCD", "7:40 8:00")
    check([{"routes": "T1", "headway": "00:20", "between": HOUR}], by_hand, base)


def test_branches_keep_their_shares_of_a_headway(check):
    base = trips("T1", "ABCD", "7:00 7:40") | trips("T1", "ABCE", "7:20")
    by_hand = trips("T1", "ABCD", "7:00 7:20 7:30 7:50") | trips("T1", "ABCE", "7:10 7:40")
    check([{"routes": "T1", "headway": "00:10", "between": ["07:00", "07:50"]}], by_hand, base)
    after = check([{"routes": "T1", "headway": "02:00", "between": HOUR}], trips("T1", "ABCD", "7:00"), base)
    assert warnings_of(after) == {"stop_lost_by_edit": (1, 'stop "E"')}


def test_two_ways_that_share_a_one_way_street_stay_apart(check):
    base = trips("T1", "ABEFCD", "7:10") | trips("T1", "DBEFCA", "7:10")
    by_hand = trips("T1", "ABEFCD", "7:00 8:00") | trips("T1", "DBEFCA", "7:00 8:00")
    check([{"routes": "T1", "headway": "01:00", "between": HOUR}], by_hand, base)


def test_a_window_holds_on_every_day(check):
    by_hand = OUT | BACK | trips("B2", "CEF", "7:00 7:30 8:00 8:25") | trips("N", "AF", "9:00 9:30", 5)
    line = {"add": "N", "stops": ["A", "F"], "times": [0, 300], "headway": "00:30", "between": ["09:00", "09:30"]}
    check([{"routes": "B2", "headway": "00:30", "between": HOUR}, line | {"one_way": True}], by_hand, days=3)


@pytest.mark.parametrize("speed", [2, 0.8])
def test_a_speed_keeps_each_first_departure(check, speed):
    base = trips("T1", "ABCD", "6:30 7:00 8:00", dwell=40) | BUS
    by_hand = trips("T1", "ABCD", "6:30", dwell=40) | trips("T1", "ABCD", "7:00 8:00", 10 / speed, int(40 / speed))
    check([{"routes": ["T1"], "speed": speed, "between": HOUR}], by_hand | BUS, base)


def test_remove(check):
    check([{"modes": ["bus"], "remove": True}], OUT | BACK, walk=1200)
    by_hand = trips("T1", "ABCD", "6:30 8:30") | trips("T1", "DCBA", "6:50 8:20", 12) | trips("B2", "CEF", "8:25")
    check([{"routes": ["T1", "Two"], "between": HOUR, "remove": True}], by_hand)


def passing(timetable, route, skipped):
    kept = {key: (r, [c for c in calls if r != route or c[0] not in skipped]) for key, (r, calls) in timetable.items()}
    return {key: trip for key, trip in kept.items() if len(trip[1]) > 1}


@pytest.mark.parametrize("skipped", ["B", "C", "BC", "A", "AB", "AD", "ABC"])
def test_skip_stops(check, skipped):
    check([{"routes": "T1", "skip_stops": [STOPS[stop][0] for stop in skipped]}], passing(BASE, "T1", skipped))


def test_skipping_keeps_boarding_rules_and_drops_a_spur(check):
    base = {
        "t": ("T1", [("A", 0, 0), ("B", 60, 60, 1, 0), ("E", 90, 90), ("B", 120, 120, 1, 0), ("C", 180, 180, 1, 1)])
    }
    base["t"][1].extend([("F", 200, 200), ("D", 240, 240)])
    check([{"routes": "T1", "skip_stops": ["E", "F"]}], passing(base, "T1", "EF"), base)


def test_one_edit_may_do_three_things(check):
    edit = {"routes": "B2", "headway": "00:30", "speed": 2, "skip_stops": "E", "between": HOUR}
    check([edit], OUT | BACK | trips("B2", "CF", "7:00 7:30 8:00") | trips("B2", "CEF", "8:25"))


def test_a_new_line_runs_both_ways_and_its_new_stop_gets_walks(check):
    stops = ["Alder", {"id": "G", "name": "Gum", "lat": 0.01, "lon": 1}, {"name": "H", "lat": 0.02, "lon": 1}]
    more = {"G": ("Gum", 0.01, 1), "H": ("H", 0.02, 1)}
    line = {"add": "N", "stops": stops, "speed_kmh": 33.36, "dwell": 30, "headway": "00:30", "between": HOUR}
    by_hand = trips("N", "AGH", "7:00 7:30 8:00", 2.5, 30) | trips("N", "HGA", "7:00 7:30 8:00", 2.5, 30)  # 2 min a hop
    after = check([line], BASE | by_hand, new_stops=more, walk=2300)
    assert arrival(after, "G", "E", "12:00") == "12:29"
    legs = after.journey("Alder", "H", "06:55")
    assert legs[["route_id", "headsign", "arrival"]].to_numpy().tolist() == [["N", "H", "07:04:30"]]


def test_a_new_line_by_times_may_call_where_nothing_did_and_be_edited_in_turn(check):
    line = {"add": "N", "stops": ["D", "U", [0.03, 1.03], "F"], "times": ["07:00", "07:04", "07:08", "07:12"]}
    line |= {"headway": "01:00", "between": HOUR, "one_way": True, "mode": "ferry"}
    by_hand = passing(trips("N", "DUXF", "7:00 8:00", 4), "N", "X")
    check([line, {"modes": "ferry", "skip_stops": "N 3"}], BASE | by_hand)


def test_a_new_line_may_take_over_the_stops_of_a_removed_one(check):
    line = {"add": "N", "stops": ["Cedar", "Fir"], "times": [0, 60], "headway": "02:00", "between": HOUR}
    check(
        [{"routes": "B2", "remove": True}, line], OUT | BACK | trips("N", "CF", "7:00", 1) | trips("N", "FC", "7:00", 1)
    )


def test_new_stops_without_walks_get_a_warning(tmp_path):
    line = {"add": "N", "stops": ["A", "0.01,1"], "speed_kmh": 20, "headway": 600, "between": HOUR}
    with pytest.warns(EsdgWarning, match="nobody can walk between the new stops and others"):
        network_of(tmp_path, BASE, {"walk": 0}).edited({"edits": [line]})


@pytest.mark.parametrize("built", [{}, {"walk": 1200, "min_change": 60}])
@pytest.mark.parametrize(
    "settings", [{"walk": 1600}, {"walk_speed": 0.5}, {"min_change": 400}, {"walk": 0, "change_time": 500}]
)
def test_walking_settings_are_those_of_a_build(tmp_path, built, settings):
    files = {"transfers": "from_stop_id,to_stop_id,transfer_type\nA,F,0\nC,E,0"}
    network_of(tmp_path, BASE, built, **files).save(tmp_path / "net")
    after, right = (
        Network.load(tmp_path / "net").edited(settings),
        network_of(tmp_path, BASE, built | settings, **files),
    )
    assert (answers(after), after.info()) == (answers(right), right.info())


def test_a_slow_walker_needs_no_feed_and_no_extract(tmp_path):
    feed, streets = write_feed(tmp_path), write_streets(tmp_path / "s.osm.pbf", DETOUR)
    right = quietly(feed, streets=streets, walk=4000, walk_speed=0.625)
    quietly(feed, streets=streets, walk=100).save(tmp_path / "net")
    feed.unlink(), streets.unlink()
    after = Network.load(tmp_path / "net").edited({"walk": 4000, "walk_speed": 0.625})
    assert after.matrix(["B"], ["A"], at="08:15")["duration_s"].tolist() == [5338]
    assert after.info() == right.info()


def test_new_stops_walk_along_the_streets_or_are_said_to_lie_outside_them(tmp_path):
    network = quietly(write_feed(tmp_path), streets=write_streets(tmp_path / "s.osm.pbf", DETOUR), walk=4000)
    stops = [{"id": "at B", "lat": 1, "lon": 1.01}, {"id": "far", "lat": 1.2, "lon": 1}]
    line = {"add": "N", "stops": stops, "speed_kmh": 20, "headway": 600, "between": HOUR}
    with pytest.warns(EsdgWarning, match='the new stops "far" lie outside the streets'):
        after = network.edited({"edits": [line]})
    assert after.matrix(["at B"], ["A"], at="08:15")["duration_s"].tolist() == [2669]  # 890 in a straight line


THROUGH = trips("T1", "ABC", "7:00") | trips("B2", "CEF", "7:21")


@pytest.mark.parametrize(
    ("edit", "kept"),
    [
        ({"speed": 2}, True),
        ({"speed": 0.96}, True),
        ({"skip_stops": "B"}, True),
        ({"skip_stops": "C"}, True),
        ({"speed": 0.9}, False),
        ({"headway": "00:10", "between": HOUR}, False),
        ({"remove": True}, False),
    ],
)
def test_a_through_service_is_kept_where_it_makes_sense_and_else_counted(tmp_path, recwarn, edit, kept):
    base = THROUGH | trips("N", "AB", "12:00")
    before = network_of(tmp_path, base, blocks=dict.fromkeys(THROUGH, "K"))
    after = before.edited({"edits": [{"routes": "T1", **edit}]})
    assert arrival(after, "A", "F", "07:00", max_rides=1) == ("07:41" if kept else None)
    assert warnings_of(after) == (
        {} if kept else {"through_service_lost_by_edit": (1, 'by the edit of the route "T1"')}
    )
    assert any("through services were dropped" in str(each.message) for each in recwarn) != kept


@pytest.mark.parametrize(
    ("named", "edit", "lost"),
    [
        (",,T1 ABC 7:00,B2 CEF 7:21", {"speed": 2}, False),
        (",,T1 ABC 7:00,B2 CEF 7:21", {"skip_stops": "B"}, False),
        (",,T1 ABC 7:00,B2 CEF 7:21", {"headway": "01:00", "between": HOUR}, True),
        (",,T1 ABC 7:00,B2 CEF 7:21", {"skip_stops": "C"}, True),
        ("T1,B2,,", {"headway": "01:00", "between": HOUR}, False),
        ("T1,B2,,", {"remove": True}, True),
    ],
)
def test_a_rule_is_kept_where_it_makes_sense_and_else_counted(tmp_path, named, edit, lost):
    feed = feed_of(tmp_path, THROUGH | trips("N", "AB", "12:00"), transfers=f"{SPECIFIC_TRANSFERS}\nC,C,3,,{named}")
    after = Network.from_gtfs(feed, transfers=True).edited({"edits": [{"routes": "T1", **edit}]})
    assert warnings_of(after) == ({"rule_lost_by_edit": (1, 'one at the stop "C"')} if lost else {})
    assert arrival(after, "A", "F", "07:00") == ("07:41" if lost and "headway" in edit else None)


def test_edits_of_random_towns_keep_every_other_rule(tmp_path):
    """The town's own trips are changed as the edit should change them, and its brute force gives the answers."""
    for seed in range(40):
        town, rng = Town(seed), random.Random(seed)
        network, route = town.build(tmp_path), rng.choice(sorted(town.route.values()))
        picked = [trip for trip in town.trips if town.route[trip] == route]
        edit, changed = {"speed": 0.5} if seed % 2 or len(picked) == len(town.trips) else {"remove": True}, {}
        for trip in picked if "speed" in edit else []:
            start = town.trips[trip][0].leaves
            changed[trip] = [Call(s, 2 * a - start, 2 * b - start, *rules) for s, a, b, *rules in town.trips[trip]]
        right = town.with_trips({trip: calls for trip, calls in town.trips.items() if trip not in picked} | changed)
        found = network.edited({"edits": [{"routes": route, **edit}]}).matrix(at=300)
        served = {call.stop for calls in right.trips.values() for call in calls}
        times = {origin: right.travel_times(origin, 300) for origin in served}
        assert {(a, b): s for a, b, s in found.to_numpy().tolist()} == {
            (a, b): times[a][b] for a in served for b in served if times[a][b] < 1e9
        }, seed
