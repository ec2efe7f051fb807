"""The command for travel times between many places."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import options
from esdg.cli.common import PATH, command, encoding_option, network_argument, say
from esdg.support.files import names_a_folder


@command()
@network_argument
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An origin. Repeatable. [default: all stops]")
@click.option("--to", "ends", multiple=True, metavar="STOP", help="A destination. Repeatable. [default: all stops]")
@click.option("--origins", type=PATH, metavar="FILE", help="Origins, one a line.")
@click.option("--destinations", type=PATH, metavar="FILE", help="Destinations, one a line.")
@options.from_points
@click.option("--to-points", type=PATH, metavar="FILE", help="Destinations likewise: CSV, parquet or GeoJSON.")
@encoding_option
@options.at("Travel times from this time. [default: fastest durations]")
@options.by("How long before this time one must leave, to arrive by then.")
@options.between
@click.option("--percentiles", type=options.PERCENTILES, metavar="P,P...", help="Over the window, such as 10,50,90.")
@options.departures
@options.limits
@click.option("--breakdown", is_flag=True, help="Add the seconds of walking, waiting and riding, and the rides.")
@options.threads
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    callback=lambda _, __, text: text if text is None or names_a_folder(text) else Path(text),
    help="A .csv, .json or .parquet file, or a folder for parquet parts, in which a run resumes. [default: print]",
)
@options.form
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
    from esdg.analysis.matrix import Matrix, column_names
    from esdg.analysis.matrix_folder import check_folder, write_folder
    from esdg.analysis.matrix_tables import tables
    from esdg.analysis.request import Request

    if (from_points and (starts or origins)) or (to_points and (ends or destinations)):
        raise click.UsageError("Give the origins, and the destinations, either as points or as stops.")
    request = Request(**asked)
    if not isinstance(output, str):  # a folder's name stays text, as a Path would drop its last slash
        options.check_output(output, form, column_names(bool(from_points or to_points), request))
    elif form:
        raise click.UsageError("--format is for printing. A folder's parts are parquet.")
    else:
        check_folder(output)
    sheets = options.sheets(encoding, bool(origins or destinations), origins=from_points, destinations=to_points)
    one = sheets["origins"] or _listed(starts, origins, encoding)
    other = sheets["destinations"] or _listed(ends, destinations, encoding)
    asked_for = Matrix.of(options.ask(network), one, other, request)
    if isinstance(output, str):
        write_folder(asked_for, output)
    else:
        options.emit(tables(asked_for), output, form)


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


COMMANDS = (matrix,)
