"""A frequency multiplies a line's trips or thins them out, and leaves the rest as they are."""

import random

import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import seeds
from tests.helpers.gtfs import SPECIFIC_TRANSFERS, arrival, quietly, warnings_of
from tests.helpers.lines import departures, feed_of, network_of, trips, vehicles
from tests.helpers.towns import Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

HOURLY = trips("T1", "ABC", "7:00 8:00 9:00")
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\nT1 AB 6:00,6:00,12:00,1200"


def at_frequency(network, frequency, routes="T1", **more):
    return network.edited({"edits": [{"routes": routes, "frequency": frequency, **more}]})


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [
        (1, "7:00 7:30 8:30 9:00"),
        (2, "7:00 7:15 7:30 8:00 8:30 8:45 9:00"),
        (3.0, "7:00 7:10 7:20 7:30 7:50 8:10 8:30 8:40 8:50 9:00"),
        (0.5, "7:00 8:30"),
        ("1/2", "7:00 8:30"),
        (1 / 3, "7:00 9:00"),
        (0.33, "7:00 9:00"),
    ],
)
def test_a_frequency_works_on_each_direction(tmp_path, frequency, expected):
    network = network_of(
        tmp_path, trips("T1", "ABC", "7:00 7:30 8:30 9:00") | trips("T1", "CBA", "7:00 7:30 8:30 9:00")
    )
    after = at_frequency(network, frequency)
    assert departures(after, "T1") == {"ABC": expected, "CBA": expected}
    assert vehicles(network.edited({"edits": after.info()["edits"]})) == vehicles(after)


@pytest.mark.parametrize(
    ("old", "frequency", "new"),
    [
        ({"AB": "7:00 7:30 16:00 16:30"}, 2, {"AB": "7:00 7:15 7:30 16:00 16:15 16:30"}),
        ({"AB": "1:00 2:00"}, 2, {"AB": "1:00 1:30 2:00 25:00 25:30 26:00"}),
        ({"AD": "7:00 8:00", "ABCD": "7:05 8:05"}, 2, {"AD": "7:00 7:30 8:00", "ABCD": "7:05 7:35 8:05"}),
        ({"ABC": "7:00 7:40", "ABE": "7:20 8:00"}, 2, {"ABC": "7:00 7:10 7:40 7:50", "ABE": "7:20 7:30 8:00"}),
        (
            {"ABCD": "7:00 8:00 9:00", "ABEF": "7:02 8:02 9:02", "ABC": "7:20"},
            2,
            {"ABCD": "7:00 7:30 8:00 8:30 9:00", "ABEF": "7:02 7:32 8:02 8:32 9:02", "ABC": "7:20 7:50"},
        ),
        ({"ABC": "7:00 7:30", "ABE": "7:00 7:30"}, 2, {"ABC": "7:00 7:15 7:30", "ABE": "7:00 7:15 7:30"}),
        ({"ABCD": "7:00 7:40", "CD": "7:40"}, 2, {"ABCD": "7:00 7:10 7:40", "CD": "7:40 7:50"}),
        ({"ABC": "7:00 7:20 7:40 8:00", "ABE": "7:10 7:30 7:50"}, 0.5, {"ABC": "7:00 7:40", "ABE": "7:30"}),
    ],
)
def test_the_hours_and_the_mix_of_trips_stay(tmp_path, old, frequency, new):
    base = {trip: calls for stops, starts in old.items() for trip, calls in trips("T1", stops, starts).items()}
    assert departures(at_frequency(network_of(tmp_path, base), frequency), "T1") == new


def test_only_the_trips_in_a_window_are_added_or_dropped(tmp_path):
    network = network_of(tmp_path, trips("T1", "AB", "6:20 6:50 7:20 7:50 8:20"))
    window = {"between": ["07:00", "08:00"]}
    assert departures(at_frequency(network, 2, **window), "T1") == {"AB": "6:20 6:50 7:05 7:20 7:35 7:50 8:20"}
    assert departures(at_frequency(network, 0.5, **window), "T1") == {"AB": "6:20 6:50 7:20 8:20"}


def test_new_trips_take_part_in_the_rest_of_the_edit(tmp_path):
    after = at_frequency(network_of(tmp_path, HOURLY), 2, speed=2, skip_stops="B")
    assert vehicles(after) == vehicles(network_of(tmp_path, trips("T1", "AC", "7:00 7:30 8:00 8:30 9:00")))


def test_old_trips_keep_their_rules_and_new_ones_have_none(tmp_path):
    onward = trips("B2", "CEF", "7:21 7:51 8:21")
    files = {
        "blocks": {"T1 ABC 8:00": "K", "B2 CEF 8:21": "K"},
        "transfers": f"{SPECIFIC_TRANSFERS}\nC,C,3,,,,T1 ABC 7:00,",
    }
    after = at_frequency(network_of(tmp_path, HOURLY | onward, {"transfers": True}, **files), 2)
    assert after.journey("A", "C", "07:00")["trip_id"].tolist() == ["T1 ABC 7:00"]
    assert after.journey("A", "F", "07:00")["trip_id"].tolist() == ["T1 ABC 7:00+", "B2 CEF 7:51"]
    assert arrival(after, "A", "F", "08:00", max_rides=1) == "08:41"
    assert warnings_of(after) == {}


