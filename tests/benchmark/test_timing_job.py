"""What is timed, in which process, and what becomes of an algorithm that cheats, fails or is disturbed."""

import json
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.tracks import read_lists, write_first
from esdg.benchmark.harness.workload import READY_TIMES, random_workload
from esdg.benchmark.problems import EAT, FPD, PAIR, Algorithm
from esdg.benchmark.registry import ALGORITHMS, find
from esdg.benchmark.timing_job import Effort
from esdg.support.imports import digest
from tests.helpers import ROOT
from tests.helpers.bench import STOPS


def pairs(workload):
    return list(zip(workload.source.tolist(), workload.ready.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_the_first_repetition_is_the_seeded_list_and_the_others_are_fresh(bench, seed):
    write_first(bench.queries, 240, 100, seed, None, None)
    for kind, repetitions in read_lists(bench.queries, 240, EAT, 5).items():
        first, *later = (pairs(repetition.timed) for repetition in repetitions)
        asked = [pair for each in later for pair in each]
        assert first == pairs(random_workload(240, 100, READY_TIMES[kind], seed))
        assert len(set(asked) - set(first)) == 400
        assert all(READY_TIMES[kind][0] <= ready <= READY_TIMES[kind][1] for _, ready in asked)
        assert [len({source for source, _ in each}) for each in later] == [100] * 4
        for timed, warm_up in repetitions:
            assert not set(warm_up.source) & set(timed.source)
            assert not set(pairs(warm_up)) & {*first, *asked}


def test_a_network_with_fewer_queries_than_are_asked_still_gets_its_repetitions(bench):
    write_first(bench.queries, 2, 300, 1, None, None)
    assert [len(each.timed.source) for each in read_lists(bench.queries, 2, FPD, 3)["paper"]] == [300] * 3


def test_a_plugin_that_remembers_answers_never_meets_one_again(bench):
    """Its count of work is 1 for a query that it has seen, which also shows that the count is the timed call's."""
    query = "ride(source, ready, answer); seen.append((source, ready)); return seen.count((source, ready)) - 1"
    drawn = bench.time("eat-memory", query)
    assert (len(drawn), drawn["nodes"].sum()) == (2 * 3 * 4, 0)

    bench.give([(0, 0), (5, 7), (9, 2)])
    given = bench.time("eat-memory", query).query("ready_times == 'paper'")
    assert given["source"].tolist() == [0, 5, 9] * 3
    assert given["nodes"].sum() == 0


@pytest.mark.parametrize("sources", [[3, 5, 3, 3, 5, 7], [*range(STOPS), *range(STOPS)]], ids=["some", "all"])
def test_a_source_that_comes_twice_is_asked_once_and_never_in_the_warm_up(bench, sources):
    """Its count of work is how often it has seen the source before, and the ready times all differ."""
    bench.give([(source, ready) for ready, source in enumerate(sources)])
    query = "fastest(source, answer); seen.append(source); return seen.count(source) - 1"
    rows = bench.time("fpd-memory", query, Effort(2, 10))
    assert (rows["source"].tolist(), rows["nodes"].sum()) == (sources * 2, 0)
    assert rows.groupby(["repetition", "source"])["ms"].nunique().max() == 1
    bench.time("fpd-esdg")
    assert bench.verify() == ({"fpd-memory", "fpd-esdg"}, {})


def test_every_algorithm_gets_the_same_queries(bench):
    columns = ["ready_times", "repetition", "query", "source", "ready"]
    pd.testing.assert_frame_equal(bench.time("eat-esdg")[columns], bench.time("eat-batch")[columns])
    assert bench.verify() == ({"eat-esdg", "eat-batch"}, {})


def test_an_answer_that_is_wrong_only_in_a_later_repetition_is_caught(bench):
    last = bench.time("eat-esdg", effort=Effort(3, 10)).iloc[-1]
    bench.timings.clear()
    bench.time("eat-stream", effort=Effort(3, 0))  # one repetition, so that the later ones have no second opinion
    bench.time("eat-late", f"ride(source, ready, answer); answer[source] += ready == {last.ready}; return 0")
    bench.time("eat-right", "ride(source, ready, answer); return 0")
    passed, failures = bench.verify()
    assert passed == {"eat-stream", "eat-right"}
    assert "eat-late is wrong in repetition 3 of the daytime list" in failures["eat-late"]
    assert f"query 4 (source {last.source}, ready {last.ready}) at stop {last.source}" in failures["eat-late"]


def test_on_a_large_network_fpd_repeats_its_first_list_and_eat_does_not(bench, monkeypatch):
    monkeypatch.setattr("esdg.benchmark.timing_job._LARGE", STOPS - 1)
    fpd, eat = (bench.time(name).query("ready_times == 'paper'") for name in ("fpd-fast", "eat-fast"))
    assert fpd["source"].tolist() == eat["source"].tolist()[:4] * 3
    assert eat["source"].nunique() > 4


@pytest.mark.parametrize("partner", ["built-in", "plugin"])
def test_on_a_large_network_a_built_in_algorithm_prepares_once_and_a_plugin_each_time(bench, monkeypatch, partner):
    def noting(name):
        def prepare(instance):
            if instance.stops == STOPS:
                (bench.folder / f"prepared {name} {os.getpid()}").touch()

        return prepare

    monkeypatch.setattr("esdg.benchmark.timing_job._LARGE_WITH_A_TARGET", STOPS - 1)
    for name in ("pair-slow", "pair-other"):
        monkeypatch.setitem(ALGORITHMS, name, Algorithm(name, PAIR, noting(name), lambda *_: 0, tracks=("rider",)))
    source = "def prepare(*_): open(f'prepared plugin {os.getpid()}', 'w')\ndef query(*_): return 0"
    plugin = replace(bench.plugin("pair-own", source), problem_key="pair", tracks=["rider"])
    entrant = plugin if partner == "plugin" else Entrant.built_in("pair-other")
    rows = bench.enter_unchecked(entrant, Effort(2, 10, pair_count=3), [Entrant.built_in("pair-slow")])
    prepared = Counter(path.name.split()[1] for path in bench.folder.glob("prepared *"))
    assert rows["reference_ms"].notna().groupby([rows["ready_times"], rows["repetition"]]).any().tolist() == [True] * 4
    assert prepared["pair-slow"] == 1
    assert prepared["plugin"] >= 4 if partner == "plugin" else prepared["pair-other"] == 1


def test_an_answer_that_is_wrong_only_when_a_list_comes_again_is_caught(bench):
    """The plugin is right in the first process that meets the city, and wrong in all later ones."""
    bench.give([(0, 0)])
    again = "os.path.exists('again')"
    query = f"fastest(source, answer); answer[5] += {again} and open('again').read() != str(os.getpid())"
    bench.time("fpd-late", f"{query}; {again} or open('again', 'w').write(str(os.getpid())); return 0")
    bench.time("fpd-esdg")
    assert "two passes of fpd-late disagree on query 1" in bench.verify()[1]["fpd-late"]


def test_a_built_in_algorithms_time_limit_follows_the_city_and_the_config_can_set_it(bench):
    track = bench.track("paper")
    track.contents.connection_count = 14_000_000
    assert (track.timeout_seconds(100), track.timeout_seconds(1000)) == (7600, 70_600)
    assert Effort(5, 10, budget_seconds=3600).timeout_in(track) > 2 * 3600
    track.contents.stop_count = 20_000
    assert Effort(5, 10, pair_count=1).timeout_in(track) > 20_000 * 14 * 0.1
    bench.time("eat-esdg", effort=Effort(1, 10, timeout_seconds=1e-6))
    assert "Allow more with --config timeout_seconds=N" in bench.facts("eat-esdg")["failure"]


def test_wrong_plugins_that_agree_outvote_no_right_algorithm(bench):
    for name in ("eat-one", "eat-two", "eat-three"):
        bench.time(name, "return 0", Effort(1, 10))
    bench.time("eat-esdg", effort=Effort(1, 10))
    passed, failures = bench.verify()
    assert (passed, set(failures)) == ({"eat-esdg"}, {"eat-one", "eat-two", "eat-three"})


@pytest.mark.parametrize(
    ("query", "cause"),
    [("1 / 0", "ZeroDivisionError"), ("os.kill(os.getpid(), 9)", "its process died (Killed)"), ("exit(0)", "Exit")],
)
def test_an_algorithm_that_fails_costs_only_its_own_rows(bench, query, cause):
    bench.time("eat-esdg", effort=Effort(1, 10))
    bench.time("eat-broken", query)
    passed, failures = bench.verify()
    assert passed == {"eat-esdg"}
    assert cause in failures["eat-broken"]


def test_a_disturbed_repetition_is_measured_again_and_marked_if_that_does_not_help(bench):
    """Sleeping stands for waiting for the processor."""
    query = "open('asked', 'a').write(f'{source} {ready}\\n'); time.sleep(0.002); ride(source, ready, answer); return 0"
    rows = bench.time("eat-waiting", query, Effort(1, 10))
    asked = Counter((bench.folder / "asked").read_text().splitlines())
    assert rows["disturbed"].all()
    assert {asked[f"{source} {ready}"] for source, ready in zip(rows["source"], rows["ready"], strict=True)} == {3}


def test_a_discarded_attempt_is_verified_too(bench):
    bench.time("eat-esdg")
    bench.time("eat-fickle", "time.sleep(0.002); answer[0] = os.getpid(); return 0")
    assert "two passes of eat-fickle disagree" in bench.verify()[1]["eat-fickle"]


def test_a_naive_algorithm_without_a_budget_has_no_rows_and_no_failure(bench):
    bench.time("fpd-esdg")
    assert len(bench.time("fpd-naive", effort=Effort(3, 10, 0))) == 0
    assert bench.verify() == ({"fpd-esdg"}, {})


def test_a_query_that_outlasts_the_budget_is_not_taken_for_a_disturbance(bench):
    timer = Timer(find("fpd-naive"), bench.track("paper").instance())
    result = timer.measure(random_workload(STOPS, 3, (0, 0), 1), seconds=0)
    assert (len(result.ms), result.lost_ms) == (0, 0)


def test_a_budget_of_nodes_ends_every_run_at_the_same_query(bench):
    """From stop s, Algorithm 3 processes the 29 - s hops to the end of the line."""
    bench.give([(19, 0), (9, 0), (24, 0), (28, 0)])
    assert bench.time("fpd-naive", effort=Effort(3, 10, 10, 34))["nodes"].tolist() == [10, 20]
    assert bench.time("fpd-naive", effort=Effort(3, 10, 10, 100))["nodes"].tolist() == [10, 20, 5, 1] * 2


def in_a_fresh_process(bench, report, **environment):
    """Time eat-stream in a new Python, and return the value of an expression from just before it writes the file."""
    script = f"""
import json, sys
from pathlib import Path
from esdg.benchmark import timing_job
from esdg.benchmark.harness import timer
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.tracks import QueryFiles, Track
from esdg.benchmark.registry import find
from esdg.timetable.contents import FileContents
write = timing_job.write_timings
timing_job.write_timings = lambda *arguments: (print(json.dumps({report})), write(*arguments))
job = timing_job.TimingJob(Entrant.built_in("eat-stream"), [], timing_job.Effort(1, 1), str)
job.run([Track("paper", FileContents("net"), {bench.queries!r})], {{}}, Path("run.parquet"), Path("counterexample"))
assert "pandas" not in sys.modules
"""
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path} | environment
    return json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))


