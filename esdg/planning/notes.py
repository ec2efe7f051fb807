"""What a network lacks and which options do nothing, said where it can matter to an answer.

What a network holds, in a few words.
"""

import datetime
import inspect
import traceback
import warnings
from typing import Any

from esdg.planning.request import Request, phases_matter, shown
from esdg.routing.query import Query
from esdg.support import arguments
from esdg.support.errors import EsdgWarning, Note, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.changes import Changes
from esdg.timetable.connections import PAUSE
from esdg.timetable.contents import Contents
from esdg.timetable.model import Timetable
from esdg.timetable.vehicles import NOT_EXACT

_MOST_STRETCHES = 4
_LONG_JOURNEY = 4 * 3600
_UNUSED_CHANGES = (
    "this network has no changes between stops, though its feed has stations or transfers, so many stops may be "
    "out of reach. Build it with --transfers or --walk METRES."
)
_ONE_PHASE = (
    "some lines have only a headway. Their vehicles are run from each period's start, so they meet or miss each other "
    "by accident. --draws 20 (draws=20 in Python) takes the percentile over random phases as well."
)
_PHASES_UNKNOWN = (
    "an earlier esdg read this feed without noting which lines have only a headway, so --draws leaves those as they "
    "are. Build the network again from the feed."
)
_SAME_STOP = "change times within one stop"
OUTSIDE = "lie outside the streets' extract, and walk in straight lines"
_PARTICULAR = "transfers between particular routes or trips"
_OF_VEHICLES = ("pickup_type", "drop_off_type", "block_id", _PARTICULAR)
_OF_CHANGES = (_PARTICULAR, "pathways.txt", _SAME_STOP)
"""Older files list these as not modelled, and a new build reads them. The first lacked staying aboard too."""


def warn(texts: list[str], kind: type[EsdgWarning] = EsdgWarning) -> None:
    """Give each text as a warning that points at the line which called into the package."""
    for text in texts:
        modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
        depth = max(level for level, name in enumerate(modules, 2) if name.startswith("esdg."))
        warnings.warn(text, kind, stacklevel=depth)


def no_effect(option: str, condition: str) -> str:
    return f"{option} has no effect {condition}"


def on_the_build(contents: Contents, asked: Changes) -> list[str]:
    """Return notes on a build's options. `asked` holds those for changes, whether or not changes are on."""
    timetable, notes = contents.timetable, []
    if asked.walk_speed != arguments.WALK_SPEED and not (asked.walk or (contents.changes and _has_walks(timetable))):
        condition = "without --walk or a question's --access" if contents.changes else "without --walk"
        notes.append(no_effect("--walk-speed", condition))
    if asked.change_time != arguments.CHANGE_TIME and not contents.changes:
        notes.append(no_effect("--change-time", "without --transfers or --walk"))
    if not contents.changes and any(rule.is_particular for rule in timetable.each_transfer()):
        notes.append("the feed's rules for changing between particular routes or trips need --transfers or --walk")
    if "feeds" in timetable.about and not asked.walk:
        ends = zip(*(timetable.transfers.get(end, []) for end in ("from_stop_id", "to_stop_id")), strict=True)
        if not any(one.partition(":")[0] != other.partition(":")[0] for one, other in ends):
            notes.append("no journey can pass from one feed to another without --walk")
    return notes


def _has_walks(timetable: Timetable) -> bool:
    """Return whether the feed leaves the time of a pathway, or of a rule between two stops, to the walking speed."""
    rules = [rule for rule in timetable.each_transfer() if rule.possible and rule.from_stop_id != rule.to_stop_id]
    return any(rule.seconds is None for rule in rules) or None in timetable.pathways.get("seconds", [])


def on_the_streets(contents: Contents) -> list[str]:
    if "streets" not in contents.about or not (outside := contents.stop_spots.outside).any():
        return []
    count, example = f"{outside.sum():,} of {len(outside):,} stops", contents.stops["stop_id"][outside.argmax()]
    doubt = f". Is {contents.about['streets']['source']} of this city?" if outside.all() else ""
    return [f"{count} {OUTSIDE} (for example {quoted(example)}){doubt}"]


def on_the_network(about: dict[str, Any]) -> list[str]:
    notes = [_UNUSED_CHANGES] if about["unused_changes"] else []
    if about["span"]:
        day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=about["unix_zero"])
        if about.get("event_list"):
            kind = "an event list. It names no time zone, so"
        else:
            kind = "a temporal graph. Each edge takes a second, and"
        zero = about["unix_zero"]
        notes.append(f"this is {kind} times count from 00:00 UTC on {day}: add {zero} for the file's own.")
    missed = (*(() if about["rules_read"] else _OF_VEHICLES), *(_OF_CHANGES if about["changes"] else ()))
    if unread := [item for item in about["not_modelled"] if item in missed]:
        notes.append(
            f"an earlier esdg read this feed without its rules ({', '.join(unread)}), so a journey may break them "
            "or miss a through service. Build the network again from the feed."
        )
    return notes


