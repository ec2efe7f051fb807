"""Options that several questions share, and printing a table as they ask.

What every command shares: errors without tracebacks, plain warnings, and no option that is dropped unsaid.
"""

import copy
import errno
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esdg.support import arguments
from esdg.support.errors import EsdgError, EsdgWarning, Note, quoted
from esdg.support.tabular import TEXT_WRITERS, Block, check_table_path, write_table

PATH = click.Path(path_type=Path)
encoding_option = click.option("--encoding", metavar="NAME", help="Of files that are not Unicode, such as cp1251.")
network_argument = click.argument("network", type=PATH)


class Amount(click.FloatRange):
    """click's own range lets nan through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(amount := super().convert(value, param, ctx)):
            self.fail(f"{value} is not a number.", param, ctx)
        return amount


def say(message: object) -> None:
    click.echo(message, err=True)


def _show(message: object, category: type[Warning], *_: Any, **__: Any) -> None:
    say(f"{'Note' if category is Note else 'Warning'}: {message}")


def _each(given: Any) -> tuple[Any, ...]:
    """Return the values of a parameter, whether it takes one or several."""
    return given if isinstance(given, tuple) else (given,)


class Command(click.Command):
    """A command that drops no value of an option unsaid, and never writes over what it reads.

    Who names a second place or file means both, so that is refused. A second setting overrides the first, as scripts do
    with their defaults, and gets a note.
    """

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        given = list(args)
        rest = super().parse_args(context, args)
        # click keeps only an option's last value. Parsed again as repeatable, it shows them all.
        options = [each for each in self.params if isinstance(each, click.Option)]
        repeatable = [copy.copy(option) for option in options]
        for option in repeatable:
            option.multiple = True
        values = click.Command(self.name, params=[*repeatable]).make_parser(context).parse_args(given)[0]
        for option in options:
            found = values.get(str(option.name))
            if not option.multiple and isinstance(found, list) and len(distinct := list(dict.fromkeys(found))) > 1:
                *others, last = (quoted(" ".join(_each(value))) for value in (*distinct, found[-1]))
                repeated = f"{option.opts[0]} is given more than once, as {' and '.join(others)}."
                if isinstance(option.type, click.Path) or option.opts[0] in ("--from", "--to"):
                    context.fail(f"{repeated} Give it once.")
                say(f"Note: {repeated} Only {last} counts.")
        return rest

    def invoke(self, context: click.Context) -> Any:
        files = [
            (name == "output", path)
            for name, given in context.params.items()
            for path in _each(given)
            if isinstance(path, Path) and os.path.isfile(path)  # noqa: PTH113 (which raises no error for a bad name)
        ]
        for output in (path for is_output, path in files if is_output):
            if any(output.samefile(path) for is_output, path in files if not is_output):
                raise EsdgError(f"{output} is also an input, so it was left alone. Choose another name.")
        return super().invoke(context)


def command(name: str | None = None) -> Callable[[Callable[..., Any]], click.Command]:
    return click.command(name, Command)


class Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EsdgWarning)
            warnings.showwarning = _show
            try:
                super().invoke(context)
                sys.stdout.flush()
            except EsdgError as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise click.ClickException("out of memory: this needs a machine with more") from error
            except OSError as error:
                if error.errno == errno.EPIPE:
                    raise  # click ends quietly, as `| head` expects
                if error.filename is None:
                    sys.stdout = Path(os.devnull).open("w")  # noqa: SIM115 (or the exit would flush again)
                raise click.ClickException(f"{error.filename or 'output'}: {error.strerror}") from error


if TYPE_CHECKING:
    from esdg.planning.one_to_all import Questions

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
    tiles = click.option("--tiles", default=arguments.TILES, metavar="URL", help=text)
    return tiles(click.option("--tiles-credit", metavar="TEXT", help="Whom the page names for those.")(command))


def ask(network: Path) -> "Questions":
    from esdg.planning.one_to_all import Questions
    from esdg.routing.instance import NetworkInstance
    from esdg.timetable.contents import FileContents

    return Questions(NetworkInstance(FileContents(network)))


def sheets(encoding: str | None, has_lists: bool = False, /, **files: Path | None) -> dict[str, Any]:
    """Read the tables that are named, each once. `has_lists` says that the encoding is for files of stops too."""
    named = dict.fromkeys(filter(None, files.values()))
    if not (named or encoding):
        return dict.fromkeys(files)
    from esdg.planning.tables.reading import WITH_ENCODING, Sheet, split_layer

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
