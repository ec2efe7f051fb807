"""Time the steps of a planner's study: an edit, and more workers.

python -m tools.studies -h
"""

import json
import tempfile
from pathlib import Path
from random import Random

import click

from tools.driver import Job, call, compare, esdg_command, start
from tools.inputs import stop_ids

_FILE = click.Path(exists=True, path_type=Path)
_between = click.option("--between", nargs=2, default=("07:00", "09:00"), show_default=True, metavar="HH:MM HH:MM")
_rounds = click.option("--rounds", default=3, type=click.IntRange(min=1))


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Time the steps of a study, each against the way without it."""


@main.command()
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=_FILE)
@click.option("--route", required=True, help="The line that is to run every five minutes in the window.")
@click.option("--date", metavar="YYYY-MM-DD")
@click.option("--walk", type=float, metavar="METRES")
@click.option("--streets", type=_FILE)
@_between
@_rounds
def edit(feeds: tuple[Path, ...], route: str, between: tuple[str, str], rounds: int, **options: object) -> None:
    """Load a network, edit one line and ask, against building from the feeds and asking."""
    one_line = {"routes": [route], "headway": "00:05", "between": between}
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch, start("esdg", network=Path(scratch, "net")) as ours:
        ours.run(call("build", feeds, **options))
        stops = stop_ids(Path(scratch, "net"))
        job = Job(
            "edit and ask, against build and ask",
            lambda rng: [call("edit_and_ask", {"edits": [one_line]}, rng.choice(stops), between[0])],
            lambda rng: [call("build_and_ask", feeds, rng.choice(stops), between[0], **options)],
            "unrelated",
        )
        compare(ours, ours, [job], rounds)

        plan = Path(scratch, "plan.toml")
        new = Path(scratch, "new")
        plan.write_text("[[edits]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in one_line.items()))
        flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
        ask = esdg_command("eat", new, "--from", stops[0], "--at", between[0])
        job = Job(
            "the same as commands, which save the network",
            lambda _: [esdg_command("edit", Path(scratch, "net"), plan, "-o", new), ask],
            lambda _: [esdg_command("build", *feeds, *flags, "-o", new), ask],
            "unrelated",
            time=sum,
        )
        with start("a command", "commands") as commands:
            compare(commands, commands, [job], rounds)


@main.command()
@click.argument("network", type=_FILE)
@click.option("--origins", type=click.IntRange(min=1), metavar="N", help="Of the stops. [default: all]")
@click.option("--against", default=2, type=click.IntRange(min=0), metavar="N", help="Workers, or 0 for no executor.")
@_between
@_rounds
def workers(network: Path, origins: int | None, against: int, between: tuple[str, str], rounds: int) -> None:
    """Write a window's medians between stops to a folder: one Dask worker against more, or against no executor."""
    stops = stop_ids(network)
    chosen = sorted(Random(0).sample(stops, min(origins or len(stops), len(stops))))
    name = f"{against} workers" if against else "no executor"
    job = Job(f"one worker against {name}", call("write_matrix", chosen, between=between, percentiles=50))
    with (
        tempfile.TemporaryDirectory(prefix="esdg-") as scratch,
        start("one worker", "parts", network=network, scratch=scratch, workers=1) as one,
        start(name, "parts", network=network, scratch=scratch, workers=against) as other,
    ):
        compare(one, other, [job], rounds)


if __name__ == "__main__":
    main()
