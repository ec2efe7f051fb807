"""A wrong answer on a city is saved, and `esdg replay` fails for as long as the entrant stays wrong."""

import shlex
import shutil
import subprocess
from dataclasses import replace

import pytest

from esdg.benchmark.harness.entrant import PROGRAM, SHARED_LIBRARY, Entrant
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.timing_job import Effort
from tests.helpers import ROOT, esdg, refusal, unavailable
from tests.helpers.bench import STOPS, Bench, script

LATE = "ride(source, ready, answer); answer[29] += source == 9 and ready < 100; return 0"
"""A query that is a second late at the end of the line, but only early from stop 9."""
ONCE = Effort(1, 10, pair_count=5)


def arguments_in(failure):
    """Return the arguments of the command that ends a failure's message."""
    program, *arguments = shlex.split(failure.partition("Replay it with: ")[2])
    assert program == "esdg"
    return arguments


def found_out(bench, entrant):
    """Time and verify an entrant that is wrong, freeze its city, and return the arguments that replay it."""
    bench.enter_unchecked(entrant, ONCE)
    failure = bench.verify()[1][entrant.name]
    bench.freeze()
    return arguments_in(failure)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_the_query_is_saved_and_replayed_until_the_plugin_is_mended(tmp_path, monkeypatch):
    city = tmp_path / "it's a $(city)"
    city.mkdir()
    monkeypatch.chdir(city)
    bench = Bench(city)
    bench.give([(3, 0), (9, 7), (9, 8)])
    entrant = replace(bench.in_the_city("eat-late", LATE), path="eat-late.py")
    command = found_out(bench, entrant)
    saved = city / "counterexamples/eat-late"
    assert (saved / "query.txt").read_text() == "1\n9 7\n"

    monkeypatch.chdir(tmp_path)
    message = refusal(*command)
    assert "eat-late is wrong on 2 of 3 queries of the paper list, first on query 2 (source 9, ready 7)" in message
    assert 'at stop 29 (id "29"): 2901 by eat-late against 2900 by the judges' in message
    done = subprocess.run([saved / "replay.sh"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, message)

    edit(city / "eat-late.py", "source == 9", "0")
    assert esdg(*command).stdout == "eat-late is right on all 3 queries of the paper list.\n"
    monkeypatch.chdir(city)
    bench.enter_unchecked(entrant)
    assert not saved.exists()


def test_a_batch_is_replayed_with_its_parameters(bench):
    source = """
def prepare(stops, connections, late, prepare=prepare): prepare(stops, connections); return late
def batch(late, sources, ready, answers):
    for source, time, answer in zip(sources, ready, answers): ride(source, time, answer)
    answers[-1, 0] = late["seconds"]
    return 0
"""
    command = found_out(bench, bench.plugin("eat-all", source, batch=True, parameters={"late": {"seconds": 7}}))
    assert "first on query 4" in refusal(*command)
    assert "7 by eat-all against unreachable by the judges" in refusal(*command)
    edit(bench.folder / "eat-all.py", 'answers[-1, 0] = late["seconds"]', "pass")
    assert "is right" in esdg(*command).stdout


def test_a_program_is_replayed_with_its_arguments(bench):
    bench.give([(29, 5)])
    row = " ".join(["-1"] * (STOPS - 1))
    program = script(bench.folder / "own", f'echo "own 0.0001 1"; echo "{row} $3" > "$ANSWERS/own.txt"')
    command = found_out(bench, Entrant("fpd-own", "fpd", PROGRAM, str(program), arguments=["4"]))
    assert "4 by fpd-own against 0 by the judges" in refusal(*command)
    edit(program, "$3", "0")
    assert "is right" in esdg(*command).stdout


@pytest.mark.slow
def test_a_shared_library_is_replayed_in_the_riders_track(tmp_path):
    if not shutil.which("g++"):
        unavailable("needs g++ to build a shared library")

    def build(source):
        command = ["g++", "-std=c++17", "-shared", "-fPIC", "-I", ROOT / "include", "-x", "c++", "-o", library, "-"]
        subprocess.run(command, input=source, text=True, check=True)

    library = tmp_path / "libown.so"
    right = (ROOT / "examples/scan.cpp").read_text()
    build(right.replace("t.path_seconds[path]", "0"))
    town = Bench(tmp_path, "--walk", 900)
    needs = ["vehicles", "footpaths"]
    command = found_out(town, Entrant("pair-own", "pair", SHARED_LIBRARY, str(library), needs=needs, tracks=["rider"]))
    assert "by pair-own against arrival" in refusal(*command)
    build(right)
    assert "is right" in esdg(*command).stdout


@pytest.mark.parametrize(
    "name",
    ["profile-csa", *(pytest.param(name, marks=pytest.mark.slow) for name in ("fpd-raptor", "pair-tb", "pareto-tb"))],
)
def test_a_built_in_algorithm_is_replayed_with_the_riders_walks(name, tmp_path, monkeypatch):
    town = Bench(tmp_path, "--walk", 900)
    with monkeypatch.context() as patch:
        patch.setitem(ALGORITHMS, name, replace(ALGORITHMS[name], prepare=lambda _: None, kernel=lambda *_: 0))
        command = found_out(town, replace(Entrant.built_in(name), tracks=["rider"]))
        assert f"by {name} against" in refusal(*command)
    assert "is right" in esdg(*command).stdout


def test_a_window_is_replayed_as_a_window(tmp_path, monkeypatch):
    town = Bench(tmp_path, "--walk", 900)
    with monkeypatch.context() as patch:
        patch.setitem(ALGORITHMS, "eat-csa", replace(ALGORITHMS["eat-csa"], window=(lambda _: None, lambda *_: 0)))
        command = found_out(town, replace(Entrant.built_in("eat-csa"), tracks=["rider"]))
        assert "of the window list" in refusal(*command)
    assert "is right" in esdg(*command).stdout


def test_an_answer_that_changes_between_two_passes_is_saved_too(bench):
    bench.time("eat-fickle", "time.sleep(0.002); answer[0] = os.getpid(); return 0")
    failure = bench.verify()[1]["eat-fickle"]
    bench.freeze()
    assert failure.startswith("two passes of eat-fickle disagree")
    assert "eat-fickle is wrong on 4 of 4 queries" in refusal(*arguments_in(failure))


def test_a_replay_needs_the_timetable_on_which_the_answer_was_wrong(bench):
    command = found_out(bench, bench.in_the_city("eat-idle", "return 0"))
    connections = bench.folder / "instance/paper/connections.parquet"
    shutil.copy(connections.with_name("stops.parquet"), connections)
    assert "now holds another timetable" in refusal(*command)
    connections.write_text("cut short")
    assert "connections.parquet is damaged" in refusal(*command)
    connections.unlink()
    assert "Run the pipeline again" in refusal(*command)
    assert "there is no file nowhere/replay.json" in refusal("replay", "nowhere")
