"""A headway goes to each direction of a line, and keeps that direction's hours and its mix of trips."""

import random
from collections import Counter

import numpy as np
import pytest

from esdg import EsdgWarning, Network
from tests.helpers import ROOT, seeds
from tests.helpers.gtfs import arrival, clock, quietly
from tests.helpers.lines import departures, feed_of, network_of, seconds, trips, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

HALF_HOURLY = "7:00 7:30 8:00"
EVERY_20 = "7:00 7:20 7:40 8:00"


def at_headway(network, headway="20 min", routes="T1", **more):
    return network.edited({"edits": [{"routes": routes, "headway": headway, **more}]})


def test_the_cases_of_a_ring_a_night_bus_and_a_route_for_each_trip(shared):
    def edited(case):
        return Network.from_gtfs(shared / "cases" / case / "feed", "2026-01-07").edited(
            shared / "cases" / case / "plan.toml"
        )

    assert arrival(edited("loop-directions"), "D", "C", "08:01") == "08:15"
    assert [arrival(edited("night-headway"), "A", "B", at) for at in ("12:00", "02:10")] == ["12:30", "02:30"]
    assert arrival(edited("route-per-trip"), "A", "B", "08:01") == "08:20"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("ABCEA", "AECBA"),
        ("ABCEA", "CBAEC"),
        ("ABCEFA", "EBAFE"),
        ("ABCDEBA", "ABEDCBA"),
        ("UFABCDBAFU", "UFABDCBAFU"),
        ("ABC", "FED"),
    ],
)
@pytest.mark.parametrize("direction_id", ["", "0"])
def test_both_ways_get_the_headway_if_direction_id_does_not_tell_them_apart(tmp_path, one, other, direction_id):
    base = trips("T1", one, HALF_HOURLY) | trips("T1", other, HALF_HOURLY)
    network = network_of(tmp_path, base, directions=dict.fromkeys(base, direction_id))
    assert departures(at_headway(network), "T1") == {one: EVERY_20, other: EVERY_20}


@pytest.mark.parametrize("written", [("0", "1"), ("1.0", " 0")])
def test_direction_id_tells_apart_two_ways_that_look_alike(tmp_path, written):
    one, other = trips("T1", "ABCD", HALF_HOURLY), trips("T1", "ABED", HALF_HOURLY)
    directions = dict.fromkeys(one, written[0]) | dict.fromkeys(other, written[1])
    feed = feed_of(tmp_path, one | other, directions=directions)
    for feeds in (feed, [feed, feed_of(tmp_path, trips("B2", "EF", "7:00"), name="other.zip")]):
        quietly(feeds, "2026-01-05").save(tmp_path / "net")
        after = at_headway(Network.load(tmp_path / "net"))
        assert after.routes().query("route_name == 'One'")["trips"].tolist() == [4, 4]


def test_direction_id_also_tells_apart_routes_of_one_name(tmp_path):
    one, other = trips("T1", "ABCD", HALF_HOURLY), trips("B2", "ABED", HALF_HOURLY)
    files = {
        "routes": "route_id,route_short_name\nT1,S\nB2,S",
        "directions": dict.fromkeys(one, 0) | dict.fromkeys(other, 1),
    }
    after = at_headway(network_of(tmp_path, one | other, **files), routes="S")
    assert departures(after, "T1") | departures(after, "B2") == {"ABCD": EVERY_20, "ABED": EVERY_20}


def test_direction_id_joins_branches_that_share_only_their_first_stop(tmp_path):
    base = trips("T1", "CDUF", "7:00 8:00") | trips("T1", "CBAE", "7:30")
    network = network_of(tmp_path, base, directions=dict.fromkeys(base, "1"))
    assert departures(at_headway(network, "12 min"), "T1") == {"CDUF": "7:00 7:24 7:48 8:00", "CBAE": "7:12 7:36"}


def test_a_trip_without_a_direction_id_joins_the_direction_that_it_fits(tmp_path):
    out, back = trips("T1", "ABCD", "7:00 8:00"), trips("T1", "DCBA", HALF_HOURLY)
    directions = dict.fromkeys(out, "0") | dict.fromkeys(back, "1")
    network = network_of(tmp_path, out | back | trips("T1", "ABCD", "7:30"), directions=directions)
    assert departures(at_headway(network), "T1") == {"ABCD": EVERY_20, "DCBA": EVERY_20}


def test_each_section_of_a_line_that_is_run_in_two_gets_the_headway(tmp_path):
    base = trips("T1", "ABC", HALF_HOURLY) | trips("T1", "CEF", HALF_HOURLY) | trips("T1", "FEC", HALF_HOURLY)
    network = network_of(tmp_path, base, directions={trip: str(int("FEC" in trip)) for trip in base})
    assert departures(at_headway(network), "T1") == dict.fromkeys(["ABC", "CEF", "FEC"], EVERY_20)


