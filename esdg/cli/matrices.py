"""Commands for a study of zones or points.

The command for travel times between many places.
"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, command, encoding_option, network_argument, say
from esdg.support import arguments
from esdg.support.errors import EsdgError
from esdg.support.files import names_a_folder
from esdg.support.tabular import FEATURE_ENDINGS, TABLE_ENDINGS, as_frame

_KIND = "accessibility"
_ENDINGS = ".csv, .json or .parquet, or for the origins' geometry too in .gpkg, .geojson, .shp or .geoparquet"


@command()
@network_argument
@common.from_points
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An origin in their place. Repeatable.")
@click.option("--to-points", type=PATH, metavar="FILE", help="Destinations. Either file defaults to the other.")
@encoding_option
@click.option("--opportunities", multiple=True, required=True, metavar="COLUMN,...", help="Of the destinations.")
@common.cutoffs
@click.option("--decay", type=click.Choice(["step", "exponential"]), default="step", help="The latter halves each M.")
@common.one_time
@common.limits
@common.threads
@click.option("-o", "--output", type=PATH, help=f"A file that ends in {_ENDINGS}. [default: print]")
@common.form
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
    from esdg.planning.accessibility import accessibility
    from esdg.planning.request import Request
    from esdg.planning.tables.points import as_points

    ending = output.suffix.lower() if output else ""
    if output and ending not in (*TABLE_ENDINGS, *FEATURE_ENDINGS):
        raise EsdgError(f"{output}: the name must end in {_ENDINGS}")
    if with_geometry := output if ending in FEATURE_ENDINGS and not form else None:
        from esdg.planning.tables.writing import check_features_path, end_shapes, write_features

        check_features_path(with_geometry, _KIND, None)
    else:
        common.check_output(output, form, None)  # the columns depend on the table
    tables = common.sheets(encoding, origins=from_points or to_points, destinations=to_points or from_points)
    names = [
        name.strip()
        for text in opportunities
        for name in ([text] if tables["destinations"].find([text]) else filter(None, text.split(",")))
    ]
    columns = ["id", "minutes", *dict.fromkeys(names)]
    request, questions = Request(**asked), common.ask(network)
    origins = list(starts) or as_points(tables["origins"], "the origins")
    destinations = None if not starts and tables["destinations"] is tables["origins"] else tables["destinations"]
    solve = partial(accessibility, questions, request, origins, destinations, names, minutes, decay)
    if with_geometry:
        check_features_path(with_geometry, _KIND, columns, shapes := end_shapes(questions.finder, origins))
        table = solve()
        write_features(as_frame(table), shapes.loc[table["id"]], with_geometry, _KIND)
    else:
        common.check_output(output, form, columns)
        common.emit([solve()], output, form)


def _metres(name: str, default: int, text: str) -> Any:
    return click.option(name, type=float, default=default, show_default=True, metavar="METRES", help=text)


@command()
@network_argument
@_metres("--size", arguments.HEXAGON_SIZE, "From a hexagon's centre to its neighbour's.")
@_metres("--within", arguments.HEXAGONS_WITHIN, "From a hexagon's centre to a stop, at most.")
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
    from esdg.planning.grid import Grid, check_grid_path
    from esdg.timetable.contents import FileContents

    check_grid_path(output)
    made = Grid.over(FileContents(network), size, within, common.sheets(encoding, points=points)["points"], only_points)
    made.write(output)
    sums = f", with the sums of {', '.join(names)}" if (names := list(made.frame.columns[3:])) else ""
    say(f"Wrote {output}: {len(made.frame):,} hexagons of {size:g} m{sums}.")


@command()
@network_argument
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An origin. Repeatable. [default: all stops]")
@click.option("--to", "ends", multiple=True, metavar="STOP", help="A destination. Repeatable. [default: all stops]")
@click.option("--origins", type=PATH, metavar="FILE", help="Origins, one a line.")
@click.option("--destinations", type=PATH, metavar="FILE", help="Destinations, one a line.")
@common.from_points
@click.option("--to-points", type=PATH, metavar="FILE", help="Destinations likewise: CSV, parquet or GeoJSON.")
@encoding_option
@common.at("Travel times from this time. [default: fastest durations]")
@common.by("How long before this time one must leave, to arrive by then.")
@common.between
@click.option("--percentiles", type=common.PERCENTILES, metavar="P,P...", help="Over the window, such as 10,50,90.")
@common.departures
@common.limits
@click.option("--breakdown", is_flag=True, help="Add the seconds of walking, waiting and riding, and the rides.")
@common.threads
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    callback=lambda _, __, text: text if text is None or names_a_folder(text) else Path(text),
    help="A .csv, .json or .parquet file, or a folder for parquet parts, in which a run resumes. [default: print]",
)
@common.form
def matrix(
    network: Path,
    starts: tuple[str, ...],
    ends: tuple[str, ...],
    origins: Path | None,
    destinations: Path | None,
    from_points: Path | None,
    to_points: Path | None,
    encoding: str | None,
    output: Path | str | None,
    form: str | None,
    **asked: Any,
) -> None:
    """Travel times between all stops, chosen ones, or points."""
    from esdg.planning.matrices import Matrix, column_names
    from esdg.planning.matrix_files import check_folder, tables, write_folder
    from esdg.planning.request import Request

    if (from_points and (starts or origins)) or (to_points and (ends or destinations)):
        raise click.UsageError("Give the origins, and the destinations, either as points or as stops.")
    request = Request(**asked)
    if not isinstance(output, str):  # a folder's name stays text, as a Path would drop its last slash
        common.check_output(output, form, column_names(bool(from_points or to_points), request))
    elif form:
        raise click.UsageError("--format is for printing. A folder's parts are parquet.")
    else:
        check_folder(output)
    sheets = common.sheets(encoding, bool(origins or destinations), origins=from_points, destinations=to_points)
    one = sheets["origins"] or _listed(starts, origins, encoding)
    other = sheets["destinations"] or _listed(ends, destinations, encoding)
    asked_for = Matrix.of(common.ask(network), one, other, request)
    if isinstance(output, str):
        write_folder(asked_for, output)
    else:
        common.emit(tables(asked_for), output, form)


def _listed(given: tuple[str, ...], file: Path | None, encoding: str | None) -> list[str] | None:
    if file is None:
        return list(given) or None
    from esdg.feeds.notes import describe
    from esdg.feeds.text import Reading, TextFile, read_blocks

    reading = Reading(encoding=encoding)
    lines = "".join(read_blocks(TextFile.on_disk(file), reading)).split("\n")
    for warning in reading.notes.warnings:
        say(f"Warning: {describe(warning)}")
    return [*given, *filter(None, map(str.strip, lines))]


COMMANDS = (matrix, access, grid)
