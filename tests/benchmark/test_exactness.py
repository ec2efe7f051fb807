"""Every algorithm from one stop to all, against brute force in the paper's model."""

import random
from functools import cache

import numpy as np
import pytest

from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import READY_TIMES, Workload, random_workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import CityShape
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.instance import Instance
from esdg.routing.query import Queries
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED
from esdg.timetable.vehicles import Vehicles
from tests.helpers import brute
from tests.helpers.bench import TO_EVERY_STOP, few_and_all

X = UNREACHED
every_algorithm = pytest.mark.parametrize("name", TO_EVERY_STOP)


def answers(name, graphs, queries, threads=1):
    workload = Workload(*np.array(queries, np.int64).T.copy())
    return Timer(ALGORITHMS[name], graphs, threads).measure(workload).answers.tolist()


@cache
def case(seed):
    stops, connections = brute.random_timetable(seed)
    rng = random.Random(seed)
    times = [0, *(c[2] for c in connections), *(c[2] + 1 for c in connections)]
    queries = [(source, rng.choice(times)) for source in range(stops) for _ in range(3)]
    durations = [brute.fastest_duration(stops, connections, source) for source in range(stops)]
    expected = {
        "eat": [brute.earliest_arrival(stops, connections, *query) for query in queries],
        "fpd": [durations[source] for source, _ in queries],
    }
    return brute.graphs_of(stops, connections), queries, expected


def check_random_timetables(name, seeds):
    for seed in seeds:
        graphs, queries, expected = case(seed)
        found = answers(name, graphs, queries, threads=1 + seed % 3)
        assert found == expected[ALGORITHMS[name].problem.key], f"seed {seed}"


@every_algorithm
def test_agrees_with_brute_force(name):
    check_random_timetables(name, range(30))


@pytest.mark.slow
@every_algorithm
def test_agrees_with_brute_force_on_many_more_timetables(name):
    check_random_timetables(name, range(30, 600))


@pytest.mark.parametrize("timetables", few_and_all(30, 300))
def test_a_batch_query_with_several_seeds_gets_the_best_of_them(timetables):
    for seed in timetables:
        graphs, queries, expected = case(seed)
        component = Layouts.of(graphs).corridors.component[[source for source, _ in queries]]
        rng = random.Random(seed)
        groups = [rng.choices(np.flatnonzero(component == each), k=rng.randint(1, 4)) for each in component]
        seeds = Queries.of(*np.array(queries)[np.concatenate(groups)].T)
        first_seed = np.cumsum([0, *map(len, groups)]).astype(np.uint32)
        got = np.empty((len(groups), graphs.stops), np.int32)
        ALGORITHMS["eat-batch"].prepare(graphs, 1)(seeds._replace(first_seed=first_seed), got)
        assert got.tolist() == [np.array(expected["eat"])[group].min(0).tolist() for group in groups], f"seed {seed}"


@every_algorithm
def test_a_timetable_worked_by_hand(name):
    connections = [
        (0, 1, 10, 50),  # overtaken by the next
        (0, 1, 20, 30),
        (0, 1, 20, 30),  # a duplicate
        (3, 1, 30, 30),  # a cycle that takes no time, listed against its direction
        (2, 3, 30, 30),
        (1, 2, 30, 30),
        (3, 4, 29, 31),  # just missed
        (3, 4, 30, 45),
        (0, 4, 100, 110),  # later, but faster
    ]  # stop 5 has no service
    expected = {
        "eat": [[5, 30, 30, 30, 45, X], [21, X, X, X, 110, X], [X, X, X, X, X, 7]],
        "fpd": [[0, 10, 10, 10, 10, X], [0, 10, 10, 10, 10, X], [X, X, X, X, X, 0]],
    }
    assert answers(name, brute.graphs_of(6, connections), [(0, 5), (0, 21), (5, 7)]) == expected[name[:3]]


@every_algorithm
def test_the_largest_times_do_not_overflow(name):
    connections = [(0, 1, 0, 1), (1, 2, 1, 2), (1, 4, 1, 2), (2, 3, LATEST - 1, LATEST), (5, 1, 0, LATEST)]
    assert answers(name, brute.graphs_of(6, connections), [(0, 0)]) == [[0, 1, 2, LATEST, 2, X]]


@pytest.fixture(scope="module")
def cities(tmp_path_factory):
    """A city of long lines and one of large hubs, each with queries and the edge stream's answers by problem."""
    feed = tmp_path_factory.mktemp("cities") / "feed.zip"
    built = []
    for shape in (CityShape(600, 30_000, degree=1.1), CityShape(150, 9_000, degree=4, hub_degree=40)):
        write_city(shape, 1, feed)
        timetable = read_source(feed, "all")
        graphs = Instance(timetable.stop_count, timetable.connections, Vehicles(*timetable.vehicles[:2]))
        queries = random_workload(graphs.stops, 300, READY_TIMES["daytime"], seed=1).rows
        built.append((graphs, queries, {key: answers(f"{key}-stream", graphs, queries) for key in ("eat", "fpd")}))
    return built


@pytest.mark.parametrize("name", [name for name in TO_EVERY_STOP if name[4:] in ("fast", "batch", "csa", "raptor")])
def test_full_lanes_long_runs_and_large_boards(name, cities):
    for graphs, queries, expected in cities:
        assert answers(name, graphs, queries, threads=2) == expected[name[:3]]
