"""The command for travel times between many places."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import options
from esdg.cli.common import PATH, command, encoding_option, network_argument, say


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
@options.output
def matrix(
    network: Path,
    starts: tuple[str, ...],
    ends: tuple[str, ...],
    origins: Path | None,
    destinations: Path | None,
    from_points: Path | None,
    to_points: Path | None,
    encoding: str | None,
    output: Path | None,
    form: str | None,
    **asked: Any,
) -> None:
    """Travel times between all stops, chosen ones, or points."""
    from esdg.analysis.matrix import blocks, column_names
    from esdg.analysis.request import Request

    if (from_points and (starts or origins)) or (to_points and (ends or destinations)):
        raise click.UsageError("Give the origins, and the destinations, either as points or as stops.")
    request = Request(**asked)
    options.check_output(output, form, column_names(bool(from_points or to_points), request))
    tables = options.sheets(encoding, bool(origins or destinations), origins=from_points, destinations=to_points)
    one = tables["origins"] or _listed(starts, origins, encoding)
    other = tables["destinations"] or _listed(ends, destinations, encoding)
    options.emit(blocks(options.ask(network), one, other, request), output, form)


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
