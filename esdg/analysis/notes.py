"""What a network lacks, said where it can matter to an answer."""

import datetime
from typing import Any

from esdg.algorithms.query import Query
from esdg.support.times import DAY, LATEST
from esdg.timetable.tables import PARTICULAR_TRANSFERS

_LONG_JOURNEY = 4 * 3600
_UNUSED_CHANGES = (
    "this network has no changes between stops, though its feed has stations or transfers, so many stops may be "
    "out of reach. Build it with --transfers or --walk METRES."
)
_SAME_STOP = "change times within one stop"
_NOW_READ = ("pickup_type", "drop_off_type", "block_id", PARTICULAR_TRANSFERS, _SAME_STOP)
"""What files of format version 1 list as not modelled, and a new build reads in whole or in part."""


def on_the_network(about: dict[str, Any]) -> list[str]:
    notes = [_UNUSED_CHANGES] * bool(about["unused_changes"])
    if about["span"]:
        day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=about["unix_zero"])
        notes.append(
            f"this is a temporal graph. Each edge takes a second, and times count from 00:00 UTC on {day}: "
            f"add {about['unix_zero']} for the file's own."
        )
    unread = [item for item in about["not_modelled"] if item in _NOW_READ and (about["changes"] or item != _SAME_STOP)]
    if unread and not about["rules_read"]:
        notes.append(
            f"an earlier esdg read this feed without its rules ({', '.join(unread)}), so a journey may break them "
            "or miss a through service. Build the network again from the feed."
        )
    return notes


def on_lateness(about: dict[str, Any], query: Query, arrival: int = 0) -> list[str]:
    """Return a note if a journey could run past the network's last day. `arrival` is that of one which was found."""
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
