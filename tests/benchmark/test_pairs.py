"""Every algorithm from one stop to one other, against brute force, and against the others on real feeds."""

import random
from functools import cache
from itertools import product

import numpy as np
import pytest

from esdg.benchmark.harness.awkward import awkward_timetables
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import PAIR, PARETO, PROFILE
from esdg.benchmark.registry import ALGORITHMS
from esdg.routing.instance import Instance
from esdg.routing.query import PARETO_ENTRIES, PROFILE_ENTRIES, PROFILE_SECONDS
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.vehicles import Vehicles
from tests.helpers.bench import built_towns, few_and_all
from tests.helpers.gtfs import quietly

NAMES = [name for name, algorithm in ALGORITHMS.items() if algorithm.problem.has_target]


def answers(name, instance, queries):
    source, target, ready = np.array(queries).T.copy()
    return Timer(ALGORITHMS[name], instance).measure(Workload(source, ready, target)).answers.tolist()


def entries(row):
    return [number for number in row if number != UNREACHED]


def two_hours_later(instance):
    """Return an instance whose vehicles run later, so that some windows close while they run."""
    edges = instance.connections
    later = edges._replace(departure=edges.departure + PROFILE_SECONDS, arrival=edges.arrival + PROFILE_SECONDS)
    rules = instance.vehicles, instance.footpaths, instance.min_change, instance.positions, instance.twins
    return Instance(instance.stops, later, *rules)


@pytest.fixture(scope="module", params=few_and_all(6, 80))
def instances(request, tmp_path_factory):
    towns = [instance for _, instance in built_towns(request.param, tmp_path_factory)]
    return [two_hours_later(instance) for instance in (*towns, *awkward_timetables(["rider"]).values())]


@cache
def asked(instance):
    """Half are ready about when a vehicle leaves, and for the others the window closes then."""
    rng, stops, times = random.Random(1), range(instance.real_stops), instance.connections.departure.tolist()
    ready = [max(0, rng.choice(times) - rng.choice([0, 0, 1, 900, 3000]) - n % 2 * PROFILE_SECONDS) for n in range(24)]
    return [(rng.choice(stops), rng.choice(stops), time) for time in ready]


@cache
def expected(problem, instance):
    return [problem.brute_force(instance, *query) for query in asked(instance)]


@pytest.mark.parametrize("name", NAMES)
def test_each_agrees_with_brute_force(name, instances):
    problem = ALGORITHMS[name].problem
    longest = 0
    for number, instance in enumerate(instances):
        right = expected(problem, instance)
        assert answers(name, instance, asked(instance)) == right, number
        longest = max(longest, *(len(entries(row)) for row in right))
    assert longest >= {PAIR: 1, PARETO: 4, PROFILE: 8}[problem]


@pytest.mark.parametrize("name", NAMES)
def test_answers_worked_out_by_hand(name):
    """From 0 to 2 one walks for 900 s, rides slowly, or changes at 1. A ride just after the window beats its last."""
    hops = [(0, 2, 100, 700), (0, 1, 50, 150), (1, 2, 200, 300), (0, 2, 3000, 3900), (0, 2, 7200, 7800)]
    hops += [(0, 2, 7201, 7800)]
    walks = Footpaths.of(3, np.array([0]), np.array([2]), np.array([900]))
    instance, problem = Instance(3, Connections.of(*zip(*hops, strict=True)), None, walks), ALGORITHMS[name].problem
    right = {
        PAIR: [[300], [5], []],
        PARETO: [[0, 900, 1, 700, 2, 300], [0, 5], []],
        PROFILE: [[100, 700, 50, 300], [], []],
    }[problem]
    queries = [(0, 2, 0), (1, 1, 5), (2, 0, 0)]
    assert [entries(problem.brute_force(instance, *query)) for query in queries] == right
    assert list(map(entries, answers(name, instance, queries))) == right


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("pair")])
def test_entries_beyond_the_capacity_are_left_out(name):
    """Each further stop of a line has a quicker ride to stop 0, and stop 1 has one every second."""
    line = [(stop, stop + 1, stop, stop + 1) for stop in range(2, 50)]
    hops = line + [(stop, 0, stop, 1000 - stop) for stop in range(2, 50)] + [(1, 0, n, n + 9) for n in range(600)]
    instance = Instance(51, Connections.of(*zip(*hops, strict=True)))
    if name.startswith("pareto"):
        query, right = (2, 0, 0), [(rides, 999 - rides) for rides in range(1, PARETO_ENTRIES + 1)]
    else:
        query, right = (1, 0, 0), [(599 - n, 608 - n) for n in range(PROFILE_ENTRIES)]
    assert answers(name, instance, [query]) == [[number for entry in right for number in entry]]


