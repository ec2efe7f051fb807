"""What users are told beside an answer: what a network holds or lacks, and which options do nothing.

Each thing is said where it can matter. The functions `on_the_...` return texts, which `warn` gives as Python warnings.
A `Note` is the milder kind of warning, for input that is in order but may not be what was meant.
"""

import datetime
import inspect
import traceback
import warnings
from bisect import bisect_left
from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

from esdg.planning.request import Request, short_time
from esdg.routing.query import Query
from esdg.support.arguments import CHANGE_TIME, STEP
from esdg.support.errors import EsdgWarning, Note, naming, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.changes import Changes
from esdg.timetable.connections import PAUSE
from esdg.timetable.contents import Contents
from esdg.timetable.model import Timetable

OUTSIDE = "lie outside the streets' extract, and walk in straight lines"
BASELINE = "in the baseline"
"""These words come before an error or a warning that concerns the baseline alone."""

_Result = TypeVar("_Result")
_Said = dict[str, type[EsdgWarning]]
_HELD: ContextVar[_Said] = ContextVar("held")
"""While this is set, warnings are collected in it and not given."""
_NO_EFFECT = "has no effect"
_MOST_STRETCHES = 4
"""A note lists at most this many stretches of the hours of service."""
_MOST_ROUTES = 5
"""A summary names at most this many routes that were left out."""
_LONG_JOURNEY = 4 * 3600
"""A journey whose arrival is not known is taken to last up to this many seconds."""
_LONG_WAIT = 8 * 3600
"""Where no journey was found, one might be with the trips that start within this many seconds."""
_NOT_EXACT = "frequencies without exact_times"
"""Older network files list this as not modelled if their feed has lines with only a headway."""
_PHASES_UNKNOWN = (
    "an earlier esdg read this feed without noting which lines have only a headway, so their phases cannot be "
    "drawn. Build the network again from the feed."
)
_TRIP_TRANSFERS = "transfers between particular routes or trips"
_VEHICLE_RULES = "pickup_type", "drop_off_type", "block_id", _TRIP_TRANSFERS
"""The rules that the oldest network files list as not modelled, and that a new build reads."""
_CHANGE_RULES = _TRIP_TRANSFERS, "pathways.txt", "change times within one stop"
"""The rules that older network files list as not modelled, and that a build with changes between stops now reads."""


def warn(texts: list[str], kind: type[EsdgWarning] = EsdgWarning) -> None:
    """Give each text as a warning that points at the line which called into the package."""
    if (held := _HELD.get(None)) is not None:
        held.update(dict.fromkeys(texts, kind))
        return
    for text in texts:
        modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
        outside_the_package = max(level for level, name in enumerate(modules, 2) if name.startswith("esdg."))
        warnings.warn(text, kind, stacklevel=outside_the_package)


def for_each_network(step: Callable[[int], _Result], count: int) -> list[_Result]:
    """Return step(0) for a network, and if `count` is 2 also step(1) for its baseline.

    A warning that both steps give comes once. An error or a warning from the baseline alone says so.
    """
    if count == 1:
        return [step(0)]
    results = []
    said: list[_Said] = [{}, {}]
    for side, held in enumerate(said):
        token = _HELD.set(held)
        try:
            with naming(BASELINE) if side else nullcontext():
                results.append(step(side))
        finally:
            _HELD.reset(token)
    new, old = said
    for text, kind in (new | old).items():
        has_effect_on_one = _NO_EFFECT in text and (text in new) != (text in old)
        if not has_effect_on_one:
            warn([text if text in new else f"{BASELINE}: {text}"], kind)
    return results


def no_effect(option: str, condition: str) -> str:
    """Return the text of a note that an option does nothing."""
    return f"{option} {_NO_EFFECT} {condition}"


# What is said of a question.


def note_request(contents: Contents, request: Request, query: Query, arrival: int | None = None) -> None:
    """Warn of options without effect, and of times that the network does not serve.

    A question for journeys gives the `arrival` of the last one that it has found, or 0 if it has found none.
    """
    if request.step_seconds != STEP and not request.percents:
        warn([no_effect("--step", "without a window and --percentiles")], Note)
    _note_phases(contents, request, query)
    if idle_hours := _on_idle_hours(contents, query):
        warn(idle_hours, Note)
    if lateness := _on_lateness(contents.about, query, arrival):
        warn(lateness)


