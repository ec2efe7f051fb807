"""Commands for a study of many places: travel times between them, their accessibility, and hexagons to use as zones."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, check_output, command, emit, network_argument, say
from esdg.network import (
    as_origins,
    check_accessibility_path,
    check_hexagons_path,
    check_matrix_path,
    load_for_command,
    read_places,
    read_tables,
)
from esdg.support.arguments import HEXAGON_SIZE, HEXAGONS_WITHIN
from esdg.support.errors import EsdgError
from esdg.support.files import names_a_folder
from esdg.support.tabular import FEATURE_ENDINGS, TABLE_ENDINGS


def _file_or_folder(_context: click.Context, _option: click.Parameter, name: str | None) -> Path | str | None:
    """Return a file's name as a Path. A folder's name stays text, as a Path would drop its last slash."""
    return name if name is None or names_a_folder(name) else Path(name)


@command()
@network_argument
@click.option(
    "--from",
    "from_stops",
    multiple=True,
    metavar="STOP",
    help="An origin: an id, a name or LAT,LON. Repeatable. [default: all stops]",
)
@click.option(
    "--to",
    "to_stops",
    multiple=True,
    metavar="STOP",
    help="A destination: an id, a name or LAT,LON. Repeatable. [default: all stops]",
)
@click.option("--origins", "origins_file", type=PATH, metavar="FILE", help="A text file of origins, one a line.")
@click.option(
    "--destinations", "destinations_file", type=PATH, metavar="FILE", help="A text file of destinations, one a line."
)
@common.from_points
@click.option(
    "--to-points", type=PATH, metavar="FILE", help="The destinations, as a table of points or zones with their ids."
)
@common.encoding
@common.at("Give the travel times from this time. [default: the durations of the fastest trips]")
@common.by("Give how long before this time one must leave, to arrive by then.")
@common.between
@click.option(
    "--percentiles",
    type=common.PERCENTILES,
    metavar="P,P...",
    help="Give these percentiles of the travel times over --between, such as 10,50,90.",
)
@common.sampling
@common.limits
@click.option(
    "--breakdown",
    is_flag=True,
    help="Add each time's parts, access_s, wait_s, ride_s, change_s and egress_s, and its rides.",
)
@common.threads
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    callback=_file_or_folder,
    help="A .csv, .json or .parquet file, or a folder for parquet parts, in which a run resumes. [default: print]",
)
@common.table_format
def matrix(
    network: Path,
    from_stops: tuple[str, ...],
    to_stops: tuple[str, ...],
    origins_file: Path | None,
    destinations_file: Path | None,
    from_points: Path | None,
    to_points: Path | None,
    encoding: str | None,
    output: Path | str | None,
    table_format: str | None,
    **options: Any,
) -> None:
    """List the travel times between all stops, chosen stops, or points."""
    if (from_points and (from_stops or origins_file)) or (to_points and (to_stops or destinations_file)):
        raise click.UsageError("Give the origins, and the destinations, either as points or as stops.")
    if isinstance(output, Path):
        check_format(output, table_format)
    elif output is not None and table_format:
        raise click.UsageError("--format is for printing. A folder's parts are parquet.")
    check_matrix_path(output, bool(from_points or to_points), options)

    reads_lists = bool(origins_file or destinations_file)
    origins, destinations = read_tables([from_points, to_points], encoding, reads_lists)
    origins = origins or _places(from_stops, origins_file, encoding)
    destinations = destinations or _places(to_stops, destinations_file, encoding)
    if output is None:
        blocks = load_for_command(network)._matrix_blocks(origins, destinations, **options)
        emit(blocks, None, table_format)
    else:
        load_for_command(network).write_matrix(output, origins, destinations, **options)


def _places(named: tuple[str, ...], file: Path | None, encoding: str | None) -> list[str] | None:
    """Return the places that options and a file name for one side of a matrix, or None for all stops."""
    if file is None:
        return list(named) or None
    return [*named, *read_places(file, encoding)]


_ACCESS_ENDINGS = ".csv, .json or .parquet, or for the origins' geometry too in .gpkg, .geojson, .shp or .geoparquet"


@command()
@network_argument
@common.from_points
@click.option(
    "--from", "from_stops", multiple=True, metavar="STOP", help="An origin, instead of --from-points. Repeatable."
)
@click.option(
    "--to-points",
    type=PATH,
    metavar="FILE",
    help="The destinations, as a table of points or zones. Either file of points defaults to the other.",
)
@common.encoding
@click.option(
    "--opportunities",
    multiple=True,
    required=True,
    metavar="COLUMN,...",
    help="The columns of the destinations to sum, such as jobs. Repeatable.",
)
@common.cutoffs
@click.option(
    "--decay",
    type=click.Choice(["step", "exponential"]),
    default="step",
    show_default=True,
    help="With step, a destination counts if it is within M minutes. With exponential, its weight halves every M.",
)
@common.time_or_window
@common.limits
@common.threads
@click.option("-o", "--output", type=PATH, help=f"A file that ends in {_ACCESS_ENDINGS}. [default: print]")
@common.table_format
def access(
    network: Path,
    from_points: Path | None,
    from_stops: tuple[str, ...],
    to_points: Path | None,
    encoding: str | None,
    opportunities: tuple[str, ...],
    output: Path | None,
    table_format: str | None,
    **options: Any,
) -> None:
    """Count the jobs, schools or people that each origin reaches."""
    if not (from_points or to_points) or (from_stops and from_points):
        raise click.UsageError("Give --from-points, --to-points or both, or else --from and --to-points.")
    if output:
        if output.suffix.lower() not in (*TABLE_ENDINGS, *FEATURE_ENDINGS):
            raise EsdgError(f"{output}: the name must end in {_ACCESS_ENDINGS}")
        check_format(output, table_format)
        check_accessibility_path(output)

    origins, destinations = read_tables([from_points or to_points, to_points or from_points], encoding)
    names = _column_names(opportunities, destinations)
    columns = ["id", "minutes", *dict.fromkeys(names)]
    if destinations is origins and not from_stops:
        destinations = None  # the origins serve as both
    loaded = load_for_command(network)
    origins = list(from_stops) or as_origins(origins)
    if output and output.suffix.lower() in FEATURE_ENDINGS:
        loaded._write_accessibility_with_geometry(
            output, columns, origins, destinations, opportunities=names, **options
        )
    else:
        check_output(output, table_format, columns)
        table = loaded.accessibility(origins, destinations, names, **options)
        emit([table], output, table_format)


def _column_names(given: tuple[str, ...], table: Any) -> list[str]:
    """Split each value of --opportunities at its commas, unless the table has a column of that very name."""
    names = []
    for text in given:
        parts = [text] if table.find([text]) else text.split(",")
        names += [part.strip() for part in parts if part]
    return names


def _metres_option(name: str, default: int, text: str) -> common.Decorator:
    return click.option(name, type=float, default=default, show_default=True, metavar="METRES", help=text)


@command()
@network_argument
@_metres_option("--size", HEXAGON_SIZE, "The distance from a hexagon's centre to its neighbour's.")
@_metres_option("--within", HEXAGONS_WITHIN, "The greatest distance from a hexagon's centre to a stop with service.")
@click.option(
    "--points", type=PATH, metavar="FILE", help="A table of points, whose columns of numbers are summed by hexagon."
)
@click.option("--only-points", is_flag=True, help="Keep only the hexagons that hold one of the --points.")
@common.encoding
@click.option(
    "-o", "--output", type=PATH, required=True, help="A .geojson, .gpkg, .shp, .parquet or .csv file to write."
)
def grid(
    network: Path,
    size: float,
    within: float,
    points: Path | None,
    only_points: bool,
    encoding: str | None,
    output: Path,
) -> None:
    """Lay hexagons over a network, to use as zones."""
    check_hexagons_path(output)
    loaded = load_for_command(network)
    (table,) = read_tables([points], encoding)
    hexagons = loaded._write_grid(output, size, within, table, only_points)
    summed = list(hexagons.columns[3:])  # after id, lat and lon
    sums = f", with the sums of {', '.join(summed)}" if summed else ""
    say(f"Wrote {output}: {len(hexagons):,} hexagons of {size:g} m{sums}.")


COMMANDS = (matrix, access, grid)
