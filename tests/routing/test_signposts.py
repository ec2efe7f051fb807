"""Signposts only come into play on links with more departures than the other tests' timetables have."""

import numpy as np
import pytest

from esdg.routing.contracted import batch, board_search
from esdg.routing.query import Queries
from esdg.timetable.connections import UNREACHED
from tests.helpers import brute


@pytest.mark.parametrize("sizes", [(1,), (15, 1), (16, 16), (17, 3, 2, 40), (511, 513), (5, 512, 1500, 7)])
def test_the_next_departure_is_found_at_every_time(sizes):
    """Each link leads from a stop 2k to the stop 2k + 1 in five seconds, and has departures at uneven intervals."""
    rng = np.random.default_rng(sizes)
    stops = 2 * len(sizes)
    connections, queries, expected = [], [], []
    for link, size in enumerate(sizes):
        source = 2 * link
        departures = rng.integers(1, 4, size).cumsum().tolist()
        connections += [(source, source + 1, time, time + 5) for time in departures]
        for ready in range(departures[-1] + 2):
            row = [UNREACHED] * stops
            row[source] = ready
            row[source + 1] = next((time + 5 for time in departures if time >= ready), UNREACHED)
            queries.append((source, ready))
            expected.append(row)
    graphs = brute.graphs_of(stops, connections)

    search = board_search.prepare(graphs)
    one_by_one = np.full((len(queries), stops), UNREACHED, np.int32)
    for (source, ready), arrival in zip(queries, one_by_one, strict=True):
        board_search.earliest_arrival(search, source, ready, arrival)
    assert one_by_one.tolist() == expected

    together = np.empty_like(one_by_one)
    batch.prepare_eat(graphs, 1)(Queries.of(*np.transpose(queries)), together)
    assert together.tolist() == expected
