"""Profile connection scan: the departures from one stop to another that no later one beats.

The hops are scanned latest first. Each takes the earliest arrival at the target by walking there, staying aboard or
changing, and offers it to the profiles of the stops from which one can change to it. The work is cut as follows.

- Only hops between the window's start and the arrival of a forward scan from just after the window are read.
- A forward scan from the window's start tells which of its hops nobody can be on.
- Limited walking: a hop offers nothing if a later one from its stop arrives as early.
- Source domination: nor does it if one can leave the source after it and arrive as early.

Hops that take no time are repeated within their second until nothing improves.

Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea Wagner, "Connection Scan Algorithm", ACM Journal of
Experimental Algorithmics 23, 2018.

The profiles of a backward scan: lists of departures and arrivals, earliest first, of which none beats another.

All lists are linked through one array of entries, and list n starts at entry n. So a scan, which mostly reads and adds
at the front, seldom follows a link. Each list ends with an entry that never departs.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.connection_scan import Scan, prepare_pair, scan_from
from esdg.benchmark.baselines.rider_rules import arrival_at, reverse
from esdg.routing.instance import Instance
from esdg.routing.paper.links import first_from
from esdg.routing.query import PROFILE_SECONDS, add_entry
from esdg.routing.rider.graph import Steps
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.machine import stay_rolled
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


_ENTRIES_A_STOP = 64
"""The room for profiles that is kept between queries. One that needs more starts again with its own."""
_FULL = -1


class Backward(NamedTuple):
    changes_into: Steps
    from_source: Times
    to_target: Times
    """Per stop: the seconds on foot, or UNREACHED."""
    by_boarding: Times
    """Per stop: the earliest arrival at the target by the hops from there so far."""
    by_staying: Times
    """Per vehicle: the earliest arrival at the target by its hops so far."""
    saved: Times
    """Per hop of a block: its vehicle's `by_staying` before that block."""


def prepare(instance: Instance) -> tuple[Scan, Steps, Backward, Array]:
    """The last is the room for profiles: one for each stop, and then that of the starts from the source."""
    scan, last_walks = prepare_pair(instance)
    stops, longest_block = len(scan.walking.ready), np.diff(scan.first_hop).max(initial=0)
    arrays = (np.zeros(size, np.int32) for size in (stops, stops, stops, len(scan.boarded), longest_block))
    entries = np.zeros((stops + 1) * _ENTRIES_A_STOP, ENTRY)
    return scan, last_walks, Backward(reverse(scan.walking.changes), *arrays), entries


@compiled
def profile(data: tuple[Scan, Steps, Backward, Array], source: int, target: int, ready: int, answer: Times) -> int:
    """List the departures, and return the number of connections in the three scans."""
    scan, last_walks, backward, entries = data
    seed_first, seed_end = scan_from(scan, source, target, ready + PROFILE_SECONDS + 1)
    bound = arrival_at(scan.walking, last_walks, target)
    first, reached = scan_from(scan, source, target, ready)
    scanned = seed_end - seed_first + reached - first
    if arrival_at(scan.walking, last_walks, target) == bound:
        return scanned
    _note_walks(scan.walking.walks, source, backward.from_source)
    _note_walks(last_walks, target, backward.to_target)
    end, on_foot = int64(first_from(scan.departure, 0, len(scan.hops), bound)), int64(backward.to_target[source])
    while not _scan_back(scan, backward, entries, (first, reached, end), bound, on_foot):
        entries = np.empty(4 * len(entries), ENTRY)
    _write_starts(entries, len(backward.by_boarding), ready, on_foot, answer)
    return scanned + end - first


@inner
def _note_walks(walks: Steps, stop: int, seconds: Times) -> None:
    seconds.fill(UNREACHED)
    seconds[stop] = 0
    for step in range(walks.first[stop], walks.first[stop + 1]):
        seconds[walks.slot[step]] = walks.seconds[step]


