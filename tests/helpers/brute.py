"""Slow, plain answers, and the random timetables to ask for them. A connection is (from, to, departure, arrival)."""

import random
from itertools import pairwise

from esdg.routing.instance import Instance
from esdg.timetable.connections import UNREACHED, Connections


def earliest_arrival(stops, connections, source, ready):
    """Return the earliest arrival at each stop, by taking every connection that helps until none does."""
    arrival = [UNREACHED] * stops
    arrival[source] = ready
    while improving := [c for c in connections if arrival[c[0]] <= c[2] and c[3] < arrival[c[1]]]:
        for _, stop, _, time in improving:
            arrival[stop] = min(arrival[stop], time)
    return arrival


def fastest_duration(stops, connections, source):
    """Return the least duration to each stop, over every time at which a connection leaves the source."""
    duration = [UNREACHED] * stops
    duration[source] = 0
    for start in {departure for origin, _, departure, _ in connections if origin == source}:
        for stop, time in enumerate(earliest_arrival(stops, connections, source, start)):
            if time != UNREACHED:
                duration[stop] = min(duration[stop], time - start)
    return duration


def random_timetable(seed):
    """Return stops and connections: loose hops, or lines, rings and branches that contraction can bite on.

    Times are few and close, so that ties, duplicates, overtaking and cycles of instant hops are common.
    """
    rng = random.Random(seed)
    stops = rng.randint(2, 14)
    scale = rng.choice([1, 1, 400])
    horizon = rng.choice([1, 3, 12, 30])
    durations = rng.choice([[0], [0, 0, 1], [0, 1, 2, 6], [1, 2, 9]])
    hops = []
    for _ in range(rng.choice([0, 1, 2, 4])):
        line = rng.sample(range(stops), rng.randint(2, stops))
        line += line[:1] * (rng.random() < 0.3)
        for route in [line, line[::-1]][: rng.randint(1, 2)]:
            for _ in range(rng.randint(1, 5)):
                time = rng.randrange(horizon)
                begin = rng.choice([0, 0, rng.randrange(len(route))])
                for a, b in pairwise(route[begin : rng.choice([None, None, -1])]):
                    arrival = time + rng.choice(durations)
                    hops.append((a, b, time, arrival))
                    time = arrival
    for _ in range(rng.choice([0, 0, 3]) if hops else rng.randint(1, 40)):
        time = rng.randrange(horizon)
        hops.append((rng.randrange(stops), rng.randrange(stops), time, time + rng.choice(durations)))
    hops += rng.choices(hops, k=rng.randint(0, 3))
    rng.shuffle(hops)
    return stops, [(a, b, scale * departure, scale * arrival) for a, b, departure, arrival in hops]


def graphs_of(stops, connections):
    """Return the instance of a timetable, which builds any of its graphs on demand."""
    return Instance(stops, Connections.of(*zip(*connections, strict=True)))
