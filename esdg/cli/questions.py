"""Commands that ask about one place and every stop, or for the journeys from one place to another."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, check_output, combined, command, emit, network_argument, say
from esdg.network import load_for_command
from esdg.user_files import check_legs_path, is_map_of_legs, note_unused_tiles

# An output may replace only a table with the same columns. To check that before any work, each command lists its own.
_STOP = ["stop_id", "stop_name"]
_DEPARTURE = ["departure", "departure_s"]
_ARRIVAL = ["arrival", "arrival_s"]
_DURATION = ["duration", "duration_s"]
_SINGLE_DEPARTURE = ["single_duration", "single_duration_s", "single_departure", "single_departure_s"]

_fastest_trip_options = combined(network_argument, common.origin, common.between, common.limits, common.table_output)


@command()
@network_argument
@common.origin
@common.at("When the traveller is ready to leave.", required=True)
@common.limits
@common.table_output
def eat(network: Path, output: Path | None, table_format: str | None, **options: Any) -> None:
    """List the earliest arrival at every stop that can be reached."""
    check_output(output, table_format, [*_STOP, *_ARRIVAL, *_DURATION])
    table = load_for_command(network).earliest_arrival(**options)
    emit([table], output, table_format)


@command()
@network_argument
@common.destination
@common.by("When the traveller must have arrived.", required=True)
@common.limits
@common.table_output
def latest(network: Path, output: Path | None, table_format: str | None, **options: Any) -> None:
    """List the last time to leave every stop and still arrive in time."""
    check_output(output, table_format, [*_STOP, *_DEPARTURE, *_DURATION])
    table = load_for_command(network).latest_departure(**options)
    emit([table], output, table_format)


@command()
@_fastest_trip_options
def fpd(network: Path, output: Path | None, table_format: str | None, **options: Any) -> None:
    """List the fastest trip's duration to every stop that can be reached."""
    check_output(output, table_format, [*_STOP, *_DURATION])
    table = load_for_command(network).fastest_duration(**options)
    emit([table], output, table_format)


@command()
@_fastest_trip_options
@click.option("--counts", is_flag=True, help="Count for each departure time the stops for which it is the best.")
def departures(network: Path, output: Path | None, table_format: str | None, counts: bool, **options: Any) -> None:
    """List when the fastest trip to each stop leaves."""
    if counts:
        check_output(output, table_format, [*_DEPARTURE, "stops", "percent"])
        table = load_for_command(network).best_start_counts(**options)
    else:
        check_output(output, table_format, [*_STOP, *_DEPARTURE, *_ARRIVAL, *_DURATION])
        table = load_for_command(network).best_departures(**options)
    emit([table], output, table_format)


@command()
@_fastest_trip_options
def farthest(network: Path, output: Path | None, table_format: str | None, **options: Any) -> None:
    """Find the stop that takes longest to reach."""
    check_output(output, table_format, [*_STOP, *_DEPARTURE, *_ARRIVAL, *_DURATION, "reached"])
    table = load_for_command(network).farthest(**options)
    emit([table], output, table_format)


@command()
@_fastest_trip_options
@click.option("--hours", type=float, metavar="K", help="List the stops whose fastest trip takes at most K hours.")
@click.option("--percent", type=float, metavar="K", help="Give the time needed to reach K% of the stops.")
def coverage(
    network: Path,
    output: Path | None,
    table_format: str | None,
    hours: float | None,
    percent: float | None,
    **options: Any,
) -> None:
    """List the stops within some hours, or find the time to reach a share of all stops."""
    if hours is not None and percent is None:
        check_output(output, table_format, [*_STOP, *_DURATION])
        table = load_for_command(network).coverage(hours=hours, **options)
    elif percent is not None and hours is None:
        check_output(output, table_format, ["percent", "stops", *_DURATION, *_SINGLE_DEPARTURE])
        table = load_for_command(network).time_to_cover(percent=percent, **options)
    else:
        raise click.UsageError("Give either --hours or --percent.")
    emit([table], output, table_format)