def test_an_older_network_says_that_it_lacks_direction_id():
    with pytest.warns(EsdgWarning, match="does not hold its feed's direction_id"):
        at_headway(Network.load(ROOT / "tests/formats/version-2.esdg"), routes="Red", between=["07:00", "09:00"])


@pytest.mark.parametrize("picked", [{"routes": "S5"}, {"modes": "rail"}, {"routes": ["a", "b", "c", "d", "e", "f"]}])
def test_routes_of_one_name_are_one_line_where_they_run_together(tmp_path, picked):
    base = trips("a", "ABC", "7:00") | trips("b", "ABC", "7:30") | trips("c", "ABC", "8:00")
    base |= trips("d", "CBA", "7:00") | trips("e", "CBA", "8:00") | trips("f", "EF", HALF_HOURLY)
    routes = "route_id,route_short_name,route_type\n" + "".join(f"{route},S5,2\n" for route in "abcdef")
    network = network_of(tmp_path, base, routes=routes, directions=dict.fromkeys(base, "0"))
    after = network.edited({"edits": [{**picked, "headway": "20 min"}]})
    starts = sorted((hops[0][0], clock(hops[0][2])) for _, hops in vehicles(after))
    assert starts == [(stop, f"0{start}:00") for stop in "ACE" for start in EVERY_20.split()]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0:00 1:00 2:00 3:00 4:00", "0:00 0:50 1:40 2:30 3:20 24:00 24:50 25:40 26:30"),
        ("1:00 3:50", "1:00 1:50 2:40 3:30 25:00 25:50 26:40 27:30"),
        ("7:00 7:30 8:00 16:00 16:30 17:00", "7:00 7:50 16:00 16:50"),
        ("7:00 9:30 12:00", "7:00 7:50 8:40 9:30 10:20 11:10 12:00"),
        ("7:00 7:10 7:20 10:00 10:10 10:20", "7:00 7:50 8:40 9:30 10:20"),
        ("5:00 5:30 6:00 22:00", "5:00 5:50 22:00"),
    ],
)
def test_a_line_keeps_its_hours(tmp_path, old, new):
    assert departures(at_headway(network_of(tmp_path, trips("T1", "AB", old)), "50 min"), "T1") == {"AB": new}


def test_a_night_bus_keeps_its_hours_on_every_day(tmp_path):
    network = quietly(feed_of(tmp_path, trips("T1", "AB", "26:00 27:00 28:00")), "2026-01-06", days=2)
    nights = " ".join(f"{day + 2}:00 {day + 2}:40 {day + 3}:20 {day + 4}:00" for day in (0, 24, 48))
    assert departures(at_headway(network, "40 min"), "T1") == {"AB": nights}
    assert departures(at_headway(network, "40 min", between=["26:00", "28:00"]), "T1") == {"AB": nights}


def test_the_rest_of_a_trip_from_before_midnight_is_no_model(tmp_path):
    network = quietly(feed_of(tmp_path, trips("T1", "ABCD", "23:15 23:45 24:15 24:45")), "2026-01-06")
    assert departures(at_headway(network, "45 min"), "T1") == {"CD": "0:05", "ABCD": "0:15 23:15 24:00 24:45"}


def test_a_headway_for_a_single_trip_asks_for_hours(tmp_path):
    network = network_of(tmp_path, trips("T1", "AB", "7:00"))
    with pytest.warns(EsdgWarning, match='the headway adds nothing .* the route "T1".* give a headway and between'):
        assert vehicles(at_headway(network)) == vehicles(network)


def test_expresses_keep_their_share_and_their_turns(tmp_path):
    network = network_of(tmp_path, trips("T1", "ABCD", "7:00 7:40") | trips("T1", "AD", "7:20 8:00"))
    after = at_headway(network, "10 min", between=["07:00", "08:10"])
    assert departures(after, "T1") == {"ABCD": "7:00 7:20 7:40 8:00", "AD": "7:10 7:30 7:50 8:10"}


def every(minutes, first, last):
    return " ".join(clock(time) for time in range(3600 * first, 3600 * last + 1, 60 * minutes))


@pytest.mark.parametrize(
    ("long", "short", "hours", "longest_gap"),
    [(every(30, 6, 22), every(15, 16, 18), (6, 22), 30), (every(60, 19, 23), every(10, 6, 18), (19, 23), 30)],
)
def test_each_pattern_runs_when_it_did_and_no_less_often(tmp_path, long, short, hours, longest_gap):
    after = at_headway(network_of(tmp_path, trips("T1", "ABCD", long) | trips("T1", "ABC", short)), "10 min")
    starts = {stops: list(map(seconds, each.split())) for stops, each in departures(after, "T1").items()}
    to_the_end = [time for time in starts["ABCD"] if time >= 3600 * hours[0]]
    assert np.diff([3600 * hours[0], *to_the_end, 3600 * hours[1]]).max() <= 60 * longest_gap + 600
    old = list(map(seconds, short.split()))
    assert old[0] - 7200 <= min(starts["ABC"]) <= max(starts["ABC"]) <= old[-1] + 7200


