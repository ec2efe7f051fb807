"""Commands for a study of zones or points."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from esdg.cli import options
from esdg.cli.common import PATH, command, encoding_option, network_argument, say
from esdg.support import defaults
from esdg.support.errors import EsdgError
from esdg.support.tabular import FEATURE_ENDINGS, TABLE_ENDINGS, as_frame

_KIND = "accessibility"
_ENDINGS = ".csv, .json or .parquet, or for the origins' geometry too in .gpkg, .geojson, .shp or .geoparquet"


@command()
@network_argument
@options.from_points
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An origin in their place. Repeatable.")
@click.option("--to-points", type=PATH, metavar="FILE", help="Destinations. Either file defaults to the other.")
@encoding_option
@click.option("--opportunities", multiple=True, required=True, metavar="COLUMN,...", help="Of the destinations.")
@options.cutoffs
@click.option("--decay", type=click.Choice(["step", "exponential"]), default="step", help="The latter halves each M.")
@options.one_time
@options.limits
@options.threads
@click.option("-o", "--output", type=PATH, help=f"A file that ends in {_ENDINGS}. [default: print]")
@options.form
def access(
    network: Path,
    from_points: Path | None,
    starts: tuple[str, ...],
    to_points: Path | None,
    encoding: str | None,
    opportunities: tuple[str, ...],
    minutes: list[float],
    decay: str,
    output: Path | None,
    form: str | None,
    **asked: Any,
) -> None:
    """How many jobs, schools or people each origin reaches."""
    if not (from_points or to_points) or (starts and from_points):
        raise click.UsageError("Give --from-points, --to-points or both, or else --from and --to-points.")
    from esdg.analysis.accessibility import accessibility
    from esdg.analysis.points import as_points
    from esdg.analysis.request import Request

    ending = output.suffix.lower() if output else ""
    if output and ending not in (*TABLE_ENDINGS, *FEATURE_ENDINGS):
        raise EsdgError(f"{output}: the name must end in {_ENDINGS}")
    if with_geometry := output if ending in FEATURE_ENDINGS and not form else None:
        from esdg.analysis.end_shapes import end_shapes
        from esdg.support.features import check_features_path, write_features

        check_features_path(with_geometry, _KIND, None)
    else:
        options.check_output(output, form, None)  # the columns depend on the table
    tables = options.sheets(encoding, origins=from_points or to_points, destinations=to_points or from_points)
    names = [
        name.strip()
        for text in opportunities
        for name in ([text] if tables["destinations"].find([text]) else filter(None, text.split(",")))
    ]
    columns = ["id", "minutes", *dict.fromkeys(names)]
    request, questions = Request(**asked), options.ask(network)
    origins = list(starts) or as_points(tables["origins"], "the origins")
    destinations = None if not starts and tables["destinations"] is tables["origins"] else tables["destinations"]
    solve = partial(accessibility, questions, request, origins, destinations, names, minutes, decay)
    if with_geometry:
        check_features_path(with_geometry, _KIND, columns, shapes := end_shapes(questions.finder, origins))
        table = solve()
        write_features(as_frame(table), shapes.loc[table["id"]], with_geometry, _KIND)
    else:
        options.check_output(output, form, columns)
        options.emit([solve()], output, form)


def _metres(name: str, default: int, text: str) -> Any:
    return click.option(name, type=float, default=default, show_default=True, metavar="METRES", help=text)


@command()
@network_argument
@_metres("--size", defaults.HEXAGON_SIZE, "From a hexagon's centre to its neighbour's.")
@_metres("--within", defaults.HEXAGONS_WITHIN, "From a hexagon's centre to a stop, at most.")
@click.option("--points", type=PATH, metavar="FILE", help="Add their columns of numbers, summed by hexagon.")
@click.option("--only-points", is_flag=True, help="Keep only the hexagons that hold one of those.")
@encoding_option
@click.option("-o", "--output", type=PATH, required=True, help="A .geojson, .gpkg, .shp, .parquet or .csv file.")
def grid(
    network: Path,
    size: float,
    within: float,
    points: Path | None,
    only_points: bool,
    encoding: str | None,
    output: Path,
) -> None:
    """Hexagons over a network, to use as zones."""
    from esdg.analysis.grid import Grid, check_grid_path
    from esdg.timetable.contents import FileContents

    check_grid_path(output)
    made = Grid.over(
        FileContents(network), size, within, options.sheets(encoding, points=points)["points"], only_points
    )
    made.write(output)
    sums = f", with the sums of {', '.join(names)}" if (names := list(made.frame.columns[3:])) else ""
    say(f"Wrote {output}: {len(made.frame):,} hexagons of {size:g} m{sums}.")


COMMANDS = (access, grid)
