"""The awkward timetables: each trap catches the mistake that it is there for, before anything is timed."""

import json

import pytest

from esdg import EsdgError
from esdg.benchmark.harness.awkward import awkward_timetables, check_on_awkward_timetables
from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import FILE, Entrant
from esdg.benchmark.problems import EAT, FPD
from esdg.timetable.connections import UNREACHED
from tests.helpers import ROOT

X = UNREACHED
TIMETABLES = awkward_timetables(["rider"])
SCAN = (ROOT / "examples/connection_scan.py").read_text().replace("@njit\n", "")
RIDER_SCAN = (ROOT / "examples/rider_scan.py").read_text().replace("@njit\n", "")
PASSES = """
def prepare(stops, connections): return list(zip(*connections))
def query(hops, source, ready, answer):
    answer[source] = ready
    for a, b, departure, arrival in hops * 3:
        if answer[a] <= departure: answer[b] = min(answer[b], arrival)
    return 0
"""


def check(folder, source, tracks=("paper",), needs=()):
    (folder / "own.py").write_text(source)
    with conditions_for(TIMETABLES["overtaking"]) as conditions:
        check_on_awkward_timetables(
            Entrant("eat-own", "eat", FILE, str(folder / "own.py"), needs=needs), tracks, conditions, folder / "saved"
        )


def edited(source, old, new):
    assert old in source
    return source.replace(old, new)


@pytest.mark.parametrize(
    ("title", "problem", "query", "right"),
    [
        ("a cycle of hops that take no time", EAT, (0, 0), [0, 60, 60, 60, 60, 120]),
        ("overtaking", EAT, (0, 0), [0, 300, 480, 1000, 350, 600]),
        ("overtaking", FPD, (0, 0), [0, 100, 230, 100, 150, 350]),
        ("ties and near misses", EAT, (0, 150), [150, 200, 260, 900, 300]),
        ("no boarding and no alighting", EAT, (0, 0), [0, 200, 350, 400, 370]),
        ("no boarding and no alighting", EAT, (1, 0), [X, 0, 350, 450, 370]),
        ("staying aboard", EAT, (0, 0), [0, 200, 300, X, 500, X, 500, 600]),
        ("change times and forbidden changes", EAT, (0, 0), [0, 200, 300, 400, 400, X]),
        ("walks, which go one way and never follow one another", EAT, (0, 0), [0, 50, 200, 230, X, 400, 400, X]),
        ("walks, which go one way and never follow one another", FPD, (0, 0), [0, 50, 150, 180, X, 350, 350, X]),
    ],
)
def test_the_brute_forces_answers_worked_out_by_hand(title, problem, query, right):
    assert problem.brute_force(TIMETABLES[title], *query) == right


@pytest.mark.parametrize(
    ("source", "title"),
    [
        (PASSES, "chains of hops that take no time"),
        (edited(SCAN, "<= departure[at]", "< departure[at]"), "chains of hops that take no time"),
        (edited(SCAN, "arrival[at] < answer[destination[at]]", "answer[destination[at]] > 1e9"), "overtaking"),
        (edited(SCAN, "at < len(origin)", "at < len(origin) and departure[at] < 86_400"), "a long wait"),
    ],
    ids=["three passes", "no ties", "first come", "one day"],
)
def test_a_mistake_in_the_papers_model_is_caught(tmp_path, source, title):
    with pytest.raises(EsdgError, match=f'eat-own is wrong on the awkward timetable "[^"]*{title}'):
        check(tmp_path, source)


@pytest.mark.parametrize(
    ("old", "new", "title"),
    [
        ("can_board[at] and ", "", "no boarding"),
        ("can_alight[at] and ", "", "no alighting"),
        ("first_onward[own + 1]]", "first_onward[own]]", "staying aboard"),
        ("time + change_seconds[stop]", "time", "change times"),
        ("change_seconds[stop] <= 86_400", "True", "forbidden changes"),
        ("arrive(footpaths, source, ready, can_leave, answer)", "answer[source] = ready", "walks"),
        ("arrival[at] < alighted[stop]", "arrival[at] < answer[stop]", "only the ride may walk on"),
    ],
)
@pytest.mark.parametrize("track", ["rider", pytest.param("paper", marks=pytest.mark.slow)])
def test_each_of_the_riders_rules_is_checked_in_that_track_alone(tmp_path, old, new, title, track):
    source = edited(RIDER_SCAN, old, new)
    needs = ["vehicles", "footpaths"]
    if track == "paper":
        check(tmp_path, source, ["paper"], needs)
        return
    with pytest.raises(EsdgError, match=f'on the awkward timetable "[^"]*{title}'):
        check(tmp_path, source, ["paper", "rider"], needs)


def test_a_failure_saves_what_its_author_needs(tmp_path):
    with pytest.raises(EsdgError, match=r"saved in .*saved: brute force and eat-own disagree on query 1 \(source 0"):
        check(tmp_path, PASSES)
    saved = tmp_path / "saved"
    assert (saved / "queries.txt").read_text() == "1\n0 0\n"
    assert (saved / "answers.txt").read_text().split() == ["0", *["100"] * 12, "160"]
    assert len(json.loads((saved / "timetable.json").read_text())["connections"]["origin"]) == 25


def test_a_crash_is_saved_too_until_it_is_mended(bench):
    assert len(bench.enter(bench.plugin("eat-crash", "def query(*asked): 1 / 0"))) == 0
    assert "ZeroDivisionError: division by zero. That was on the awkward timetable" in bench.verify()[1]["eat-crash"]
    assert (bench.folder / "counterexamples/eat-crash/edges.txt").exists()
    bench.enter(bench.plugin("eat-crash", "def query(_, *asked): ride(*asked); return 0"))
    assert not (bench.folder / "counterexamples/eat-crash").exists()
