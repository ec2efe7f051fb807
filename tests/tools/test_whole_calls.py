"""The driver for whole calls, and the four tools that use it. No test asserts how long anything takes."""

import re
import subprocess
import sys
import time
from contextlib import ExitStack

import click
import pytest
from click.testing import CliRunner

from esdg import Network
from tests.helpers.gtfs import CLEAN_HOPS, STOP_TIMES, hops, quietly, write_feed
from tests.helpers.streets import write_streets
from tools import calls, costs, door_to_door, gains, long_walks, studies
from tools.driver import Job, Outcome, call, compare, start
from tools.inputs import write_filled_feed

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

OLDER_ESDG = """
import pandas as pd

class Network:
    from_gtfs = load = staticmethod(lambda *arguments, **options: Network())
    save = staticmethod(lambda path: print("a library may print"))
    earliest_arrival = fastest_duration = matrix = staticmethod(lambda *_, **options: pd.DataFrame({"seconds": [1]}))
    journey = staticmethod(lambda *_: pd.DataFrame({"hops": [9]}))
"""
CAFEIN = """
import pandas as pd

class TransportNetwork:
    from_gtfs = staticmethod(lambda feeds, osm_pbf, walking_speed_kmph, max_walking_time: None)

def TravelTimeMatrix(network, origins, destinations, first, departure_time_window, router, **options):
    assert (str(first), departure_time_window, router) == ("2026-01-05 07:58:00", 3, "tbtr")
    return pd.DataFrame({"from_id": ["01", "01", "NA"], "to_id": ["01", "NA", "01"], "seconds": [0, 2000, 5]})
"""
GEOPANDAS = "GeoDataFrame = points_from_xy = lambda *arguments, **options: None"
FERROBUS = """
create_transit_model = create_transit_point = lambda *arguments: None

def travel_time_matrix(model, points, departure, changes):
    return [[0, 8 * 3600 + 1200 - departure], [None, 0]]
"""


class Scripted:
    """A side that notes its calls, and gives the outcomes that it was told."""

    def __init__(self, name, log, outcomes, engine="esdg"):
        self.name, self.engine, self._log, self._outcomes = name, engine, log, iter(outcomes)

    def run(self, *calls, answers=None):
        self._log.append((self.name, *calls))
        return [Outcome(*next(self._outcomes)) for _ in calls]


def python_with(folder, **modules):
    """Return a program that runs a script as Python does, but finds these modules first."""
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(text)
    program = folder / "python"
    program.write_text(f'#!/bin/sh\nshift\nPYTHONPATH="{folder}" exec "{sys.executable}" "$@"\n')
    program.chmod(0o755)
    return str(program)


def printed_by(command, *arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def sections(printed):
    """Return the indented lines under each title."""
    return dict(re.findall(r"^(\S.*)\n((?:  .*\n)*)", printed, re.MULTILINE))


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1] in ("", "Z")


def test_a_ratio_is_of_one_rounds_pair_and_the_first_round_is_not_counted(capsys):
    first = Scripted("first", [], [(99, 99), (2, 10), (9, 30), (4, 20)])
    second = Scripted("second", [], [(99, 99, 5), (1, 10), (3, 10), (4, 10)])
    assert compare(first, second, [Job("job", call("ask"), memory=True)]) == {"job": [2, 3, 1]}
    assert capsys.readouterr().out.splitlines() == [
        "job",
        "  4,000.00 (2,000.00 to 9,000.00) ms against 3,000.00 (1,000.00 to 4,000.00) ms, ratio 2.00 (1.00 to 3.00)",
        "  20.00 (10.00 to 30.00) MB against 10.00 (10.00 to 10.00) MB, ratio 2.00 (1.00 to 3.00)",
    ]


@pytest.mark.parametrize(("options", "ratio"), [({}, 3), ({"time": sum}, 6)])
def test_a_rounds_time_is_the_mean_of_its_calls_unless_the_job_says(options, ratio):
    first, second = Scripted("first", [], [(2, 0), (4, 0)], "cafein"), Scripted("second", [], [(1, 0)], "cafein")
    job = Job("job", lambda _: [call("half"), call("half")], against=call("whole"), **options)
    assert compare(first, second, [job], rounds=1) == {"job": [ratio]}


def test_the_sides_get_the_same_new_calls_in_each_round_and_the_order_varies():
    log = []
    first, second = (Scripted(name, log, [(1, 1)] * 99, "cafein") for name in "12")
    jobs = [Job(title, lambda rng, title=title: [call(title, rng.random())]) for title in "abc"]
    compare(first, second, jobs, rounds=4)
    assert "".join(side for side, _ in log) == "121212212121" * 2
    asked = [(method, arguments) for _, (method, arguments, _) in log]
    assert asked[::2] == asked[1::2]
    assert len(set(asked)) == 12
    orders = {"".join(method for method, _ in asked[at : at + 6 : 2]) for at in range(0, 24, 6)}
    assert len(orders) > 1
    assert all(sorted(order) == ["a", "b", "c"] for order in orders)


