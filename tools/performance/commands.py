"""The sections that time whole commands, each in a new process."""

import sys
import tempfile
from collections.abc import Iterator

from esdg.timetable.contents import FileContents
from tools.driver import ESDG, Job, call, esdg_command, measure, start
from tools.performance.inputs import Inputs, Row

_CITY = ("london",)
"""The arguments of `esdg synth`."""


def scale(inputs: Inputs) -> Iterator[Row]:
    """Time building the synthetic London, and one question about it."""
    feed = inputs.scratch / "london.zip"
    network = inputs.scratch / "london.esdg"
    with start("a command", "commands") as commands:
        if not feed.exists():
            commands.run(esdg_command("synth", *_CITY, "-o", feed))
        build = esdg_command("build", feed, "--date", "all", "--no-transfers", "-o", network)
        built = measure(Job("build", build, rounds=1, warms_up=False), commands)
        contents = FileContents(network)
        yield built | {"connections": contents.connection_count}
        stop = contents.stops["stop_id"][contents.connections.origin[0]]
        question = esdg_command("eat", network, "--from", stop, "--at", "08:00")
        imports = call("run", sys.executable, "-c", "import numba, pandas")
        yield measure(Job("eat", question, imports), commands, commands)


def waits(inputs: Inputs) -> Iterator[Row]:
    """Time `esdg compile` with an empty cache."""
    with tempfile.TemporaryDirectory(dir=inputs.scratch) as cache, start("a command", "commands") as commands:
        compiling = call("run", "env", f"NUMBA_CACHE_DIR={cache}", *ESDG, "compile")
        yield measure(Job("compile", compiling, rounds=1, warms_up=False), commands)
