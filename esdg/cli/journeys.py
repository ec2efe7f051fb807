"""Commands that give the legs of journeys, as a table or as a map."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, command, encoding_option, network_argument, say
from esdg.cli.maps import title_option
from esdg.support import arguments

if TYPE_CHECKING:
    from esdg.planning.journeys import Legs
    from esdg.planning.request import Request

_at = common.at("Arrive earliest, leaving from this time. [default: the fastest trip]")
_by = common.by("Leave last, arriving by this time.")


def _of_legs(function: Callable[..., None]) -> click.Command:
    """Make a command with the options that all three share."""
    text = "A .csv, .json or .parquet, or to draw the legs a .geojson, .html or .png. [default: print]"
    output = click.option("-o", "--output", type=PATH, help=text)
    shared = network_argument, common.between, common.limits, output, common.form, title_option, common.background
    for option in reversed(shared):
        function = option(function)
    return command()(function)


def _answer(counter: str, find: Callable[["Request"], Iterable["Legs"]], asked: dict[str, Any]) -> None:
    """Check the output that is `asked` for, and then print, write or draw the blocks of legs that `find` gives."""
    from esdg.planning.journeys import is_map, leg_columns
    from esdg.planning.request import Request

    output, form, request = asked["output"], asked["form"], Request.of(asked)
    if output and not form and is_map(output):
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import Output

        drawn = Output([output], asked["tiles"], asked["tiles_credit"], asked["title"])
        draw_legs(find(request), request, drawn)
        return
    common.check_output(output, form, leg_columns(counter))
    if asked["title"] is not None:
        say("Note: --title has no effect without a file that ends in .html, .png or .geojson")
    if asked["tiles"] != arguments.TILES or asked["tiles_credit"]:
        from esdg.planning.maps.output import note_unused_background

        note_unused_background(asked["tiles"], asked["tiles_credit"])
    common.emit((legs.arrow() if counter == "pair" else legs.table() for legs in find(request)), output, form)


@_of_legs
@common.origin
@common.destination
@_at
@_by
def journey(network: Path, stop: str, to: str, **asked: Any) -> None:
    """The legs of a journey, with routes, trips, stops and times."""
    from esdg.planning import journeys as pair_questions

    _answer("", lambda request: [pair_questions.journey(common.ask(network), stop, to, request)], asked)


@_of_legs
@click.option("--pairs", type=PATH, required=True, metavar="FILE", help="A table with columns such as from and to.")
@encoding_option
@_at
@_by
@common.threads
def journeys(network: Path, pairs: Path, encoding: str | None, **asked: Any) -> None:
    """The legs of a journey for each row of a table of pairs."""
    from esdg.planning import journeys as pair_questions
    from esdg.planning.tables.pairs import pairs_of_table

    def find(request: "Request") -> Iterable["Legs"]:
        sheet, questions = common.sheets(encoding, pairs=pairs)["pairs"], common.ask(network)
        return pair_questions.journeys(questions, pairs_of_table(questions.finder, sheet, request.access), request)

    _answer("pair", find, asked)


@_of_legs
@common.origin
@common.destination
@common.at("The earliest arrival for each number of rides. [default: every worthwhile departure]")
def alternatives(network: Path, stop: str, to: str, **asked: Any) -> None:
    """The legs of each journey that is worth considering."""
    from esdg.planning import journeys as pair_questions

    _answer("option", lambda request: [pair_questions.alternatives(common.ask(network), stop, to, request)], asked)


COMMANDS = (journey, journeys, alternatives)
