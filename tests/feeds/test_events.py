"""Event lists, as in Kujala and others' 25 cities."""

import datetime
import gzip
import random
from itertools import pairwise

import numpy as np
import pytest

from esdg import EsdgError, Network
from esdg.feeds.source import read_source
from esdg.pipeline.sources import ending_of
from tests.helpers import brute, esdg

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

MIDNIGHT = 1_481_500_800  # 2016-12-12, UTC
DAY = 86_400
HEADER = "from_stop_I;to_stop_I;dep_time_ut;arr_time_ut;route_type;trip_I;seq;route_I"
TOWN = [  # from, to, departure, arrival, route_type, trip, seq, route
    (0, 10, 100, 160, 3, 5, 1, 7),
    (10, 2, 160, 160, 3, 5, 2, 7),
    (2, 3, 160, 160, 3, 5, 3, 7),
    (3, 4, 200, 300, 0, 12, 1, 8),
]
TOWN_VEHICLES = [("5", [(0, 10, 100, 160), (10, 2, 160, 160), (2, 3, 160, 160)]), ("12", [(3, 4, 200, 300)])]


def text_of(rows):
    lines = [(*row[:2], MIDNIGHT + row[2], MIDNIGHT + row[3], *row[4:]) for row in rows]
    return HEADER + "\n" + "".join(";".join(map(str, line)) + "\n" for line in lines)


def trip(*hops):
    """Return the rows of trip 1, given each hop's stops, times and seq."""
    return [(*hop[:4], 3, 1, hop[4], 7) for hop in hops]


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "network_temporal_day.csv"
        path.write_bytes((content if isinstance(content, str) else text_of(content)).encode())
        return path

    return write


def vehicles(path):
    """Return each vehicle's trip and hops."""
    timetable = read_source(path)
    assert timetable.vehicles.is_safe(timetable.connections)
    ids, trips = list(map(int, timetable.stops["stop_id"])), timetable.trips["trip_id"]
    hops = [(ids[one], ids[other], *times) for one, other, *times in np.transpose(timetable.connections).tolist()]
    bounds = pairwise(timetable.vehicles.first)
    return [(trips[row], hops[start:end]) for row, (start, end) in zip(timetable.vehicles.trip, bounds, strict=True)]


def cells(form):
    return "".join(form(line.split(";")) + "\n" for line in text_of(TOWN).splitlines())


@pytest.mark.parametrize(
    "text",
    [
        text_of(TOWN),
        text_of(TOWN[::-1]),
        text_of(TOWN + TOWN[1:3]),
        "\ufeff" + text_of(TOWN).replace("\n", "\r\n") + "\r\n\r\n",
        "Kuopio, a Monday\n\n" + cells(",".join),
        cells(lambda row: "\t".join(row[::-1])),
        cells(lambda row: ",".join(f'"{cell}"' for cell in row)),
        text_of(TOWN).replace("route_I", "route_id"),
    ],
    ids=["plain", "reversed", "repeats", "windows", "title and commas", "reordered", "quoted", "route_id"],
)
def test_each_form_gives_the_same_vehicles_packed_or_not(write, tmp_path, text):
    packed = tmp_path / f"feed.{ending_of('network_temporal_day.csv.gz')}"  # as the pipeline names it
    packed.write_bytes(gzip.compress(text.encode()))
    for path in (write(text), packed):
        assert vehicles(path) == TOWN_VEHICLES
        assert read_source(path).trips["route_id"] == ["7", "8"]
        assert not read_source(path).about["warnings"]


def test_the_feeds_own_route_id_goes_before_the_number_and_both_may_be_absent(write):
    both = cells(lambda row: ";".join([*row, {"7": "7A", "8": "Yö", "route_I": "route_id"}[row[-1]]]))
    assert read_source(write(both)).trips["route_id"] == ["7A", "Yö"]
    assert vehicles(write(cells(lambda row: ";".join(row[:4] + row[5:7])))) == TOWN_VEHICLES


def test_a_trip_has_a_vehicle_for_each_day_even_if_it_ends_where_it_starts(write):
    days = [[(1, 2, day + 86_000, day + 86_500), (2, 1, day + 86_500, day + 87_000)] for day in (0, DAY, 3 * DAY)]
    days[0] = days[0][1:]  # the file begins while the first is under way
    rows = [(*hop, 10 * hop[0]) for day in days for hop in day]
    assert vehicles(write(trip(*rows[::-1], (1, 1, 0, 0, 1)))) == [
        ("1", [(one, other, leaves - DAY, arrives - DAY) for one, other, leaves, arrives in day]) for day in days
    ]


def test_a_hop_from_a_stop_to_itself_is_a_wait_aboard(write):
    path = write(trip((1, 2, 0, 10, 1), (2, 2, 10, 20, 2), (2, 3, 20, 30, 3)))
    assert vehicles(path) == [("1", [(1, 2, 0, 10), (2, 3, 20, 30)])]


