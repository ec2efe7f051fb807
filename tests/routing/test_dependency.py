"""Pruning, the ESDG and the orders that they rest on, against their definitions."""

import random

import numpy as np

from esdg.benchmark.baselines.trg import build_trg
from esdg.feeds.source import read_source
from esdg.routing.contracted.timeline import order_zero_hops
from esdg.support.arrays import sort_rows
from tests.helpers import brute

LONGEST_PATH = 4


def nodes_of(graphs):
    return list(zip(*(column.tolist() for column in graphs.links.connections()), strict=True))


def esdg_paths(graphs):
    graph, nodes = graphs.dependencies, nodes_of(graphs)
    paths = [(node,) for node in range(len(nodes))]
    for path in paths:
        if len(path) < LONGEST_PATH:
            successors = graph.successor[graph.first_successor[path[-1]] : graph.first_successor[path[-1] + 1]]
            paths += [(*path, int(node)) for node in successors]
    return {tuple(nodes[node] for node in path) for path in paths}


def useful_dominating_paths(connections):
    """By the paper's definition: no journey with the same start and route beats the path, or any prefix of it."""
    journeys = [(connection,) for connection in set(connections)]
    for journey in journeys:
        if len(journey) < LONGEST_PATH:
            journeys += [(*journey, c) for c in set(connections) if c[0] == journey[-1][1] and c[2] >= journey[-1][3]]
    best = {}
    for journey in journeys:
        best[start_and_route(journey)] = min(best.get(start_and_route(journey), np.inf), journey[-1][3])
    return {j for j in journeys if all(j[n][3] == best[start_and_route(j[: n + 1])] for n in range(len(j)))}


def start_and_route(journey):
    return journey[0][2], journey[0][0], *(connection[1] for connection in journey)


def test_pruning_keeps_exactly_the_undominated_connections():
    for seed in range(300):
        stops, connections = brute.random_timetable(seed)
        beaten = {
            a for a in connections for b in connections if a != b and a[:2] == b[:2] and a[2] <= b[2] <= b[3] <= a[3]
        }
        assert nodes_of(brute.graphs_of(stops, connections)) == sorted(set(connections) - beaten)


def test_esdg_paths_are_the_useful_dominating_paths():
    for seed in range(150):
        stops, connections = brute.random_timetable(seed)
        graphs = brute.graphs_of(stops, connections[:30])
        assert esdg_paths(graphs) == useful_dominating_paths(nodes_of(graphs)), f"seed {seed}"


def test_pruning_loses_no_useful_dominating_path_without_a_substitute():
    for seed in range(150):
        stops, connections = brute.random_timetable(seed)
        kept = {}
        for path in esdg_paths(brute.graphs_of(stops, connections[:30])):
            kept.setdefault(start_and_route(path)[1:], []).append((path[0][2], path[-1][3]))
        for path in useful_dominating_paths(connections[:30]):
            substitutes = kept[start_and_route(path)[1:]]
            assert any(start >= path[0][2] and end <= path[-1][3] for start, end in substitutes), f"seed {seed}"


def test_one_pass_over_ordered_zero_hops_reaches_everything():
    for seed in range(200):
        rng = random.Random(seed)
        hops = [(rng.randrange(9), rng.randrange(9)) for _ in range(rng.randint(1, 16))]
        order = order_zero_hops(*np.array(hops).T).tolist()
        assert len(order) <= 2 * len(hops)
        for source in range(9):
            reached = {source}
            for hop in order:
                reached |= {hops[hop][1]} if hops[hop][0] in reached else set()
            arrival = brute.earliest_arrival(9, [(*hop, 0, 0) for hop in hops], source, 0)
            assert reached == {stop for stop in range(9) if arrival[stop] == 0}


def test_rows_too_wide_for_one_word_sort_alike():
    columns = np.random.default_rng(1).integers(0, 4, (3, 200))
    for scale in (1, 2**29):
        rows = np.transpose(sort_rows(*(columns * scale))).tolist()
        assert rows == sorted((columns * scale).T.tolist())


def test_trg_of_the_authors_chicago(shared):
    """Their TRG also has a node, with no hops, for each stop whose last arrival follows its last departure."""
    edges = read_source(shared / "chicago/connections.txt").connections
    graph = build_trg(edges, 240)
    closing = sum(
        edges.arrival[edges.destination == stop].max(initial=0) > edges.departure[edges.origin == stop].max()
        for stop in range(240)
    )
    assert (len(graph.time) + closing, graph.chained.sum() + closing) == (14_516, 14_276)
