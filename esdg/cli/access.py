"""Commands for what each origin reaches."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_format, command, emit, network_argument
from esdg.cli.matrices import GivenEnds, ends
from esdg.network import load_for_command
from esdg.support.errors import EsdgError
from esdg.support.tabular import FEATURE_ENDINGS, TABLE_ENDINGS
from esdg.user_files import accessibility_columns, as_origins, check_origins_path, nearest_columns, read_tables

_ACCESS_ENDINGS = ".csv, .json or .parquet, or for the origins' geometry too in .gpkg, .geojson, .shp or .geoparquet"
_baseline = click.option(
    "--baseline",
    type=PATH,
    metavar="NETWORK",
    help="Ask this network too, such as the one before an edit. Columns that end in _before and _change are added.",
)
_output = click.option("-o", "--output", type=PATH, help=f"A file that ends in {_ACCESS_ENDINGS}. [default: print]")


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
    type=click.Choice(["step", "linear", "logistic", "exponential"]),
    default="step",
    show_default=True,
    help="With step, a destination counts if it is within M minutes. With the others, its weight falls from 1, and "
    "is a half at M.",
)
@_baseline
@common.time_or_window
@common.limits
@common.threads
@_output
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
    _check_output("accessibility", output, table_format, None)

    origins, destinations = read_tables([from_points or to_points, to_points or from_points], encoding, id_columns)
    names = _column_names(opportunities, destinations)
    columns = accessibility_columns(names, options["baseline"] is not None)
    _check_output("accessibility", output, table_format, columns)
    if destinations is origins and not from_stops:
        destinations = None  # the origins serve as both
    origins = list(from_stops) or as_origins(origins)
    _answer(
        "accessibility", network, output, table_format, columns, origins, destinations, opportunities=names, **options
    )


def _column_names(given: tuple[str, ...], table: Any) -> list[str]:
    """Split each value of --opportunities at its commas, unless the table has a column of that very name."""
    names = []
    for text in given:
        parts = [text] if table.find([text]) else text.split(",")
        names += [part.strip() for part in parts if part]
    return names


@command()
@network_argument
@ends
@click.option(
    "--opportunities",
    metavar="COLUMN",
    help="The column of --to-points, or else of --from-points, that says how many each destination counts for, such "
    "as hospitals. Those with 0 are passed over. [default: each counts once]",
)
@click.option("--count", type=int, default=1, show_default=True, metavar="K", help="Give the Kth nearest.")
@_baseline
@common.at("Go by the travel times from this time. [default: by the durations of the fastest trips]")
@common.by("Go by how long before this time one must leave, to arrive by then.")
@common.between
@common.percentile("Go by this percentile of the travel times over --between, such as 50.")
@click.option(
    "--percentiles", type=common.PERCENTILES, metavar="P", help="The same as --percentile, as `esdg matrix` spells it."
)
@common.sampling
@common.limits
@common.threads
@_output
@common.table_format
def nearest(network: Path, output: Path | None, table_format: str | None, **options: Any) -> None:
    """Find each origin's nearest hospital, school or station, by travel time."""
    given = GivenEnds.taken_from(options)
    columns = nearest_columns(options["baseline"] is not None)
    _check_output("nearest", output, table_format, columns)
    origins, destinations = given.read()
    points = as_origins(origins)
    if destinations is origins:
        destinations = points
    _answer("nearest", network, output, table_format, columns, points, destinations, **options)


def _check_output(method: str, output: Path | None, table_format: str | None, columns: list[str] | None) -> None:
    """Refuse an output to which a `method` of `Network` cannot write these columns. None stands for any columns."""
    if output:
        if output.suffix.lower() not in (*TABLE_ENDINGS, *FEATURE_ENDINGS):
            raise EsdgError(f"{output}: the name must end in {_ACCESS_ENDINGS}")
        check_format(output, table_format)
        check_origins_path(output, method, columns)


def _answer(
    method: str,
    network: Path,
    output: Path | None,
    table_format: str | None,
    columns: list[str],
    *places: Any,
    baseline: Path | None,
    **options: Any,
) -> None:
    """Print or write the table, with these `columns`, that a `method` of `Network` gives for some `places`."""
    loaded = load_for_command(network)
    options["baseline"] = baseline and load_for_command(baseline)
    if output and output.suffix.lower() in FEATURE_ENDINGS:
        loaded._write_with_geometry(method, output, columns, *places, **options)
    else:
        emit([getattr(loaded, method)(*places, **options)], output, table_format)


COMMANDS = (access, nearest)
