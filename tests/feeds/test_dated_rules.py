"""Rules of transfers.txt with a service_id hold only on that service's days."""

import csv
import io
import random
import zipfile

import pytest

from esdg import EsdgWarning, Network
from tests.helpers import seeds
from tests.helpers.gtfs import CALENDAR, SPECIFIC_TRANSFERS, arrival, as_text, quietly, write_zip
from tests.helpers.lines import feed_of, trips
from tests.helpers.towns import Town

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")

SATURDAY, SUNDAY, MONDAY = DATES = "2026-01-10", "2026-01-11", "2026-01-12"
SERVICES = {"week": "1111111", "sundays": "0000001", "weekends": "0000011", "others": "1111110"}
CALENDARS = f"{CALENDAR}\n" + as_text((name, *days, 20260101, 20261231) for name, days in SERVICES.items())
RULES = f"{SPECIFIC_TRANSFERS},service_id"


def meeting(folder, rules, hour=8, stop="C", **files):
    """Return a feed in which the tram `in` reaches C at 20 past, and buses leave `stop` for F at 22 and 42 past."""
    named = {
        "in": trips("T1", "ABC", f"{hour}:00"),
        "soon": trips("B2", f"{stop}F", f"{hour}:22"),
        "late": trips("B2", f"{stop}F", f"{hour}:42"),
    }
    timetable = {name: trip for name, each in named.items() for trip in each.values()}
    return feed_of(folder, timetable, **{"calendar": CALENDARS, "transfers": f"{RULES}\n{rules}"} | files)


def is_caught(network, hour, origin="A", destination="F"):
    """Return whether the rider of `in` catches `soon`."""
    return arrival(network, origin, destination, f"{hour}:00", max_duration="00:35") is not None


CAUGHT_ON_SUNDAYS = [
    "C,C,2,300,,,,,others",
    "C,C,3,,T1,B2,,,others",
    "C,C,3,,,,in,,others",
    "C,C,3,,,,,soon,others",
    "C,C,2,300\nC,C,1,,,,in,soon,sundays",
    "C,C,2,300\nC,C,2,60,T1,,,,sundays",
    "C,C,2,300\n,,4,,,,in,soon,sundays",
    "C,C,2,60,,,,,sundays\nC,C,2,300,,,,,others",
]


@pytest.mark.parametrize("rules", CAUGHT_ON_SUNDAYS)
@pytest.mark.parametrize("hour", [1, 8, 25])
def test_a_rule_goes_by_the_service_day_of_its_trips(tmp_path, rules, hour):
    """At 01:00 the trips also run in the following night, and at 25:00 the previous day's do."""
    feed = meeting(tmp_path, rules, hour)
    for first, days in ((0, 1), (1, 1), (2, 1), (0, 3)):
        network = Network.from_gtfs(feed, DATES[first], days=days)
        for day in range(-(hour > 24), days + (hour < 4)):
            if hour + 24 * day < 24 * days + 4:
                assert is_caught(network, hour + 24 * day) == (first + day == 1), (first, days, day)


def test_a_block_is_broken_only_on_a_rules_days(tmp_path):
    feed = meeting(tmp_path, "C,C,3,\n,,5,,,,in,soon,others", blocks={"in": "K", "soon": "K"})
    network = Network.from_gtfs(feed, SATURDAY, days=3)
    assert [is_caught(network, hour) for hour in (8, 32, 56)] == [False, True, False]


