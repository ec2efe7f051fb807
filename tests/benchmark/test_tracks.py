"""Every algorithm of the rider's track against brute force, in little towns with every rule."""

import random
from functools import cache

import numpy as np
import pytest

from esdg import Network
from esdg.benchmark.harness.entrant import FILE, SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload, random_workload
from esdg.benchmark.problems import PAPER_PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.routing.instance import Instance
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.contents import FileContents
from tests.helpers import ROOT
from tests.helpers.algorithms import TO_EVERY_STOP
from tests.helpers.gtfs import write_feed
from tests.helpers.towns import Town

RIDERS = [name for name in TO_EVERY_STOP if "rider" in ALGORITHMS[name].tracks]
TOWNS = 120


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    def built(seed):
        town = Town(seed)
        network = town.build(tmp_path_factory.mktemp("town"))._contents
        assert network.stops["stop_id"][: len(town.stops)] == town.stops
        return town, Instance.of(network, "rider")

    return [built(seed) for seed in range(TOWNS)]


def asked(town):
    rng = random.Random(len(town.trips))
    return [(source, rng.choice([0, 60 * rng.randrange(40), rng.randrange(2400)])) for source in range(len(town.stops))]


@cache
def expected(town, kind):
    def row(stop, ready):
        if kind == "fpd":
            return [seconds for seconds, _ in town.fastest(stop).values()]
        if kind == "eat":
            return [ready + seconds for seconds in town.travel_times(stop, ready).values()]
        return np.median([list(town.travel_times(stop, ready + 60 * minute).values()) for minute in range(121)], 0)

    return np.minimum([row(town.stops[source], ready) for source, ready in asked(town)], UNREACHED).tolist()


def answers(algorithm, town, instance, **options):
    return Timer(algorithm, instance, **options).measure(Workload(*np.array(asked(town)).T.copy())).answers.tolist()


@pytest.mark.parametrize("name", RIDERS)
def test_the_riders_track_agrees_with_brute_force(name, towns):
    for seed, (town, instance) in enumerate(towns):
        assert answers(ALGORITHMS[name], town, instance, threads=1 + seed % 2) == expected(town, name[:3]), seed


@pytest.fixture(scope="module")
def late_towns(tmp_path_factory):
    """Their vehicles run later, so that over half of a window's departures catch them."""

    def built(seed):
        town = Town(seed)
        for trip, calls in town.trips.items():
            town.trips[trip] = [call._replace(arrives=call.arrives + 5000, leaves=call.leaves + 5000) for call in calls]
        return town, Instance.of(town.build(tmp_path_factory.mktemp("town"))._contents, "rider")

    return [built(seed) for seed in range(30)]


@pytest.mark.parametrize("name", [name for name in RIDERS if name.startswith("eat")])
def test_the_window_gives_the_median_of_121_departures(name, late_towns):
    rides = 0
    for seed, (town, instance) in enumerate(late_towns):
        right = expected(town, "window")
        assert answers(ALGORITHMS[name], town, instance, window=True) == right, seed
        rides += sum(1000 < seconds < UNREACHED for row in right for seconds in row)
    assert rides > 100


@pytest.mark.parametrize("problem", PAPER_PROBLEMS, ids=lambda problem: problem.key)
def test_each_problems_referee_agrees_with_the_towns_own_brute_force(problem, towns):
    for seed, (town, instance) in enumerate(towns):
        assert [problem.referee(instance, *query) for query in asked(town)] == expected(town, problem.key), seed


@pytest.mark.parametrize(("kind", "batch"), [(FILE, False), (SHARED_LIBRARY, False), (SHARED_LIBRARY, True)])
def test_the_examples_that_need_vehicles_and_footpaths_are_exact(kind, batch, towns, request):
    path = (
        ROOT / "examples/rider_scan.py"
        if kind == FILE
        else request.getfixturevalue("built_by_make") / "build/libscan.so"
    )
    example = Entrant("eat-own", "eat", kind, str(path), needs=["vehicles", "footpaths"], batch=batch).load()
    for seed, (town, instance) in enumerate(towns):
        if not town.min_change:
            assert answers(example, town, instance) == expected(town, "eat"), seed


def test_the_shared_librarys_example_for_pairs_is_exact(towns, built_by_make):
    path = built_by_make / "build/libscan.so"
    example = Entrant("pair-own", "pair", SHARED_LIBRARY, str(path), needs=["vehicles", "footpaths"]).load()
    for seed, (town, instance) in enumerate(towns):
        if not town.min_change:
            queries = [(*start, target) for start in asked(town) for target in range(len(town.stops))]
            found = Timer(example, instance).measure(Workload(*np.array(queries).T.copy())).answers
            assert found.ravel().tolist() == np.ravel(expected(town, "eat")).tolist(), seed


@pytest.mark.parametrize("name", [name for name in RIDERS if name.startswith("fpd")])
@pytest.mark.parametrize(("track", "to_alder"), [("rider", 890), ("paper", UNREACHED)])
def test_a_saved_networks_walks_count_only_in_the_riders_track(name, track, to_alder, tmp_path):
    """No vehicle goes from Birch back to Alder."""
    Network.from_gtfs(write_feed(tmp_path), walk=1200).save(tmp_path / "net")
    timer = Timer(ALGORITHMS[name], Instance.of(FileContents(tmp_path / "net"), track))
    assert timer.measure(Workload(np.array([1]), np.array([0]))).answers.tolist() == [[to_alder, 0, 540]]


def test_the_stopping_rule_changes_no_answer_however_often_it_is_asked(towns, monkeypatch):
    monkeypatch.setattr("esdg.benchmark.baselines.connection_scan._block_size", lambda calls: 1)
    for seed, (town, instance) in enumerate(towns):
        assert answers(ALGORITHMS["eat-csa"], town, instance) == expected(town, "eat"), seed


def test_connection_scan_stops_when_the_sources_own_line_is_done():
    """Two lines that never meet run each minute all day. Ten minutes of the one reach all of its stops."""
    hops = [(s, s + 1, 60 * (m + s), 60 * (m + s + 1)) for m in range(1400) for s in [*range(10), *range(11, 20)]]
    instance, workload = Instance(21, Connections.of(*zip(*hops, strict=True))), random_workload(1, 1, (3600, 3600), 0)
    scan, stream = (Timer(ALGORITHMS[name], instance).measure(workload) for name in ("eat-csa", "eat-stream"))
    assert scan.answers.tolist() == stream.answers.tolist()
    assert scan.nodes[0] < 500 < 25_000 < stream.nodes[0]
