"""Both sides of the edge of each narrow lane, counter and index, in every engine.

    What is narrow                                  Its edge                      Beyond the edge
    a sweep's starts and durations, 16 bits         61,438 and 65,535 s           the source is solved again
    a sweep's numbers of departures, 16 bits        65,535                        another engine answers
    a sweep's division of seconds by the step       a window of 2**20 s           another engine answers
    a window's travel times, 16 bits                65,535 s                      they take 32 bits
    the counts by which a rank is found             65,535 departures x draws     they take 32 bits
    a sweep's layers, a bit each                    31 rides                      another engine answers
    a search's layers                               32 and 128 rides              it starts again with more
    landmark distances                              32,767 s                      they are cut off, and still bound
    the codes of a matrix's ids, 16 bits            32,767 ids                    they take 32 bits
    the component in a batch's sort key             2**25 components              only the order suffers
    clock times of eight characters                 100 hours                     they are written one by one
    doubled labels, and sums below FAR              LATEST, and walks             the input is refused

test_eat_sweep.py has the edges of the contracted sweep's 16-bit lanes.
"""

import math
import random

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.routing import planner
from esdg.routing.contracted import batch
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, OWN, Places, Query
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.vehicles import Vehicles
from tests.helpers import brute, seeds, towns
from tests.helpers.engines import WAYS, plan_of, prefer
from tests.helpers.gtfs import clock, quietly
from tests.helpers.journeys import check_journey
from tests.helpers.lines import STOPS, feed_of
from tests.helpers.towns import NEVER, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
EDGES = (2**15 - 1, 61_438, 2**16 - 1)
LONGEST_WALK = 366 * DAY
FREQUENCIES = "trip_id,start_time,end_time,headway_secs"
WAYS_WITH_DRAWS = [way for way in WAYS if "draws" in way[0].knows]


def check_engines(instance, query, expected):
    """Check the answers of each engine that takes a query, by source, column and target."""
    plans = list(filter(None, (plan_of(instance, query, *way) for way in WAYS)))
    assert plans
    for plan in plans:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(planner, "plan_for", lambda *_, plan=plan: plan)
            found = np.concatenate([solved.answers for solved in planner.solve_all(instance, query, 1)])
        np.testing.assert_array_equal(found, expected, f"{plan.engine.name}: {plan.query[2:]}")


def positions(stop, walks):
    """Return a position for each of some walks to one stop."""
    return Places.of([[stop]] * len(walks), [[walk] for walk in walks])


def own(*stops):
    return Places.of([[stop] for stop in stops], [[OWN]] * len(stops))


def check_shuttle(trips, access, egress, **asked):
    """Check a query between positions at the two ends of one link. Each trip is its departure and its arrival."""
    query = Query(positions(0, access), positions(1, egress), **asked)
    departure, arrival = np.array(trips).T
    times = np.array(query.times)[:, None]

    def ranked(first_walk, last_walk):
        start = departure - first_walk
        end = arrival + last_walk
        if query.backwards:
            seconds = np.where((end <= times) & (start >= 0), times - start, UNREACHED)
        elif query.times:
            seconds = np.where(start >= times, end - times, UNREACHED)
        else:
            seconds = np.where((query.window[0] <= start) & (start <= query.window[1]), end - start, UNREACHED)[None]
        return np.sort(seconds.min(axis=1))[np.array(query.ranks) - 1]

    expected = np.array([[ranked(first, last) for last in egress] for first in access]).transpose(0, 2, 1)
    expected[expected > query.longest] = UNREACHED
    if query.backwards:
        query = query._replace(sources=query.targets, targets=query.sources)
        expected = expected.T
    check_engines(brute.graphs_of(2, [(0, 1, *trip) for trip in trips]), query, expected)


def cells(frame, name="duration_s"):
    frame = frame.dropna(subset=name)
    return dict(zip(zip(frame.iloc[:, 0], frame.iloc[:, 1], strict=True), frame[name], strict=True))


def edge_file(folder, stops, hops):
    """Return the network of some hops, each with its two stops, its departure and its seconds."""
    lines = [f"{stops} {len(hops)}", *(" ".join(map(str, hop)) for hop in hops)]
    (folder / "edges.txt").write_text("\n".join(lines) + "\n")
    return Network.from_gtfs(folder / "edges.txt")


def trip(*calls):
    """Return a trip for `feed_of`. Each call is a stop and a time."""
    return "B2", [(stop, time, time) for stop, time in calls]


