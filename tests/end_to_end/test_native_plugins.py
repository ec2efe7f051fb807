"""Plugins that need a compiler: shared libraries behind include/esdg.h, and programs such as the yardstick."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest

from esdg.benchmark.harness.entrant import PROGRAM, SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import BY_RANK, PAIR, Algorithm
from esdg.benchmark.registry import ALGORITHMS
from tests.helpers import ROOT, esdg, refusal, unavailable
from tests.helpers.bench import GREEDY, STOPS, TOWNS, Bench, answers_in, built_towns, queries_in, right_in, script
from tests.helpers.gtfs import write_feed

TABLE = r'printf "algorithm\tms\tnodes\nown\t%s\t3\n"'
FASTEST = """
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include "esdg.h"
static int64_t count;
void *esdg_prepare(const char *problem, const esdg_timetable *t, const char *const *parameters) {
    for (; *parameters; parameters += 2) {
        if (!strcmp(parameters[0], "crash")) raise(SIGKILL);
        if (!strcmp(parameters[0], "count")) count += atoi(parameters[1]);
        if (!strcmp(parameters[0], "word")) count += 100 * !strcmp(parameters[1], "two words");
    }
    return strcmp(problem, "fpd") || t->vehicle || t->first_path ? NULL : (void *)t;
}
int64_t esdg_query(void *data, uint32_t source, int32_t ready, int32_t *answer) {
    const esdg_timetable *t = data;
    int32_t arrival[t->stops];
    answer[source] = 0;
    for (uint32_t first = 0; first < t->connections; first++) {
        if (t->origin[first] != source) continue;
        for (uint32_t stop = 0; stop < t->stops; stop++) arrival[stop] = ESDG_UNREACHED;
        arrival[source] = t->departure[first];
        for (int changed = 1; changed--;)
            for (uint32_t c = 0; c < t->connections; c++) {
                uint32_t stop = t->destination[c];
                if (arrival[t->origin[c]] > t->departure[c] || t->arrival[c] >= arrival[stop]) continue;
                arrival[stop] = t->arrival[c], changed = 1;
                if (arrival[stop] - arrival[source] < answer[stop]) answer[stop] = arrival[stop] - arrival[source];
            }
    }
    return count + (t->lat ? (int64_t)(1e6 * t->lat[source]) + (int64_t)(1e3 * t->lon[source]) : 0);
}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """FPD in plain C. Its count of work shows its parameters and positions."""
    if not shutil.which("gcc"):
        unavailable("needs gcc to build a shared library")
    path = tmp_path_factory.mktemp("library") / "libown.so"
    command = ["gcc", "-shared", "-fPIC", "-Werror", "-I", ROOT / "include", "-o", path, "-x", "c", "-"]
    subprocess.run(command, input=FASTEST, text=True, check=True)
    return str(path)


def test_a_library_gets_its_problem_its_parameters_and_what_it_needs(library, tmp_path):
    town, parameters = Bench(tmp_path, "--date", "all"), {"count": 7, "word": "two words"}
    rows = town.enter(Entrant("fpd-own", "fpd", SHARED_LIBRARY, library, parameters, needs=["positions"]))
    lat, lon = town.contents.stops["lat"], town.contents.stops["lon"]
    assert rows["nodes"].tolist() == [107 + int(1e6 * lat[stop]) + int(1e3 * lon[stop]) for stop in rows["source"]]
    town.enter(Entrant.built_in("fpd-esdg"))
    assert town.verify() == ({"fpd-own", "fpd-esdg"}, {})
    assert not town.facts("fpd-own")["program"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"problem_key": "eat"}, "returned NULL"),
        ({"batch": True}, "exports no function esdg_batch()"),
        ({"parameters": {"crash": True}}, "its process died (Killed)"),
        ({"path": __file__}, "cannot be loaded as a shared library"),
    ],
)
def test_a_library_that_cannot_run_costs_only_its_own_rows(bench, library, options, cause):
    bench.enter(Entrant.built_in("fpd-esdg"))
    bench.enter(Entrant(**{"name": "own", "problem_key": "fpd", "kind": SHARED_LIBRARY, "path": library} | options))
    passed, failures = bench.verify()
    assert passed == {"fpd-esdg"}
    assert cause in failures["own"]


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    return built_towns(range(TOWNS), tmp_path_factory)


@pytest.mark.parametrize("batch", [False, True])
def test_the_shared_librarys_example_is_exact(batch, towns, built_by_make):
    path = built_by_make / "build/libscan.so"
    example = Entrant("eat-own", "eat", SHARED_LIBRARY, str(path), needs=["vehicles", "footpaths"], batch=batch).load()
    for seed, (town, instance) in enumerate(towns):
        if not town.min_change:
            assert answers_in(example, town, instance) == right_in(town, "eat"), seed


def test_the_shared_librarys_example_for_pairs_is_exact(towns, built_by_make):
    path = built_by_make / "build/libscan.so"
    example = Entrant("pair-own", "pair", SHARED_LIBRARY, str(path), needs=["vehicles", "footpaths"]).load()
    for seed, (town, instance) in enumerate(towns):
        if not town.min_change:
            queries = [(*start, target) for start in queries_in(town) for target in range(len(town.stops))]
            found = Timer(example, instance).measure(Workload(*np.array(queries).T.copy())).answers
            assert found.ravel().tolist() == np.ravel(right_in(town, "eat")).tolist(), seed


