"""What differs on macOS and in a container, as far as it can be staged here."""

import builtins
import os
import subprocess
import sys
import time

import pytest

from esdg.routing.threads import every_core
from tests.helpers import ROOT


def test_the_harness_works_without_what_macos_lacks(bench, monkeypatch):
    for name in ("waitid", "sched_getaffinity", "sched_setaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    bench.time("eat-esdg")
    bench.time("eat-stream")
    assert bench.verify() == ({"eat-esdg", "eat-stream"}, {})


def test_on_macos_compiled_code_and_python_read_the_clock_that_has_nanoseconds():
    script = """
import sys, time, numba
numba.njit(lambda: 0)()
sys.platform = "darwin"
from esdg.support.machine import finest_clock, nanoseconds
read = numba.njit(lambda: nanoseconds())
read()
raw = time.CLOCK_MONOTONIC_RAW
print(finest_clock(), time.clock_gettime_ns(raw) <= read() <= time.clock_gettime_ns(raw))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.split() == [str(time.CLOCK_MONOTONIC_RAW), "True"]


@pytest.mark.parametrize(("quota", "cores"), [("250000 100000", 3), ("50000 100000", 1), ("max 100000", 64)])
def test_threads_keep_to_a_containers_cpu_quota(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    file, really_open, really_exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == file or really_exists(path))
    monkeypatch.setattr(
        builtins, "open", lambda path, *a, **k: really_open(tmp_path / "cpu.max" if path == file else path, *a, **k)
    )
    assert every_core.__wrapped__() == cores