@pytest.mark.parametrize(
    ("rows", "total", "answers", "differ"),
    [(3, 60, "equal", False), (4, 60, "equal", True), (3, 61, "equal", True), (4, 61, "unrelated", False)],
)
def test_answers_that_differ_in_any_round_are_said_to(capsys, rows, total, answers, differ):
    usual = (1, 1, 3, 60)
    first, second = Scripted("first", [], [usual] * 3), Scripted("second", [], [usual, (1, 1, rows, total), usual])
    compare(first, second, [Job("job", call("ask"), answers=answers)], rounds=2)
    assert ("The answers differ" in capsys.readouterr().out) == differ


def test_a_side_reports_the_rows_and_the_sum_of_its_answer_and_loads_what_it_has_built(tmp_path):
    longer = f"{STOP_TIMES}\nt,08:00:00,08:00:00,A,1\nt,09:00:00,09:00:00,B,2"
    with start("ours", network=tmp_path / "net") as side:
        _, before = side.run(call("build", write_feed(tmp_path)), call("fastest_duration", "A"))
        _, after = side.run(call("build", write_feed(tmp_path, stop_times=longer)), call("fastest_duration", "A"))
    assert (before.rows, before.total) == (3, 600 + 1200)
    assert (after.rows, after.total) == (2, 3600)


def test_a_commands_peak_memory_is_its_own_and_not_the_drivers():
    held = b"x" * 200_000_000
    with start("commands", "commands") as side:
        large, small = side.run(*(call("run", sys.executable, "-c", f"b'x' * {size}") for size in (10**8, 1)))
    assert small.megabytes < 100 < large.megabytes < len(held) / 1e6


def test_a_side_that_cannot_start_is_named(tmp_path, capfd):
    with pytest.raises(click.ClickException, match=r"the peer cannot start .*absent: No such file"):
        ExitStack().enter_context(start("the peer", python=str(tmp_path / "absent")))
    with pytest.raises(click.ClickException, match="the peer failed to start"):
        ExitStack().enter_context(start("the peer", python=python_with(tmp_path, esdg="1 / 0"), network="net"))
    assert "ZeroDivisionError" in capfd.readouterr().err


def test_a_side_that_fails_is_named_with_its_cause_and_both_sides_end(capfd):
    job = Job("job", call("run", "true"), against=call("run", "sh", "-c", "echo no feed >&2; exit 3"))
    with (
        pytest.raises(click.ClickException, match="the second failed in run"),
        start("the first", "commands") as first,
        start("the second", "commands") as second,
    ):
        compare(first, second, [job])
    assert "failed: no feed" in capfd.readouterr().err
    assert first.process.returncode is not None and second.process.returncode is not None


def test_what_a_command_left_running_ends_with_its_side(tmp_path):
    with start("commands", "commands") as side:
        side.run(call("run", "sh", "-c", f"sleep 600 2> /dev/null & echo $! > {tmp_path}/pid"))
        pid = int((tmp_path / "pid").read_text())
        assert not has_ended(pid)
    assert eventually(lambda: has_ended(pid))


def test_a_killed_driver_takes_its_side_and_a_running_command_with_it(tmp_path):
    pids = tmp_path / "pids"
    script = f"""
from tools.driver import call, start
with start("commands", "commands") as side:
    side.run(call("run", "sh", "-c", "echo $$ $PPID > {pids}; exec sleep 600"))
"""
    with subprocess.Popen([sys.executable, "-c", script]) as driver:
        started = eventually(lambda: pids.exists() and pids.read_text())
        driver.kill()
    assert started
    assert eventually(lambda: all(map(has_ended, pids.read_text().split())))


@pytest.mark.slow
def test_calls_tells_an_older_release_with_other_answers_and_finds_two_threads_agree_with_one(tmp_path, monkeypatch):
    monkeypatch.setattr(calls, "_PAIRS", 8)
    printed = printed_by(calls.main, python_with(tmp_path, esdg=OLDER_ESDG), write_feed(tmp_path), "--rounds", 2)
    matrices = ["matrix, medians", "matrix, medians of up to two hours", "matrix, at 08:00", "matrix, fastest"]
    single, threads = ["earliest_arrival", "fastest_duration", "journey"], ", one thread against two"
    differing, titles = single + matrices, ["build", *single, "journeys, against a loop over journey", *matrices]
    titles += [*(title + threads for title in matrices), "matrix, a breakdown against none"]
    assert [title for title, lines in sections(printed).items() if "ratio" in lines] == titles
    assert [title for title, lines in sections(printed).items() if "differ" in lines] == differing
    assert re.findall(r"(.*): geometric mean", printed) == titles


@pytest.mark.slow
def test_calls_does_only_the_jobs_that_are_asked_for(tmp_path):
    python = python_with(tmp_path, esdg=OLDER_ESDG)
    printed = printed_by(calls.main, python, write_feed(tmp_path), "--rounds", 1, "--only", "breakdown")
    assert re.findall(r"(.*): geometric mean", printed) == ["matrix, a breakdown against none"]


