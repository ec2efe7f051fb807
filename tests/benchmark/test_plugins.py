"""Programs and Python files as entrants: what they cost, and what becomes of those that misbehave."""

import sys

import psutil
import pytest

from esdg.benchmark.harness.entrant import PROGRAM, Entrant
from esdg.benchmark.timing_job import Effort
from tests.helpers import ROOT
from tests.helpers.bench import STOPS, Bench, script

TABLE = r'printf "algorithm\tms\tnodes\nown\t%s\t3\n"'
GREEDY = "import time; hoard = b'x' * 300_000_000; time.sleep(60)"
QUERY = "def query(data, *asked): ride(*asked); return 0"


def costs(bench, name):
    first = bench.facts(name)["lists"][0]
    return first["preparation_s"][0], first["memory_mb"]


def plugin(bench, name, text, **options):
    return bench.enter(bench.plugin(name, f"{QUERY}\n{text}", **options))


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
    (seconds, megabytes), (_, bare) = costs(bench, "eat-indexed"), costs(bench, "eat-plain")
    assert seconds > 0.25
    assert 78 < megabytes < 86
    assert bare < 5


def test_what_numba_needs_to_compile_a_plugin_is_not_its_memory(bench):
    text = "import numba\nplain, total = prepare, numba.njit(lambda times: times.cumsum())\n"
    text += (
        "def prepare(stops, edges): plain(stops, edges); return total(edges[2].astype('f4' if in_the_city else 'i4'))"
    )
    plugin(bench, "eat-compiled", text)
    assert costs(bench, "eat-compiled")[1] < 5


def test_a_programs_preparation_and_memory_are_seen_whatever_it_reports(bench, built_by_make):
    hoard = "import time; hoard = b'x' * 80_000_000; time.sleep(0.3)"
    yardstick = built_by_make / "build/yardstick"
    bench.enter(in_the_city(bench, yardstick, f'"{sys.executable}" -c "{hoard}"; "{yardstick}" "$@" eat-stream'))
    seconds, megabytes = costs(bench, "eat-own")
    assert seconds > 0.3
    assert 80 < megabytes < 120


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
    rows = bench.enter(bench.plugin("eat-own", text)).query("ready_times == 'paper'")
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


def test_a_global_that_numba_compiles_in_is_never_taken_from_another_timetable(bench):
    text = f"{COUNTING}\nplain = prepare\ndef prepare(stops, edges):\n    global SIZE\n    plain(stops, edges)\n"
    text += "    SIZE = stops if in_the_city else 1\n@numba.njit\ndef scaled(x): return x * SIZE\n"
    text += "def query(data, *asked): ride(*asked); return scaled(2)"
    assert set(bench.enter(bench.plugin("eat-own", text), Effort(2, 10))["nodes"]) == {2 * STOPS}
    assert (bench.folder / "compiled").read_text().split() == ["scaled", "scaled"]


def test_the_users_modules_that_a_plugin_loads_are_noted_wherever_they_lie(bench):
    files = [bench.folder / "lib/tools/__init__.py", bench.folder / "lib/tools/deep.py", bench.folder / "late.py"]
    files[0].parent.mkdir(parents=True)
    for file, text in zip(files, ["from . import deep", "import json, numpy", ""], strict=True):
        file.write_text(text)
    text = "import sys; sys.path.insert(0, 'lib'); import tools\n"
    plugin(bench, "eat-own", text + "def query(data, *asked): __import__('la' + 'te'); ride(*asked); return 0")
    assert set(bench.job.imported) == set(map(str, [*files, bench.folder / "eat-own.py"]))
