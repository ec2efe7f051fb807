"""Algorithms behind include/esdg.h."""

import shutil
import subprocess

import pytest

from esdg.benchmark.harness.entrant import SHARED_LIBRARY, Entrant
from tests.helpers import ROOT, unavailable
from tests.helpers.bench import Bench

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