@command()
@network_argument
@click.argument("text", default="")
@common.table_output
def stops(network: Path, text: str, output: Path | None, table_format: str | None) -> None:
    """Search the stops and stations by name or id, or list them all."""
    check_output(output, table_format, [*_STOP, "routes", "station", "lat", "lon"])
    table = load_for_command(network).stops(text)
    emit([table], output, table_format)


# Journeys, whose legs are listed in a table or drawn on a map

_at_or_by = combined(
    common.at("Arrive earliest, leaving at or after this time. [default: the fastest trip]"),
    common.by("Leave last, arriving by this time."),
)
_legs_output = combined(
    click.option(
        "-o",
        "--output",
        type=PATH,
        help="A .csv, .json or .parquet file to write, or to draw the legs a .geojson, .html, .png, .svg or .pdf. "
        "[default: print]",
    ),
    common.table_format,
    common.map_style,
)


@command()
@network_argument
@common.origin
@common.destination
@_at_or_by
@common.between
@common.limits
@_legs_output
def journey(network: Path, stop: str, to: str, output: Path | None, table_format: str | None, **options: Any) -> None:
    """List the legs of a journey, with routes, trips, stops and times."""
    _check_legs_output(output, table_format, numbered_by="")
    if output and is_map_of_legs(output):
        load_for_command(network)._draw_journey(stop, to, output, **options)
    else:
        options = _without_map_style(**options)
        table = load_for_command(network).journey(stop, to, **options)
        emit([table], output, table_format)


@command()
@network_argument
@click.option(
    "--pairs",
    type=PATH,
    required=True,
    metavar="FILE",
    help="A CSV, parquet or JSON table with a row for each pair, in columns such as from and to.",
)
@common.encoding
@_at_or_by
@common.between
@common.limits
@common.threads
@_legs_output
def journeys(
    network: Path, pairs: Path, encoding: str | None, output: Path | None, table_format: str | None, **options: Any
) -> None:
    """List the legs of a journey for each row of a table of pairs."""
    _check_legs_output(output, table_format, numbered_by="pair")
    if output and is_map_of_legs(output):
        load_for_command(network)._draw_journeys(pairs, encoding, output, **options)
    else:
        options = _without_map_style(**options)
        blocks = load_for_command(network)._journey_blocks(pairs, encoding, **options)
        emit(blocks, output, table_format)


@command()
@network_argument
@common.origin
@common.destination
@common.at("Give the earliest arrival from this time for each number of rides. [default: every worthwhile departure]")
@common.between
@common.limits
@_legs_output
def alternatives(
    network: Path, stop: str, to: str, output: Path | None, table_format: str | None, **options: Any
) -> None:
    """List the legs of each journey that is worth considering."""
    _check_legs_output(output, table_format, numbered_by="option")
    if output and is_map_of_legs(output):
        load_for_command(network).map_alternatives(stop, to, output, **options)
    else:
        options = _without_map_style(**options)
        table = load_for_command(network).alternatives(stop, to, **options)
        emit([table], output, table_format)


def _check_legs_output(output: Path | None, table_format: str | None, numbered_by: str) -> None:
    """Refuse, before any work, a file to which the legs cannot be written."""
    if output:
        check_format(output, table_format)
        check_legs_path(output, numbered_by)


def _without_map_style(title: str | None, tiles: str, tiles_credit: str | None, **options: Any) -> dict[str, Any]:
    """Return the options that apply to a table of legs. Give a note for each map option that was set."""
    if title is not None:
        say("Note: --title has no effect without a file that ends in .html, .png, .svg, .pdf or .geojson")
    note_unused_tiles(tiles, tiles_credit)
    return options


COMMANDS = (eat, latest, fpd, departures, farthest, coverage, stops, journey, journeys, alternatives)
