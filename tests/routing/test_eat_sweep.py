"""eat-batch sweeps only where that is cheaper, which on small timetables is seldom. These tests make it sweep."""

import random

import numpy as np
import pytest

from esdg.routing.contracted import board_search, eat_sweep
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.contracted.sweep import SweepLayout
from esdg.routing.query import Queries
from esdg.support.lanes import LANES
from esdg.timetable.connections import UNREACHED
from tests.helpers import brute, seeds

HOUR = 3600
AT_ONCE, MIDWAY, NEVER = 0, 300, 10**9
"""What the searches are said to cost, which decides when the scan hands over to them."""


def swept(stops, connections, queries, passages):
    graphs = brute.graphs_of(stops, connections)
    layout, search = SweepLayout.of(graphs), board_search.prepare(graphs, LANES)
    work = eat_sweep.new_workspace(layout, eat_sweep.junction_facts(layout))
    sources, times = np.transpose(queries)
    answers, component = np.full((len(queries), stops), -1, np.int32), Layouts.of(graphs).corridors.component[sources]
    for each in set(component):
        members = np.flatnonzero(component == each)
        for block in filter(len, (members[:32], members[32:])):
            eat_sweep.sweep(layout, search, work, Queries.of(sources, times), block, answers, passages)
    return answers.tolist()


def timetable_over_days(seed):
    """Lay several small timetables side by side in stops and in time, and stretch them past a short lane's span."""
    rng = random.Random(seed)
    unit, stops, connections = rng.choice([1, 900, HOUR, 65_535 // 3, 65_534]), 0, []
    for part in range(rng.choice([1, 4, 12])):
        size, hops = brute.random_timetable(1000 * seed + part)
        scale = 400 if all(time % 400 == 0 for hop in hops for time in hop[2:]) else 1
        shift, start = rng.choice([0, 0, 5, 25]), rng.randrange(20)
        stops = max(stops, shift + size)
        connections += [(a + shift, b + shift, *(unit * (start + t // scale) for t in times)) for a, b, *times in hops]
    return stops, connections


@pytest.mark.parametrize("passages", [AT_ONCE, MIDWAY, NEVER])
@pytest.mark.parametrize("fifty", seeds(2, 8))
def test_agrees_with_brute_force_wherever_the_scan_stops(passages, fifty):
    for seed in range(50 * fifty, 50 * (fifty + 1)):
        stops, connections = timetable_over_days(seed)
        rng = random.Random(seed)
        times = [0, *(hop[2] + late for hop in connections for late in (0, 1))]
        queries = [(rng.randrange(stops), rng.choice(times)) for _ in range(40)]
        expected = [brute.earliest_arrival(stops, connections, *query) for query in queries]
        assert swept(stops, connections, queries, passages) == expected, f"seed {seed}"


@pytest.mark.parametrize("hop", [1, 8 * HOUR, 8 * HOUR + 1, 65_534, 65_535, 65_536, 3 * 65_536])
@pytest.mark.parametrize("leaves", [0, 36_734, 36_735, 65_533, 65_534, 65_535])
def test_arrivals_at_the_edge_of_a_window(hop, leaves):
    arrives = leaves + hop
    connections = [
        (0, 1, 0, 0),
        (1, 5, 0, 1),  # makes 1 a junction, and opens the first window
        (1, 2, leaves, arrives),
        (1, 2, arrives + 1, arrives + 2),
        (2, 3, arrives, arrives + 7),
        (2, 4, arrives - 1, arrives),  # just missed
    ]
    assert swept(6, connections, [(0, 0)], NEVER) == [[0, 0, arrives, arrives + 7, UNREACHED, 1]]