def test_a_pause_by_day_gets_a_note(tmp_path):
    network = network_of(tmp_path, trips("T1", "AB", "7:00 7:30 8:00 16:00 16:30"))
    with pytest.warns(EsdgWarning, match='no trip where a line pauses, as does the route "T1" from 08:00 to 16:00'):
        at_headway(network)


def test_a_line_of_two_trips_runs_by_day(tmp_path):
    network = quietly(feed_of(tmp_path, trips("T1", "AB", "6:00 19:00")), "2026-01-06", days=2)
    assert departures(at_headway(network, "6.5 h"), "T1") == {"AB": "6:00 12:30 19:00 30:00 36:30 43:00"}


def test_a_weekdays_short_night_stays_although_the_weekend_has_none(tmp_path):
    day = trips("T1", "AB", every(30, 4, 25))
    feed = feed_of(tmp_path, day | trips("T1", "AB", "49:30 50:00 50:30 51:00 51:30"))
    starts = departures(at_headway(quietly(feed, "2026-01-06"), "15 min"), "T1")["AB"].split()
    assert ("2:30" in starts, "26:30" in starts) == (False, True)


def test_an_express_may_be_written_as_a_trip_that_takes_nobody_on(tmp_path):
    base = trips("T1", "ABC", "7:00 7:20 7:40 8:00")
    for trip in ("T1 ABC 7:20", "T1 ABC 8:00"):
        base[trip][1][1] += (1, 1)
    after = at_headway(network_of(tmp_path, base), "1 h", between=["07:00", "10:00"])
    assert Counter(hops[1][4] for _, hops in vehicles(after)) == {0: 2, 1: 2}


def test_trips_that_start_further_on_keep_the_headway_where_all_run(tmp_path):
    network = network_of(tmp_path, trips("T1", "ABCD", "7:00 7:40 8:20") | trips("T1", "BCD", "7:30 8:10 8:50"))
    after = at_headway(network, "10 min", between=["07:00", "08:50"])
    at_c = sorted(hops[-1][2] for _, hops in vehicles(after))
    assert set(np.diff(at_c)) == {600}
    assert [len(starts.split()) in (5, 6) for starts in departures(after, "T1").values()] == [True, True]


@pytest.mark.parametrize("seed", seeds(10, 60))
def test_any_mix_keeps_its_shares_and_the_trips_outside_the_window(tmp_path, seed):
    rng = random.Random(seed)
    patterns = rng.sample(["ABCD", "AD", "BCD", "ACD", "CD", "ECD"], rng.randint(1, 5))
    starts = rng.sample(range(6 * 3600, 11 * 3600, 60), 25)
    base = {}
    for start in starts:
        base |= trips("T1", rng.choice(patterns), clock(start))
    network = network_of(tmp_path, base, directions=dict.fromkeys(base, "0"))
    headway = rng.choice([120, 300, 700, 1800])

    def by_window(network):
        inside = [7 * 3600 <= hops[0][2] <= 10 * 3600 for _, hops in vehicles(network)]
        found = list(zip(inside, (hops for _, hops in vehicles(network)), strict=True))
        mix = Counter(tuple(hop[:2] for hop in hops) for is_inside, hops in found if is_inside)
        return mix, [hops for is_inside, hops in found if not is_inside]

    old, old_outside = by_window(network)
    new, new_outside = by_window(at_headway(network, headway, between=["07:00", "10:00"]))
    assert new_outside == old_outside
    assert (
        abs(new.total() - (3 * 3600 // headway + 1)) <= 2 + 600 // headway
    )  # patterns join the line up to 20 minutes apart
    assert all(abs(new[each] - old[each] * new.total() / old.total()) < 2 + 0.15 * new.total() for each in old | new)


def test_chicagos_expresses_stay(shared):
    before = Network.from_gtfs(shared / "feeds/chicago.zip")
    after = at_headway(before, "5 min", "BNSF", between=["06:00", "10:00"])
    asked = {"between": ("07:00", "08:00"), "percentiles": 50}
    old, new = (each.matrix(["Naperville"], ["Chicago Union Station"], **asked)["p50_s"][0] for each in (before, after))
    assert old == 42 * 60
    assert new < 44 * 60
    assert after.routes(between=("06:00", "10:00")).query("route_id == 'BNSF'")["trips"].tolist() == [49, 49]


@pytest.mark.slow
def test_each_way_of_guadalajaras_c130_gets_the_headway(shared):
    """Both ways start at one stop and end at another. Route MP-A01 has direction_id 0 for both of its ways."""
    after = at_headway(quietly(shared / "large/guadalajara.zip", None), "5 min", ["C130", "MP-A01"])
    listed = after.routes(between=("08:00", "08:59")).query("route_id in ['C130', 'MP-A01']")
    assert listed[["trips", "headway_s"]].to_numpy().tolist() == [[12, 300]] * 4
