"""The warnings about a feed: what was dropped from it, repaired or ignored.

Each has a kind, which is stored with the network. The tables below give the message of each kind. With --strict, those
about something dropped or repaired are errors.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from esdg.support.errors import EsdgError, quoted

_DROPPED = {
    "time_runs_backwards": "trips were dropped because time runs backwards",
    "unknown_stop": "trips were dropped for an unknown stop",
    "demand_responsive": "demand-responsive trips were dropped",
    "repeated_sequence": "trips were dropped because two different rows share a stop_sequence",
    "single_stop": "trips were dropped for having fewer than two stops with a time",
    "unknown_trip": "trips were dropped because trips.txt does not list them",
    "bad_frequency": "trips were dropped for a headway of 0 or a period that does not end after it starts",
}
_REPAIRED = {
    "midnight_wrap": "trips whose clock wraps at midnight gained 24 hours",
    "no_first_or_last_time": "trips have no first or last time, and keep the part between their timed stops",
    "unknown_service": "trips never run because no calendar lists their service",
    "frequency_wrap": "frequency periods that wrap at midnight end 24 hours later",
    "repeated_id": "rows were ignored because an earlier, different row has their id",
    "bad_position": "stops lie at 0,0, off the Earth or on half a position, and are kept without one",
    "unknown_parent": "stops that lie apart share a parent_station that is no station, and are kept without one",
    "only_night_service": "date has only the after-midnight part of earlier days' trips",
    "broken_trip": "hops do not follow on from the hop before in their trip, and start a new vehicle",
    "unread_cell": "cells cannot be read, and are ignored",
    "no_route_type": "routes have no route_type that can be read, and are left out by --modes",
    "unread_transfers": "file cannot be read, so its rules are ignored",
}
# No trip is dropped or repaired for these, so they are never errors.
ADVICE = {
    "repeated_frequencies": (
        "trips in frequencies.txt repeat service that the feed already has, so expanding them multiplies it "
        "(`frequencies: false` in the pipeline's config runs each trip once)"
    ),
    "copied_trips": "trips are copies of others on the same day, and inflate the feed unless removed from it",
    "unknown_rule": "values of pickup_type or drop_off_type are none of 0 to 3, and are taken for 0",
    "unknown_zone": "time zone is unknown, so the feed's times are taken as they stand",
    "past_the_feed": "days lie after the feed's last day of service",
    "not_unicode": "files are not Unicode, and were read as Windows-1252 (if names look wrong, give --encoding)",
    "overlong_row": "rows have more fields than the rest, so an unquoted separator may have shifted their values",
    "far_stop": "stops lie too far from the others on their trips to be reached in time, so check their positions",
    "rule_without_stop": "transfers or pathways have no from_stop_id or no to_stop_id, and are ignored",
    "void_rule": "transfer rules are of an unknown type, or of type 4 or 5 without both trips, and are ignored",
    "undirected_pathway": "pathways have no is_bidirectional, and are taken to go both ways",
    "pathless_platform": "stops lie in a station with pathways but on none, so no change within it reaches them",
    "absent_mode": "modes were asked for that no route has",
    "through_service_lost_by_edit": "through services were dropped, as an edit took away or delayed one of their trips",
    "stop_lost_by_edit": "stops lie on a branch with too few trips for a share of the new service, and lose them all",
    "rule_lost_by_edit": "transfer rules were dropped, as an edit took away or replaced what they name",
    "empty_period": "frequency periods end as they start, and run no vehicle",
}


@dataclass
class Notes:
    """The warnings that reading or editing one feed has given so far, one for each kind."""

    strict: bool = False
    warnings: list[dict[str, Any]] = field(default_factory=list)
    not_modelled: list[str] = field(default_factory=list)
    """The features of GTFS that the feed uses and that no journey takes into account."""
    trips: int = 0
    """The number of trips in the feed, with which those dropped are compared."""

    def warn(self, kind: str, count: int, example: str, message: str = "") -> None:
        """Add `count` cases to the warning of a kind. Only a kind that is not in the tables needs a `message`."""
        message = message or (_DROPPED | _REPAIRED | ADVICE)[kind]
        warning = {"kind": kind, "count": int(count), "message": message, "example": example}
        if kind in _DROPPED or kind == "dropped_in_all":
            warning["of"] = self.trips
        if self.strict and kind in _DROPPED | _REPAIRED:
            raise EsdgError(f"{describe_warning(warning)}; --strict makes this an error")
        for earlier in self.warnings:
            if earlier["kind"] == kind:
                earlier["count"] += int(count)
                return
        self.warnings.append(warning)

    def warn_of(self, kind: str, faulty: Collection[Any], example: Callable[[Any], str], message: str = "") -> None:
        """Warn of the `faulty` items, if there are any. `example` puts the first of them into words."""
        if len(faulty):
            self.warn(kind, len(faulty), example(next(iter(faulty))), message)

    def check_references(self, file: str, column: str, ids: Iterable[str], other: str, known: Iterable[str]) -> None:
        """Warn of the `ids` in a column of one file that are neither blank nor `known` to the `other` file."""
        allowed = {"", *known}
        unknown = [each for each in ids if each not in allowed]
        kind = f"unknown_{column}_in_{file.removesuffix('.txt')}"
        self.warn_of(kind, unknown, quoted, f"rows of {file} have a {column} that {other} lacks")

    def add_total_dropped(self) -> None:
        """Add a warning with the sum, if trips were dropped for more than one reason."""
        dropped = [warning for warning in self.warnings if warning["kind"] in _DROPPED]
        if len(dropped) > 1:
            count = sum(warning["count"] for warning in dropped)
            self.warn("dropped_in_all", count, dropped[0]["example"], "trips were dropped in all")

    def add_not_modelled(self, feature: str, is_used: object) -> None:
        """Record a feature of GTFS that is not modelled, if the feed uses it."""
        if is_used and feature not in self.not_modelled:
            self.not_modelled.append(feature)


def describe_warning(warning: dict[str, Any]) -> str:
    """Return a stored warning as a message."""
    total = f" of {warning['of']:,}" if "of" in warning else ""
    return f"{warning['message']}: {warning['count']:,}{total} (for example {warning['example']})"


def describe_not_modelled(items: list[str]) -> str:
    """Return the message that lists `Notes.not_modelled`."""
    return f"used by the feed but not modelled: {', '.join(items)}"
