"""Python files as entrants: what they cost, and what becomes of those that misbehave."""

import numpy as np
import pytest

from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.timing_job import Effort
from tests.helpers import ROOT
from tests.helpers.bench import GREEDY, STOPS, Bench

QUERY = "def query(data, *asked): ride(*asked); return 0"


def plugin(bench, name, text, **options):
    return bench.enter_unchecked(bench.plugin(name, f"{QUERY}\n{text}", **options))


@pytest.mark.parametrize(
    ("text", "limit", "cause"),
    [("time.sleep(60)", {"timeout_seconds": 1}, "within 1 s"), (GREEDY, {"memory_mb": 300}, "the 300 MB")],
)
def test_a_plugin_can_be_given_limits_too(bench, text, limit, cause):
    plugin(bench, "eat-own", text, **limit)
    assert cause in bench.verify()[1]["eat-own"]


@pytest.mark.parametrize("place", ["prepare(stops, connections)", "query(data, *asked)"])
def test_an_index_shows_wherever_a_plugin_hides_it(bench, place):
    """The bounds on time are one-sided, and follow from the sleep."""
    build = "global index\n    if in_the_city and not index: time.sleep(0.3); index = b'x' * 80_000_000"
    body = f"{build}\n    ride(*asked); return 0" if "query" in place else f"plain(stops, connections)\n    {build}"
    plugin(bench, "eat-indexed", f"index, plain = None, prepare\ndef {place}:\n    {body}")
    plugin(bench, "eat-plain", "")
    (seconds, megabytes), (_, bare) = bench.costs("eat-indexed"), bench.costs("eat-plain")
    assert seconds > 0.25
    assert 78 < megabytes < 86
    assert bare < 5


def test_what_numba_needs_to_compile_a_plugin_is_not_its_memory(bench):
    text = "import numba\nplain, total = prepare, numba.njit(lambda times: times.cumsum())\n"
    text += (
        "def prepare(stops, edges): plain(stops, edges); return total(edges[2].astype('f4' if in_the_city else 'i4'))"
    )
    bench.enter(bench.plugin("eat-compiled", f"{QUERY}\n{text}"))
    assert bench.costs("eat-compiled")[1] < 5


def test_what_needs_trips_or_positions_is_not_applicable_to_an_edge_file(bench):
    assert len(bench.enter(Entrant.built_in("eat-raptor"))) == 0
    assert [len(plugin(bench, f"eat-{need}", "", needs=[need])) for need in ("vehicles", "positions")] == [0, 0]
    assert bench.verify() == (set(), {})
    reasons = [bench.facts(f"eat-{name}")["not_applicable"] for name in ("raptor", "vehicles", "positions")]
    assert reasons == ["the input has no trips", "the input has no trips", "the input has no positions"]


def test_a_plugin_can_ask_for_the_stops_positions(tmp_path):
    town = Bench(tmp_path, "--date", "all")
    text = "plain = prepare\ndef prepare(stops, edges, positions): plain(stops, edges); return positions\n"
    text += (
        "def query(at, source, *asked): ride(source, *asked); return round(1e6 * (at.lat[source] + 2 * at.lon[source]))"
    )
    rows = town.enter(town.plugin("eat-own", text, needs=["positions"]))
    stops = town.contents.stops
    assert rows["nodes"].tolist() == [round(1e6 * (stops["lat"][at] + 2 * stops["lon"][at])) for at in rows["source"]]


@pytest.mark.slow
def test_a_plugins_batch_gets_each_list_at_once_and_the_windows_departures_too(tmp_path):
    town = Bench(tmp_path, "--walk", 300)
    text = f"import sys; sys.path.append({str(ROOT / 'examples')!r})\nimport rider_scan\nprepare = rider_scan.prepare\n"
    text += "def batch(data, sources, times, answers):\n"
    text += "    for asked in zip(sources, times, answers): rider_scan.query.py_func(data, *asked)\n"
    text += "    return len(sources) ** 2"
    options = {"needs": ["vehicles", "footpaths"], "tracks": ["paper", "rider"], "batch": True}
    rows = town.enter(town.plugin("eat-own", text, **options))
    assert dict(zip(rows["ready_times"], rows["nodes"], strict=True)) == {"paper": 4, "daytime": 4, "window": 121**2}
    town.enter(Entrant.built_in("eat-raptor"))
    assert town.verify() == ({"eat-own", "eat-raptor"}, {})


@pytest.mark.parametrize("helper", ["threading.Thread", "multiprocessing.get_context('fork').Process"])
def test_the_processor_time_of_a_plugins_threads_and_processes_counts_as_its_cores(bench, helper):
    """A helper works for 20 ms of each query. How long the query then takes is up to the machine."""
    text = "import multiprocessing, threading\n"
    text += "def work():\n    began = time.thread_time()\n    while time.thread_time() < began + 0.02: pass\n"
    text += (
        f"def query(data, *asked):\n    if in_the_city: helper = {helper}(target=work); helper.start(); helper.join()\n"
    )
    text += "    ride(*asked); return 0"
    rows = bench.enter_unchecked(bench.plugin("eat-own", text)).query("ready_times == 'paper'")
    assert bench.facts("eat-own")["lists"][0]["cores"] * rows["ms"].mean() > 10


