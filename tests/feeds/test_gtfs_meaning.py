"""What a feed means. Every expected value is worked out by hand."""

import datetime
import json

import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CALENDAR, CLEAN, CLEAN_HOPS, STOP_TIMES, hops, quietly, write_feed

DATES = "service_id,date,exception_type"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs"


@pytest.fixture
def read(tmp_path):
    return lambda date="all", **files: hops(quietly(write_feed(tmp_path, **files), date))


def calls(*rows, header=STOP_TIMES):
    return "\n".join([header, *rows])


def test_stop_sequence_is_numeric_and_may_have_gaps(read):
    rows = calls("t,8:20:00,8:20:00,C,100", "t,8:00:00,8:00:00,A,2", "t,8:10:00,8:11:00,B,10")
    assert read(stop_times=rows) == CLEAN_HOPS


def test_times_may_be_short_and_pass_midnight(read):
    rows = calls("t,5:20:00,05:20,A,1", "t,25:10:00,25:10:00,B,2")
    assert read(stop_times=rows) == [("A", "B", "05:20:00", "25:10:00")]


def test_one_time_stands_for_both(read):
    rows = calls("t,08:00:00,,A,1", "t,,08:10:00,B,2", "t,08:20:00,,C,3")
    assert read(stop_times=rows) == [("A", "B", "08:00:00", "08:10:00"), ("B", "C", "08:10:00", "08:20:00")]


def test_ids_stay_as_typed(read):
    stops = "stop_id\n007\n7\nNA\n1e5"
    rows = calls("t,1:00,1:00,007,1", "t,2:00,2:00,7,2", "t,3:00,3:00,NA,3", "t,4:00,4:00,1e5,4")
    assert [hop[:2] for hop in read(stops=stops, stop_times=rows)] == [("007", "7"), ("7", "NA"), ("NA", "1e5")]


def test_files_that_no_connection_depends_on_may_be_odd(read):
    odd = {"feed_info": "feed_publisher_name\nRail, Bus and Ferry", "transfers": "notes\nnone", "shapes": "\0"}
    assert read(**odd) == CLEAN_HOPS


def test_a_hop_from_a_stop_to_itself_is_left_out(read):
    rows = calls("t,8:00,8:00,A,1", "t,8:10,8:10,B,2", "t,8:11,8:11,B,3", "t,8:20,8:20,C,4")
    assert read(stop_times=rows) == CLEAN_HOPS


@pytest.mark.parametrize(
    ("distances", "at_b", "at_c"),
    [
        (("0", "1", "7.5", "10"), "08:03:00", "08:22:30"),
        (("", "", "", ""), "08:10:00", "08:20:00"),
        (("0", "NA", "7.5", "10"), "08:10:00", "08:20:00"),
        (("0", "", "7.5", "10"), "08:10:00", "08:20:00"),
        (("0", "8", "7.5", "10"), "08:10:00", "08:20:00"),
        (("0", "0", "0", "0"), "08:10:00", "08:20:00"),
    ],
)
def test_blank_times_are_interpolated_by_distance_else_by_position(read, distances, at_b, at_c):
    rows = ["t,7:55,8:00,A,1", "t,,,B,2", "t,,,C,9", "t,8:30,8:35,D,10"]
    text = calls(*map(",".join, zip(rows, distances, strict=True)), header=f"{STOP_TIMES},shape_dist_traveled")
    assert read(stop_times=text) == [("A", "B", "08:00:00", at_b), ("B", "C", at_b, at_c), ("C", "D", at_c, "08:30:00")]


def test_frequencies_replace_the_template_and_stop_before_the_end(read):
    found = read(frequencies=f"{FREQUENCIES}\nt,06:00:00,06:30:00,900\nt,06:30:00,06:51:00,1200")
    assert [hop[2] for hop in found if hop[0] == "A"] == ["06:00:00", "06:15:00", "06:30:00", "06:50:00"]
    assert found[-1] == ("B", "C", "07:01:00", "07:10:00")


@pytest.mark.parametrize("date", ["2026-01-05", "20260116", datetime.date(2026, 1, 7)])
def test_a_weekday_in_the_range_runs(read, date):
    assert read(date) == CLEAN_HOPS


@pytest.mark.parametrize("date", ["2026-01-02", "2026-01-10", "2026-01-19"])
def test_a_date_without_service_gives_the_range(read, date):
    with pytest.raises(EsdgError, match=f"no service on {date}.*from 2026-01-05 to 2026-01-16"):
        read(date)


def test_calendar_dates_add_and_remove_days(read):
    dates = f"{DATES}\nweek,2026-01-10,1\nweek,20260106,2"
    assert read("2026-01-10", calendar_dates=dates) == read("2026-01-10", calendar_dates=dates, calendar=None)
    assert read("2026-01-10", calendar_dates=dates) == CLEAN_HOPS
    with pytest.raises(EsdgError, match="no service on 2026-01-06"):
        read("2026-01-06", calendar_dates=dates)


def test_a_date_includes_the_night_part_of_earlier_days(read):
    rows = calls("t,23:50,23:50,A,1", "t,24:10,24:10,B,2", "t,48:05,48:05,C,3", "t,48:20,48:20,D,4")
    own = [("A", "B", "23:50:00", "24:10:00"), ("B", "C", "24:10:00", "48:05:00"), ("C", "D", "48:05:00", "48:20:00")]
    yesterday = [("B", "C", "00:10:00", "24:05:00"), ("C", "D", "24:05:00", "24:20:00")]
    assert read("2026-01-05", stop_times=rows) == own
    assert read("2026-01-06", stop_times=rows) == sorted(own + yesterday)
    assert read("2026-01-07", stop_times=rows) == sorted([*own, *yesterday, ("C", "D", "00:05:00", "00:20:00")])


