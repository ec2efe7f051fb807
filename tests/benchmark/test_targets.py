"""The problems with a target: their lists, their checks, and the commands that time them."""

import re

import numpy as np
import pytest

from esdg import EsdgError
from esdg.benchmark.harness.awkward import check_on_awkward_timetables
from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import FILE, Entrant
from esdg.benchmark.harness.target_lists import target_lists
from esdg.benchmark.harness.verify import difference
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import BY_RANK, PAIR, PARETO, PROFILE
from esdg.benchmark.timing_job import Effort
from esdg.routing import query
from esdg.routing.instance import Instance
from esdg.timetable.connections import UNREACHED, Connections
from tests.helpers import ROOT, esdg, refusal
from tests.helpers.bench import Bench
from tests.helpers.gtfs import write_feed

X = UNREACHED
LINE = Instance(40, Connections.of(range(39), range(1, 40), range(80_000, 80_039), range(80_001, 80_040)))
"""Late in the evening, a vehicle calls at every stop in turn."""
BY_BRUTE_FORCE = """
from esdg.benchmark import brute_force
from esdg.benchmark.harness.awkward import awkward_timetables
def prepare(stops, connections):
    hops = sorted(zip(*connections))
    return next(each for each in awkward_timetables(["rider"]).values() if sorted(zip(*each.connections)) == hops)
def query(instance, source, target, ready, answer):
    answer[:] = brute_force.profile(instance, source, target, ready)
    return 0
"""


def test_the_target_of_a_rank_is_so_many_stops_down_the_line():
    source, _, target, rank = target_lists(LINE, PAIR, 200, 1, 1, None)[BY_RANK][0].timed
    assert (target == source + rank - 1).all()
    assert set(source[rank == 1]) == {39}
    counts = [np.count_nonzero(rank == each) for each in (2, 4, 8, 16, 32)]
    assert min(counts) > 200 / 10


def test_the_source_is_first_among_stops_that_are_reached_at_once():
    star = Instance(4, Connections.of([3, 3, 3], [2, 1, 0], [50] * 3, [50] * 3))
    ((timed, _),) = target_lists(star, PAIR, 30, 1, 1, (50, 50))[BY_RANK]
    from_the_middle = timed.take(timed.source == 3)
    assert set(zip(from_the_middle.dijkstra_rank, from_the_middle.target, strict=True)) == {(2, 0), (4, 2)}


def test_random_pairs_follow_from_the_seed_and_no_query_is_warmed_up_on():
    def drawn(seed):
        return target_lists(LINE, PARETO, 300, 2, seed, None)["daytime"]

    first, second = drawn(1)
    assert first.timed.rows == drawn(1)[0].timed.rows != drawn(2)[0].timed.rows
    assert set(first.timed.target) == set(first.timed.source) == set(range(40))
    assert 6 * 3600 <= first.timed.ready.min() < first.timed.ready.max() <= 20 * 3600
    assert set(first.timed.rows).isdisjoint([*second.timed.rows, *first.warm_up.rows])


@pytest.mark.parametrize(
    ("problem", "one", "other", "words"),
    [
        (PAIR, [70], [], ": arrival 70 by A against none"),
        (
            PARETO,
            [1, 90, 2, 70],
            [1, 90, 3, 70],
            " in entry 2: rides 2 and arrival 70 by A against rides 3 and arrival 70",
        ),
        (PROFILE, [], [20, 70], " in entry 1: none by A against departure 20 and arrival 70"),
    ],
)
def test_a_disagreement_is_described_in_the_problems_terms(problem, one, other, words):
    rows = (np.array([row + [X] * (problem.width(2) - len(row))]) for row in (one, other))
    found = difference(problem, Workload(*np.array([[0], [5], [1]])), *zip("AB", rows, strict=True), ["a", "b"])
    assert found == f'query 1 (source 0 (id "a"), target 1 (id "b"), ready 5){words} by B'


def test_a_profile_that_ends_a_second_early_is_caught(tmp_path):
    (tmp_path / "own.py").write_text(BY_BRUTE_FORCE + "brute_force.PROFILE_SECONDS -= 1")
    with (
        conditions_for(LINE) as conditions,
        pytest.raises(EsdgError, match=r"departures of a window.*departure 7200 and"),
    ):
        check_on_awkward_timetables(
            Entrant("profile-own", "profile", FILE, str(tmp_path / "own.py")), ["rider"], conditions, tmp_path / "saved"
        )
    assert (tmp_path / "saved/queries.txt").read_text() == "3\n0 0 0\n0 1 0\n0 2 0\n"


@pytest.mark.slow
def test_a_plugin_that_is_wrong_only_in_the_city_is_found_out_though_it_has_no_walks(tmp_path):
    town, effort = Bench(tmp_path, "--date", "all"), Effort(1, 10, pair_count=5)
    (tmp_path / "rider_scan.py").write_text((ROOT / "examples/rider_scan.py").read_text().replace("@njit\n", ""))
    right = (ROOT / "examples/pair_scan.py").read_text().replace("@njit\n", "")
    wrong = right.replace("= arrival[target]", "= arrival[target] - (len(arrival) > 14)")
    for name, source in (("pair-right", right), ("pair-wrong", wrong)):
        (path := tmp_path / f"{name}.py").write_text(source)
        town.enter(Entrant(name, "pair", FILE, str(path), needs=["vehicles", "footpaths"], tracks=["rider"]), effort)
    passed, failures = town.verify()
    assert passed == {"pair-right"}
    assert re.search(r"disagree on query 1 \(source .*, target .*\): arrival \d+ by", failures["pair-wrong"])


def test_the_header_has_the_layouts_constants():
    defined = dict(re.findall(r"#define ESDG_(P\w+) (\d+)", (ROOT / "include/esdg.h").read_text()))
    assert defined == {
        name: str(value) for name, value in vars(query).items() if name.startswith(("PARETO", "PROFILE"))
    }


@pytest.fixture
def network(tmp_path):
    """Birch is stop 1. No vehicle goes from there to Alder, stop 0, and the walk takes 890 seconds."""
    esdg("build", write_feed(tmp_path), "--walk", 1200, "-o", tmp_path / "net")
    return tmp_path / "net"


def test_bench_reads_targets_and_keeps_the_walks_unasked(network, tmp_path):
    queries = tmp_path / "queries.txt"
    command = "bench", network, "--queries", queries, "--answers", tmp_path, "pair-raptor", "eat-raptor"
    queries.write_text("1\n1 0 100\n")
    esdg(*command)
    assert (tmp_path / "pair-raptor.txt").read_text() == "990\n"
    assert (tmp_path / "eat-raptor.txt").read_text().startswith("990 100 ")
    for text, cause in (("1\n1 100\n", 'is not "source target ready"'), ("1\n1 3 100\n", "query 1: no stop 3")):
        queries.write_text(text)
        assert cause in refusal(*command)
