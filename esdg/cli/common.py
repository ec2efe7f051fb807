"""What the subcommands share: how they report errors and warnings, how they output a table, and their options."""

import copy
import errno
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from esdg.support import arguments
from esdg.support.errors import EsdgError, EsdgWarning, Note, quoted
from esdg.support.tabular import TEXT_WRITERS, Block, check_table_path, write_table

Decorator = Callable[[Callable[..., Any]], Any]


class Commands(click.Group):
    """The group of subcommands. It shows each warning as one line, and bad input as a message without a traceback."""

    def invoke(self, context: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EsdgWarning)
            warnings.showwarning = _show_warning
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


def _show_warning(message: object, category: type[Warning], *_: Any, **__: Any) -> None:
    label = "Note" if category is Note else "Warning"
    say(f"{label}: {message}")


def say(message: object) -> None:
    """Print a line to standard error, which leaves standard output to the data."""
    click.echo(message, err=True)


def say_written(output: Path, facts: dict[str, Any], sizes: Sequence[str]) -> None:
    """Say that a network with these `facts` has been written, and give some of its sizes."""
    counts = ", ".join(f"{facts[size]:,} {size}" for size in sizes)
    kind = " (synthetic timetable)" if facts["synthetic"] else ""
    say(f"Wrote {output}: {counts}{kind}.")


def command(name: str | None = None) -> Callable[[Callable[..., Any]], click.Command]:
    """Return a decorator that makes a function a subcommand."""
    return click.command(name, Command)


class Command(click.Command):
    """A subcommand that never drops an option's value in silence, and never writes over a file that it reads.

    A user who names a second place or file means both, so that is refused. A second value of any other option
    overrides the first, as scripts do with their defaults, and gets a note.
    """

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        words = list(args)  # click consumes the list that it parses
        rest = super().parse_args(context, args)
        options = [parameter for parameter in self.params if isinstance(parameter, click.Option)]
        every_value = self._parse_as_repeatable(context, options, words)
        for option in options:
            values = every_value.get(str(option.name))
            if not option.multiple and isinstance(values, list) and len(set(values)) > 1:
                _report_repeat(context, option, values)
        return rest

    def _parse_as_repeatable(
        self, context: click.Context, options: list[click.Option], words: list[str]
    ) -> dict[str, Any]:
        """Return all the values that each option was given. click's usual parsing keeps only the last."""
        repeatable = [copy.copy(option) for option in options]
        for option in repeatable:
            option.multiple = True
        parser = click.Command(self.name, params=[*repeatable]).make_parser(context)
        return parser.parse_args(words)[0]

    def invoke(self, context: click.Context) -> Any:
        inputs = [path for name, given in context.params.items() if name != "output" for path in _existing_files(given)]
        for output in _existing_files(context.params.get("output")):
            if any(output.samefile(path) for path in inputs):
                raise EsdgError(f"{output} is also an input, so it was left alone. Choose another name.")
        return super().invoke(context)


def _report_repeat(context: click.Context, option: click.Option, values: list[Any]) -> None:
    """Refuse several values of an option that names a place or a file. For any other, say that the last counts."""
    texts = [quoted(" ".join(_as_tuple(value))) for value in dict.fromkeys(values)]
    repeated = f"{option.opts[0]} is given more than once, as {' and '.join(texts)}."
    if isinstance(option.type, click.Path) or option.opts[0] in ("--from", "--to"):
        context.fail(f"{repeated} Give it once.")
    last = quoted(" ".join(_as_tuple(values[-1])))
    say(f"Note: {repeated} Only {last} counts.")


def _existing_files(given: Any) -> list[Path]:
    """Return the values of a parameter that are paths of files."""
    paths = [value for value in _as_tuple(given) if isinstance(value, Path)]
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (which raises no error for a bad name)


def _as_tuple(given: Any) -> tuple[Any, ...]:
    """Return the values of a parameter, whether it takes one or several."""
    return given if isinstance(given, tuple) else (given,)


# Printing or writing a table


def check_output(output: Path | None, table_format: str | None, columns: Sequence[str]) -> None:
    """Refuse, before any work, a file to which `emit` would not write a table with these columns."""
    if output is not None:
        check_format(output, table_format)
        check_table_path(output, columns)


def check_format(output: Path, table_format: str | None) -> None:
    """Refuse a --format that contradicts the output's ending."""
    if table_format and output.suffix.lower() != f".{table_format}":
        raise click.UsageError("--format is for printing. A file's format comes from its ending.")


def emit(blocks: Iterable[Block], output: Path | None, table_format: str | None) -> None:
    """Write the blocks of a table to a file as they come, or without a file print them."""
    if output is None:
        TEXT_WRITERS[table_format or "csv"](blocks, sys.stdout)
    else:
        write_table(blocks, output)


# The types of options


