"""The rider's kernels on what little towns lack: long times, long patterns, crowded stops and many walks."""

import random

import numpy as np
import pytest

from esdg.feeds.source import read_source
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import CityShape
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.planner import PROFILES, SEARCH, SWEEP
from esdg.routing.query import NO_LIMIT, OWN, Places, Query
from esdg.routing.rider.esdg import SPARE_EDGES
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.sweep import kernel
from esdg.support.arrays import owners
from esdg.support.times import LATEST
from esdg.timetable.changes import Changes
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.contents import MemoryContents
from tests.helpers import brute
from tests.helpers.engines import plan_of


def answers(instance, query, engine, turned=False):
    """Return one engine's answers, by source, column and target."""
    engine, query, estimate = plan_of(instance, query, engine, turned, kernel.LANES)
    out = np.empty((query.sources.size, query.columns, query.width(instance.stops)), np.int32)
    solver = engine.solver(instance, query, np.zeros(1, np.uint8))
    for first in range(0, len(out), estimate.block):
        solver(query.sources.part(first, first + estimate.block), out[first : first + estimate.block])
    return out.T if turned else out


def swept_one_by_one(instance, query):
    """Return the answers of the sweep for a single source, from each source in turn."""
    parts = (query.sources.part(source, source + 1) for source in range(query.sources.size))
    return np.concatenate([answers(instance, query._replace(sources=part), SWEEP) for part in parts])


def edge_count(model):
    return len(model.esdg().edges) - SPARE_EDGES


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    path = tmp_path_factory.mktemp("city") / "feed.zip"
    write_city(CityShape(stops=1500, connections=60_000), 1, path)
    return NetworkInstance(MemoryContents(read_source(path, "all"), Changes(1500, 1.25, 120), min_change=90))