def note_request(contents: Contents, request: Request, query: Query, arrival: int = 0) -> None:
    """Warn of options without effect, of phases that matter, and of times that the network does not serve."""
    if request.step_seconds != arguments.STEP and not request.percents:
        warn([no_effect("--step", "without a window and --percentiles")], Note)
    _note_phases(contents, request, query)
    warn(_on_idle_hours(contents, query), Note)
    warn(_on_lateness(contents.about, query, arrival))


def _note_phases(contents: Contents, request: Request, query: Query) -> None:
    if not request.draws:
        if request.seed is not None:
            warn([no_effect("--seed", "without --draws")], Note)
        if request.percents and phases_matter(contents, query.times, query.longest):
            warn([_ONE_PHASE], Note)
    elif NOT_EXACT in contents.about["not_modelled"] and not contents.about["headways_read"]:
        warn([_PHASES_UNKNOWN])
    elif not query.draws:
        warn([no_effect("--draws", "here: every vehicle at these times keeps to a timetable")], Note)


def _on_idle_hours(contents: Contents, query: Query) -> list[str]:
    """Return a note if nothing runs at a question's times, nor within the short wait that those allow."""
    asked, wait = query.times or query.window, min(PAUSE, query.longest) if query.times else 0
    earliest, latest = (asked[0] - wait, asked[-1]) if query.backwards else (asked[0], asked[-1] + wait)
    hours = contents.service_hours.reshape(-1, 2)
    after = int(hours[:, 1].searchsorted(earliest))
    if after < len(hours) and hours[after, 0] <= latest:
        return []
    near = hours[max(0, min(after - _MOST_STRETCHES // 2, len(hours) - _MOST_STRETCHES)) :][:_MOST_STRETCHES].tolist()
    when = f"at {shown(asked[0])}" if asked[0] == asked[-1] else f"from {shown(asked[0])} to {shown(asked[-1])}"
    service = " and ".join(f"{shown(first)} to {shown(last)}" for first, last in near)
    return [f"nothing runs {when}. The {'nearest ' if len(near) < len(hours) else ''}hours of service are {service}."]


def _on_lateness(about: dict[str, Any], query: Query, arrival: int) -> list[str]:
    """Return a note if a journey could run past the network's last day. `arrival` ends a journey that was found."""
    if about["date"] in (None, "all"):
        return []
    if query.backwards:
        arrival = query.times[-1]
    elif query.times or query.window[1] < LATEST:
        arrival = max(arrival, (query.times or query.window)[-1] + min(query.longest, _LONG_JOURNEY))
    if arrival <= about["days"] * DAY:
        return []
    held = "one service day" if about["days"] == 1 else f"{about['days']} service days"
    return [
        f"this network holds {held}, and a journey this late may need the next day's trips. "
        f"Build it with --days {about['days'] + 1}."
    ]


_MOST_ROUTES = 5


def summary(contents: Contents) -> str:
    about, changes = contents.about, contents.changes
    parts = [f"{contents.stop_count:,} stops", f"{contents.connection_count:,} connections", *timetable_facts(about)]
    if changes and changes.walk:
        way = f"on the streets of {about['streets']['source']}" if "streets" in about else "in straight lines"
        parts.append(f"walks of up to {changes.walk:g} m {way}")
    else:
        parts.append("changes within stations and by transfers.txt" if changes else "no changes between stops")
    return (f"of {about['source']}: " if about["source"] else "") + "; ".join(parts)


def timetable_facts(about: dict[str, Any]) -> list[str]:
    """Return what tells this timetable from others of its feeds."""
    routes, edits = about.get("without_routes", []), len(about.get("edits", []))
    date = "all days' trips laid on one" if about["date"] == "all" else about["date"]
    facts = [
        f"{about['days']} days from {date}" if about["days"] > 1 else date,
        f"only {', '.join(about['modes'])}" if "modes" in about else "",
        f"without {f'{len(routes)} routes' if len(routes) > _MOST_ROUTES else ', '.join(routes)}" if routes else "",
        f"with {edits} {'edit' if edits == 1 else 'edits'}" if edits else "",
        "synthetic timetable" if about["synthetic"] else "",
    ]
    return list(filter(None, facts))
