"""Commands that draw."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from esdg.cli import common
from esdg.cli.common import PATH, command, encoding_option, network_argument, say

_OF_VALUES = ("values", "minus", "points", "column", "minutes")
_OF_BOTH = ("network", "output", "encoding", "title", "tiles", "tiles_credit")
title_option = click.option("--title", metavar="TEXT", help="Of the map. [default: what it shows]")
_cell = click.option(
    "--cell", type=float, metavar="METRES", help="Of the isochrones' grid. [default: 40, or more for a large area]"
)


@command("map")
@network_argument
@click.option("--from", "stop", metavar="STOP", help="Draw travel times from this id, name or LAT,LON.")
@click.option("--to", metavar="STOP", help="Draw travel times to it, with --by.")
@common.at("Travel times from this time. [default: fastest durations]")
@common.by("Travel times to arrive by this time.")
@common.between
@common.percentile("Of the travel times over the window, in the place of the fastest.")
@common.departures
@common.limits
@click.option("--to-points", type=PATH, metavar="FILE", help="Draw these points or zones in the place of the stops.")
@click.option("--isochrones", type=common.MINUTES, metavar="M,M...", help="Add the areas within these minutes.")
@_cell
@click.option("--values", type=PATH, metavar="FILE", help="Draw this table, such as one from `esdg access`.")
@click.option("--minus", type=PATH, metavar="FILE", help="Draw how it differs from this one.")
@click.option("--points", type=PATH, metavar="FILE", help="The points or zones of its ids.")
@click.option("--column", metavar="NAME", help="Which of its columns, if it has several.")
@click.option("--minutes", type=float, metavar="M", help="Which of its cutoffs, if it has several.")
@encoding_option
@click.option(
    "-o", "--output", type=PATH, multiple=True, required=True, help="A .html, .png, .geojson or .gpkg. Repeatable."
)
@title_option
@common.background
@click.pass_context
def draw(
    context: click.Context, /, network: Path, output: tuple[Path, ...], encoding: str | None, **asked: Any
) -> None:
    """Draw travel times from or to a place, or a table of values."""
    if sum(asked[name] is not None for name in ("stop", "to", "values")) != 1:
        raise click.UsageError("Give either --from or --values, or else --to with --by.")
    of_values = asked["values"] is not None
    for option in context.command.params:
        if option.name not in _OF_BOTH and (option.name in _OF_VALUES) != of_values:
            if context.get_parameter_source(str(option.name)) != ParameterSource.DEFAULT:
                raise click.UsageError(f"{option.opts[0]} goes with {'--from' if of_values else '--values'}.")
            del asked[str(option.name)]
    if not of_values and (asked["to"] is None) != (asked["by"] is None):
        raise click.UsageError("--to and --by go together. With --from, give --at or --between.")
    from esdg.network import Network
    from esdg.planning.maps.output import check_paths

    check_paths(output)
    tables = common.sheets(
        encoding, **{name: asked.pop(name) for name in ("to_points", *_OF_VALUES[:3]) if name in asked}
    )
    if of_values:
        drawn = Network.load(network).map_values(tables.pop("values"), *output, **tables, **asked)
        say(f"Wrote {', '.join(map(str, output))}: {len(drawn):,} places.")
        return
    stop, to = asked.pop("stop"), asked.pop("to")
    drawn = Network.load(network).map(to if stop is None else stop, *output, destinations=tables["to_points"], **asked)
    kind = "points" if tables["to_points"] else "stops"
    say(f"Wrote {', '.join(map(str, output))}: {drawn['duration_s'].count():,} of {len(drawn):,} {kind} reached.")


@command()
@network_argument
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An id, a name or LAT,LON. Repeatable.")
@click.option("--to", "ends", multiple=True, metavar="STOP", help="The same, with --by.")
@common.from_points
@click.option("--to-points", type=PATH, metavar="FILE", help="Destinations likewise, with --by.")
@encoding_option
@click.option("--union", is_flag=True, help="Join the areas of all places into one for each cutoff.")
@common.cutoffs
@common.one_time
@common.limits
@_cell
@click.option(
    "-o", "--output", type=PATH, multiple=True, help="A .geojson, .gpkg, .html or .png. Repeatable. [default: print]"
)
@title_option
@common.background
def isochrones(
    network: Path,
    starts: tuple[str, ...],
    ends: tuple[str, ...],
    from_points: Path | None,
    to_points: Path | None,
    encoding: str | None,
    output: tuple[Path, ...],
    **asked: Any,
) -> None:
    """The areas within some minutes of one place or of several, as GeoJSON."""
    if (starts and from_points) or (ends and to_points):
        raise click.UsageError("Give the places either as points or as stops.")
    has_origins, has_destinations = bool(starts or from_points), bool(ends or to_points)
    if has_origins == has_destinations or has_destinations != (asked["by"] is not None):
        raise click.UsageError(
            "Give --from with --at or --between, or else --to with --by. Likewise --from-points and --to-points."
        )
    import json

    from esdg.network import Network
    from esdg.planning.maps.output import check_paths, note_unused_background

    check_paths(output)
    if not output:
        note_unused_background(asked.pop("tiles"), asked.pop("tiles_credit"))
    places: Any = common.sheets(encoding, points=from_points or to_points)["points"]
    if places is None:
        named = list(dict.fromkeys(starts or ends))
        places = named if len(named) > 1 else named[0]
    found = Network.load(network).isochrones(places, asked.pop("minutes"), *output, **asked)
    if output:
        say(f"Wrote {', '.join(map(str, output))}.")
    else:
        click.echo(json.dumps(found, ensure_ascii=False))


COMMANDS = (draw, isochrones)