def frequent_line(folder, stop_count, headway):
    """Return a line that runs from 00:00 to 24:00 at a headway, and takes a minute from each stop to the next."""
    stops = {f"{number:02}": ("Stop", 0, 1 + number / 100) for number in range(stop_count)}
    timetable = {"t": trip(*((stop, 60 * int(stop)) for stop in stops))}
    return quietly(feed_of(folder, timetable, stops, frequencies=f"{FREQUENCIES}\nt,00:00:00,24:00:00,{headway}"))


# Ranks


@pytest.mark.parametrize("draws", [68, 69])
def test_medians_of_a_whole_day_in_many_draws(tmp_path, monkeypatch, draws):
    """There are 961 departures, and the median wait is half the headway."""
    network = frequent_line(tmp_path, 40, headway=1800)
    prefer(monkeypatch, planner.SWEEP)
    found = cells(network.matrix(between=("06:00", "22:00"), percentiles=50, draws=draws), "p50_s")
    assert len(found) == 820
    waits = [seconds - 60 * (int(b) - int(a)) for (a, b), seconds in found.items() if a != b]
    assert 880 <= min(waits) <= max(waits) <= 920


@pytest.mark.parametrize(("engine", "turned"), WAYS_WITH_DRAWS)
@pytest.mark.parametrize(("draws", "departures"), [(2, 32_767), (3, 21_845), (4, 16_384), (8, 16_385)])
def test_departures_times_draws_around_65535(tmp_path, monkeypatch, draws, departures, engine, turned):
    """A departure every second meets each wait from 0 to 60 s equally often, whatever the phase."""
    network = frequent_line(tmp_path, 2, headway=61)
    window = (1000, 1000 + departures - 1)
    count = 64 if engine is planner.SWEEP else 2  # for a few origins, a sweep would not build the draws' graphs
    origins = pd.DataFrame({"id": range(count), "lat": 0.0, "lon": 1.0})
    used = prefer(monkeypatch, engine, turned)
    found = network.matrix(origins, ["01"], between=window, step=1, percentiles=[0, 50, 100], draws=draws, access=1)
    assert found.iloc[:, 2:].to_numpy().tolist() == [[60, 90, 120]] * count
    assert used[engine.name, "draws"]


@pytest.mark.parametrize("longest", [30_000, NO_LIMIT])
@pytest.mark.parametrize("departures", [65_534, 65_535, 65_536])
def test_departures_around_65535(departures, longest):
    trips = [(time, time + 10) for time in (5, 20_000, 40_000, 65_532, 65_533, 65_534)]
    ranks = (1, 32_767, 32_768, departures - 1, departures)
    check_shuttle(trips, [0, 1], [0], times=range(departures), ranks=ranks, longest=longest)


