"""`esdg bench`, and the parts of the harness that it shows: lists of queries, budgets and verifying."""

import numpy as np
import pytest

from esdg import EsdgError, Network
from esdg.benchmark import registry
from esdg.benchmark.city_facts import chain_shares
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.verify import Verifier
from esdg.benchmark.harness.workload import READY_TIMES, Workload, random_workload
from esdg.benchmark.problems import EAT
from esdg.routing.paper.naive import OUT_OF_TIME
from esdg.timetable.connections import UNREACHED
from tests.helpers import brute, esdg, refusal


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "edges.txt").write_text("3 2\n0 1 10 5\n1 2 20 5\n")
    (tmp_path / "queries.txt").write_text("2\n0 0\n1\t21\n")
    esdg("build", tmp_path / "edges.txt", "-o", tmp_path / "net")
    return "bench", tmp_path / "net", "--queries", tmp_path / "queries.txt"


def test_bench_prints_the_table_and_writes_the_answers(bench, tmp_path):
    lines = esdg(*bench, "--answers", tmp_path / "out", "eat-esdg", "fpd-batch").stdout.splitlines()
    assert lines[0].startswith("# stops 3 edges 2 nodes 2 dependencies 1 build_s ")
    assert lines[2].split("\t")[2:] == ["1.0", "4", "61"]
    assert (tmp_path / "out/eat-esdg.txt").read_text() == "0 15 25\n-1 21 -1\n"
    assert (tmp_path / "out/fpd-batch.txt").read_text() == "0 5 15\n-1 0 5\n"


def test_a_wrong_algorithm_fails_the_run_and_the_query_and_stop_are_named(bench, monkeypatch):
    def stay(data, source, ready, answer):
        answer[source] = ready
        return 0

    monkeypatch.setitem(registry.ALGORITHMS, "eat-stay", registry.Algorithm("eat-stay", EAT, lambda graphs: None, stay))
    message = refusal(*bench, "eat-esdg", "eat-stay")
    assert 'disagree on query 1 (source 0, ready 0) at stop 1 (id "1")' in message
    assert ": unreachable by eat-stay against 15 by eat-esdg" in message


def test_bench_verifies_every_pass(bench, monkeypatch):
    def right_once(seen, source, ready, answer):
        if source not in seen:
            answer[source:] = [[0, 15, 25], [21, UNREACHED], [ready]][source]
        seen.add(source)
        return 0

    monkeypatch.setitem(
        registry.ALGORITHMS, "eat-lazy", registry.Algorithm("eat-lazy", EAT, lambda _: set(), right_once)
    )
    assert "two passes of eat-lazy disagree on query 1" in refusal(*bench, "eat-esdg", "eat-lazy")


def test_a_run_that_was_cut_short_hides_no_later_disagreement():
    verifier, workload = Verifier(EAT, ["a"]), Workload(np.array([0, 0]), np.array([1, 2]))
    verifier.check("eat-naive", workload.first(1), np.array([[1]]))
    verifier.check("eat-esdg", workload, np.array([[1], [2]]))
    with pytest.raises(EsdgError, match="eat-fast and eat-esdg disagree on query 2"):
        verifier.check("eat-fast", workload, np.array([[1], [3]]))


def test_a_spent_budget_stops_only_the_naive_algorithms(bench):
    result = esdg(*bench, "--budget", "0", "fpd-naive", "fpd-esdg")
    assert "fpd-naive finished 0 of 2 queries" in result.stderr
    assert result.stdout.splitlines()[-1].endswith("\t5\t25")


def test_the_budget_stops_a_query_midway():
    ladder = [(stop, stop + 1, time + stop, time + stop + 1) for stop in range(600) for time in range(400)]
    algorithm = registry.ALGORITHMS["fpd-naive"]
    search = algorithm.prepare(brute.graphs_of(601, ladder))
    search.deadline[0] = 0
    assert algorithm.kernel(search, 0, 0, np.full(601, UNREACHED, np.int32)) == OUT_OF_TIME


@pytest.mark.parametrize(
    ("queries", "cause"),
    [("1\n3 0\n", "query 1: no stop 3"), ("2\n0 0\n", "announces 2 rows"), ("1\n0 x\n", 'line 2: "0 x" is not')],
)
def test_bad_queries_are_refused(bench, tmp_path, queries, cause):
    (tmp_path / "queries.txt").write_text(queries)
    assert cause in refusal(*bench, "eat-esdg")


def test_an_unknown_algorithm_is_refused_with_the_choices(bench):
    assert "eat-stream-pruned" in refusal(*bench, "eat-quick")


def test_seeded_queries_repeat_and_keep_to_their_ranges():
    paper, daytime = (random_workload(7, 2000, READY_TIMES[kind], seed=4) for kind in ("paper", "daytime"))
    assert set(paper.source) == set(range(7))
    assert set(paper.ready) == set(range(101))
    assert 6 * 3600 <= daytime.ready.min() < daytime.ready.max() <= 20 * 3600
    assert paper.source.tolist() == daytime.source.tolist()
    assert random_workload(7, 10, (0, 100), seed=4).ready.tolist() == paper.ready[:10].tolist()


def test_chain_share_counts_the_edges_of_the_visited_nodes():
    # Ready at 2, the search visits 0@2, 0@3 and 1@9: one chain edge and four hops.
    graphs = brute.graphs_of(3, [(0, 1, 1, 2), (0, 1, 2, 5), (0, 2, 2, 9), (0, 1, 3, 6), (1, 2, 4, 5), (1, 2, 9, 9)])
    workload = Workload(np.array([0]), np.array([2]))
    assert list(chain_shares(graphs, graphs.connections, workload)) == [1 / 5]
    assert Timer(registry.ALGORITHMS["eat-trg"], graphs).measure(workload).nodes.tolist() == [3]


def test_bench_keeps_the_networks_walks_only_in_the_riders_track(tmp_path):
    esdg("synth", "town", "--stops", 20, "--connections", 500, "-o", tmp_path / "feed.zip")
    esdg("build", tmp_path / "feed.zip", "--walk", 5000, "-o", tmp_path / "net")
    (tmp_path / "queries.txt").write_text("1\n0 200000\n")  # after the last trip, so that only walks are left
    command = "bench", tmp_path / "net", "--queries", tmp_path / "queries.txt", "eat-csa", "eat-raptor", "eat-rider"
    for track, reached in (("paper", "1"), ("rider", str(Network.load(tmp_path / "net").info()["stops"]))):
        rows = esdg(*command, "--track", track).stdout.splitlines()[2:]
        assert [row.split()[3] for row in rows] == [reached] * 3
    assert "eat-esdg knows only the paper's model" in refusal(*command, "eat-esdg", "--track", "rider")