def test_frequencies_run_into_the_next_day(read):
    found = read("2026-01-06", frequencies=f"{FREQUENCIES}\nt,23:55:00,24:30:00,1800")
    assert [hop[2] for hop in found if hop[0] == "A"] == ["00:25:00", "23:55:00", "24:25:00"]
    assert [hop[2] for hop in found if hop[0] == "B"] == ["00:06:00", "00:36:00", "24:06:00", "24:36:00"]


def test_without_a_date_the_busiest_day_is_built_and_named(tmp_path):
    feed = write_feed(
        tmp_path,
        trips="route_id,service_id,trip_id\nr,week,t\nr,fair,u",
        calendar_dates=f"{DATES}\nfair,20260114,1",
        stop_times=CLEAN["stop_times"] + "\nu,9:00,9:00,A,1\nu,9:05,9:05,D,2",
    )
    said = esdg("build", feed, "-o", tmp_path / "net").stderr
    assert "Built for 2026-01-14" in said
    assert "3 connections" in said


def test_the_date_all_takes_every_trip_once(read):
    assert read("all", calendar=f"{CALENDAR}\nweek,0,0,0,0,0,0,0,20260105,20260116") == CLEAN_HOPS


def test_a_wrapping_clock_gains_a_day_with_a_warning(tmp_path):
    feed = write_feed(tmp_path, stop_times=calls("t,23:50,23:50,A,1", "t,23:59,00:01,B,2", "t,00:10,00:10,C,3"))
    with pytest.warns(EsdgWarning, match='gained 24 hours: 1 .*trip "t"'):
        network = Network.from_gtfs(feed, "all")
    assert hops(network) == [("A", "B", "23:50:00", "23:59:00"), ("B", "C", "24:01:00", "24:10:00")]


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("time_runs_backwards", ["9:00,9:00,A,1", "9:10,9:10,B,2", "9:05,9:05,D,3"]),
        ("time_runs_backwards", ["9:00,9:00,A,1", "9:10,9:09,B,2", "9:20,9:20,D,3"]),
        ("unknown_stop", ["9:00,9:00,A,1", "9:10,9:10,B,2", "9:20,9:20,Z,3"]),
        ("single_stop", [",,A,1", "9:10,9:10,B,2", ",,D,3"]),
        ("single_stop", [",,A,1", ",,B,2"]),
        ("demand_responsive", ["9:00,9:00,A,1", ",,,3,zone,9:00"]),
        ("demand_responsive", [",,A,1,,9:00", ",,B,2,,9:05"]),
        ("repeated_sequence", ["9:00,9:00,A,1", "9:10,9:10,B,2", "9:20,9:20,D,2"]),
        ("single_stop", ["9:00,9:00,A,1"]),
    ],
)
def test_unusable_trips_are_dropped_whole_and_counted(tmp_path, kind, rows):
    header = f"{STOP_TIMES},location_id,start_pickup_drop_off_window"
    text = calls(*CLEAN["stop_times"].splitlines()[1:], *(f"{t},{row}" for t in "uv" for row in rows), header=header)
    feed, network = write_feed(tmp_path, stop_times=text, trips=CLEAN["trips"] + "\nr,week,v"), tmp_path / "net"
    assert 'trip "u"' in refusal("build", feed, "-o", network, "--strict")
    assert not network.exists()

    assert esdg("build", feed, "-o", network).stderr.count("Warning") == 1
    assert hops(Network.load(network)) == CLEAN_HOPS
    (warning,) = json.loads(esdg("info", network, "--json").stdout)["warnings"]
    assert (warning["kind"], warning["count"]) == (kind, 2)
    assert '2 of 3 (for example trip "u"' in esdg("info", network).stdout


def test_feeds_are_joined_with_their_ids_kept_apart(tmp_path):
    rail = write_feed(
        tmp_path,
        "rail.zip",
        stops="stop_id,stop_name,stop_lat,stop_lon\nA,Cedar Halt,1,1.0201\nB,Far,2,2",
        stop_times=calls("t,8:30,8:30,A,1", "t,9:00,9:00,B,2"),
        calendar=f"{CALENDAR}\nweek,0,0,1,0,0,0,0,20260110,20260130",
    )
    network = Network.from_gtfs([write_feed(tmp_path, "bus.zip"), rail], walk=50)
    assert network.info()["date"] == "2026-01-14"
    assert [hop[:2] for hop in hops(network)] == [("bus:A", "bus:B"), ("bus:B", "bus:C"), ("rail:A", "rail:B")]
    legs = network.journey("Alder", "rail:B", "07:00")
    assert legs["trip_id"].fillna("").tolist() == ["bus:t", "", "rail:t"]
    assert network.earliest_arrival("C", "08:00")["stop_id"][0] == "bus:C"
    with pytest.raises(EsdgError, match=r"(?s)fits 2 places.*bus:A.*rail:A"):
        network.earliest_arrival("A", "08:00")


def test_feeds_that_cannot_meet_say_so(tmp_path):
    def feed(name, zone, **files):
        return write_feed(tmp_path, name, agency=f"agency_timezone\n{zone}", **files)

    bus, old = feed("bus.zip", "Etc/UTC"), f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20200106,20200110"
    with pytest.raises(EsdgError, match=r"no day of service in common.*old.zip runs from 2020-01-06 to 2020-01-10"):
        Network.from_gtfs([bus, feed("old.zip", "Etc/UTC", calendar=old)])
    said = esdg("build", bus, feed("far.zip", "Asia/Tokyo"), "-o", tmp_path / "net", "--walk", 0).stderr
    assert "from one feed to another with --walk 0" in said