@pytest.mark.parametrize(("span", "step"), [(2**20 - 1, 1023), (2**20 - 1, 41), (2**20, 1024), (2**25 - 1, 18_631)])
def test_windows_around_2_to_the_20_seconds(span, step):
    """A departure just catches each trip from one position, and just misses it from the other."""
    times = range(7, 7 + span + 1, step)
    assert times[-1] - times[0] == span
    trips = [(time, time + 10) for time in (*times[:: -len(times) // 20], *times[-3:])]
    check_shuttle(trips, [0, 1], [0], times=times, ranks=(1, 2, 20, len(times) // 2, len(times) - 1, len(times)))


# Durations and walks


@pytest.mark.parametrize("long_part", ["access", "wait", "ride", "egress"])
@pytest.mark.parametrize("edge", EDGES)
def test_travel_times_around_an_edge(edge, long_part):
    """The positions lie a second apart, so that the totals, and the long part too, fall on both sides of the edge."""
    parts = {"access": 0, "wait": 0, "ride": 0, "egress": 0} | {long_part: edge - 2}
    access = [parts["access"] + more for more in range(5)]
    egress = [parts["egress"] + more for more in range(5)]
    ready = 70_000
    leaves = ready + access[-1] + parts["wait"]
    trips = [(1, 2 + 2 * edge), (leaves, leaves + parts["ride"])]
    deadline = trips[1][1] + egress[-1] + parts["wait"]
    for longest in (edge - 1, edge, edge + 1, NO_LIMIT):
        for max_rides in (2, NO_LIMIT):
            limits = {"longest": longest, "max_rides": max_rides}
            check_shuttle(trips, access, egress, **limits)
            check_shuttle(trips, access, egress, times=range(ready, ready + 1), **limits)
            check_shuttle(trips, access, egress, times=range(ready, ready + 5), ranks=(1, 3, 5), **limits)
            check_shuttle(trips, access, egress, times=range(deadline, deadline + 1), backwards=True, **limits)


@pytest.mark.parametrize("greatest", range(65_533, 65_538))
@pytest.mark.parametrize("last_walk", [0, 30_000, 65_530])
def test_the_greatest_travel_time_of_a_window_around_65535(greatest, last_walk):
    check_shuttle([(2, greatest - last_walk)], [0, 1], [0, last_walk], times=range(2), ranks=(1, 2))


@pytest.mark.parametrize("longest", [61_437, 61_438, 63_000, 65_000, 65_533, 65_534, 65_535])
def test_a_start_that_took_too_long_does_not_hide_a_later_one(longest):
    """On each of two days one rides to 1, waits for hours, and rides on to 3. The first day takes 3 s too long."""
    hops = []
    for start, seconds in ((0, longest + 3), (100_000, longest)):
        end = start + seconds
        hops += [(0, 1, start, start + 1), (1, 2, end - 10, end - 9), (2, 3, end - 1, end)]
    hops.append((0, 1, 100_000 + longest - 10 - 1, 100_000 + longest - 9))  # too late, but it moves the sweep's epoch
    query = Query(own(0, 0, 0, 0), own(3), longest=longest, max_rides=3)
    check_engines(brute.graphs_of(4, hops), query, np.full((4, 1, 1), longest))


@pytest.mark.parametrize("last_arrival", [LATEST - LONGEST_WALK, LATEST - DAY - 1, LATEST - DAY, LATEST])
def test_the_longest_walks_around_the_longest_ride(last_arrival):
    walks = [0, DAY, DAY + 2, LONGEST_WALK]
    trips = [(LONGEST_WALK + 1, last_arrival)]
    check_shuttle(trips, walks, walks)
    check_shuttle(trips, walks, walks, max_rides=1)
    check_shuttle(trips, walks, walks, times=range(1))
    check_shuttle(trips, walks, walks, times=range(2), ranks=(1, 2))
    check_shuttle(trips, walks, walks, times=range(0, LATEST + 1, LATEST), ranks=(1, 2))
    check_shuttle(trips, walks, walks, times=range(LATEST, LATEST + 1), backwards=True)


def slow_walker(folder, seconds_to_b):
    """Return a network with a trip from A to B at 00:00, in which the 1,112 m between them take so long on foot."""
    speed = towns.metres(STOPS["A"][1:], STOPS["B"][1:]) / (seconds_to_b - 0.5)
    return quietly(feed_of(folder, {"t": trip(("A", 0), ("B", 60))}), walk=0, walk_speed=speed)


def test_the_longest_walk_from_a_position_is_exact(tmp_path):
    found = slow_walker(tmp_path, LONGEST_WALK - 100_000).earliest_arrival(STOPS["B"][1:], 0, access=1113)
    assert dict(zip(found["stop_id"], found["duration_s"], strict=True)) == {"B": 0, "A": LONGEST_WALK - 100_000}


@pytest.mark.parametrize("seconds", [LONGEST_WALK + 1, 2**30, 2**31 + 1, 2**32 + 1, 1e19])
def test_a_longer_walk_from_a_position_is_refused(tmp_path, seconds):
    with pytest.raises(EsdgError, match="--access"):
        slow_walker(tmp_path, seconds).earliest_arrival(STOPS["B"][1:], 0, access=1113)


def test_an_access_beyond_the_earth_is_no_limit(tmp_path):
    network = quietly(feed_of(tmp_path, {"t": trip(("A", 0), ("B", 60))}))
    found = network.matrix(["B"], [(0, 91.01)], at=0, access=1e300)
    assert found["duration_s"].tolist() == [math.ceil(towns.metres((0, 0), (0, 90)) / 1.25)]


@pytest.mark.parametrize("seconds", [65_535, 65_536, DAY, DAY + 1, LATEST])
@pytest.mark.parametrize("start", [0, LATEST - 2 * DAY])
def test_a_change_may_take_up_to_a_day(tmp_path, monkeypatch, start, seconds):
    """Of the two trips from C, the first leaves a second too soon."""
    ready = start + 10 + min(seconds, DAY + 1)
    timetable = {
        "in": trip(("A", start), ("B", start + 10)),
        "soon": trip(("C", ready - 1), ("D", ready + 9)),
        "out": trip(("C", ready), ("D", ready + 10)),
    }
    rule = f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,C,2,{seconds}"
    network = quietly(feed_of(tmp_path, timetable, transfers=rule), walk=0)
    expected = seconds + 20 if seconds <= DAY else None
    for way in WAYS:
        prefer(monkeypatch, *way)
        for asked in ({}, {"at": start}, {"by": ready + 10}):
            assert cells(network.matrix(**asked)).get(("A", "D")) == expected


@pytest.mark.parametrize("speed", [1e-3, 1e-9, 1e-20])
def test_a_change_on_foot_is_never_quick_at_a_crawl(tmp_path, speed):
    timetable = {"in": trip(("A", 0), ("B", 10)), "out": trip(("C", 1000), ("D", 1010))}
    feed = feed_of(tmp_path, timetable, transfers="from_stop_id,to_stop_id,transfer_type\nB,C,0")
    assert quietly(feed, walk=0, walk_speed=speed).earliest_arrival("A", 0)["stop_id"].tolist() == ["A", "B"]


def test_draws_near_the_largest_time_are_refused_from_one_origin_too(tmp_path):
    start = LATEST - 1000
    frequencies = f"{FREQUENCIES}\nt,{clock(start)},{clock(start + 600)},60"
    network = quietly(feed_of(tmp_path, {"t": trip(("A", 0), ("B", 10))}, frequencies=frequencies))
    for origins in (["A"], None):
        with pytest.raises(EsdgError, match="too near the largest time"):
            network.matrix(origins, between=(start, start + 60), percentiles=50, draws=2)


@pytest.mark.parametrize("time", [100 * 3600 - 1, 100 * 3600, LATEST])
def test_clock_times_around_100_hours(tmp_path, time):
    found = edge_file(tmp_path, 2, [(0, 1, time - 1, 1)]).earliest_arrival("0", 0)
    assert found["arrival"].tolist() == ["00:00:00", clock(time)]


@pytest.mark.parametrize("seconds", [32_766, 32_767, 32_768, 65_536])
def test_a_journey_beyond_the_landmarks(tmp_path, seconds):
    """The way by 1 and 2 is a second quicker than the direct hop."""
    hops = [(0, 3, 0, seconds + 3), (0, 1, 0, 1), (1, 2, 1, seconds), (2, 3, seconds + 1, 1), (3, 0, 0, 1)]
    legs = edge_file(tmp_path, 4, hops).journey("0", "3", 0)
    assert legs["arrival_s"].tolist() == [1, seconds + 1, seconds + 2]


# Counts


@pytest.mark.parametrize("rides", [30, 31, 32, 33, 128, 129])
def test_a_limit_on_many_rides(rides):
    """Each hop of a chain is a ride of its own, so the stop `rides` is the last in reach of the first."""
    stops = rides + 2
    instance = brute.graphs_of(stops, [(stop, stop + 1, 10 * stop + 1, 10 * stop + 11) for stop in range(stops - 1)])
    query = Query(own(0, 0, 0, 0), own(rides - 1, rides, rides + 1), max_rides=rides)
    for times, waits in ((range(0), [0]), (range(1), [1]), (range(2), [0, 1])):
        expected = [[10 * rides - 10 + wait, 10 * rides + wait, UNREACHED] for wait in waits]
        check_engines(instance, query._replace(times=times, ranks=(1, 2)[: len(waits)]), [expected] * 4)


@pytest.mark.parametrize("stops", [32_766, 32_767, 32_769, 65_537])
def test_the_last_of_many_ids_is_named_in_a_matrix(tmp_path, stops):
    last = str(stops - 1)
    network = edge_file(tmp_path, stops, [(0, stops - 1, 0, 5), (stops - 1, 1, 5, 5)])
    expected = {("0", "0"): 0, ("0", "1"): 10, ("0", last): 5, (last, "1"): 10, (last, last): 0}
    assert cells(network.matrix(["0", last], at=0)) == expected
    assert cells(network.matrix(None, ["1"], by=10, breakdown=True), "rides") == {
        ("0", "1"): 2,
        ("1", "1"): 0,
        (last, "1"): 1,
    }


def test_more_components_than_a_sort_key_tells_apart(monkeypatch):
    """The keys are left one bit for the component. Each of four components is a fork, with its own running time."""
    monkeypatch.setattr(batch, "_COMPONENT_BIT", 63)
    hops = [
        (4 * part + a, 4 * part + b, 10 * a, 10 * a + part) for part in range(4) for a, b in ((0, 1), (1, 2), (1, 3))
    ]
    expected = [[brute.fastest_duration(16, hops, source)] for source in range(16)]
    check_engines(brute.graphs_of(16, hops), Query(Places.each_of(16)), expected)


def test_a_trip_with_more_than_65536_calls():
    """The vehicle is at each stop after as many seconds as the stop's number."""
    stop = np.arange(65_540)
    vehicles = Vehicles(np.array([0, stop[-1]], np.uint32), np.zeros(1, np.uint32))
    instance = Instance(len(stop), Connections.of(stop[:-1], stop[1:], stop[:-1], stop[1:]), vehicles)
    chosen = np.array([0, 32_767, 32_768, 65_535, 65_536, 65_539])
    query = Query(own(*chosen), own(*chosen))
    expected = np.where(chosen >= chosen[:, None], chosen - chosen[:, None], UNREACHED)[:, None]
    check_engines(instance, query, expected)
    check_engines(instance, query._replace(sources=own(0, 0), times=range(1), max_rides=1), expected[[0, 0]])


def test_a_pattern_with_more_than_65536_vehicles():
    trips = [(2 * number, 2 * number + 1) for number in range(65_540)]
    access = [0, 65_533, 65_535, 131_069, 131_071, 131_078, 131_079]
    check_shuttle(trips, access, [0])
    check_shuttle(trips, access, [0], times=range(1))
    check_shuttle(trips, access, [0], times=range(2), ranks=(1, 2))


# All the rules at once


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("seed", seeds(2, 30))
def test_slow_towns_agree_with_brute_force(tmp_path, monkeypatch, seed, is_late):
    """A walk takes hours and a journey days, either from 00:00 on or just before the largest time."""
    monkeypatch.setattr(towns, "SPEED", 1 / 64)
    rng = random.Random(seed)
    town = Town(seed)
    unit = rng.choice([64, 128])
    last_arrival = unit * max(calls[-1].leaves for calls in town.trips.values())
    zero = LATEST - last_arrival if is_late else 0

    def slowed(call):
        return call._replace(arrives=zero + unit * call.arrives, leaves=zero + unit * call.leaves)

    town.add_points(3)
    town.trips = trips = {name: list(map(slowed, calls)) for name, calls in town.trips.items()}
    for one, other in list(town.linked):
        if trips[other][0].leaves - trips[one][-1].arrives > DAY // 2:  # no rule links trips so far apart
            del town.linked[one, other]
    town.continuations = town._continuations()
    network = town.build(tmp_path)
    ends = {end if isinstance(end, str) else f"{end[0]},{end[1]}": end for end in town.ends}
    time = zero + last_arrival // 4
    deadline = zero + last_arrival
    rides = rng.choice([None, 2])
    longest = rng.choice([None, 64_000, 100_000])
    limits = {"access": town.access, "max_rides": rides, "max_duration": longest}

    def fastest(origin):
        return {end: seconds for end, (seconds, _) in town.fastest(origin, None, rides).items()}

    def median(origin):
        rows = [town.travel_times(origin, time + wait, rides) for wait in (0, 9000, 18_000)]
        return {end: sorted(row[end] for row in rows)[1] for end in town.ends}

    for asked, seconds_from in [
        ({}, fastest),
        ({"at": time}, lambda origin: town.travel_times(origin, time, rides)),
        ({"by": deadline}, lambda origin: town.times_before(origin, deadline, rides)),
        ({"between": (time, time + 18_000), "step": 9000, "percentiles": 50}, median),
    ]:
        rows = {name: seconds_from(origin) for name, origin in ends.items()}
        pairs = {(a, b): rows[a][end] for a in ends for b, end in ends.items()}
        expected = {pair: seconds for pair, seconds in pairs.items() if seconds < (longest or NEVER) + 1}
        for way in WAYS:
            prefer(monkeypatch, *way)
            found = network.matrix(town.ends, town.ends, **asked, **limits)
            assert cells(found, found.columns[2]) == expected, (asked, way[0].name, way[1])

    for origin in rng.sample(town.ends, 3):
        for destination in rng.sample(town.ends, 3):
            for kind, asked in (("at", time), ("by", deadline), ("between", None)):
                check_journey(town, network, origin, destination, kind, asked, **limits)
