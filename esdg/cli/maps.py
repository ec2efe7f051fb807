"""Commands that draw."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from esdg.cli import options
from esdg.cli.common import PATH, command, encoding_option, network_argument, say

_OF_VALUES = ("values", "minus", "points", "column", "minutes")
_OF_BOTH = ("network", "output", "encoding", "tiles", "tiles_credit")
_cell = click.option(
    "--cell", type=float, metavar="METRES", help="Of the isochrones' grid. [default: 40, or more for a large area]"
)


@command("map")
@network_argument
@click.option("--from", "stop", metavar="STOP", help="Draw travel times from this id, name or LAT,LON.")
@click.option("--to", metavar="STOP", help="Draw travel times to it, with --by.")
@options.at("Travel times from this time. [default: fastest durations]")
@options.by("Travel times to arrive by this time.")
@options.between
@options.percentile("Of the travel times over the window, in the place of the fastest.")
@options.departures
@options.limits
@click.option("--to-points", type=PATH, metavar="FILE", help="Draw these in the place of the stops.")
@click.option("--isochrones", type=options.MINUTES, metavar="M,M...", help="Add the areas within these minutes.")
@_cell
@click.option("--values", type=PATH, metavar="FILE", help="Draw this table, such as one from `esdg access`.")
@click.option("--minus", type=PATH, metavar="FILE", help="Draw how it differs from this one.")
@click.option("--points", type=PATH, metavar="FILE", help="The positions of its ids.")
@click.option("--column", metavar="NAME", help="Which of its columns, if it has several.")
@click.option("--minutes", type=float, metavar="M", help="Which of its cutoffs, if it has several.")
@encoding_option
@click.option("-o", "--output", type=PATH, multiple=True, required=True, help="A .html, .png or .geojson. Repeatable.")
@options.background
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
    from esdg.maps.output import check_paths
    from esdg.network import Network

    check_paths(output)
    tables = options.sheets(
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
@click.option("--from", "stop", metavar="STOP", help="An id, a name or LAT,LON.")
@click.option("--to", metavar="STOP", help="The same, with --by.")
@options.cutoffs
@options.one_time
@options.limits
@_cell
@click.option(
    "-o", "--output", type=PATH, multiple=True, help="A .geojson, .html or .png. Repeatable. [default: print]"
)
@options.background
def isochrones(network: Path, stop: str | None, to: str | None, output: tuple[Path, ...], **asked: Any) -> None:
    """The areas within some minutes of a place, as GeoJSON."""
    if (stop is None) == (to is None) or (to is None) != (asked["by"] is None):
        raise click.UsageError("Give --from with --at or --between, or else --to with --by.")
    import json

    from esdg.maps.output import check_paths, note_unused_background
    from esdg.network import Network

    check_paths(output)
    if not output:
        note_unused_background(asked.pop("tiles"), asked.pop("tiles_credit"))
    found = Network.load(network).isochrones(str(to if stop is None else stop), asked.pop("minutes"), *output, **asked)
    if output:
        say(f"Wrote {', '.join(map(str, output))}.")
    else:
        click.echo(json.dumps(found, ensure_ascii=False))


COMMANDS = (draw, isochrones)
