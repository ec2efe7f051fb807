"""The `esdg` command. Its subcommands check their options, call `Network` or the benchmark, and print the result."""

import gc
import io
import signal
import sys

import click

from esdg.cli import access, benchmarks, maps, matrices, networks, questions, scenarios, summaries
from esdg.cli.common import Commands


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="esdg")
def main() -> None:
    """Earliest arrivals and fastest trips on a public transport timetable."""


for module in (networks, scenarios, questions, matrices, access, summaries, maps, benchmarks):
    for command in module.COMMANDS:
        main.add_command(command)


def run() -> None:
    """Run the command as a process of its own."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    # Exiting on SIGTERM lets temporary files be removed. A benchmark keeps the default and ends at once, because a
    # handler in Python would wait for compiled code, which may run for minutes.
    if sys.argv[1:2] not in (["bench"], ["compare"], ["replay"]):
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    gc.set_threshold(200_000)  # collecting garbage as numba loads and at exit takes longer than a question
    try:
        main(prog_name="esdg")
    finally:
        gc.freeze()