@pytest.mark.slow
def test_door_to_door_compares_each_peers_pairs_with_ours(tmp_path):
    """From one end of the line to the other takes 22, 21 and 20 minutes, and there is no way back."""
    python = python_with(tmp_path, cafein=CAFEIN, geopandas=GEOPANDAS, ferrobus=FERROBUS)
    streets = write_streets(tmp_path / "town.osm.pbf", [([(1, 1), (1, 1.01), (1, 1.02)], {"highway": "residential"})])
    (tmp_path / "points.csv").write_text("id,lat,lon\n01,1,1\nNA,1,1.02\n")
    options = ["--streets", streets, "--points", tmp_path / "points.csv", "--date", "2026-01-05", "--rounds", 1]
    options += ["--between", "07:58", "08:00", "--access", 400, "--peer", "cafein-tbtr", "--peer", "ferrobus"]
    found = sections(printed_by(door_to_door.main, python, write_feed(tmp_path), *options))
    assert "ms against" in found["at most 8 rides against any"] + found["seven days against one"]
    assert found["cafein-tbtr against esdg, at most 3 rides"].endswith(
        "2 pairs in both, 1 in cafein-tbtr alone, 1 in esdg alone. "
        "Of those in both, 50.0% are within 120 s, 50.0% are quicker in esdg, and 0.0% slower.\n"
    )
    assert found["ferrobus against esdg, at most 8 rides"].endswith(
        "3 pairs in both, 0 in ferrobus alone, 0 in esdg alone. "
        "Of those in both, 100.0% are within 120 s, 0.0% are quicker in esdg, and 0.0% slower.\n"
    )


@pytest.mark.slow
@pytest.mark.parametrize("has_streets", [True, False])
def test_long_walks_times_walks_on_streets_and_otherwise_draws(tmp_path, has_streets):
    streets = write_streets(tmp_path / "town.osm.pbf", [([(1, 1), (1, 1.01), (1, 1.02)], {"highway": "residential"})])
    (tmp_path / "points.csv").write_text("id,lat,lon\n01,1,1\nNA,1,1.02\n")
    options = ["--points", tmp_path / "points.csv", "--between", "07:58", "08:00", "--rounds", 1]
    options += ["--streets", streets] * has_streets
    found = sections(printed_by(long_walks.main, sys.executable, write_feed(tmp_path), *options))
    assert "ratio" in found["medians, with the same limits"]
    assert not any("differ" in lines for lines in found.values())
    assert ("within 45 minutes, with the default draws" in found) != has_streets
    assert ("at one time, with an hour's walk" in found) == has_streets
    assert (" MB against " in found.get("medians to a file, with 100 times the pairs", "")) == has_streets


@pytest.mark.slow
def test_gains_times_the_nearest_and_a_baseline(tmp_path):
    quietly(write_feed(tmp_path)).save(tmp_path / "net")
    (tmp_path / "points.csv").write_text("id,lat,lon,beds\n01,1,1,0\nNA,1,1.02,3\n")
    options = ["--points", tmp_path / "points.csv", "--opportunities", "beds", "--between", "07:58", "08:00"]
    found = sections(printed_by(gains.main, tmp_path / "net", tmp_path / "net", *options, "--rounds", 1))
    assert "ratio" in found["nearest 1 of beds, medians, against accessibility with the step decay"]
    assert "ratio" in found["accessibility to beds, at, with the baseline net against none"]


@pytest.mark.slow
def test_studies_times_an_edit(tmp_path):
    printed = printed_by(studies.main, "edit", write_feed(tmp_path), "--route", "r", "--rounds", 1)
    titles = ["edit and ask, against build and ask", "the same as commands, which save the network"]
    assert [title for title, lines in sections(printed).items() if "ratio" in lines] == titles


def test_the_filled_feed_has_the_networks_hops(tmp_path):
    quietly(write_feed(tmp_path), "2026-01-05").save(tmp_path / "net")
    write_filled_feed(tmp_path / "net", tmp_path / "filled")
    numbered = [(str("ABC".index(one)), str("ABC".index(other)), *times) for one, other, *times in CLEAN_HOPS]
    assert hops(Network.from_gtfs(tmp_path / "filled", "2026-01-05")) == numbered


def test_a_prediction_is_the_printed_milliseconds_times_the_queries():
    table = "# stops 3\nalgorithm\tms\tnodes\nfpd-batch\t0.25\t7"
    with start("commands", "commands") as side:
        (outcome,) = side.run(call("predict", "echo", table, queries=2000))
    assert outcome.seconds == 0.5


@pytest.mark.slow
def test_costs_sets_a_whole_matrix_against_the_real_benchmark(tmp_path, capsys):
    quietly(write_feed(tmp_path)).save(tmp_path / "net")
    with start("commands", "commands") as commands:
        costs.compare_with_prediction(commands, tmp_path / "net", rounds=1)
    assert re.fullmatch(r"All pairs of 3 stops, .*\n  .* ms, ratio .*\n", capsys.readouterr().out)
