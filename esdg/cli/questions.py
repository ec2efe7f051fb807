"""Commands that ask a network something about one place, and give a table."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esdg.cli import options
from esdg.cli.common import network_argument
from esdg.support.tabular import Table

if TYPE_CHECKING:
    from esdg.analysis.questions import Questions


def _question(answer: Callable[..., Table]) -> click.Command:
    """Make a command of a function from a network's questions to a table."""

    @wraps(answer)
    def command(network: Path, output: Path | None, form: str | None, **asked: Any) -> None:
        from esdg.analysis.request import EXPLANATIONS, Request

        if given := {name: asked.pop(name) for name in EXPLANATIONS if name in asked}:
            asked["request"] = Request(**given)
        options.emit([answer(options.ask(network), **asked)], output, form)

    return click.command()(network_argument(options.output(command)))


def _fastest(answer: Callable[..., Table]) -> click.Command:
    return _question(options.origin(options.between(options.limits(answer))))


@_question
@options.origin
@options.at("When the traveller is ready to leave.", required=True)
@options.limits
def eat(questions: "Questions", **asked: Any) -> Table:
    """The earliest arrival at every stop that can be reached."""
    return questions.earliest_arrival(**asked)


@_question
@options.destination
@options.by("When the traveller must have arrived.", required=True)
@options.limits
def latest(questions: "Questions", **asked: Any) -> Table:
    """The last time to leave every stop, to arrive in time."""
    return questions.latest_departure(**asked)


@_fastest
def fpd(questions: "Questions", **asked: Any) -> Table:
    """The fastest trip's duration to every stop that can be reached."""
    return questions.fastest_duration(**asked)


@_fastest
@click.option("--counts", is_flag=True, help="Give how often each departure time is the best.")
def departures(questions: "Questions", counts: bool, **asked: Any) -> Table:
    """The best departure time for each stop."""
    return (questions.best_start_counts if counts else questions.best_departures)(**asked)


@_fastest
def farthest(questions: "Questions", **asked: Any) -> Table:
    """The stop that takes longest to reach."""
    return questions.farthest(**asked)


@_fastest
@click.option("--hours", type=float, metavar="K", help="List the stops within K hours.")
@click.option("--percent", type=float, metavar="K", help="Give the time needed to reach K% of the stops.")
def coverage(questions: "Questions", hours: float | None, percent: float | None, **asked: Any) -> Table:
    """The stops within some hours, or the time to a share of them."""
    if hours is not None and percent is None:
        return questions.coverage(hours=hours, **asked)
    if percent is not None and hours is None:
        return questions.time_to_cover(percent=percent, **asked)
    raise click.UsageError("Give either --hours or --percent.")


@_fastest
@options.destination
@options.at("Arrive earliest, leaving from this time. [default: the fastest trip]")
@options.by("Leave last, arriving by this time.")
def journey(questions: "Questions", **asked: Any) -> Table:
    """The legs of a journey, with routes, trips, stops and times."""
    return questions.journey(**asked)


@_question
@click.argument("text", default="")
def stops(questions: "Questions", text: str) -> Table:
    """Search the stops by name or id."""
    return questions.stops(text)


COMMANDS = (eat, latest, fpd, departures, farthest, coverage, journey, stops)
