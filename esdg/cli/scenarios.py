"""Commands for a scenario: listing the service of routes, and editing it."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_output, command, emit, network_argument
from esdg.network import Network, load_for_command
from esdg.support.errors import quoted
from esdg.support.times import format_time
from esdg.user_files import check_network_path

_TIMES = "first_departure", "last_departure", "running_time", "headway"
_COLUMNS = [
    *("route_id", "route_name", "mode", "direction_id", "from_stop_name", "to_stop_name", "trips"),
    *(name + ending for name in _TIMES for ending in ("", "_s")),
]
_HEADINGS = "route", "to", "trips", "hours", "running time (min)", "headway (min)"


@command()
@network_argument
@click.option("--between", nargs=2, metavar="HH:MM HH:MM", help="Count only the trips that start in these hours.")
@common.table_output
def routes(network: Path, between: tuple[str, str] | None, output: Path | None, table_format: str | None) -> None:
    """List each route and direction with its trips, its hours, and its median running time and headway."""
    check_output(output, table_format, _COLUMNS)
    emit([load_for_command(network).routes(between=between)], output, table_format)


@command()
@network_argument
@click.argument("scenario", metavar="FILE.toml", type=PATH)
@common.network_output
def edit(network: Path, scenario: Path, output: Path) -> None:
    """Save a copy of a network with a scenario's edits, and show the service of their routes before and after."""
    check_network_path(output)
    reports: list[tuple[Any, Any]] = []
    edited = Network.load(network)._edited(scenario, lambda window, rows: reports.append((window, rows)))
    edited.save(output)

    for number, (window, comparisons) in enumerate(reports, 1):
        hours = f", for the trips that start from {' to '.join(map(_clock, window))}" if window else ""
        click.echo(f"Edit {number}{hours}:")
        _print_aligned([_HEADINGS, *map(_cells, comparisons)])
    common.say_written(output, edited.info(), ["stops", "connections"])


def _cells(comparison: Any) -> tuple[str, ...]:
    """Return one direction's row of a table, with an arrow in each figure that has changed."""
    pairs = zip(_figures(comparison.before), _figures(comparison.after), strict=True)
    changes = (before if before == after else f"{before} -> {after}" for before, after in pairs)
    return _plain(comparison.route), _plain(comparison.to_stop_name), *changes


def _figures(service: Any) -> tuple[str, ...]:
    """Return a direction's trips, hours, running time and headway as text."""
    if service is None:
        return "0", "none", "none", "none"
    hours = f"{_clock(service.first_departure)}-{_clock(service.last_departure)}"
    return f"{service.trips:,}", hours, _minutes(service.running_time), _minutes(service.headway)


def _plain(name: str) -> str:
    """Return a name from a feed as messages show it, but without the quotes."""
    return quoted(name)[1:-1]


def _clock(seconds: int) -> str:
    return format_time(seconds)[:-3]


def _minutes(seconds: int | None) -> str:
    return "none" if seconds is None else f"{round(seconds / 60, 1):g}"


def _print_aligned(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


COMMANDS = (routes, edit)
