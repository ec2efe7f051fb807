"""The rider's kernels on what little towns lack: long times, long patterns, crowded stops and many walks."""

import random

import numpy as np
import pytest

from esdg.algorithms import threads
from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.query import NO_LIMIT, OWN, Places, Query
from esdg.algorithms.rider import fastest_sweep, sweep, window_search
from esdg.algorithms.rider.model import RiderModel
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import Shape
from esdg.support.arrays import owners
from esdg.support.times import LATEST
from esdg.timetable.changes import Changes
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.contents import MemoryContents
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.vehicles import Vehicles
from tests.support import brute

GO_ON = np.zeros(1, np.uint8)


def searched(model, query):
    out = np.empty((query.sources.size, query.columns, model.stops), np.int32)
    model.search_each(query, GO_ON, out)
    return out


def swept(model, query):
    out = np.empty((query.sources.size, 1, model.stops), np.int32)
    model.sweeper(query, GO_ON)(query.sources, out)
    return out


@pytest.fixture(autouse=True)
def always_sweep(monkeypatch):
    monkeypatch.setattr(fastest_sweep, "fewest_sources", lambda plan: 1)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    path = tmp_path_factory.mktemp("city") / "feed.zip"
    write_city(Shape(stops=1500, connections=60_000), 1, path)
    return NetworkInstance(MemoryContents(read_source(path, "all"), Changes(1500, 1.25, 120), min_change=90))


@pytest.mark.parametrize("unit", [1, 4096, 61_439 // 3 + 1, LATEST // 200])
def test_edge_files_agree_with_brute_force_at_any_scale_of_time(unit):
    for seed in range(150):
        stops, hops = brute.random_timetable(seed)
        scale = 400 if all(time % 400 == 0 for hop in hops for time in hop[2:]) else 1
        hops = [(a, b, unit * (leaves // scale), unit * (arrives // scale)) for a, b, leaves, arrives in hops]
        model = RiderModel(Connections.of(*zip(*hops, strict=True)), Vehicles(), Footpaths.none(stops), 0)
        query, ready = Query(Places.each_of(stops)), random.Random(seed).choice(hops)[2]
        durations = [brute.fastest_duration(stops, hops, source) for source in range(stops)]
        assert searched(model, query)[:, 0].tolist() == swept(model, query)[:, 0].tolist() == durations, seed
        arrivals = np.array([brute.earliest_arrival(stops, hops, source, ready) for source in range(stops)])
        found = searched(model, query._replace(times=range(ready, ready + 1)))[:, 0]
        assert found.tolist() == np.where(arrivals == UNREACHED, arrivals, arrivals - ready).tolist(), seed


@pytest.mark.parametrize("start", [0, 1, 4095, 4096])
@pytest.mark.parametrize("seconds", [61_438, 61_439, 61_440, 65_535, 65_536])
def test_durations_at_the_edge_of_a_short_lane(start, seconds):
    edges = Connections.of([0, 1], [1, 2], [start, start + seconds - 1], [start + 1, start + seconds])
    model = RiderModel(edges, Vehicles(), Footpaths.none(3), 0)
    assert swept(model, Query(Places.each_of(1))).tolist() == [[[0, 1, seconds]]]


def scanned(built, source, ready, rides):
    """Return travel times by one pass over all connections for each ride."""
    edges, walks, vehicle = built.connections, built.footpaths, owners(built.vehicles.first)
    start, never = owners(walks.first_path), np.int64(UNREACHED)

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
    assert np.diff(RiderModel.of(city).graph(Query(Places.each_of(1))).changes.first).max() > 8
    times, sources = range(28_800, 30_001, 300), [7, 700, 1400]
    query = Query(Places.of([[s] for s in sources], [[OWN]] * 3), times=times, ranks=(1, 3, 5), max_rides=rides)
    expected = [np.sort([scanned(city, s, time, min(rides, 20)) for time in times], axis=0)[::2] for s in sources]
    assert np.array_equal(searched(RiderModel.of(city), query), expected)


def test_the_sweep_and_the_search_agree_on_a_synthetic_city(city):
    query = Query(Places.each_of(sweep.WIDTH))
    for each in (query, query._replace(window=(25_000, 32_000), longest=3000)):
        assert np.array_equal(swept(RiderModel.of(city), each), searched(RiderModel.of(city), each))


@pytest.mark.parametrize(
    ("times", "longest"),
    [(range(25_000, 32_201, 60), NO_LIMIT), (range(0, 86_400, 997), 5000), (range(0, 9000, 1000), NO_LIMIT)],
    ids=["two hours", "whole day", "waits of over 18 hours"],
)
def test_the_sweep_and_the_searches_agree_on_positions(city, monkeypatch, times, longest):
    rng, model = np.random.default_rng(1), RiderModel.of(city)
    stops = [rng.choice(model.stops, rng.integers(0, 9), replace=False) for _ in range(300)]
    spread = 32_000 if len(times) < 10 else 600
    places = Places.of(stops, [rng.integers(0, spread, len(each)) for each in stops])
    query = Query(places.part(0, 70), places, times, ranks=(1, len(times) // 2, len(times)), longest=longest)
    found = np.empty((3, 70, 3, 300), np.int32)
    model.window_sweeper(query, GO_ON)(query.sources, found[0])
    model.search_each(query, GO_ON, found[1])
    monkeypatch.setattr(window_search, "suits", lambda *_: False)
    model.search_each(query, GO_ON, found[2])
    assert (found == found[2]).all()
    assert (reached := found[found != UNREACHED]).size > 30_000
    assert (reached.max() > 2**16) == (len(times) < 10)


def test_a_matrix_that_is_abandoned_is_not_finished(city, monkeypatch):
    monkeypatch.setattr(threads, "_CELLS_AHEAD", 0)
    begun = []
    parts = threads.solve_all(city, Query(Places.each_of(1400)), 2, lambda first, answers: begun.append(first))
    next(parts)
    parts.close()
    assert 1 <= len(begun) <= 4
