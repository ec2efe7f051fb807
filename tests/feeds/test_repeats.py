"""Feeds that describe their service more than once, and the days on which a feed runs."""

import pytest

from esdg.feeds.source import read_source
from tests.helpers import REAL_FEEDS, esdg
from tests.helpers.gtfs import CALENDAR, STOP_TIMES, write_feed

FREQUENCIES = "trip_id,start_time,end_time,headway_secs"
TWO_TRIPS = f"{STOP_TIMES}\nt,8:00:00,8:00:00,A,1\nt,8:05:00,8:05:00,B,2\nu,8:10:00,8:10:00,A,1\nu,8:15:00,8:15:00,B,2"
OVERLAPPING = f"{FREQUENCIES}\nt,08:00:00,09:00:00,600\nu,08:00:00,09:00:00,600"


def kinds(path, date="all", **options):
    return [warning["kind"] for warning in read_source(path, date, **options).about["warnings"]]


@pytest.mark.parametrize("date", ["all", None])
def test_a_frequency_for_every_trip_gets_a_warning_even_when_strict(tmp_path, date):
    feed = write_feed(tmp_path, stop_times=TWO_TRIPS, frequencies=OVERLAPPING)
    assert kinds(feed, date, strict=True) == ["repeated_frequencies"]
    assert len(read_source(feed, date).connections.origin) == 12


def test_without_frequencies_each_trip_runs_once(tmp_path):
    feed = read_source(write_feed(tmp_path, stop_times=TWO_TRIPS, frequencies=OVERLAPPING), "all", frequencies=False)
    assert feed.connections.departure.tolist() == [8 * 3600, 8 * 3600 + 600]
    assert feed.about["warnings"] == []


def test_periods_that_follow_each_other_repeat_nothing(tmp_path):
    periods = f"{FREQUENCIES}\nt,08:00:00,09:00:00,600\nu,09:00:00,10:00:00,600"
    assert kinds(write_feed(tmp_path, stop_times=TWO_TRIPS, frequencies=periods)) == []


@pytest.mark.parametrize(
    ("period", "repeats"),
    [
        ("08:05:00,09:05:00,600", False),
        ("08:00:00,09:00:00,420", False),
        ("08:50:00,09:50:00,600", False),
        ("08:10:00,09:10:00,600", True),
        ("08:00:00,09:00:00,1200", True),
    ],
)
def test_a_period_repeats_another_only_if_most_of_its_vehicles_leave_at_the_same_times(tmp_path, period, repeats):
    periods = f"{FREQUENCIES}\nt,08:00:00,09:00:00,600\nu,{period}"
    assert kinds(write_feed(tmp_path, stop_times=TWO_TRIPS, frequencies=periods)) == ["repeated_frequencies"] * repeats


@pytest.mark.parametrize(("date", "counts"), [("2026-01-07", []), ("2026-01-08", [1])])
def test_interleaved_frequencies_are_no_repeats(shared, date, counts):
    warnings = read_source(shared / "cases/interleaved-frequencies", date).about["warnings"]
    assert [warning["count"] for warning in warnings] == counts


def test_the_same_service_on_other_days_repeats_nothing_though_a_holiday_has_both(tmp_path):
    feed = write_feed(
        tmp_path,
        stop_times=TWO_TRIPS,
        frequencies=OVERLAPPING,
        trips="route_id,service_id,trip_id\nr,week,t\nr,sunday,u",
        calendar=f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20260105,20260116\nsunday,0,0,0,0,0,0,1,20260105,20260116",
        calendar_dates="service_id,date,exception_type\nsunday,20260106,1",
    )
    assert (kinds(feed), kinds(feed, "2026-01-05"), kinds(feed, "2026-01-06")) == ([], [], ["repeated_frequencies"])


def test_copies_of_a_trip_get_a_warning(tmp_path):
    copies = TWO_TRIPS.replace("8:10", "8:00").replace("8:15", "8:05")
    assert kinds(write_feed(tmp_path, stop_times=copies)) == ["copied_trips"]


ORDINARY = [*(f"feeds/{city}.zip" for city in REAL_FEEDS), "large/guadalajara.zip"]


@pytest.mark.parametrize("name", [ORDINARY[0], *(pytest.param(name, marks=pytest.mark.slow) for name in ORDINARY[1:])])
def test_ordinary_real_feeds_repeat_nothing(shared, name):
    assert not {"repeated_frequencies", "copied_trips"} & set(kinds(shared / name))


def test_service_dates_are_kept_with_the_network(tmp_path):
    esdg("build", write_feed(tmp_path), "--date", "all", "-o", tmp_path / "net")
    assert "2026-01-05 to 2026-01-16" in esdg("info", tmp_path / "net").stdout
