"""A network also holds the following day's trips that start before 04:00."""

import datetime
import random

import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.pipeline.reading import ReadingOptions, riders_day
from tests.helpers import ROOT, esdg, seeds
from tests.helpers.gtfs import CALENDAR, SPECIFIC_TRANSFERS, arrival, clock, hops, quietly, warnings_of
from tests.helpers.lines import feed_of, network_of, seconds, trips, vehicles

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")

DAILY = f"{CALENDAR}\nweek,1,1,1,1,1,1,1,20260101,20261231"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs"
LAST_TRAM = trips("T1", "ABC", "23:45")
NIGHT = LAST_TRAM | trips("B2", "CE", "0:15")


def starts(network, stop):
    return [departure[:5] for origin, _, departure, _ in hops(network) if origin == stop]


@pytest.mark.parametrize("seed", seeds(3, 20))
def test_both_ways_to_write_the_night_give_the_same_vehicles_and_journeys(tmp_path, seed):
    rng = random.Random(seed)
    after_midnight = {}
    next_day = {}
    for route in rng.choices(["T1", "B2"], k=25):
        stops = "".join(rng.sample("ABCDEF", 3))
        start = 60 * rng.randrange(22 * 60, 28 * 60)
        after_midnight |= trips(route, stops, clock(start))
        next_day |= trips(route, stops, clock(start % 86_400))
    options = {"days": rng.randint(1, 3), "walk": 1200}
    one, other = (network_of(tmp_path, each, options, calendar=DAILY) for each in (after_midnight, next_day))
    assert vehicles(one) == vehicles(other)
    at = 86_400 * options["days"] - 1800
    assert one.matrix(at=at).equals(other.matrix(at=at))


def test_the_night_has_the_following_days_service_and_not_the_dates(tmp_path):
    feed = feed_of(tmp_path, NIGHT | trips("B2", "CE", "3:59 4:00"))  # from Monday to Friday
    assert starts(Network.from_gtfs(feed, "2026-01-08"), "C") == ["00:15", "03:59", "04:00", "24:15", "27:59"]
    assert starts(Network.from_gtfs(feed, "2026-01-09"), "C") == ["00:15", "03:59", "04:00"]
    assert starts(Network.from_gtfs(feed, "all"), "C") == ["00:15", "03:59", "04:00"]


def test_a_period_is_cut_at_four_and_its_last_vehicle_runs_to_the_end(tmp_path):
    feed = feed_of(tmp_path, trips("T1", "ABC", "8:00", 30), frequencies=f"{FREQUENCIES}\nT1 ABC 8:00,3:20,5:00,1200")
    network = Network.from_gtfs(feed, "2026-01-05")
    assert starts(network, "A") == ["03:20", "03:40", "04:00", "04:20", "04:40", "27:20", "27:40"]
    assert hops(network)[-1] == ("B", "C", "28:10:00", "28:40:00")


@pytest.mark.parametrize(("rule", "expected"), [("C,C,3,", None), ("C,C,2,601", None), ("C,C,2,600", "24:25")])
def test_a_rule_holds_for_a_trip_of_the_night(tmp_path, rule, expected):
    transfers = f"{SPECIFIC_TRANSFERS}\n{rule},,,T1 ABC 23:45,B2 CE 0:15"
    network = network_of(tmp_path, NIGHT, {"walk": 0}, transfers=transfers)
    assert arrival(network, "A", "E", "23:30") == expected


def test_one_may_stay_aboard_into_the_night(tmp_path):
    network = network_of(tmp_path, NIGHT, transfers=f"{SPECIFIC_TRANSFERS}\n,,4,,,,T1 ABC 23:45,B2 CE 0:15")
    assert arrival(network, "A", "E", "23:30", max_rides=1) == "24:25"


def test_the_night_counts_for_no_check_of_the_date(tmp_path):
    feed = feed_of(tmp_path, NIGHT)  # from Monday the 5th to Friday the 16th
    with pytest.raises(EsdgError, match="no service on 2026-01-11"):
        Network.from_gtfs(feed, "2026-01-11")
    assert warnings_of(Network.from_gtfs(feed, "2026-01-16", strict=True)) == {}
    late = feed_of(tmp_path, NIGHT | trips("N", "AB", "48:30"))  # Friday's runs on Sunday
    assert list(warnings_of(quietly(late, "2026-01-11"))) == ["only_night_service"]


def test_a_datetime_may_lie_in_the_night(tmp_path):
    network = network_of(tmp_path, NIGHT)
    assert network.journey("C", "E", datetime.datetime(2026, 1, 6, 0, 10))["arrival"].tolist() == ["24:25:00"]
    assert network.journey("C", "E", by=datetime.datetime(2026, 1, 6, 1, 0))["arrival"].tolist() == ["24:25:00"]
    with pytest.raises(EsdgError, match="not in this network's service day"):
        network.journey("C", "E", datetime.datetime(2026, 1, 6, 4, 1))


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"remove": True, "between": ["00:00", "01:00"]}, "03:30 27:30"),
        ({"remove": True, "between": ["24:00", "25:00"]}, "03:30 27:30"),
        ({"headway": "00:40", "between": ["03:00", "04:30"]}, "00:15 03:00 03:40 04:20 24:15 27:00 27:40"),
        ({"headway": "9 h", "between": ["00:00", "24:00"]}, "00:00 09:00 18:00 27:00"),
    ],
)
def test_an_edits_window_holds_in_the_night(tmp_path, edit, expected):
    network = network_of(tmp_path, NIGHT | trips("B2", "CE", "3:30"))
    assert starts(network.edited({"edits": [{"routes": "B2", **edit}]}), "C") == expected.split()


def test_a_new_line_runs_in_the_night_and_no_later(tmp_path):
    line = {"add": "N", "stops": ["D", "A"], "times": [0, 60], "headway": "01:00", "between": ["03:00", "05:00"]}
    assert starts(network_of(tmp_path, NIGHT).edited({"edits": [line]}), "D") == ["03:00", "04:00", "05:00", "27:00"]


def test_a_stream_and_a_file_know_of_their_night(tmp_path):
    network = network_of(tmp_path, NIGHT)
    network.save(tmp_path / "net")
    network.export(tmp_path / "stream.parquet")
    for same in (Network.load(tmp_path / "net"), Network.from_gtfs(tmp_path / "stream.parquet")):
        assert same.journey("A", "E", "23:30")["arrival_s"].max() == seconds("24:25")
    assert "night_until: 28:00:00" in esdg("info", tmp_path / "net").stdout


def test_an_older_file_still_says_that_it_ends_at_midnight():
    with pytest.warns(EsdgWarning) as said:
        Network.load(ROOT / "tests/formats/version-5-headways.esdg").earliest_arrival("A", "23:30")
    assert any("holds one service day, and a journey this late" in str(each.message) for each in said)


def test_the_benchmark_reads_no_night_and_no_through_hop(tmp_path):
    rule = f"{SPECIFIC_TRANSFERS}\n,,4,,,,N AB 8:00,N DF 8:20"
    feed = feed_of(tmp_path, NIGHT | trips("N", "AB", "8:00") | trips("N", "DF", "8:20"), transfers=rule)
    (tmp_path / "feed.zip.json").write_text("{}")
    contents = riders_day(str(feed), ReadingOptions("2026-01-05", False, [True], None, {}), True, 400)
    assert contents.connection_count == 5
    assert Network.from_gtfs(feed, "2026-01-05").info()["connections"] == 7
