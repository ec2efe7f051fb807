"""Commands that show a whole city: matrices and maps."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import options
from esdg.cli.common import PATH, encoding_option, network_argument, say
from esdg.support import defaults
from esdg.support.errors import EsdgError, quoted


@click.command()
@network_argument
@click.option("--from", "starts", multiple=True, metavar="STOP", help="An origin. Repeatable. [default: all stops]")
@click.option("--to", "ends", multiple=True, metavar="STOP", help="A destination. Repeatable. [default: all stops]")
@click.option("--origins", type=PATH, metavar="FILE", help="Origins, one a line.")
@click.option("--destinations", type=PATH, metavar="FILE", help="Destinations, one a line.")
@encoding_option
@options.at("Travel times from this time. [default: fastest durations]")
@options.by("How long before this time one must leave, to arrive by then.")
@options.between
@click.option("--percentiles", metavar="P,P...", help="Of the travel times over the window, such as 10,50,90.")
@click.option("--step", default="00:01", show_default=True, metavar="HH:MM[:SS]", help="Between those departures.")
@options.limits
@click.option("--threads", type=click.IntRange(1, 1024), help="[default: every core]")
@options.output
def matrix(
    network: Path,
    starts: tuple[str, ...],
    ends: tuple[str, ...],
    origins: Path | None,
    destinations: Path | None,
    encoding: str | None,
    percentiles: str | None,
    output: Path | None,
    form: str | None,
    **asked: Any,
) -> None:
    """Travel times between all stops, or between chosen ones."""
    from esdg.analysis.matrix import Matrix

    try:
        shares = None if percentiles is None else [float(share) for share in percentiles.split(",")]
    except ValueError:
        raise EsdgError(f"{quoted(percentiles)} is not a list of percentiles, such as 10,50,90") from None
    if encoding and not (origins or destinations):
        say("Note: --encoding has no effect without --origins or --destinations")
    asked |= {"origins": _listed(starts, origins, encoding), "destinations": _listed(ends, destinations, encoding)}
    wanted = Matrix(percentiles=shares, **asked)
    options.emit(wanted.blocks(options.ask(network)), output, form)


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


@click.command("map")
@network_argument
@options.origin
@options.at("Travel times from this time. [default: fastest durations]")
@options.between
@options.limits
@click.option("-o", "--output", type=PATH, multiple=True, required=True, help="A .html, .png or .geojson. Repeatable.")
@click.option("--tiles", default=defaults.TILES, metavar="URL", help='The background, or "". [default: CARTO]')
def draw(network: Path, stop: str, output: tuple[Path, ...], **asked: Any) -> None:
    """Draw travel times from a stop."""
    from esdg.network import Network

    drawn = Network.load(network).map(stop, *output, **asked)
    say(f"Wrote {', '.join(map(str, output))}: {drawn['duration_s'].count():,} of {len(drawn):,} stops reached.")


COMMANDS = (matrix, draw)