def test_the_processes_that_are_timed_hold_neither_pandas_nor_pyarrow(bench):
    assert in_a_fresh_process(bench, "[name for name in ('pandas', 'pyarrow') if name in sys.modules]") == []


@pytest.mark.slow
def test_a_timing_process_loads_its_loop_from_the_cache(bench):
    hits = "len(timer._suited_to(find('eat-stream').kernel, timer._loop).stats.cache_hits)"
    assert [in_a_fresh_process(bench, hits, NUMBA_CACHE_DIR=str(bench.folder / "cache")) for _ in range(2)] == [0, 1]


def test_an_edit_to_an_algorithm_leaves_the_digests_of_the_harness_and_of_other_algorithms():
    folder = ROOT / "esdg/benchmark"
    registry = folder / "registry.py"

    def covers(file, other):
        """A digest that covers a file stays the same when that is added to it."""
        return digest(folder / file, leaves=[registry]) == digest(folder / file, folder / other, leaves=[registry])

    for algorithm in [*folder.glob("baselines/*.py"), *folder.glob("*_entries.py")]:
        assert not covers("timing_job.py", algorithm), algorithm
    assert not covers("harness/timer.py", "registry.py")
    assert covers("baselines/connection_scan.py", "baselines/edge_stream.py")
    assert not covers("baselines/connection_scan.py", "baselines/stream.py")
    assert not covers("preprocessing.py", "baselines/stream.py")
