"""Every algorithm from one stop to one other, against brute force, and against the others on real feeds."""

import random
from functools import cache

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
from tests.helpers.gtfs import quietly
from tests.helpers.towns import Town

NAMES = [name for name, algorithm in ALGORITHMS.items() if algorithm.problem.has_target]


def answers(name, instance, queries):
    source, target, ready = np.array(queries).T.copy()
    return Timer(ALGORITHMS[name], instance).measure(Workload(source, ready, target)).answers.tolist()


def entries(row):
    return [number for number in row if number != UNREACHED]


def two_hours_later(instance):
    """So that some windows close while the vehicles run."""
    edges = instance.connections
    later = edges._replace(departure=edges.departure + PROFILE_SECONDS, arrival=edges.arrival + PROFILE_SECONDS)
    rules = instance.vehicles, instance.footpaths, instance.min_change, instance.positions, instance.twins
    return Instance(instance.stops, later, *rules)


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    towns = [Instance.of(Town(seed).build(tmp_path_factory.mktemp("town"))._contents, "rider") for seed in range(60)]
    return [two_hours_later(instance) for instance in (*towns, *awkward_timetables(["rider"]).values())]


@cache
def asked(instance):
    """Half are ready about when a vehicle leaves, and for the others the window closes then."""
    rng, stops, times = random.Random(1), range(instance.real_stops), instance.connections.departure.tolist()
    ready = [max(0, rng.choice(times) - rng.choice([0, 0, 1, 900, 3000]) - n % 2 * PROFILE_SECONDS) for n in range(24)]
    return [(rng.choice(stops), rng.choice(stops), time) for time in ready]


@cache
def expected(problem, instance):
    return [problem.referee(instance, *query) for query in asked(instance)]


@pytest.mark.parametrize("name", NAMES)
def test_each_agrees_with_brute_force(name, instances):
    problem, longest = ALGORITHMS[name].problem, 0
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
    assert [entries(problem.referee(instance, *query)) for query in queries] == right
    assert list(map(entries, answers(name, instance, queries))) == right


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("pair")])
def test_entries_beyond_the_room_are_left_out(name):
    """Each further stop of a line has a quicker ride to stop 0, and stop 1 has one every second."""
    line = [(stop, stop + 1, stop, stop + 1) for stop in range(2, 50)]
    hops = line + [(stop, 0, stop, 1000 - stop) for stop in range(2, 50)] + [(1, 0, n, n + 9) for n in range(600)]
    instance = Instance(51, Connections.of(*zip(*hops, strict=True)))
    if name.startswith("pareto"):
        query, right = (2, 0, 0), [(rides, 999 - rides) for rides in range(1, PARETO_ENTRIES + 1)]
    else:
        query, right = (1, 0, 0), [(599 - n, 608 - n) for n in range(PROFILE_ENTRIES)]
    assert answers(name, instance, [query]) == [[number for entry in right for number in entry]]


@pytest.mark.parametrize("feed", ["zug", "chicago"])
def test_all_agree_on_a_real_feed(shared, feed):
    instance = Instance.of(quietly(shared / "feeds" / f"{feed}.zip", walk=400)._contents, "rider")
    queries = np.random.default_rng(1).integers([instance.real_stops] * 2 + [22 * 3600], size=(300, 3))
    first = {}
    for name in NAMES:
        rows = answers(name, instance, queries)
        assert rows == first.setdefault(ALGORITHMS[name].problem, rows), name
    assert [entries(row)[-1:] for row in first[PARETO]] == list(map(entries, first[PAIR]))
    assert sum(len(entries(row)) > 2 for row in first[PROFILE]) > 50