def _note_phases(contents: Contents, request: Request, query: Query) -> None:
    """Warn if a question's draws cannot be made, or if it names draws or a seed that can do nothing."""
    takes_draws = request.percents and request.draws != 0
    if not takes_draws:
        if request.seed is not None:
            warn([no_effect("--seed", "without draws")], Note)
    elif _NOT_EXACT in contents.about["not_modelled"] and not contents.about["headways_read"]:
        warn([_PHASES_UNKNOWN])
    elif not query.draws and (request.draws or request.seed is not None):
        option = "--draws" if request.draws else "--seed"
        warn([no_effect(option, "here: every vehicle at these times keeps to a timetable")], Note)


def _on_idle_hours(contents: Contents, query: Query) -> list[str]:
    """Return a note if nothing runs at a question's times, nor within the short wait that those allow."""
    asked = query.times or query.window
    wait = min(PAUSE, query.longest) if query.times else 0
    earliest = asked[0] - wait if query.backwards else asked[0]
    latest = asked[-1] if query.backwards else asked[-1] + wait
    bounds = contents.service_hours.tolist()
    following = bisect_left(bounds, earliest) // 2  # the first stretch that does not end sooner
    if 2 * following < len(bounds) and bounds[2 * following] <= latest:
        return []

    stretches = contents.service_hours.reshape(-1, 2)
    begin = max(0, min(following - _MOST_STRETCHES // 2, len(stretches) - _MOST_STRETCHES))
    nearest = stretches[begin : begin + _MOST_STRETCHES].tolist()
    when = (
        f"at {short_time(asked[0])}"
        if asked[0] == asked[-1]
        else f"from {short_time(asked[0])} to {short_time(asked[-1])}"
    )
    hours = "nearest hours" if len(nearest) < len(stretches) else "hours"
    service = " and ".join(f"{short_time(first)} to {short_time(last)}" for first, last in nearest)
    return [f"nothing runs {when}. The {hours} of service are {service}."]


def _on_lateness(about: dict[str, Any], query: Query, arrival: int | None) -> list[str]:
    """Return a note if a journey could need trips that start after the hours which the network holds."""
    held_until = about.get("night_until", about["days"] * DAY)  # older files hold no night
    if about["date"] in (None, "all") or _latest_arrival(query, arrival) <= held_until:
        return []
    held = "one service day" if about["days"] == 1 else f"{about['days']} service days"
    if "night_until" in about:
        held += f" and the night until {short_time(about['night_until'])}"
    return [
        f"this network holds {held}, and a journey this late may need the next day's trips. "
        f"Build it with --days {about['days'] + 1}."
    ]


def _latest_arrival(query: Query, arrival: int | None) -> int:
    """Return when a question's last journey may end. `arrival` is as for `note_request`."""
    if query.backwards:
        return query.times[-1]
    if query.times and arrival:  # only a trip that starts before this arrival could make it earlier
        return arrival
    last_start = (query.times or query.window)[-1]
    if last_start == LATEST:
        return arrival or 0
    longest = min(query.longest, _LONG_WAIT if arrival == 0 else _LONG_JOURNEY)
    return max(arrival or 0, last_start + longest)


# What is said of a network and its baseline.


def on_the_baseline(new: Contents, old: Contents, request: Request, has_same_streets: bool) -> list[str]:
    """Return warnings of the differences between a network and its baseline that no change of service explains."""
    causes = []
    if new.about["date"] != old.about["date"] and not request.has_date:
        causes.append(f"the baseline is of {_day(old)} and this network of {_day(new)}")
    zones = old.about["time_zone"], new.about["time_zone"]
    if all(zones) and zones[0] != zones[1]:
        causes.append("the baseline's time zone is {} and this network's {}".format(*zones))
    if ("streets" in new.about) != ("streets" in old.about):
        with_streets = "this network" if "streets" in new.about else "the baseline"
        causes.append(f"only {with_streets} has streets, and the other walks in straight lines")
    elif not has_same_streets:
        causes.append("the baseline has other streets than this network")
    return [f"{cause}. The changes include the effect of that." for cause in causes]


def _day(contents: Contents) -> str:
    date = contents.about["date"]
    return "no single day" if date in (None, "all") else f"{datetime.date.fromisoformat(date):%A} {date}"


def on_the_baselines_changes(new: Contents, old: Contents) -> list[str]:
    """Return a note if a network and its baseline have other settings for walking and changing, as a scenario may."""

    def settings(contents: Contents) -> dict[str, float | str]:
        changes = contents.changes
        own = {"walk": changes.walk, "change_time": changes.change_time} if changes else {"transfers": "off"}
        return {"transfers": "on", "walk_speed": contents.walk_speed, "min_change": contents.min_change, **own}

    now = settings(new)
    before = settings(old)
    differences = [
        f"{name} from {before[name]} to {now[name]}" for name in now if before.get(name, now[name]) != now[name]
    ]
    return [f"the changes include the effect of other settings: {', '.join(differences)}"] if differences else []


# What is said of a network.


def on_the_build(contents: Contents, asked: Changes) -> list[str]:
    """Return notes on a build's options. `asked` holds those for changes, whether or not changes are on."""
    timetable = contents.timetable
    notes = []
    if asked.change_time != CHANGE_TIME and not contents.changes:
        notes.append(no_effect("--change-time", "on a network without changes between stops"))
    if contents.changes and "feeds" in timetable.about and not (asked.walk or _has_transfers_between_feeds(timetable)):
        cause = "with --walk 0" if timetable.has_positions else "without the stops' positions"
        notes.append(f"no journey can pass from one feed to another {cause}")
    return notes


def _has_transfers_between_feeds(timetable: Timetable) -> bool:
    """Return whether a rule joins the stops of two feeds. A stop's id starts with its feed's name and a colon."""
    from_stops = timetable.transfers.get("from_stop_id", [])
    to_stops = timetable.transfers.get("to_stop_id", [])
    return any(
        one.partition(":")[0] != other.partition(":")[0] for one, other in zip(from_stops, to_stops, strict=True)
    )


def on_the_streets(contents: Contents) -> list[str]:
    """Return a warning if any stops lie outside the extract of the streets."""
    if "streets" not in contents.about:
        return []
    outside = contents.stop_spots.outside
    if not outside.any():
        return []
    example = contents.stops["stop_id"][outside.argmax()]
    doubt = f". Is {contents.about['streets']['source']} of this city?" if outside.all() else ""
    return [f"{outside.sum():,} of {len(outside):,} stops {OUTSIDE} (for example {quoted(example)}){doubt}"]


def on_the_network(about: dict[str, Any]) -> list[str]:
    """Return the warnings that hold for every question: on an unusual clock, and on rules that were not read."""
    notes = []
    if about["span"]:
        zero = about["unix_zero"]
        day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=zero)
        if about.get("event_list"):
            kind = "an event list. It names no time zone, so"
        else:
            kind = "a temporal graph. Each edge takes a second, and"
        notes.append(f"this is {kind} times count from 00:00 UTC on {day}: add {zero} for the file's own.")

    read_today: list[str] = []
    if not about["rules_read"]:
        read_today += _VEHICLE_RULES
    if about["changes"]:
        read_today += _CHANGE_RULES
    if unread := [rule for rule in about["not_modelled"] if rule in read_today]:
        notes.append(
            f"an earlier esdg read this feed without its rules ({', '.join(unread)}), so a journey may break them "
            "or miss a through service. Build the network again from the feed."
        )
    return notes


def summary(contents: Contents) -> str:
    """Return one line that says what a network holds."""
    about = contents.about
    parts = [f"{contents.stop_count:,} stops", f"{contents.connection_count:,} connections", *timetable_facts(about)]
    if not contents.changes:
        parts.append("no changes between stops")
    elif not contents.changes.walk:
        parts.append("changes within stations and by transfers.txt")
    else:
        way = f"on the streets of {about['streets']['source']}" if "streets" in about else "in straight lines"
        parts.append(f"walks of up to {contents.changes.walk:g} m {way}")
    source = f"of {about['source']}: " if about["source"] else ""
    return source + "; ".join(parts)


def timetable_facts(about: dict[str, Any]) -> list[str]:
    """Return short phrases that tell a timetable from others of the same feeds, such as its date and its edits."""
    facts = []
    date = "all days' trips laid on one" if about["date"] == "all" else about["date"]
    if about["days"] > 1:
        facts.append(f"{about['days']} days from {date}")
    elif date:
        facts.append(date)
    if "modes" in about:
        facts.append(f"only {', '.join(about['modes'])}")
    if routes := about.get("without_routes"):
        facts.append(f"without {len(routes)} routes" if len(routes) > _MOST_ROUTES else f"without {', '.join(routes)}")
    if edits := len(about.get("edits", [])):
        facts.append("with 1 edit" if edits == 1 else f"with {edits} edits")
    if about["synthetic"]:
        facts.append("synthetic timetable")
    return facts