@inner_call
def _scan_back(
    scan: Scan, backward: Backward, entries: Array, hops: tuple[int, int, int], bound: int, on_foot: int
) -> bool:
    """Fill the profiles with what arrives before `bound`. Return whether there was room.

    `hops` are the first to read, the first that the forward scan did not get to, and the end.
    """
    (first, reached, end), used = hops, len(backward.by_boarding) + 1
    clear_lists(entries, used, bound)
    backward.by_staying.fill(bound)
    backward.by_boarding.fill(bound)
    backward.by_boarding[-1] = 0  # nobody boards at nowhere
    block = int64(first_from(scan.first_hop, 0, len(scan.first_hop), end))
    while end > first:
        block -= 1
        begin = max(first, int64(scan.first_hop[index(block)]))
        is_instant = scan.hops[index(begin)]["arrival"] == scan.hops[index(begin)]["departure"]
        vehicles = scan.vehicle[begin:end] if is_instant else scan.vehicle[:0]
        for at in range(index(len(vehicles))):
            backward.saved[at] = backward.by_staying[vehicles[at]]
        while True:
            used, improved = _ride_back(scan, backward, entries, used, begin, end, end <= reached, on_foot)
            if used == _FULL:
                return False
            if not (improved and is_instant):
                break
            for at in range(index(len(vehicles))):  # or a hop would gain from those before it on its vehicle
                backward.by_staying[vehicles[at]] = backward.saved[at]
        end = begin
    return True


@inner
def _ride_back(
    scan: Scan, backward: Backward, entries: Array, used: int, begin: int, end: int, is_reached: bool, on_foot: int
) -> tuple[int, bool]:
    """Scan a block. Return the entries in use, or _FULL, and whether any hop had something to offer."""
    changes, starts, improved = backward.changes_into, len(backward.by_boarding), False
    for at in range(end - 1, begin - 1, -1):
        hop = scan.hops[index(at)]
        origin, departure = hop["origin"], int64(hop["departure"])
        if is_reached and not _can_be_on(scan, at):
            continue
        arrival = arrival_from(entries, hop["destination"], int64(hop["arrival"]))
        arrival = min(arrival, int64(hop["arrival"]) + backward.to_target[hop["destination"]])
        if len(scan.vehicle):
            vehicle = scan.vehicle[index(at)]
            backward.by_staying[vehicle] = arrival = min(arrival, backward.by_staying[vehicle])
        if arrival >= backward.by_boarding[origin]:
            continue
        backward.by_boarding[origin] = arrival
        if arrival >= min(arrival_from(entries, starts, departure), departure + on_foot):
            continue
        steps, improved = (changes.first[origin], changes.first[origin + index(1)]), True
        if used + int64(steps[1]) - int64(steps[0]) >= len(entries):
            return _FULL, improved
        for step in range(steps[0], steps[1]):
            stay_rolled()
            used = insert(entries, used, int64(changes.slot[step]), departure - changes.seconds[step], arrival)
        if backward.from_source[origin] != UNREACHED:
            used = insert(entries, used, starts, departure - backward.from_source[origin], arrival)
    return used, improved


@inner
def _can_be_on(scan: Scan, at: int) -> bool:
    """Return whether the forward scan took this hop."""
    if len(scan.vehicle):
        return scan.boarded[scan.vehicle[index(at)]] <= at
    return scan.walking.ready[scan.hops[index(at)]["origin"]] <= scan.hops[index(at)]["departure"]


@inner
def _write_starts(entries: Array, starts: int, ready: int, on_foot: int, answer: Times) -> None:
    """List the starts from `ready` on that beat walking, latest first. Their links are turned round for that."""
    at, before, count = first_leaving(entries, starts, ready), int64(0), int64(0)
    while entries[index(at)]["departure"] != UNREACHED:
        entry = entries[index(at)]
        at, entry["next"], before, count = int64(entry["next"]), before, at, count + 1
    listed = int64(0)
    for _ in range(count):
        entry = entries[index(before)]
        if entry["arrival"] < entry["departure"] + on_foot:
            listed = add_entry(answer, listed, int64(entry["departure"]), int64(entry["arrival"]))
        before = int64(entry["next"])
