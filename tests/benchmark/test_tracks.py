"""Every algorithm of the rider's track against brute force, in little towns with every rule."""

import numpy as np
import pytest

from esdg import Network
from esdg.benchmark.harness.entrant import FILE, Entrant
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload, random_workload
from esdg.benchmark.problems import PAPER_PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.routing.instance import Instance
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.contents import FileContents
from tests.helpers import ROOT
from tests.helpers.bench import TO_EVERY_STOP, TOWNS, answers_in, built_towns, few_and_all, queries_in, right_in
from tests.helpers.gtfs import write_feed
from tests.helpers.towns import Town

RIDERS = [name for name in TO_EVERY_STOP if "rider" in ALGORITHMS[name].tracks]


@pytest.fixture(scope="module", params=few_and_all(12, TOWNS))
def towns(request, tmp_path_factory):
    return built_towns(request.param, tmp_path_factory)


@pytest.mark.parametrize("name", RIDERS)
def test_the_riders_track_agrees_with_brute_force(name, towns):
    for seed, (town, instance) in enumerate(towns):
        assert answers_in(ALGORITHMS[name], town, instance, threads=1 + seed % 2) == right_in(town, name[:3]), seed


@pytest.fixture(scope="module", params=few_and_all(4, 30))
def late_towns(request, tmp_path_factory):
    """Towns whose vehicles run later, so that over half of a window's departures catch them."""

    def built(seed):
        town = Town(seed)
        for trip, calls in town.trips.items():
            town.trips[trip] = [call._replace(arrives=call.arrives + 5000, leaves=call.leaves + 5000) for call in calls]
        return town, Instance.of(town.build(tmp_path_factory.mktemp("town"))._contents, "rider")

    return [built(seed) for seed in request.param]


@pytest.mark.parametrize("name", [name for name in RIDERS if name.startswith("eat")])
def test_the_window_gives_the_median_of_121_departures(name, late_towns):
    rides = 0
    for seed, (town, instance) in enumerate(late_towns):
        right = right_in(town, "window")
        assert answers_in(ALGORITHMS[name], town, instance, window=True) == right, seed
        rides += sum(1000 < seconds < UNREACHED for row in right for seconds in row)
    assert rides > 10 * len(late_towns) / 3


@pytest.mark.parametrize("problem", PAPER_PROBLEMS, ids=lambda problem: problem.key)
def test_each_problems_brute_force_agrees_with_the_towns_own_brute_force(problem, towns):
    for seed, (town, instance) in enumerate(towns):
        assert [problem.brute_force(instance, *query) for query in queries_in(town)] == right_in(town, problem.key), (
            seed
        )


@pytest.mark.slow
def test_the_example_that_needs_vehicles_and_footpaths_is_exact(towns):
    path = ROOT / "examples/rider_scan.py"
    example = Entrant("eat-own", "eat", FILE, str(path), needs=["vehicles", "footpaths"]).load()
    for seed, (town, instance) in enumerate(towns):
        if not town.min_change:
            assert answers_in(example, town, instance) == right_in(town, "eat"), seed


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
        assert answers_in(ALGORITHMS["eat-csa"], town, instance) == right_in(town, "eat"), seed


def test_connection_scan_stops_when_the_sources_own_line_is_done():
    """Two lines that never meet run each minute all day. Ten minutes of the one reach all of its stops."""
    hops = [(s, s + 1, 60 * (m + s), 60 * (m + s + 1)) for m in range(1400) for s in [*range(10), *range(11, 20)]]
    instance, workload = Instance(21, Connections.of(*zip(*hops, strict=True))), random_workload(1, 1, (3600, 3600), 0)
    scan, stream = (Timer(ALGORITHMS[name], instance).measure(workload) for name in ("eat-csa", "eat-stream"))
    assert scan.answers.tolist() == stream.answers.tolist()
    assert scan.nodes[0] < 500 < 25_000 < stream.nodes[0]
