"""The paper's further measurements, and the kernels that are there for them alone."""

import numpy as np
import pytest

from esdg.benchmark.baselines import stream, trg
from esdg.benchmark.baselines.stream import best_starts
from esdg.benchmark.baselines.trg import Step
from esdg.benchmark.experiments import _chain_samples
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.routing.paper import esdg_search
from esdg.timetable.connections import UNREACHED
from tests.helpers import brute
from tests.helpers.bench import few_and_all


@pytest.mark.parametrize("seeds", few_and_all(30, 150))
def test_the_traced_the_cut_off_and_the_best_starts_agree_with_brute_force(seeds):
    for seed in seeds:
        stops, connections = brute.random_timetable(seed)
        graphs, step, source = brute.graphs_of(stops, connections), np.zeros(1, np.int64), connections[0][0]
        arrival, within, duration, start = np.full((4, stops), UNREACHED, np.int32)
        trg.earliest_arrival_traced((ALGORITHMS["eat-trg"].prepare(graphs), step), source, 1, arrival)
        assert (arrival.tolist(), step[0]) == (brute.earliest_arrival(stops, connections, source, 1), Step.OUTSIDE)

        fastest = brute.fastest_duration(stops, connections, source)
        longest = sorted(fastest)[stops // 2]
        esdg_search.fastest_duration_cut_off((ALGORITHMS["fpd-esdg"].prepare(graphs), longest), source, 0, within)
        assert within.tolist() == [seconds if seconds <= longest else UNREACHED for seconds in fastest], seed

        best_starts(stream.prepare_fpd(graphs.links.connections(), stops), source, duration, start)
        arrivals = {
            c[2]: brute.earliest_arrival(stops, connections, source, c[2]) for c in connections if c[0] == source
        }
        first = [
            min(
                (time for time, row in arrivals.items() if stop != source and row[stop] - time == seconds),
                default=UNREACHED,
            )
            if seconds != UNREACHED
            else UNREACHED
            for stop, seconds in enumerate(fastest)
        ]
        assert (duration.tolist(), start.tolist()) == (fastest, first), seed


def test_the_cut_off_is_timed_beside_the_whole_search(bench):
    """From stop 0, the line reaches stop s in 100 s - 50 seconds: 18 within half an hour, and all 29 within one."""
    bench.give([(0, 0)])
    bench.time("fpd-esdg")
    cut_offs = bench.facts("fpd-esdg")["cut_offs"]
    assert [(each["hours"], each["reached"], each["nodes"], each["whole_nodes"]) for each in cut_offs] == [
        *((0.5, 19, 19, 29), (1, 30, 29, 29), (2, 30, 29, 29), (4, 30, 29, 29))
    ]
    assert {(len(each["ms"]), len(each["whole_ms"])) for each in cut_offs} == {(3, 3)}


def test_the_cut_offs_get_only_the_first_queries_of_a_long_list(bench, monkeypatch):
    """From stop s, the whole search processes 29 - s nodes. The first six queries have 159, and seven have 182."""
    monkeypatch.setattr("esdg.benchmark.experiments._MOST_CUT_OFF_NODES", 170)
    bench.give([(source, 0) for source in range(20)])
    assert len(bench.time("fpd-esdg")) == 3 * 20
    assert {each["whole_nodes"] for each in bench.facts("fpd-esdg")["cut_offs"]} == {159 / 6}


def test_sampling_finds_a_search_where_its_steps_are():
    """One stop has 50,000 departures at as many times, and so a chain edge for each hop. The other has them at one."""

    def share(times):
        graphs = brute.graphs_of(2, [(0, 1, time, time + 1) for time in times])
        lists = {"paper": Workload(*np.zeros((2, 100), np.int64))}
        on_chains, samples = dict(_chain_samples(ALGORITHMS["eat-trg"], graphs, lists))["paper"]
        return on_chains / samples

    assert share([5] * 50_000) < 0.02 < share(range(50_000))
