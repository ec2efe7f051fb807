"""Programs and plugins under the one adapter: what they cost, and what becomes of those that misbehave."""

import sys

import psutil
import pytest

from esdg.benchmark.entrants import Entrant
from esdg.support.tabular import parquet_mark
from tests.support.bench import RIDE, Bench, script

TABLE = r'printf "algorithm\tms\tnodes\nown\t%s\t3\n"'
GREEDY = "import time; hoard = b'x' * 300_000_000; time.sleep(60)"


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Bench(tmp_path)


def costs(bench, name):
    first = parquet_mark(bench.folder / f"{name}.parquet")["run"]["lists"][0]
    return first["preparation_s"][0], first["memory_mb"]


def plugin(bench, name, text, **options):
    path = bench.folder / f"{name}.py"
    path.write_text(f"{RIDE}\ndef query(data, *asked): ride(*asked); return 0\n{text}")
    return bench.enter(Entrant(name, str(path), **options))


def test_the_shipped_yardstick_is_verified_with_either_way_of_timing(bench, built_by_make):
    program = str(built_by_make / "build/yardstick")
    for name in ("eat-esdg", "fpd-esdg"):
        ours = bench.enter(Entrant(name))
        theirs = bench.enter(Entrant(f"{name[:3]}-cpp", program=program, arguments=[name]))
        assert theirs["nodes"].mean() == pytest.approx(ours["nodes"].mean(), abs=0.1)
    assert bench.verify() == ({"eat-esdg", "fpd-esdg", "eat-cpp", "fpd-cpp"}, {})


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
def test_a_program_that_misbehaves_costs_only_its_own_rows(bench, text, cause):
    bench.enter(Entrant("eat-esdg"))
    program, seconds = str(script(bench.folder / "own", text)), 1 if "sleep 60" in text else 30
    bench.enter(Entrant("eat-own", program=program, timeout_seconds=seconds, memory_mb=100))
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
    build = "global index\n    if not index: time.sleep(0.3); index = b'x' * 80_000_000"
    answer = "ride(*asked); return 0" if "query" in place else "return None"
    plugin(bench, "eat-indexed", f"index = None\ndef {place}:\n    {build}\n    {answer}")
    plugin(bench, "eat-plain", "")
    (seconds, megabytes), (_, bare) = costs(bench, "eat-indexed"), costs(bench, "eat-plain")
    assert seconds > 0.25
    assert 78 < megabytes < 86
    assert bare < 5


def test_what_numba_needs_to_compile_a_plugin_is_not_its_memory(bench):
    text = "import numba, numpy\n@numba.njit\ndef prepare(stops, edges): return numpy.sort(edges[2]).cumsum()"
    plugin(bench, "eat-compiled", text)
    assert costs(bench, "eat-compiled")[1] < 5


def test_a_programs_preparation_and_memory_are_seen_whatever_it_reports(bench, built_by_make):
    hoard = "import time; hoard = b'x' * 80_000_000; time.sleep(0.3)"
    program = script(bench.folder / "own", f'"{sys.executable}" -c "{hoard}"; "{built_by_make}/build/yardstick" "$@"')
    bench.enter(Entrant("eat-own", program=str(program), arguments=["eat-stream"]))
    seconds, megabytes = costs(bench, "eat-own")
    assert seconds > 0.3
    assert 80 < megabytes < 120


def test_what_needs_trips_is_not_applicable_to_an_edge_file(bench):
    assert len(bench.enter(Entrant("eat-raptor"))) == len(plugin(bench, "eat-own", "", needs=["vehicles"])) == 0
    assert bench.verify() == (set(), {})
    marks = parquet_mark(bench.folder / "verified.parquet")["runs"]
    assert [each["not_applicable"] for each in marks] == ["the input has no trips"] * 2