@pytest.mark.parametrize(
    ("rules", "walk", "expected"),
    [
        ("C,E,2,60,,,,,sundays", 0, [False, True, False]),
        ("C,E,2,60,,,,,others", 0, [True, False, True]),
        ("C,E,3,,,,,,others", 1200, [False, True, False]),
        ("C,E,2,60,,,,,sundays\nC,E,2,300", 0, [False, False, False]),  # the strictest wins
    ],
)
def test_a_rule_between_two_stops_survives_saving_and_editing(tmp_path, rules, walk, expected):
    network = Network.from_gtfs(meeting(tmp_path, rules, stop="E"), SATURDAY, days=3, walk=walk, walk_speed=10)
    network.save(tmp_path / "net")
    network.export(tmp_path / "stream.parquet")
    edited = Network.load(tmp_path / "net").edited({"edits": [{"routes": "T1", "speed": 1.01}]})
    streamed = Network.from_gtfs(tmp_path / "stream.parquet", walk=walk, walk_speed=10)
    for each in (network, edited, streamed):
        assert [is_caught(each, hour) for hour in (8, 32, 56)] == expected


def test_each_feed_has_its_own_services(tmp_path):
    rule = "C,C,2,300,,,,,others"
    never = f"{CALENDAR}\nweek,1,1,1,1,1,1,1,20260101,20261231\nothers,0,0,0,0,0,0,0,20260101,20261231"
    feeds = [meeting(tmp_path, rule, name="one.zip"), meeting(tmp_path, rule, name="other.zip", calendar=never)]
    network = quietly(feeds, SATURDAY, days=2, walk=0)
    caught = [is_caught(network, hour, f"{name}:A", f"{name}:F") for name in ("one", "other") for hour in (8, 32)]
    assert caught == [False, True, True, True]


def test_a_service_may_be_in_calendar_dates_alone_and_an_unknown_one_never_runs(tmp_path):
    rule = "C,C,3,,,,,,fair"
    feed = meeting(tmp_path, rule, calendar_dates="service_id,date,exception_type\nfair,20260111,1")
    assert [is_caught(Network.from_gtfs(feed, date), 8) for date in DATES] == [True, False, True]
    with pytest.warns(EsdgWarning, match='service_id that the calendar lacks: 1 .*"fair"'):
        assert is_caught(Network.from_gtfs(meeting(tmp_path, rule), SUNDAY), 8)


def test_the_date_all_has_every_rule_and_needs_no_calendar(tmp_path):
    assert not is_caught(Network.from_gtfs(meeting(tmp_path, "C,C,3,,,,,,sundays", calendar=None), "all"), 8)


@pytest.mark.usefixtures("recwarn")  # a town may have no service at a time that is asked
@pytest.mark.parametrize("seed", seeds(8, 60))
def test_each_day_of_a_random_town_is_as_with_that_days_rules_alone(tmp_path, seed):
    """A first or last walk follows the first day's rules. So later days count only if no such walk has a dated rule."""
    town = Town(4 * seed + 1)
    town.build(tmp_path)
    with zipfile.ZipFile(tmp_path / "feed.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()} | {"calendar.txt": CALENDARS}
    header, *rows = ([*row, *[""] * (8 - len(row))] for row in csv.reader(io.StringIO(files["transfers.txt"])))
    rng = random.Random(seed)
    dates_walks = seed % 2
    for row in rows:
        is_for_walks = not any(row[4:]) and (row[0] != row[1] or row[0] in "PQ")
        row.append("" if is_for_walks and not dates_walks else rng.choice(["", *SERVICES]))

    def network(rules, date, days):
        feed = write_zip(tmp_path / "dated.zip", files | {"transfers.txt": as_text(rules)})
        return quietly(feed, date, days=days, **town.options | {"walk": town.radius or 0})

    dated = network([[*header, "service_id"], *rows], SATURDAY, 3)
    for day, date in enumerate(DATES[: 1 if dates_walks else 3]):
        by_hand = [row[:-1] for row in rows if SERVICES[row[-1] or "week"][(5 + day) % 7] == "1"]
        right = network([header, *by_hand], date, 1)
        for minutes in (0, 15, 30):
            found = dated.matrix(at=86_400 * day + 60 * minutes, max_duration="03:00")
            assert found.equals(right.matrix(at=60 * minutes, max_duration="03:00"))
