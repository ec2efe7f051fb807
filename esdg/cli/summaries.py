"""The command that sums up a result for the people who live at its points."""

from pathlib import Path

import click

from esdg.cli import common
from esdg.cli.common import PATH, check_output, command, emit
from esdg.user_files import summarise_files, summary_columns

_PRINTED_DIGITS = 10
"""A printed figure has so many digits. A file has all."""


@command()
@click.argument("result", type=PATH)
@click.option(
    "--points",
    type=PATH,
    required=True,
    metavar="FILE",
    help="The points or zones that the result's ids stand for. They need no positions.",
)
@click.option(
    "--weight", required=True, metavar="COLUMN", help="The column of --points to weigh by, such as the population."
)
@click.option("--by", metavar="COLUMN", help="Give the rows for each group in this column of --points.")
@click.option(
    "--income", metavar="COLUMN", help="Add the Palma ratio, by the income per person in this column of --points."
)
@common.id_columns
@common.encoding
@common.table_output
def summary(
    result: Path,
    points: Path,
    weight: str,
    by: str | None,
    income: str | None,
    id_columns: tuple[str, ...],
    encoding: str | None,
    output: Path | None,
    table_format: str | None,
) -> None:
    """Sum up a result of `esdg access` or `esdg nearest`: its averages, its inequality, and who gains."""
    check_output(output, table_format, summary_columns(by, income))
    table = summarise_files(result, points, encoding, id_columns, weight=weight, by=by, income=income)
    if output is None:
        figures = [name for name in ("mean", "median", "gini", "palma") if name in table]
        table[figures] = table[figures].map(lambda figure: float(f"{figure:.{_PRINTED_DIGITS}g}"))
    emit([table], output, table_format)


COMMANDS = (summary,)