@pytest.mark.parametrize("second", [(3, 4, 20, 30), (2, 4, 5, 30)], ids=["elsewhere", "too early"])
def test_a_gap_in_a_trip_starts_a_new_vehicle_with_a_warning(write, second):
    path = write(trip((*second, 3), (1, 2, 0, 10, 1)))
    assert vehicles(path) == [("1", [(1, 2, 0, 10)]), ("1", [second])]
    (warning,) = read_source(path).about["warnings"]
    assert (warning["kind"], warning["example"]) == ("broken_trip", f"{path} line 2, in trip 1")
    with pytest.raises(EsdgError, match=r"line 2, in trip 1.*--strict"):
        read_source(path, strict=True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1;2;1481500900;1481500899;3;9;1;7", "line 7: it arrives at 1481500899, before it departs"),
        ("1;2;08:00;1481500900;3;9;1;7", 'line 7: dep_time_ut "08:00" is not a whole number'),
        ("1;2;1481500900000;1481500900000;3;9;1;7", "line 7: dep_time_ut .* milliseconds"),
        ("1;2;0;1481500900;3;9;1;7", "line 7 departs at 0, and line 5 .* 31 years"),
        ("1;-2;1481500900;1481500900;3;9;1;7", 'line 7: to_stop_i "-2" is not a whole number'),
        ("1;2;1481500900;1481500900;3", "line 7: trip_i"),
        ("1;2;1481500900;1481500900;3;9;1;7;8", "line 7 has 9 fields"),
    ],
)
def test_a_bad_row_is_refused_by_file_line_and_cause(write, row, cause):
    with pytest.raises(EsdgError, match=f"network_temporal_day.csv {cause}"):
        read_source(write(f"{text_of(TOWN)}\n{row}\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "\n", "holds no connection"),
        (text_of(TOWN).replace("seq", "n"), "has no column seq"),
        ("from_stop_I;to_stop_I;d;duration_avg;n_vehicles\n1;2;3;4;5\n", "has no column dep_time_ut"),
    ],
)
def test_a_file_without_hops_or_their_columns_is_refused(write, text, cause):
    with pytest.raises(EsdgError, match=f"network_temporal_day.csv {cause}"):
        read_source(write(text))


def test_the_zero_is_told_and_a_journey_has_rides_from_a_time_in_any_zone(write, tmp_path):
    assert f"00:00 UTC on 2016-12-12: add {MIDNIGHT}" in esdg("build", write(TOWN), "-o", tmp_path / "net").stderr
    assert f"unix_zero: {MIDNIGHT}\nspan: 00:01:40 to 00:03:20\n" in esdg("info", tmp_path / "net").stdout
    network = Network.load(tmp_path / "net")
    legs = network.journey("0", "4", "00:01")
    assert legs[["from_stop_id", "to_stop_id", "trip_id"]].to_numpy().tolist() == [["0", "3", "5"], ["3", "4", "12"]]
    assert network.journey("0", "4", datetime.datetime.fromisoformat("2016-12-12T02:01+02:00")).equals(legs)


def test_modes_and_routes_can_be_chosen(write):
    assert Network.from_gtfs(write(TOWN), modes="tram").info()["connections"] == 1
    assert Network.from_gtfs(write(TOWN), without_routes="8").info()["connections"] == 3


@pytest.mark.parametrize("seed", range(10))
def test_a_shuffled_week_gives_back_its_vehicles_also_through_parquet_and_agrees_with_brute_force(
    write, tmp_path, seed
):
    rng, expected, rows = random.Random(seed), [], []
    for number in range(8):
        stops = rng.sample(range(6), rng.randint(2, 6))
        times = np.cumsum([rng.randrange(600), *rng.choices([0, 0, 60], k=len(stops) - 1)]).tolist()
        for day in sorted({0, rng.randrange(7), rng.randrange(7)}):
            stretches = zip(pairwise(stops), pairwise(time + day * DAY for time in times), strict=True)
            hops = [(*ends, *when) for ends, when in stretches]
            expected.append((str(number), hops))
            rows += [(*hop, 3, number, seq, 7) for seq, hop in enumerate(hops)]
    rng.shuffle(rows)
    network = Network.from_gtfs(write(rows))
    network.export(tmp_path / "stream.parquet")
    assert vehicles(write(rows)) == vehicles(tmp_path / "stream.parquet") == expected
    assert read_source(tmp_path / "stream.parquet").about["unix_zero"] == MIDNIGHT

    source, ready = rows[0][0], rng.randrange(2 * DAY)
    found = network.earliest_arrival(str(source), ready)
    arrival = brute.earliest_arrival(6, [row[:4] for row in rows], source, ready)
    reached = {str(stop): time for stop, time in enumerate(arrival) if time != brute.UNREACHED}
    assert dict(zip(found["stop_id"], found["arrival_s"], strict=True)) == reached


def test_kuopio_has_a_vehicle_for_each_of_its_trips(shared):
    timetable = read_source(shared / "temporal/kuopio_temporal_day.csv", strict=True)
    hops = timetable.connections
    assert (timetable.stop_count, len(hops.origin), (hops.arrival == hops.departure).sum()) == (549, 32_122, 8_051)
    assert len(timetable.trips["trip_id"]) == len(timetable.vehicles.trip) == 1_087
    assert timetable.vehicles.is_safe(hops)
    assert timetable.about["unix_zero"] == MIDNIGHT
