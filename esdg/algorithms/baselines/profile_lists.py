"""The profiles of a backward scan: lists of departures and arrivals, earliest first, of which none beats another.

All lists are linked through one array of entries, and list n starts at entry n. So a scan, which mostly reads and adds
at the front, seldom follows a link. Each list ends with an entry that never departs.
"""

import numpy as np
from numba import int64

from esdg.support.arrays import Array
from esdg.support.jit import index, inner
from esdg.timetable.connections import UNREACHED

ENTRY = np.dtype([("departure", "i4"), ("arrival", "i4"), ("next", "u4")], align=True)


@inner
def clear_lists(entries: Array, lists: int, bound: int) -> None:
    """Empty so many lists. They will take only what arrives before `bound`."""
    for at in range(index(lists)):
        entries[at]["departure"], entries[at]["arrival"] = UNREACHED, bound


@inner
def first_leaving(entries: Array, at: int, time: int) -> int:
    """Return the first entry from this one on that departs no earlier than `time`."""
    while entries[index(at)]["departure"] < time:
        at = int64(entries[index(at)]["next"])
    return at


@inner
def arrival_from(entries: Array, number: int, time: int) -> int:
    """Return a list's earliest arrival for one who is ready at `time`, or else its bound."""
    return int64(entries[index(first_leaving(entries, int64(number), time))]["arrival"])


@inner
def insert(entries: Array, used: int, number: int, departure: int, arrival: int) -> int:
    """Put a journey in the place of those that it beats, unless one is as good. Return the entries in use."""
    at = int64(number)
    while entries[index(at)]["departure"] < departure and entries[index(at)]["arrival"] < arrival:
        at = int64(entries[index(at)]["next"])
    later = first_leaving(entries, at, departure)
    if entries[index(later)]["arrival"] <= arrival:
        return used
    if entries[index(later)]["departure"] == departure:
        later = int64(entries[index(later)]["next"])
    elif later == at:
        entries[index(used)], later, used = entries[index(at)], used, used + 1
    entry = entries[index(at)]
    entry["departure"], entry["arrival"], entry["next"] = departure, arrival, later
    return used
