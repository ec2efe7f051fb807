"""The driver for whole calls. No test asserts how long anything takes."""

import subprocess
import sys
import time
from contextlib import ExitStack

import click
import pytest

from tests.helpers.gtfs import STOP_TIMES, write_feed
from tests.helpers.pythons import python_with
from tools.driver import Job, Outcome, call, measure, start


class Scripted:
    """A side that notes its calls, and gives the outcomes that it was told."""

    def __init__(self, name, log, outcomes):
        self.name = name
        self._log = log
        self._outcomes = iter(outcomes)

    def run(self, *calls, answers=None):
        self._log.append((self.name, *calls))
        return [Outcome(*next(self._outcomes)) for _ in calls]


def eventually(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1] in ("", "Z")


def test_a_ratio_is_of_one_rounds_pair_and_the_first_round_is_not_counted():
    first = Scripted("first", [], [(99, 99), (0.1, 10), (0.3, 10), (0.4, 20)])
    second = Scripted("second", [], [(99, 99), (0.2, 10), (0.15, 30), (0.4, 20)])
    found = measure(Job("job", call("ask"), rounds=3), first, second)
    assert found == {"job": "job", "rounds": 3, "seconds": 0.3, "other_seconds": 0.2, "ratio": 1, "megabytes": 20}


def test_a_rounds_time_is_the_mean_of_its_calls_and_a_long_job_gets_one_round():
    side = Scripted("only", [], [(2, 0), (4, 0)])
    found = measure(Job("job", lambda _: [call("one"), call("other")], warms_up=False), side)
    assert found == {"job": "job", "rounds": 1, "seconds": 3, "megabytes": 0}


def test_the_sides_get_the_same_new_calls_in_each_round_and_take_it_in_turns_to_start():
    log = []
    first, second = (Scripted(name, log, [(0.01, 1)] * 9) for name in "12")
    measure(Job("job", lambda rng: [call("ask", rng.random())], rounds=4, warms_up=False), first, second)
    assert "".join(side for side, _ in log) == "12211221"
    asked = [arguments for _, (_, arguments, _) in log]
    assert asked[::2] == asked[1::2]
    assert len(set(asked)) == 4


@pytest.mark.parametrize(("rows", "total"), [(4, 60), (3, 61)])
def test_answers_that_should_be_equal_and_differ_in_any_round_are_an_error(rows, total):
    usual = (0.01, 1, 3, 60)
    first = Scripted("first", [], [usual] * 3)
    second = Scripted("second", [], [usual, usual, (0.01, 1, rows, total)])
    with pytest.raises(click.ClickException, match="job: the answers of the two sides differ"):
        measure(Job("job", call("ask"), answers="equal", rounds=2), first, second)


def test_a_side_reports_the_rows_and_the_sum_of_its_answer_on_the_network_that_it_opened_last(tmp_path):
    longer = f"{STOP_TIMES}\nt,08:00:00,08:00:00,A,1\nt,09:00:00,09:00:00,B,2"
    network = tmp_path / "net"
    asking = (call("open", network), call("fastest_duration", "A"))
    with start("ours") as side:
        *_, before = side.run(call("build", write_feed(tmp_path), network), *asking)
        *_, after = side.run(call("build", write_feed(tmp_path, stop_times=longer), network), *asking)
    assert (before.rows, before.total) == (3, 600 + 1200)
    assert (after.rows, after.total) == (2, 3600)


def test_a_commands_peak_memory_is_its_own_and_not_the_drivers():
    held = b"x" * 200_000_000
    with start("commands", "commands") as side:
        large, small = side.run(*(call("run", sys.executable, "-c", f"b'x' * {size}") for size in (10**8, 1)))
    assert small.megabytes < 100 < large.megabytes < len(held) / 1e6


def test_a_side_that_cannot_start_is_named(tmp_path, capfd):
    with pytest.raises(click.ClickException, match=r"the peer cannot start .*absent: No such file"):
        ExitStack().enter_context(start("the peer", python=tmp_path / "absent"))
    with pytest.raises(click.ClickException, match="the peer failed to start"):
        ExitStack().enter_context(start("the peer", python=python_with(tmp_path, esdg="1 / 0")))
    assert "ZeroDivisionError" in capfd.readouterr().err


def test_a_side_that_fails_is_named_with_its_cause_and_both_sides_end(capfd):
    job = Job("job", call("run", "true"), against=call("run", "sh", "-c", "echo no feed >&2; exit 3"))
    with (
        pytest.raises(click.ClickException, match="the second failed in run"),
        start("the first", "commands") as first,
        start("the second", "commands") as second,
    ):
        measure(job, first, second)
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
