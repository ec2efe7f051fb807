"""Options that several questions share, and printing a table as they ask."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esdg.cli.common import PATH, say
from esdg.support import defaults
from esdg.support.errors import quoted
from esdg.support.tabular import TEXT_WRITERS, Block, check_table_path, write_table

if TYPE_CHECKING:
    from esdg.analysis.questions import Questions

_TIME = "HH:MM[:SS]"


def _numbers(expected: str) -> Callable[[str], list[float]]:
    def convert(text: str) -> list[float]:
        try:
            return [float(each) for each in text.split(",")]
        except ValueError:
            raise click.BadParameter(f"{quoted(text)} is not a list of {expected}") from None

    return convert


MINUTES, PERCENTILES = _numbers("minutes, such as 30,45"), _numbers("percentiles, such as 10,50,90")

origin = click.option("--from", "stop", required=True, metavar="STOP", help="An id, a name or LAT,LON.")
between = click.option("--between", nargs=2, metavar="HH:MM HH:MM", help="Leave within this window.")
destination = click.option("--to", required=True, metavar="STOP", help="An id, a name or LAT,LON.")
from_points = click.option("--from-points", type=PATH, metavar="FILE", help="Origins: points or polygons, with ids.")
threads = click.option("--threads", type=click.IntRange(1, 1024), help="[default: every core]")
form = click.option("--format", "form", type=click.Choice(list(TEXT_WRITERS)), help="To print. [default: csv]")


def at(text: str, required: bool = False) -> Any:
    return click.option("--at", required=required, metavar=_TIME, help=text)


def by(text: str, required: bool = False) -> Any:
    return click.option("--by", required=required, metavar=_TIME, help=text)


def cutoffs(command: Callable[..., Any]) -> Any:
    return click.option(
        "--minutes",
        type=MINUTES,
        required=True,
        multiple=True,
        callback=lambda _, __, lists: [each for given in lists for each in given],
        metavar="M,M...",
        help="The cutoffs, such as 30,45.",
    )(command)


def percentile(text: str) -> Any:
    return click.option("--percentile", type=float, metavar="P", help=text)


def departures(command: Callable[..., Any]) -> Any:
    """Add the options that say over which departures a percentile is taken."""
    step = click.option(
        "--step", default="00:01", show_default=True, metavar=_TIME, help="Between the window's departures."
    )
    draws = click.option("--draws", type=int, metavar="N", help="Random phases of the lines that have only headways.")
    seed = click.option("--seed", type=int, metavar="N", help="Of those draws. [default: 0]")
    return step(draws(seed(command)))


def one_time(command: Callable[..., Any]) -> Any:
    """Add the options of a question whose travel times include waiting, which `Request.with_waiting` checks."""
    command = between(percentile("Of the travel times over the window. [default: 50]")(departures(command)))
    return at("Travel times from this time.")(by("Travel times to arrive by this time.")(command))


def limits(command: Callable[..., Any]) -> Any:
    duration = click.option("--max-duration", metavar=_TIME, help="Leave out what takes longer.")
    rides = click.option("--max-rides", type=int, metavar="N", help="Leave out what needs more vehicles.")
    access = click.option("--access", type=float, metavar="METRES", help="The longest walk from or to a position.")
    return duration(rides(access(command)))


def output(command: Callable[..., None]) -> Any:
    file = click.option("-o", "--output", type=PATH, help="A .csv, .json or .parquet file. [default: print]")
    return file(form(command))


def background(command: Callable[..., Any]) -> Any:
    text = 'A style, a {z}/{x}/{y} template, or "". [default: OpenFreeMap]'
    tiles = click.option("--tiles", default=defaults.TILES, metavar="URL", help=text)
    return tiles(click.option("--tiles-credit", metavar="TEXT", help="Whom the page names for those.")(command))


def ask(network: Path) -> "Questions":
    from esdg.algorithms.instance import NetworkInstance
    from esdg.analysis.questions import Questions
    from esdg.timetable.contents import FileContents

    return Questions(NetworkInstance(FileContents(network)))


def sheets(encoding: str | None, has_lists: bool = False, /, **files: Path | None) -> dict[str, Any]:
    """Read the tables that are named, each once. `has_lists` says that the encoding is for files of stops too."""
    named = dict.fromkeys(filter(None, files.values()))
    if not (named or encoding):
        return dict.fromkeys(files)
    from esdg.feeds.layers import split_layer
    from esdg.feeds.sheets import WITH_ENCODING, Sheet

    if encoding and not has_lists and not any(split_layer(path)[0].suffix.lower() in WITH_ENCODING for path in named):
        say("Note: --encoding has no effect without a file of CSV or text to read")
    read = {path: Sheet.read(path, encoding) for path in named}
    return {name: path and read[path] for name, path in files.items()}


def check_output(output: Path | None, form: str | None, columns: Sequence[str] | None) -> None:
    """Refuse, before any work, a file to which `emit` would not write a table with these columns, or with None any."""
    if output is None:
        return
    if form and output.suffix.lower() != f".{form}":
        raise click.UsageError("--format is for printing. A file's format comes from its ending.")
    check_table_path(output, columns)


def emit(blocks: Iterable[Block], output: Path | None, form: str | None) -> None:
    if output is None:
        TEXT_WRITERS[form or "csv"](blocks, sys.stdout)
    else:
        write_table(blocks, output)
