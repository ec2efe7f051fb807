"""Commands that ask a network something about one place, and give a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import command, network_argument

_STOP, _DURATION = "stop_id stop_name", "duration duration_s"
_DEPARTURE, _ARRIVAL = "departure departure_s", "arrival arrival_s"
_COLUMNS = {
    "earliest_arrival": f"{_STOP} {_ARRIVAL} {_DURATION}",
    "latest_departure": f"{_STOP} {_DEPARTURE} {_DURATION}",
    "fastest_duration": f"{_STOP} {_DURATION}",
    "best_departures": f"{_STOP} {_DEPARTURE} {_ARRIVAL} {_DURATION}",
    "best_start_counts": f"{_DEPARTURE} stops percent",
    "farthest": f"{_STOP} {_DEPARTURE} {_ARRIVAL} {_DURATION} reached",
    "coverage": f"{_STOP} {_DURATION}",
    "time_to_cover": f"percent stops {_DURATION} single_duration single_duration_s single_departure single_departure_s",
    "stops": f"{_STOP} routes station lat lon",
}
"""The columns of each method of `Questions`, by which an earlier output is known before the question is asked."""


def _answer(question: str, network: Path, output: Path | None, form: str | None, **asked: Any) -> None:
    """Print or write the table of one method of `Questions`."""
    common.check_output(output, form, _COLUMNS[question].split())
    from esdg.planning.request import EXPLANATIONS, Request

    if given := {name: asked.pop(name) for name in EXPLANATIONS if name in asked}:
        asked["request"] = Request(**given)
    common.emit([getattr(common.ask(network), question)(**asked)], output, form)


def _question(function: Callable[..., None]) -> click.Command:
    return command()(network_argument(common.output(function)))


def _fastest(function: Callable[..., None]) -> click.Command:
    return _question(common.origin(common.between(common.limits(function))))


@_question
@common.origin
@common.at("When the traveller is ready to leave.", required=True)
@common.limits
def eat(**asked: Any) -> None:
    """The earliest arrival at every stop that can be reached."""
    _answer("earliest_arrival", **asked)


@_question
@common.destination
@common.by("When the traveller must have arrived.", required=True)
@common.limits
def latest(**asked: Any) -> None:
    """The last time to leave every stop, to arrive in time."""
    _answer("latest_departure", **asked)


@_fastest
def fpd(**asked: Any) -> None:
    """The fastest trip's duration to every stop that can be reached."""
    _answer("fastest_duration", **asked)


@_fastest
@click.option("--counts", is_flag=True, help="Give how often each departure time is the best.")
def departures(counts: bool, **asked: Any) -> None:
    """The best departure time for each stop."""
    _answer("best_start_counts" if counts else "best_departures", **asked)


@_fastest
def farthest(**asked: Any) -> None:
    """The stop that takes longest to reach."""
    _answer("farthest", **asked)


@_fastest
@click.option("--hours", type=float, metavar="K", help="List the stops within K hours.")
@click.option("--percent", type=float, metavar="K", help="Give the time needed to reach K% of the stops.")
def coverage(hours: float | None, percent: float | None, **asked: Any) -> None:
    """The stops within some hours, or the time to a share of them."""
    if (hours is None) == (percent is None):
        raise click.UsageError("Give either --hours or --percent.")
    if percent is None:
        _answer("coverage", hours=hours, **asked)
    else:
        _answer("time_to_cover", percent=percent, **asked)


@_question
@click.argument("text", default="")
def stops(**asked: Any) -> None:
    """Search the stops by name or id."""
    _answer("stops", **asked)


COMMANDS = (eat, latest, fpd, departures, farthest, coverage, stops)
