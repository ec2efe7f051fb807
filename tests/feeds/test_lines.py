"""Which vehicles share a phase in a draw. A line has one, however many trips the feed has for it."""

import pytest

from esdg.timetable.vehicles import line_number
from tests.helpers.gtfs import CALENDAR, STOP_TIMES, as_text, quietly, write_feed

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

SERVICES = {"daily": "1111111", "monday": "1000000", "tuesday": "0100000"}
ROUTES = "route_id,route_short_name\nr,Red\nr2,Red\ng,Green\nx,\ny,"
HOURS = [("6:00", "7:00"), ("7:00", "8:00"), ("8:00", "9:00"), ("9:00", "10:00")]


def feed_of(folder, periods, name="feed.zip"):
    """Return a feed of periods, each a trip, its route, service and two stops, and when it runs every half hour."""
    trips = {trip: (route, service, stops) for trip, route, service, stops, *_ in periods}
    calls = [
        (trip, time, time, stop, number)
        for trip, (*_, stops) in trips.items()
        for number, (stop, time) in enumerate(zip(stops, ("0:00", "0:10"), strict=True))
    ]
    return write_feed(
        folder,
        name,
        routes=ROUTES,
        trips="trip_id,route_id,service_id\n" + as_text((trip, *rest[:2]) for trip, rest in trips.items()),
        calendar=f"{CALENDAR}\n" + as_text((name, *days, 20260101, 20261231) for name, days in SERVICES.items()),
        stop_times=f"{STOP_TIMES}\n{as_text(calls)}",
        frequencies="trip_id,start_time,end_time,headway_secs\n" + as_text((row[0], *row[4:], 1800) for row in periods),
    )


def network_of(folder, periods, date="2026-01-05"):
    return quietly(feed_of(folder, periods), date)


def percentiles(network, between=("06:30", "08:29")):
    return network.matrix(["A"], ["B"], between=between, percentiles=[10, 50, 90, 100]).iloc[0, 2:].tolist()


def lines(network):
    """Return the line number of each trip."""
    timetable = network._contents.timetable
    trips = [timetable.trips["trip_id"][trip] for trip in timetable.vehicles.trip]
    return dict(zip(trips, timetable.headways.line.tolist(), strict=True))


@pytest.mark.parametrize(
    "periods",
    [
        [(f"t{n}", "r", "daily", "AB", *hour) for n, hour in enumerate(HOURS)],
        [(f"t{n}", ["r", "r2"][n % 2], ["daily", "monday"][n // 2], "AB", *hour) for n, hour in enumerate(HOURS)],
        [(f"t{n}", "r", "daily", "AB", "6:00", "10:00") for n in range(4)],
        [(f"t{n}", "r", "daily", "AB", start, "10:00") for n, (start, _) in enumerate(HOURS)],
    ],
)
@pytest.mark.parametrize("edit", [None, {"remove": True}, {"headway": "00:20"}])
def test_a_line_of_several_trips_is_drawn_as_one_trip_is(tmp_path, periods, edit):
    networks = [network_of(tmp_path, each) for each in (periods, [("t0", "r", "daily", "AB", "6:00", "10:00")])]
    if edit:
        edits = [{"routes": "Red", "between": ["07:45", "08:15"], **edit}]
        networks = [network.edited({"edits": edits}) for network in networks]
    several, one = map(percentiles, networks)
    assert several == one


def test_a_line_keeps_its_phase_over_midnight(tmp_path):
    periods = [("late", "r", "monday", "AB", "22:00", "24:00"), ("early", "r", "tuesday", "AB", "0:00", "2:00")]
    assert percentiles(network_of(tmp_path, periods), ("23:00", "24:59"))[-1] <= 1800 + 600


def test_other_routes_and_other_stops_are_other_lines(tmp_path):
    kinds = [("r", "AB"), ("r", "BA"), ("r", "AC"), ("g", "AB"), ("x", "AB"), ("y", "AB")]
    periods = [(f"t{n}", route, "daily", stops, *HOURS[0]) for n, (route, stops) in enumerate(kinds)]
    assert lines(network_of(tmp_path, periods)) == {f"t{n}": line_number(f"t{n}") for n in range(6)}


def test_a_lines_number_comes_from_its_trip_of_the_first_day(tmp_path):
    periods = [("a", "r", "monday", "AB", "3:00", "25:00"), ("b", "r", "tuesday", "AB", "3:00", "25:00")]
    assert set(lines(network_of(tmp_path, periods, "2026-01-05")).values()) == {line_number("a")}
    assert set(lines(network_of(tmp_path, periods, "2026-01-06")).values()) == {line_number("b")}
    assert lines(network_of(tmp_path, periods, "all")) == {"a": line_number("a"), "b": line_number("b")}


def test_a_line_keeps_its_number_beside_another_feed_unless_that_has_taken_it(tmp_path):
    feeds = [
        feed_of(tmp_path, [(trip, "r", "daily", stops, *HOURS[0]), ("both", "r", "daily", "CD", *HOURS[0])], name)
        for trip, stops, name in (("a", "AB", "one.zip"), ("b", "BA", "other.zip"))
    ]
    found = lines(quietly(feeds, "2026-01-05"))
    assert [found[trip] for trip in ("one:a", "other:b", "one:both")] == list(map(line_number, ("a", "b", "both")))
    assert len(set(found.values())) == 4