COUNTING = """
import numba
from numba.core import event
class Counter(event.Listener):
    def on_start(self, event):
        if (function := event.data["dispatcher"].py_func).__name__ in ("query", "_loop", "scaled"):
            open("compiled", "a").write(function.__name__ + "\\n")
    def on_end(self, event): pass
event.register("numba:compile", Counter())
"""


def test_a_numba_plugin_compiles_once_for_all_its_processes(bench):
    source = COUNTING + (ROOT / "examples/connection_scan.py").read_text()
    assert len(bench.enter(bench.plugin("eat-own", source), Effort(3, 10))) == 2 * 3 * 4
    assert sorted((bench.folder / "compiled").read_text().split()) == ["_loop", "query"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "@numba.experimental.jitclass([('n', numba.int64)])\nclass Box:\n    def __init__(self, n): self.n = n\n"
        "    def twice(self): return 2 * self.n\n@numba.njit\ndef work(n): return Box(n).twice()",
        "@numba.njit\ndef work(n): return 0 if n == 0 else 2 + work(n - 1)",
        "@numba.njit(parallel=True)\ndef work(n):\n    total = 0\n    for _ in numba.prange(n): total += 2\n"
        "    return total",
        "def times(factor): return numba.njit('i8(i8)')(lambda n: factor * n)\nonce, work = times(1), times(2)",
        "plus = numba.njit(lambda n: n + n)\napply = numba.njit(lambda f, n: f(n))\nwork = lambda n: apply(plus, n)",
    ],
    ids=["class", "recursion", "threads", "closure", "function as argument"],
)
def test_keeping_a_plugins_machine_code_breaks_none_of_numbas_features(bench, text):
    query = "def query(data, source, *asked): ride(source, *asked); return work(source) if in_the_city else 0"
    rows = bench.enter(bench.plugin("eat-own", f"import numba\n{text}\n{query}"))
    assert rows["nodes"].tolist() == (2 * rows["source"]).tolist() != []


@pytest.mark.parametrize(
    ("signature", "work"),
    [("", "2.5 * source"), ("'i4(i8, u4, i4, i4[:])'", "2 * source + source // 2")],
    ids=["float", "declared"],
)
def test_a_compiled_query_may_have_other_types_than_our_kernels(bench, signature, work):
    text = "import numba\ndef prepare(stops, edges): return 7\n"
    text += f"@numba.njit({signature})\ndef query(data, source, ready, answer):\n"
    text += f"    answer[data] = ready\n    return {work}"
    timer = Timer(bench.plugin("eat-compiled", text).load(), bench.track("paper").instance())
    result = timer.measure(Workload(np.array([2, 3], np.int32), np.array([50, 60], np.int32)))
    assert (result.nodes.tolist(), result.answers[:, 7].tolist()) == ([5, 7], [50, 60])


def test_an_error_in_a_compiled_query_reaches_the_caller(bench):
    text = "import numba\ndef prepare(stops, edges): return 0\n"
    text += "@numba.njit\ndef query(data, source, ready, answer): return 1 // data"
    timer = Timer(bench.plugin("eat-compiled", text).load(), bench.track("paper").instance())
    with pytest.raises(ZeroDivisionError):
        timer.measure(Workload(np.array([0]), np.array([0])))


def test_a_global_that_numba_compiles_in_is_never_taken_from_another_timetable(bench):
    text = f"{COUNTING}\nplain = prepare\ndef prepare(stops, edges):\n    global SIZE\n    plain(stops, edges)\n"
    text += "    SIZE = stops if in_the_city else 1\n@numba.njit\ndef scaled(x): return x * SIZE\n"
    text += "def query(data, *asked): ride(*asked); return scaled(2)"
    assert set(bench.enter(bench.plugin("eat-own", text), Effort(2, 10))["nodes"]) == {2 * STOPS}
    assert (bench.folder / "compiled").read_text().split() == ["scaled", "scaled"]


def test_the_users_modules_that_a_plugin_loads_are_noted_wherever_they_lie(bench):
    files = [bench.folder / "lib/homemade/__init__.py", bench.folder / "lib/homemade/deep.py", bench.folder / "late.py"]
    files[0].parent.mkdir(parents=True)
    for file, text in zip(files, ["from . import deep", "import json, numpy", ""], strict=True):
        file.write_text(text)
    text = "import sys; sys.path.insert(0, 'lib'); import homemade\n"
    plugin(bench, "eat-own", text + "def query(data, *asked): __import__('la' + 'te'); ride(*asked); return 0")
    assert set(bench.job.imported) == set(map(str, [*files, bench.folder / "eat-own.py"]))