def test_compare_times_named_algorithms_beside_a_shared_library(built_by_make, tmp_path, monkeypatch):
    network = tmp_path / "net"
    esdg("build", write_feed(tmp_path), "--walk", 1200, "-o", network)
    command = "compare", built_by_make / "build/libscan.so", network, "--query-count", 10, "--algorithm"
    assert "All our answers agree" in esdg(*command, "pair-raptor", "-o", tmp_path / "times.csv").stdout
    assert pd.read_csv(tmp_path / "times.csv")["ready_times"].tolist() == ["daytime"] * 3 + [BY_RANK] * 3
    monkeypatch.setitem(ALGORITHMS, "pair-never", Algorithm("pair-never", PAIR, lambda _: None, lambda *_: 0))
    message = refusal(*command, "pair-never")
    assert re.search(r"libscan.so on .*net: \d+ of 60 pair answers differ from ours, first on query", message)
    assert re.search(r"arrival \d+ by libscan.so against none by our pair-never", message)
    assert "returned NULL" in refusal(*command, "pareto-raptor")
    assert "Leave it out to compare eat-fast" in refusal(*command, "eat-fast")


def in_the_city(bench, yardstick, text, **options):
    """Return a program that is the yardstick on the awkward timetables, and on this one runs `text`."""
    elsewhere = f'read stops rest < "$1"; [ "$stops" = {STOPS} ] || exec "{yardstick}" "$1" "$2" eat-stream'
    return Entrant("eat-own", "eat", PROGRAM, str(script(bench.folder / "own", f"{elsewhere}\n{text}")), **options)


def test_the_shipped_yardstick_is_verified_and_said_to_time_itself(bench, built_by_make):
    program = str(built_by_make / "build/yardstick")
    for name in ("eat-esdg", "fpd-esdg"):
        ours = bench.enter(Entrant.built_in(name))
        theirs = bench.enter(Entrant(f"{name[:3]}-cpp", name[:3], PROGRAM, program, arguments=[name]))
        assert theirs["nodes"].mean() == pytest.approx(ours["nodes"].mean(), abs=0.1)
    assert bench.verify() == ({"eat-esdg", "fpd-esdg", "eat-cpp", "fpd-cpp"}, {})
    assert [bench.facts(name)["program"] for name in ("eat-esdg", "eat-cpp")] == [False, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("echo no licence >&2; exit 3", 'failed with status 3: "no licence"'),
        ("kill -SEGV $$", "died (Segmentation fault)"),
        ("sleep 60", "did not finish within 1 s"),
        (f'"{sys.executable}" -c "{GREEDY}"; true', "more than the 100 MB of memory"),
        ("yes", "printed more than 100 MB"),
        ("true", "its table has 0 rows"),
        ("echo own quick 3", 'it printed "own quick 3"'),
        (f"{TABLE} 0.000", "must be more than 0"),
        (f"{TABLE} 0.001", 'it wrote no "own.txt"'),
        (f'{TABLE} 0.001; echo 1 2 > "$ANSWERS/own.txt"', "has 2 values, but there are 30 stops"),
        (f'{TABLE} 0.001; echo 1 x > "$ANSWERS/own.txt"', "not rows of whole numbers"),
        (f'{TABLE} 0.001; echo $(seq 30) > "$ANSWERS/own.txt"', "1 lines of answers for 4 queries"),
        (f'{TABLE} 900000; echo $(seq 30) > "$ANSWERS/own.txt"', "longer than it ran"),
        (f'{TABLE} 0.001; tail -n +2 "$2" | sed "s/.*/$(echo $(seq 30))/" > "$ANSWERS/own.txt"', "eat-own is wrong"),
    ],
)
def test_a_program_that_misbehaves_costs_only_its_own_rows(bench, built_by_make, text, cause):
    bench.enter(Entrant.built_in("eat-esdg"))
    limits = {"timeout_seconds": 1 if "sleep 60" in text else 30, "memory_mb": 100}
    bench.enter(in_the_city(bench, built_by_make / "build/yardstick", text, **limits))
    passed, failures = bench.verify()
    assert passed == {"eat-esdg"}
    assert cause in failures["eat-own"]
    others = [each.info for each in psutil.process_iter(["cwd", "pid", "status"]) if each.pid != psutil.Process().pid]
    assert [each for each in others if each["cwd"] == str(bench.folder) and each["status"] == "sleeping"] == []


def test_a_programs_preparation_and_memory_are_seen_whatever_it_reports(bench, built_by_make):
    hoard = "import time; hoard = b'x' * 80_000_000; time.sleep(0.3)"
    yardstick = built_by_make / "build/yardstick"
    bench.enter(in_the_city(bench, yardstick, f'"{sys.executable}" -c "{hoard}"; "{yardstick}" "$@" eat-stream'))
    seconds, megabytes = bench.costs("eat-own")
    assert seconds > 0.3
    assert 80 < megabytes < 120


def test_a_program_is_checked_like_the_rest_and_can_read_its_counterexample(bench, built_by_make):
    yardstick = built_by_make / "build/yardstick"
    solves_the_other_problem = Entrant("eat-own", "eat", PROGRAM, str(yardstick), arguments=["fpd-esdg"])
    assert len(bench.enter(solves_the_other_problem)) == 0
    assert bench.verify()[1]["eat-own"].startswith("eat-own is wrong on the awkward timetable")
    saved = bench.folder / "counterexamples/eat-own"
    command = [yardstick, saved / "edges.txt", saved / "queries.txt", "eat-stream"]
    assert subprocess.check_output(command, text=True).split()[-2:] == ["14", "1360"]
