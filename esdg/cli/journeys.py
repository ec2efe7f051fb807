"""Commands that give the legs of journeys, as a table or as a map."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, combined, command, emit, network_argument, say
from esdg.network import check_legs_path, is_map_of_legs, load_for_command, note_unused_tiles

_at_or_by = combined(
    common.at("Arrive earliest, leaving at or after this time. [default: the fastest trip]"),
    common.by("Leave last, arriving by this time."),
)
_legs_output = combined(
    click.option(
        "-o",
        "--output",
        type=PATH,
        help="A .csv, .json or .parquet file to write, or to draw the legs a .geojson, .html or .png. [default: print]",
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
    _check_output(output, table_format, numbered_by="")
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
    _check_output(output, table_format, numbered_by="pair")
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
    _check_output(output, table_format, numbered_by="option")
    if output and is_map_of_legs(output):
        load_for_command(network).map_alternatives(stop, to, output, **options)
    else:
        options = _without_map_style(**options)
        table = load_for_command(network).alternatives(stop, to, **options)
        emit([table], output, table_format)


def _check_output(output: Path | None, table_format: str | None, numbered_by: str) -> None:
    """Refuse, before any work, a file to which the legs cannot be written."""
    if output:
        check_format(output, table_format)
        check_legs_path(output, numbered_by)


def _without_map_style(title: str | None, tiles: str, tiles_credit: str | None, **options: Any) -> dict[str, Any]:
    """Return the options that bear on a table of legs. Any for a map that were given get a note."""
    if title is not None:
        say("Note: --title has no effect without a file that ends in .html, .png or .geojson")
    note_unused_tiles(tiles, tiles_credit)
    return options


COMMANDS = (journey, journeys, alternatives)
