"""Time building, opening and a whole matrix on the synthetic London.

python -m tools.costs
"""

import sys
import tempfile
from pathlib import Path
from random import Random

import click

from esdg.benchmark.harness.workload import random_workload, write_workload
from esdg.routing.threads import every_core
from tools.driver import ESDG, Call, Job, Side, call, compare, esdg_command, start
from tools.inputs import stop_ids

_ORIGINS_AT_ONCE = 1024
"""The whole matrix is asked for in parts, as a single data frame of it would take gigabytes."""


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Print the times and the peak memory of whole commands on the synthetic London."""
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch, start("a command", "commands") as commands:
        whole = Path(scratch, "whole.zip")
        tenth = Path(scratch, "tenth.zip")
        network = Path(scratch, "whole.esdg")
        commands.run(esdg_command("synth", "london", "-o", whole))
        commands.run(esdg_command("synth", "london", "--scale", "0.1", "-o", tenth))
        click.echo("Synthetic London. Median, least and greatest of the rounds.")

        title = "GTFS zip to saved network, against a tenth of the size"
        compare(commands, commands, [Job(title, _build(whole), against=_build(tenth), memory=True)])

        title = "esdg eat, against importing numba and pandas"
        question = esdg_command("eat", network, "--from", "100", "--at", "08:00")
        imports = call("run", sys.executable, "-c", "import numba, pandas")
        compare(commands, commands, [Job(title, question, against=imports, memory=True)], rounds=11)

        commands.run(esdg_command("matrix", network, "--from", "100"))  # compiles
        (once,) = commands.run(esdg_command("matrix", network, "-o", Path(scratch, "all.parquet")))
        click.echo(f"esdg matrix, all pairs to parquet, once\n  {once.seconds:.1f} s, {once.megabytes:,.0f} MB")
        compare_with_prediction(commands, network)


def _build(feed: Path) -> Call:
    return esdg_command("build", feed, "--date", "all", "--no-transfers", "-o", feed.with_suffix(".esdg"))


def compare_with_prediction(commands: Side, network: Path, rounds: int = 3) -> None:
    """Time all fastest durations against what the benchmark of their kernel predicts."""
    stops = stop_ids(network)
    threads = every_core()
    queries = network.with_name("queries.txt")
    parts = [call("matrix", stops[at : at + _ORIGINS_AT_ONCE]) for at in range(0, len(stops), _ORIGINS_AT_ONCE)]

    def prediction(rng: Random) -> list[Call]:
        write_workload(random_workload(len(stops), 512, (0, 0), rng.getrandbits(32)), queries)
        bench = ("bench", network, "--queries", queries, "--threads", str(threads), "fpd-batch")
        return [call("predict", *ESDG, *bench, queries=len(stops))]

    title = f"All pairs of {len(stops):,} stops, against what fpd-batch's benchmark predicts on {threads} threads"
    job = Job(title, lambda _: parts, against=prediction, answers="unrelated", time=sum)
    with start("esdg", network=network) as ours:
        compare(ours, commands, [job], rounds)


if __name__ == "__main__":
    main()
