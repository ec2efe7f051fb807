"""Commands for a study of zones or points."""

from pathlib import Path
from typing import Any

import click

from esdg.cli import options
from esdg.cli.common import PATH, command, encoding_option, network_argument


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
@options.output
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
    from esdg.analysis.request import Request

    options.check_output(output, form, None)  # the columns depend on the table
    tables = options.sheets(encoding, origins=from_points or to_points, destinations=to_points or from_points)
    names = [
        name.strip()
        for text in opportunities
        for name in ([text] if tables["destinations"].find([text]) else filter(None, text.split(",")))
    ]
    options.check_output(output, form, ["id", "minutes", *dict.fromkeys(names)])
    request, origins = Request(**asked), list(starts) or tables["origins"]
    table = accessibility(options.ask(network), request, origins, tables["destinations"], names, minutes, decay)
    options.emit([table], output, form)


COMMANDS = (access,)
