"""How entrants take turns, and that none of their processes outlives its caller."""

import os
import subprocess
import sys
import time
from itertools import groupby

import numpy as np
import psutil
import pytest

from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.paired_timing import time_entrants
from esdg.benchmark.harness.workload import Pass, Workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.timing_job import Effort
from esdg.routing.instance import Instance
from tests.helpers import ROOT

NOTING = "open('asked', 'a').write(f'{__name__[-1]} {source}\\n'); ride(source, ready, answer); return 0"


def in_turns(bench, *entrants):
    with conditions_for(Instance.of(bench.contents)) as conditions:
        return time_entrants(entrants, conditions, Pass(Workload(np.arange(20), np.zeros(20, np.int64))))


def test_two_sides_answer_each_tenth_of_a_list_together_and_go_first_equally_often(bench):
    in_turns(bench, bench.in_the_city("eat-a", NOTING), bench.in_the_city("eat-b", NOTING))
    asked = [line.split() for line in (bench.folder / "asked").read_text().splitlines()]
    parts = ["".join(side for side, _ in lines) for _, lines in groupby(asked, lambda line: int(line[1]) // 2)]
    assert parts in (["aabb", "bbaa"] * 5, ["bbaa", "aabb"] * 5)


def test_an_entrant_cannot_work_while_it_is_the_others_turn(bench):
    """The second counts 1 if it finds the first's process stopped."""
    first = bench.plugin("eat-a", "open('pid', 'w').write(str(os.getpid()))\ndef query(data, *asked): return 0")
    status = "__import__('psutil').Process(int(open('pid').read())).status()"
    looks = f"return any({status} == 'stopped' or time.sleep(0.01) for _ in range(200))"  # the signal takes a moment
    assert in_turns(bench, first, bench.in_the_city("eat-b", looks))[1].nodes.tolist() == [1] * 20


def test_the_references_time_is_kept_beside_each_query(bench):
    """The bound on time is one-sided, and follows from the sleep."""
    slow = bench.in_the_city("eat-slow", "time.sleep(0.001); ride(source, ready, answer); return 0")
    rows = bench.time("eat-esdg", effort=Effort(1, 10), beside=[Entrant.built_in("eat-raptor"), slow])
    assert (rows["reference_ms"] >= 1).all()
    assert rows["disturbed"].all()
    assert {each["reference"] for each in bench.facts("eat-esdg")["lists"]} == {"eat-slow"}


@pytest.fixture
def slow_reference(bench, monkeypatch):
    """A built-in algorithm that takes at least 30 ms a query, so that a pass has time for at most two."""
    busy = "end = time.perf_counter() + 0.03\n    while time.perf_counter() < end: pass\n    "
    slow = bench.in_the_city("eat-stream", f"{busy}ride(source, ready, answer); return 0")
    monkeypatch.setitem(ALGORITHMS, "eat-stream", slow.load())
    bench.give([(source, 0) for source in range(20)])
    return Entrant.built_in("eat-stream")


@pytest.mark.parametrize("name", ["eat-esdg", pytest.param("eat-batch", marks=pytest.mark.slow)])
def test_a_slow_reference_answers_a_sample_and_costs_the_entrant_no_query_or_repetition(bench, slow_reference, name):
    rows = bench.time(name, effort=Effort(3, 0.5), beside=[slow_reference]).query("ready_times == 'paper'")
    by_repetition = rows.groupby("repetition")
    assert by_repetition["ms"].count().tolist() == [20] * 3
    assert by_repetition["reference_ms"].count().between(1, 3).all()
    assert rows["reference_ms"].min() >= 30


def test_an_entrant_whose_budget_runs_out_has_the_references_time_for_its_first_query(bench, slow_reference):
    """From stop 0, Algorithm 1 processes 29 nodes."""
    rows = bench.time("eat-naive", effort=Effort(1, 10, 10, 30), beside=[slow_reference])
    assert (rows.query("ready_times == 'paper'")["reference_ms"] >= 30).tolist() == [True]


def test_a_reference_that_fails_costs_the_entrant_nothing(bench):
    assert len(bench.time("eat-esdg", beside=[bench.in_the_city("eat-broken", "1 / 0")])) == 2 * 3 * 4
    assert {each["reference"] for each in bench.facts("eat-esdg")["lists"]} == {"eat-esdg"}


def test_on_a_large_network_only_two_built_in_algorithms_keep_their_processes(bench, monkeypatch):
    """The count of work is the number of the process, for each of two lists and three repetitions."""
    monkeypatch.setattr("esdg.benchmark.timing_job._LARGE", 29)
    for name in ("eat-stream", "eat-own"):
        entrant = bench.in_the_city(name, "ride(source, ready, answer); return os.getpid()")
        if name == "eat-stream":
            monkeypatch.setitem(ALGORITHMS, name, entrant.load())
            entrant = Entrant.built_in(name)
        rows = bench.enter_unchecked(entrant, Effort(3, 10), beside=[Entrant.built_in("eat-esdg")])
        assert rows["nodes"].nunique() == (1 if name == "eat-stream" else 2 * 3)
    assert bench.verify() == ({"eat-stream", "eat-own"}, {})


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != "zombie"
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("signal", ["SIGKILL", pytest.param("SIGINT", marks=pytest.mark.slow)])
def test_a_caller_that_is_killed_leaves_no_entrant_and_none_of_their_children(bench, signal):
    text = "import subprocess\nchild = subprocess.Popen(['sleep', '100'])\n"
    text += "open('pids', 'a').write(f'{os.getpid()} {child.pid} ')\n"
    text += f"def query(*asked):\n    os.kill(os.getppid(), __import__('signal').{signal})\n    time.sleep(100)"
    script = f"""
import signal, numpy
from esdg.routing.instance import Instance
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.paired_timing import time_entrants
from esdg.benchmark.harness.workload import Pass, Workload
signal.signal(signal.SIGINT, signal.default_int_handler)
with conditions_for(Instance.smallest()) as conditions:
    time_entrants([{bench.plugin("eat-own", text)!r}] * 2, conditions, Pass(Workload(*numpy.zeros((2, 1), int))))
"""
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": path, "TMPDIR": str(bench.folder)}
    assert subprocess.run([sys.executable, "-c", script], env=environment, stderr=subprocess.DEVNULL).returncode < 0
    pids, end = list(map(int, (bench.folder / "pids").read_text().split())), time.monotonic() + 30
    while any(map(is_alive, pids)) and time.monotonic() < end:
        time.sleep(0.05)
    assert list(map(is_alive, pids)) == [False] * 4