@pytest.mark.parametrize("feed", [pytest.param("zug", marks=pytest.mark.slow), "chicago"])
def test_all_agree_on_a_real_feed(shared, feed):
    instance = Instance.of(quietly(shared / "feeds" / f"{feed}.zip", walk=400)._contents, "rider")
    queries = np.random.default_rng(1).integers([instance.real_stops] * 2 + [22 * 3600], size=(300, 3))
    first = {}
    for name in NAMES:
        rows = answers(name, instance, queries)
        assert rows == first.setdefault(ALGORITHMS[name].problem, rows), name
    assert [entries(row)[-1:] for row in first[PARETO]] == list(map(entries, first[PAIR]))
    assert sum(len(entries(row)) > 2 for row in first[PROFILE]) > 50


def measure(name, instance, source, targets, ready):
    workload = Workload(np.full(len(targets), source), np.full(len(targets), ready), np.array(targets))
    return Timer(ALGORITHMS[name], instance).measure(workload)


@pytest.mark.parametrize(
    "name", ["pair-dijkstra", "pair-csa", "pair-raptor", "pareto-raptor", "profile-csa", "profile-raptor"]
)
def test_a_near_target_takes_a_fraction_of_the_work_of_a_far_one(name):
    """A chain of 100 shuttles, each of which runs every ten minutes and takes as long."""
    hops = [(stop, stop + 1, 600 * n, 600 * (n + 1)) for stop in range(100) for n in range(120)]
    near, far = measure(name, Instance(101, Connections.of(*zip(*hops, strict=True))), 0, [1, 100], 0).nodes
    assert 5 * near < far


def test_repeating_a_second_of_the_profile_scan_does_not_ride_a_vehicle_backwards():
    """Within one second a vehicle goes 0, 1, 2, 3. From 2 it does not lead to 1, but a slow one does."""
    hops = [(0, 1, 60, 60), (1, 2, 60, 60), (2, 3, 60, 60), (2, 0, 50, 60), (2, 1, 70, 900)]
    first, trips = np.array([0, 3, 4, 5], np.uint32), np.arange(3, dtype=np.uint32)
    instance = Instance(4, Connections.of(*zip(*hops, strict=True)), Vehicles(first, trips, np.zeros(5, np.uint8)))
    assert measure("profile-csa", instance, 2, [1], 0).answers[0, :4].tolist() == [70, 900, 50, 60]


def test_the_profile_scan_copes_with_more_journeys_than_its_workspace_holds():
    hops = [(0, 1, second, second + 9) for second in range(500)]
    answer = measure("profile-csa", Instance(2, Connections.of(*zip(*hops, strict=True))), 0, [1], 0).answers[0]
    assert answer[:1000].tolist() == [time for second in reversed(range(500)) for time in (second, second + 9)]


def test_trip_based_changes_at_hubs_lose_no_journey_and_add_no_ride(monkeypatch):
    monkeypatch.setattr("esdg.routing.rider.esdg._HUB", 0)
    instance = awkward_timetables(["rider"])["a tangle with every rule"]
    stops = list(range(instance.real_stops))
    for source, ready in product(stops, [0, 120, 240]):
        right = [PARETO.brute_force(instance, source, target, ready) for target in stops]
        assert measure("pareto-tb", instance, source, stops, ready).answers.tolist() == right