@pytest.mark.parametrize("unit", [1, 4096, kernel.EXACT_BELOW // 3 + 1, LATEST // 200])
def test_edge_files_agree_with_brute_force_at_any_scale_of_time(unit):
    for seed in range(150):
        stops, hops = brute.random_timetable(seed)
        scale = 400 if all(time % 400 == 0 for hop in hops for time in hop[2:]) else 1
        hops = [(a, b, unit * (leaves // scale), unit * (arrives // scale)) for a, b, leaves, arrives in hops]
        instance = brute.graphs_of(stops, hops)
        ready = random.Random(seed).choice(hops)[2]
        query = Query(Places.each_of(stops))
        at_one_time = query._replace(times=range(ready, ready + 1))
        durations = [brute.fastest_duration(stops, hops, source) for source in range(stops)]
        arrivals = np.array([brute.earliest_arrival(stops, hops, source, ready) for source in range(stops)])
        travel_times = np.where(arrivals == UNREACHED, arrivals, arrivals - ready).tolist()
        assert swept_one_by_one(instance, query)[:, 0].tolist() == durations, seed
        for way in [(SEARCH,), (SWEEP,), (PROFILES, True)]:
            assert answers(instance, query, *way)[:, 0].tolist() == durations, seed
            assert answers(instance, at_one_time, *way)[:, 0].tolist() == travel_times, seed


@pytest.mark.parametrize("start", [0, 1, 4095, 4096, 65_533, 65_534])
@pytest.mark.parametrize("seconds", [*range(kernel.EXACT_BELOW - 1, kernel.EXACT_BELOW + 3), 65_534, 65_535, 65_536])
def test_durations_at_the_edge_of_a_short_lane(start, seconds):
    edges = Connections.of([0, 1], [1, 2], [start, start + seconds - 1], [start + 1, start + seconds])
    instance = Instance(8, edges)
    query = Query(Places.each_of(8))
    assert answers(instance, query, SWEEP)[0, 0, :3].tolist() == [0, 1, seconds]
    assert answers(instance, query._replace(max_rides=2), SWEEP)[0, 0, :3].tolist() == [0, 1, seconds]
    if start:
        window = query._replace(times=range(start - 1, start + 1), ranks=(1, 2))
        assert answers(instance, window, SWEEP)[0, :, :3].tolist() == [[0, 1, seconds], [0, 2, seconds + 1]]


def test_the_size_of_the_esdg_is_bounded_before_it_is_built(city):
    instances = [city, *(brute.graphs_of(*brute.random_timetable(seed)) for seed in range(100))]
    for model in map(RiderModel.of, instances):
        assert edge_count(model) <= model.esdg_builder().most_edges


def test_a_hub_adds_a_few_edges_for_each_departure():
    """Each of 3,000 spokes has one hop in, and later one out. A change for each pair would make nine million."""
    hops = [hop for n in range(1, 3001) for hop in [(n, 0, n, n + 5), (0, n, 4000 + n, 4005 + n)]]
    instance = brute.graphs_of(3001, hops)
    assert edge_count(RiderModel.of(instance)) == 3000 + 3000 + 2999
    assert RiderModel.of(instance).esdg_builder().most_edges <= 4 * len(hops)
    assert answers(instance, Query(Places.each_of(8)), SWEEP)[7, 0, [0, 1, 3000]].tolist() == [5, 3999, 6998]


@pytest.mark.parametrize("ways_on", [SPARE_EDGES - 1, SPARE_EDGES, SPARE_EDGES + 1, 100])
def test_one_source_follows_every_edge_when_many_are_pending(ways_on):
    """Sixty hops leave stop 0 before any of them arrives. From where each ends, `ways_on` hops go to further stops."""
    middle = range(1, 61)
    ends = np.arange(61, 61 + 60 * ways_on).reshape(60, -1).tolist()
    hops = [(0, stop, stop, 1000) for stop in middle]
    hops += [(stop, end, 2000, 2000 + end) for stop in middle for end in ends[stop - 1]]
    instance = brute.graphs_of(61 + 60 * ways_on, hops)
    expected = [0, *(1000 - stop for stop in middle), *(2000 + end - stop for stop in middle for end in ends[stop - 1])]
    assert edge_count(RiderModel.of(instance)) == 60 * ways_on
    assert answers(instance, Query(Places.each_of(1)), SWEEP)[0, 0].tolist() == expected


def scanned(built, source, ready, rides):
    """Return travel times by one pass over all connections for each ride."""
    edges = built.connections
    vehicle = owners(built.vehicles.first)
    walks = built.footpaths
    start = owners(walks.first_path)
    never = np.int64(UNREACHED)

    def walked(times, least):
        after = times + least
        np.minimum.at(after, walks.stop, times[start] + np.maximum(walks.seconds, least))
        return after

    alighted = np.full(built.stops, never)
    on_foot = boarding = walked(np.where(np.arange(len(alighted)) == source, ready, never), 0)
    for _ in range(rides):
        latest = np.maximum.accumulate(np.where(boarding[edges.origin] <= edges.departure, vehicle.astype(int), -1))
        np.minimum.at(alighted, edges.destination[latest == vehicle], edges.arrival[latest == vehicle])
        boarding = np.minimum(on_foot, walked(alighted, built.min_change))
    arrival = np.minimum(on_foot, walked(alighted, 0))
    return np.where(arrival >= never, never, arrival - ready)


@pytest.mark.parametrize("rides", [2, NO_LIMIT])
def test_a_synthetic_city_with_long_walks_agrees_with_a_plain_scan(city, rides):
    assert np.diff(RiderModel.of(city).graph().changes.first).max() > 8
    times = range(28_800, 30_001, 300)
    sources = [7, 700, 1400]
    query = Query(Places.of([[s] for s in sources], [[OWN]] * 3), times=times, ranks=(1, 3, 5), max_rides=rides)
    expected = [np.sort([scanned(city, s, time, min(rides, 20)) for time in times], axis=0)[::2] for s in sources]
    for engine in (SEARCH, SWEEP, PROFILES):
        assert np.array_equal(answers(city, query, engine), expected), engine.name


def test_the_sweep_and_the_search_agree_on_a_synthetic_city(city):
    query = Query(Places.each_of(kernel.LANES + 3))
    for each in (query, query._replace(window=(25_000, 32_000), longest=3000), query._replace(max_rides=3)):
        searched = answers(city, each, SEARCH)
        assert np.array_equal(answers(city, each, SWEEP), searched)
        assert np.array_equal(swept_one_by_one(city, each), searched)


@pytest.mark.parametrize(
    ("times", "longest"),
    [(range(25_000, 32_201, 60), NO_LIMIT), (range(0, 86_400, 997), 5000), (range(0, 9000, 1000), NO_LIMIT)],
    ids=["two hours", "whole day", "waits of over 18 hours"],
)
def test_the_sweep_and_the_searches_agree_on_positions(city, times, longest):
    rng = np.random.default_rng(1)
    stops = [rng.choice(city.stops, rng.integers(0, 9), replace=False) for _ in range(300)]
    spread = 32_000 if len(times) < 10 else 600
    places = Places.of(stops, [rng.integers(0, spread, len(each)) for each in stops])
    query = Query(places.part(0, 70), places, times, ranks=(1, len(times) // 2, len(times)), longest=longest)
    ways = [(SWEEP,), (PROFILES,), (SEARCH,), (PROFILES, True)]
    found = np.array([answers(city, query, *way) for way in ways])
    assert (found == found[2]).all()
    reached = found[found != UNREACHED]
    assert reached.size > 30_000
    assert (reached.max() > 2**16) == (len(times) < 10)