class Amount(click.FloatRange):
    """A number in a range. Unlike click's own range, this refuses nan."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        amount = super().convert(value, param, ctx)
        if math.isnan(amount):
            self.fail(f"{value} is not a number.", param, ctx)
        return amount


def list_of_numbers(expected: str) -> Callable[[str], list[float]]:
    """Return the type of an option that takes numbers separated by commas. Its error names what was `expected`."""

    def convert(text: str) -> list[float]:
        try:
            return [float(each) for each in text.split(",")]
        except ValueError:
            raise click.BadParameter(f"{quoted(text)} is not a list of {expected}") from None

    return convert


PATH = click.Path(path_type=Path)
MINUTES = list_of_numbers("minutes, such as 30,45")
PERCENTILES = list_of_numbers("percentiles, such as 10,50,90")
_TIME = "HH:MM[:SS]"


# Options that several subcommands take. Most have the name of a keyword of `Network`, and are passed on to it.


def combined(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds several options, which the help lists in this order."""

    def add_all(function: Callable[..., Any]) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return add_all


def at(text: str, required: bool = False) -> Decorator:
    """Return the option --at, with what it means in one subcommand."""
    return click.option("--at", required=required, metavar=_TIME, help=text)


def by(text: str, required: bool = False) -> Decorator:
    """Return the option --by, with what it means in one subcommand."""
    return click.option("--by", required=required, metavar=_TIME, help=text)


def percentile(text: str) -> Decorator:
    """Return the option --percentile, with what it means in one subcommand."""
    return click.option("--percentile", type=float, metavar="P", help=text)


network_argument = click.argument("network", type=PATH)
origin = click.option(
    "--from", "stop", required=True, metavar="STOP", help="The origin: a stop's or a station's id or name, or LAT,LON."
)
destination = click.option(
    "--to", required=True, metavar="STOP", help="The destination: a stop's or a station's id or name, or LAT,LON."
)
from_points = click.option(
    "--from-points", type=PATH, metavar="FILE", help="The origins, as a table of points or zones with their ids."
)
encoding = click.option(
    "--encoding",
    metavar="NAME",
    help="The encoding of text files that are not Unicode, such as cp1251. [default: Windows-1252]",
)
id_columns = click.option(
    "--id",
    "id_columns",
    multiple=True,
    metavar="COLUMN",
    help="The column with the ids of the points or zones. Repeat it if two tables differ. [default: id, or the like]",
)
between = click.option("--between", nargs=2, metavar="HH:MM HH:MM", help="The first and the last time to leave.")
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="How many threads to use. [default: every core, within a container's CPU quota]",
)
cutoffs = click.option(
    "--minutes",
    type=MINUTES,
    required=True,
    multiple=True,
    callback=lambda _, __, lists: [minutes for given in lists for minutes in given],
    metavar="M,M...",
    help="The cutoffs, in minutes, such as 30,45. Repeatable.",
)
limits = combined(
    click.option("--max-duration", metavar=_TIME, help="Leave out what takes longer. [default: no limit]"),
    click.option("--max-rides", type=int, metavar="N", help="Leave out what needs more vehicles. [default: no limit]"),
    click.option(
        "--access",
        type=float,
        metavar="METRES",
        help="The longest walk from or to a position. "
        "[default: an hour's walk on streets, and 20 minutes' in a straight line]",
    ),
)
sampling = combined(
    click.option(
        "--step",
        default="00:01",
        show_default=True,
        metavar=_TIME,
        help="The time between the departures that a percentile covers.",
    ),
    click.option(
        "--draws",
        type=int,
        metavar="N",
        help="A percentile covers so many random phases of the lines that have only headways. With 0, those run as "
        f"the feed writes them. [default: {arguments.DRAWS}]",
    ),
    click.option("--seed", type=int, metavar="N", help="The seed of the phases of --draws. [default: 0]"),
)
"""The options that say which departures a percentile covers."""
time_or_window = combined(
    at("Take the travel times from this time. Give one of --at, --by and --between."),
    by("Take the travel times to arrive by this time."),
    between,
    percentile("The percentile of the travel times over --between that counts. [default: 50]"),
    sampling,
)
"""The options of a question whose travel times always include waiting."""
table_format = click.option(
    "--format",
    "table_format",
    type=click.Choice(list(TEXT_WRITERS)),
    help="The format in which the table is printed. [default: csv]",
)
table_output = combined(
    click.option("-o", "--output", type=PATH, help="A .csv, .json or .parquet file to write. [default: print]"),
    table_format,
)
network_output = click.option("-o", "--output", type=PATH, required=True, help="The network file to write.")
map_style = combined(
    click.option("--title", metavar="TEXT", help="The map's heading. [default: what it shows]"),
    click.option(
        "--tiles",
        default=arguments.TILES,
        metavar="URL",
        help='A page\'s background: the address of a style, a {z}/{x}/{y} template, or "". [default: OpenFreeMap]',
    ),
    click.option("--tiles-credit", metavar="TEXT", help="The source of --tiles, which the page names."),
)
