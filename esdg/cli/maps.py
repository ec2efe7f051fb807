"""Commands that draw: maps of travel times or of a table's values, and isochrones."""

import json
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from esdg.cli import common
from esdg.cli.common import PATH, command, network_argument, say
from esdg.network import load_for_command
from esdg.user_files import check_map_paths, note_unused_tiles, read_tables

_cell = click.option(
    "--cell",
    type=float,
    metavar="METRES",
    help="The spacing of the grid on which isochrones are exact. "
    "[default: 40, or less for a short --access, or more for a large area]",
)

# `esdg map` draws either values or travel times. The options that are in neither list are only for travel times.
_ONLY_FOR_VALUES = ("values", "minus", "points", "column", "minutes", "relative")
_FOR_EITHER_MAP = ("network", "output", "breaks", "id_columns", "encoding", "title", "tiles", "tiles_credit")


@command("map")
@network_argument
@click.option("--from", "stop", metavar="STOP", help="Draw travel times from this id, name or LAT,LON.")
@click.option("--to", metavar="STOP", help="Draw travel times to this id, name or LAT,LON, with --by.")
@common.at("Draw the travel times from this time. [default: the durations of the fastest trips]")
@common.by("Draw the travel times to arrive by this time.")
@common.between
@common.percentile("Draw this percentile of the travel times over --between, instead of the fastest trips.")
@common.sampling
@common.limits
@click.option("--to-points", type=PATH, metavar="FILE", help="Draw these points or zones instead of the stops.")
@click.option("--isochrones", type=common.MINUTES, metavar="M,M...", help="Add the areas within these minutes.")
@_cell
@click.option("--values", type=PATH, metavar="FILE", help="Draw this table, such as one from `esdg access`.")
@click.option("--minus", type=PATH, metavar="FILE", help="Subtract this table from --values, and draw the difference.")
@click.option("--points", type=PATH, metavar="FILE", help="The points or zones that the ids of --values stand for.")
@click.option("--column", metavar="NAME", help="The column of --values to draw. [default: its change, or its only one]")
@click.option("--minutes", type=float, metavar="M", help="The cutoff of --values to draw, if it has several.")
@click.option("--relative", is_flag=True, help="Draw a change in percent of the value before it.")
@click.option(
    "--breaks",
    type=common.list_of_numbers("numbers, such as 15,30,45 or -100,0,100"),
    metavar="A,B...",
    help="The limits between the classes, in the legend's units. A change's limits on one side of 0 hold for both. "
    "[default: round numbers that fit]",
)
@common.id_columns
@common.encoding
@click.option(
    "-o",
    "--output",
    type=PATH,
    multiple=True,
    required=True,
    help="A .html, .png, .svg, .pdf, .geojson or .gpkg file to write. Repeatable.",
)
@common.map_style
@click.pass_context
def draw(context: click.Context, /, **options: Any) -> None:
    """Draw travel times from or to a place, or a table of values."""
    if sum(options[name] is not None for name in ("stop", "to", "values")) != 1:
        raise click.UsageError("Give either --from or --values, or else --to with --by.")
    draws_values = options["values"] is not None
    for option in context.command.params:
        name = str(option.name)
        is_for_the_other_map = name not in _FOR_EITHER_MAP and (name in _ONLY_FOR_VALUES) != draws_values
        if is_for_the_other_map:
            if context.get_parameter_source(name) != ParameterSource.DEFAULT:
                raise click.UsageError(f"{option.opts[0]} goes with {'--from' if draws_values else '--values'}.")
            del options[name]
    if draws_values:
        _draw_values(**options)
    else:
        _draw_travel_times(**options)


def _draw_values(
    network: Path,
    output: tuple[Path, ...],
    id_columns: tuple[str, ...],
    encoding: str | None,
    values: Path,
    minus: Path | None,
    points: Path | None,
    **options: Any,
) -> None:
    check_map_paths(output)
    value_table, minus_table, point_table = read_tables([values, minus, points], encoding, id_columns)
    drawn = load_for_command(network).map_values(value_table, *output, minus=minus_table, points=point_table, **options)
    say(f"Wrote {_listed(output)}: {len(drawn):,} places.")


def _draw_travel_times(
    network: Path,
    output: tuple[Path, ...],
    id_columns: tuple[str, ...],
    encoding: str | None,
    stop: str | None,
    to: str | None,
    to_points: Path | None,
    **options: Any,
) -> None:
    if (to is None) != (options["by"] is None):
        raise click.UsageError("--to and --by go together. With --from, give --at or --between.")
    check_map_paths(output)
    (destinations,) = read_tables([to_points], encoding, id_columns)
    centre: Any = to if stop is None else stop
    drawn = load_for_command(network).map(centre, *output, destinations=destinations, **options)
    kind = "points" if destinations else "stops"
    say(f"Wrote {_listed(output)}: {drawn['duration_s'].count():,} of {len(drawn):,} {kind} reached.")


@command()
@network_argument
@click.option("--from", "from_stops", multiple=True, metavar="STOP", help="An id, a name or LAT,LON. Repeatable.")
@click.option(
    "--to",
    "to_stops",
    multiple=True,
    metavar="STOP",
    help="A destination, with --by and instead of --from. Repeatable.",
)
@common.from_points
@click.option(
    "--to-points", type=PATH, metavar="FILE", help="The destinations, as a table of points or zones, with --by."
)
@common.id_columns
@common.encoding
@click.option(
    "--union", is_flag=True, help="Give one area for each cutoff, instead of one for each place with that place's id."
)
@common.cutoffs
@common.time_or_window
@common.limits
@_cell
@click.option(
    "-o",
    "--output",
    type=PATH,
    multiple=True,
    help="A .geojson, .gpkg, .html, .png, .svg or .pdf file to write. Repeatable. [default: print GeoJSON]",
)
@common.map_style
def isochrones(
    network: Path,
    from_stops: tuple[str, ...],
    to_stops: tuple[str, ...],
    from_points: Path | None,
    to_points: Path | None,
    id_columns: tuple[str, ...],
    encoding: str | None,
    minutes: list[float],
    output: tuple[Path, ...],
    **options: Any,
) -> None:
    """Find the areas within some minutes of one place or of several."""
    if (from_stops and from_points) or (to_stops and to_points):
        raise click.UsageError("Give the places either as points or as stops.")
    has_origins = bool(from_stops or from_points)
    has_destinations = bool(to_stops or to_points)
    if has_origins == has_destinations or has_destinations != (options["by"] is not None):
        raise click.UsageError(
            "Give --from with --at or --between, or else --to with --by. Likewise --from-points and --to-points."
        )
    check_map_paths(output)
    if not output:
        note_unused_tiles(options.pop("tiles"), options.pop("tiles_credit"))

    (places,) = read_tables([from_points or to_points], encoding, id_columns)
    if places is None:
        named = list(dict.fromkeys(from_stops or to_stops))
        places = named if len(named) > 1 else named[0]  # the areas of a single place get no id
    areas = load_for_command(network).isochrones(places, minutes, *output, **options)
    if output:
        say(f"Wrote {_listed(output)}.")
    else:
        click.echo(json.dumps(areas, ensure_ascii=False))


def _listed(paths: tuple[Path, ...]) -> str:
    return ", ".join(map(str, paths))


COMMANDS = (draw, isochrones)
