"""Several days, clock changes and time zones."""

import pytest

from esdg import EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CALENDAR, STOP_TIMES, hops, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")


def daily(folder, zone, *times, name="feed.zip"):
    """Return a feed with a hop of ten minutes at each of the times, every day of 2026."""
    calls = [f"t{n},{time}:00,{time}:00,A,1\nt{n},{time}:10,{time}:10,B,2" for n, time in enumerate(times)]
    return write_feed(
        folder,
        name,
        agency=f"agency_timezone\n{zone}",
        calendar=f"{CALENDAR}\nweek,1,1,1,1,1,1,1,20260101,20261231",
        trips="route_id,service_id,trip_id\n" + "\n".join(f"r,week,t{n}" for n in range(len(times))),
        stop_times="\n".join([STOP_TIMES, *calls]),
    )


def hours(network, stop="A"):
    return sorted(int(departure[:2]) for origin, _, departure, _ in hops(network) if origin == stop)


@pytest.mark.parametrize(
    ("zone", "date", "expected"),
    [
        ("Europe/Oslo", "2026-01-07", [2, 8, 26, 32, 50]),
        ("Europe/Oslo", "2026-03-28", [2, 8, 26, 31, 49]),  # the next day starts after 23 hours
        ("Europe/Oslo", "2026-03-29", [3, 8, 26, 32, 50]),
        ("Europe/Oslo", "2026-10-24", [2, 8, 26, 33, 51]),  # and here after 25
        ("Europe/Oslo", "2026-10-25", [1, 8, 26, 32, 50]),
        ("", "2026-03-28", [2, 8, 26, 32, 50]),
    ],
)
def test_days_follow_the_clock(tmp_path, zone, date, expected):
    assert hours(Network.from_gtfs(daily(tmp_path, zone, 8, 26), date, days=2)) == expected


@pytest.mark.parametrize(
    ("other", "date", "expected"),
    [
        ("America/New_York", "2026-01-07", [2, 7, 26, 31]),  # 6 hours behind, so its yesterday reaches into today
        ("America/New_York", "2026-03-10", [1, 6, 25, 30]),  # whose clocks change first
        ("Asia/Tokyo", "2026-01-07", [12, 17]),  # 8 hours ahead, so its tomorrow starts today
        ("Asia/Tokyo", "all", [12, 17]),
        ("Arctic/Longyearbyen", "2026-07-01", [1, 20, 25]),
        ("", "2026-07-01", [1, 20, 25]),
    ],
)
def test_joined_feeds_are_converted_to_the_first_ones_zone(tmp_path, other, date, expected):
    feeds = [daily(tmp_path, "Europe/Oslo", 1, 20, name="one.zip"), daily(tmp_path, other, 1, 20, name="other.zip")]
    network = Network.from_gtfs(feeds, date, walk=100, strict=True)
    assert hours(network, "one:A") == ([1, 20] if date == "all" else [1, 20, 25])
    assert hours(network, "other:A") == expected
    assert network.info()["time_zone"] == "Europe/Oslo"


@pytest.mark.parametrize(("date", "expected"), [("2026-03-28", [3, 4, 26]), ("2026-10-24", [3, 4, 28])])
def test_the_night_ends_at_four_by_the_changed_clock(tmp_path, date, expected):
    assert hours(Network.from_gtfs(daily(tmp_path, "Europe/Oslo", 3, 4), date)) == expected


@pytest.mark.parametrize("zone", ["Central Time", "Europe", "../Oslo"])
def test_an_unknown_zone_is_named_and_refuses_no_feed(tmp_path, zone):
    with pytest.warns(EsdgWarning, match=f'time zone is unknown.*"{zone}" in agency.txt'):
        assert hours(Network.from_gtfs(daily(tmp_path, zone, 8), "2026-03-28", days=2, strict=True)) == [8, 32]


def test_days_after_the_feeds_end_are_pointed_out(tmp_path):
    with pytest.warns(EsdgWarning, match="after the feed's last day of service: 2 .*2027-01-01"):
        assert hours(Network.from_gtfs(daily(tmp_path, "", 8), "2026-12-31", days=3)) == [8]


@pytest.mark.parametrize(
    ("days", "question", "noted"),
    [
        (1, "journey --from A --to B --at 23:30", False),  # it arrives at 26:10
        (1, "journey --from A --to B --at 25:30", False),
        (1, "journey --from A --to B --at 26:30", True),  # the next bus is at 32:00
        (1, "journey --from B --to A --at 21:00", True),  # none is found
        (1, "journey --from B --to A --at 21:00 --max-duration 05:00", False),
        (1, "journey --from B --to A --at 08:00", False),
        (1, "eat --from A --at 23:30", False),
        (1, "eat --from A --at 25:00", True),
        (1, "eat --from A --at 25:00 --max-duration 02:00", False),
        (1, "fpd --from A", False),
        (1, "fpd --from A --between 18:00 25:00", True),
        (1, "matrix --between 22:00 23:00 --percentiles 50", False),
        (1, "matrix --between 24:00 25:00 --percentiles 50", True),
        (1, "map --from A --at 25:00 -o map.geojson", True),
        (1, "latest --to B --by 27:00", False),
        (1, "latest --to B --by 29:00", True),
        (2, "eat --from A --at 25:00", False),
        (2, "eat --from A --at 49:00", True),
    ],
)
def test_a_late_question_is_told_of_the_next_day(tmp_path, monkeypatch, days, question, noted):
    monkeypatch.chdir(tmp_path)
    esdg("build", daily(tmp_path, "", 8, 26), "--days", days, "-o", "net")
    name, *options = question.split()
    assert (f"--days {days + 1}" in esdg(name, "net", *options).stderr) == noted


def test_days_need_a_calendar(tmp_path):
    feed, net = write_feed(tmp_path), tmp_path / "net"
    assert "from 1 to 366" in refusal("build", feed, "-o", net, "--days", 0)
    assert "Give a date" in refusal("build", feed, "-o", net, "--days", 2, "--date", "all")
    (tmp_path / "edges.txt").write_text("2 1\n0 1 5 5\n")
    assert "no calendar" in refusal("build", tmp_path / "edges.txt", "-o", net, "--days", 2)