def test_new_trips_are_exact_and_have_ids_of_their_own_after_a_second_doubling(tmp_path):
    twice = at_frequency(at_frequency(network_of(tmp_path, HOURLY), 2), 2)
    ids = {twice.journey("A", "B", f"07:{minute}")["trip_id"][0] for minute in ("00", "15", "30", "45")}
    assert len(ids) == 4
    waits = twice.matrix(["A"], ["B"], between=("07:01", "08:00"), percentiles=[0, 100])
    assert waits[["p0_s", "p100_s"]].to_numpy().tolist() == [[600, 600 + 14 * 60]]


@pytest.mark.parametrize(("frequency", "headway"), [(2, 600), (4, 300), (0.5, 2400)])
def test_a_line_with_only_a_headway_stays_even_in_every_draw(tmp_path, frequency, headway):
    after = at_frequency(network_of(tmp_path, trips("T1", "AB", "6:00"), frequencies=FREQUENCIES), frequency)
    found = after.matrix(["A"], ["B"], between=("08:00", "09:19"), percentiles=[50, 100])
    assert found["p50_s"][0] - 600 == pytest.approx(headway / 2, abs=40)
    assert headway - 60 <= found["p100_s"][0] - 600 <= headway
    at_one_time = after.matrix(["A"], ["B"], between=("08:00", "08:00"), percentiles=100)
    assert at_one_time["p100_s"][0] - 600 > headway * 0.75


@pytest.mark.parametrize("others", [{}, trips("B2", "FE", "7:00"), trips("T1", "EBA", "7:00")])
def test_a_branch_that_loses_its_only_trip_is_named(tmp_path, others):
    network = network_of(tmp_path, HOURLY | trips("T1", "ABE", "7:30") | others)
    after = network.edited({"edits": [{"modes": ["tram", "bus"], "frequency": 0.5}]})
    assert warnings_of(after)["stop_lost_by_edit"] == (1, 'stop "E"')


def test_a_single_trip_cannot_be_doubled(tmp_path):
    with pytest.warns(EsdgWarning, match='the frequency adds nothing .* the route "T1"'):
        at_frequency(network_of(tmp_path, trips("T1", "AB", "7:00")), 2)


@pytest.mark.parametrize("frequency", [0, -2, 1.5, 0.4, 0.75, "2", "10 min", "2/3", True, float("nan"), 600])
def test_what_is_no_factor_is_refused_with_the_way_to_write_a_headway(tmp_path, frequency):
    with pytest.raises(EsdgError, match=r'frequency: .* write headway = "\d+ min"'):
        at_frequency(network_of(tmp_path, HOURLY), frequency)


def is_nobody_later(before, after, **asked):
    old, new = (each.matrix(**asked).astype(object) for each in (before, after))
    both = old.merge(new, "left", on=list(old)[:2]).fillna(1e9)
    columns = list(old)[2:]
    return all((both[f"{name}_y"] <= both[f"{name}_x"]).all() for name in columns)


@pytest.mark.parametrize("seed", seeds(8, 80))
def test_nobody_is_later_in_a_random_town(tmp_path, seed):
    town, rng = Town(seed), random.Random(seed)
    periods = [f"{trip},00:{rng.randint(10, 20)},01:00,600" for trip in town.trips if rng.random() < 0.3]
    feed = town.write(tmp_path, "\n".join(["trip_id,start_time,end_time,headway_secs", *periods]))
    before = Network.from_gtfs(feed)
    after = at_frequency(before, rng.choice([2, 3]), sorted(set(town.route.values())))
    assert after.info()["connections"] >= before.info()["connections"]
    assert is_nobody_later(before, after, at=300)
    assert is_nobody_later(before, after, between=(0, 1200), percentiles=[0, 50, 100])


@pytest.mark.parametrize("city", ["chicago", pytest.param("zug", marks=pytest.mark.slow)])
def test_a_real_network_doubles_and_nobody_is_later(shared, city):
    before = quietly(shared / f"feeds/{city}.zip", None, walk=400)
    after = before.edited({"edits": [{"modes": ["rail", "bus"], "frequency": 2}]})
    assert 1.85 < after.routes()["trips"].sum() / before.routes()["trips"].sum() < 2
    assert is_nobody_later(before, after, at="08:00")


def test_the_rest_of_a_trip_from_before_midnight_is_not_copied(tmp_path):
    network = quietly(feed_of(tmp_path, trips("T1", "ABCD", "23:45 24:15 24:45")), "2026-01-06")
    new = "0:15 0:30 0:45 23:45 24:00 24:15 24:30 24:45"
    assert departures(at_frequency(network, 2), "T1") == {"CD": "0:05", "ABCD": new}
