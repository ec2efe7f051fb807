"""Commands for a study of many places: the travel times between them, and hexagons to use as zones."""

from pathlib import Path
from typing import Any, NamedTuple

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, command, emit, network_argument, say
from esdg.network import load_for_command
from esdg.support.arguments import HEXAGON_SIZE, HEXAGONS_WITHIN
from esdg.support.files import names_a_folder
from esdg.user_files import check_hexagons_path, check_matrix_path, read_places, read_tables

ends = common.combined(
    click.option(
        "--from",
        "from_stops",
        multiple=True,
        metavar="STOP",
        help="An origin: an id, a name or LAT,LON. Repeatable. [default: all stops]",
    ),
    click.option(
        "--to",
        "to_stops",
        multiple=True,
        metavar="STOP",
        help="A destination: an id, a name or LAT,LON. Repeatable. [default: all stops]",
    ),
    click.option("--origins", "origins_file", type=PATH, metavar="FILE", help="A text file of origins, one a line."),
    click.option(
        "--destinations",
        "destinations_file",
        type=PATH,
        metavar="FILE",
        help="A text file of destinations, one a line.",
    ),
    common.from_points,
    click.option(
        "--to-points", type=PATH, metavar="FILE", help="The destinations, as a table of points or zones with their ids."
    ),
    common.id_columns,
    common.encoding,
)
"""The options that name a matrix's origins and destinations."""


class GivenEnds(NamedTuple):
    """The values of the options in `ends`."""

    from_stops: tuple[str, ...]
    to_stops: tuple[str, ...]
    origins_file: Path | None
    destinations_file: Path | None
    from_points: Path | None
    to_points: Path | None
    id_columns: tuple[str, ...]
    encoding: str | None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "GivenEnds":
        """Remove these values from a command's options. Refuse a side that is given in two ways."""
        given = cls._make(options.pop(name) for name in cls._fields)
        has_two_origins = given.from_points and (given.from_stops or given.origins_file)
        if has_two_origins or (given.to_points and (given.to_stops or given.destinations_file)):
            raise click.UsageError("Give the origins, and the destinations, either as points or as stops.")
        return given

    def read(self) -> tuple[Any, Any]:
        """Return the origins and the destinations, each as a table, a list of places, or None for all stops."""
        reads_lists = bool(self.origins_file or self.destinations_file)
        tables = [self.from_points, self.to_points]
        origins, destinations = read_tables(tables, self.encoding, self.id_columns, reads_lists)
        origins = origins or self._places(self.from_stops, self.origins_file)
        destinations = destinations or self._places(self.to_stops, self.destinations_file)
        return origins, destinations

    def _places(self, named: tuple[str, ...], file: Path | None) -> list[str] | None:
        """Return the places that options and a file name for one side, or None for all stops."""
        if file is None:
            return list(named) or None
        return [*named, *read_places(file, self.encoding)]


def _file_or_folder(_context: click.Context, _option: click.Parameter, name: str | None) -> Path | str | None:
    """Return a file's name as a Path. A folder's name stays text, as a Path would drop its last slash."""
    return name if name is None or names_a_folder(name) else Path(name)


@command()
@network_argument
@ends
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
def matrix(network: Path, output: Path | str | None, table_format: str | None, **options: Any) -> None:
    """List the travel times between all stops, chosen stops, or points."""
    given = GivenEnds.taken_from(options)
    if isinstance(output, Path):
        check_format(output, table_format)
    elif output is not None and table_format:
        raise click.UsageError("--format is for printing. A folder's parts are parquet.")
    check_matrix_path(output, bool(given.from_points or given.to_points), options)

    origins, destinations = given.read()
    if output is None:
        blocks = load_for_command(network)._matrix_blocks(origins, destinations, **options)
        emit(blocks, None, table_format)
    else:
        load_for_command(network).write_matrix(output, origins, destinations, **options)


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
@common.id_columns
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
    id_columns: tuple[str, ...],
    encoding: str | None,
    output: Path,
) -> None:
    """Lay hexagons over a network, to use as zones."""
    check_hexagons_path(output)
    loaded = load_for_command(network)
    (table,) = read_tables([points], encoding, id_columns)
    hexagons = loaded._write_grid(output, size, within, table, only_points)
    summed = list(hexagons.columns[3:])  # after id, lat and lon
    sums = f", with the sums of {', '.join(summed)}" if summed else ""
    say(f"Wrote {output}: {len(hexagons):,} hexagons of {size:g} m{sums}.")


COMMANDS = (matrix, grid)
