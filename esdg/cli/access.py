"""Commands for what each origin reaches."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, check_output, command, emit, network_argument
from esdg.network import as_origins, check_accessibility_path, load_for_command, read_tables
from esdg.support.errors import EsdgError
from esdg.support.tabular import FEATURE_ENDINGS, TABLE_ENDINGS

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
@common.id_columns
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
    id_columns: tuple[str, ...],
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

    origins, destinations = read_tables([from_points or to_points, to_points or from_points], encoding, id_columns)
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


COMMANDS = (access,)
