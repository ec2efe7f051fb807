"""Profile connection scan: the departures from one stop to another that no later one beats.

The hops are scanned latest first. Each takes the earliest arrival at the target by walking there, staying aboard or
changing, and offers it to the profiles of the stops from which one can change to it. The work is cut as follows.

- Only hops between the window's start and the arrival of a forward scan from just after the window are read.
- A forward scan from the window's start tells which of its hops nobody can be on.
- Limited walking: a hop offers nothing if a later one from its stop arrives as early.
- Source domination: nor does it if one can leave the source after it and arrive as early.

Hops that take no time are repeated within their second until nothing improves.

A profile is a list of departures and arrivals, earliest first, of which none beats another. All profiles are linked
through one array of entries, and profile n starts at entry n. So the scan, which mostly reads and adds at the front,
seldom follows a link. Each profile ends with an entry that never departs.

Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea Wagner, "Connection Scan Algorithm", ACM Journal of
Experimental Algorithmics 23, 2018.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.connection_scan import ConnectionScan, prepare_pair, scan_from
from esdg.benchmark.baselines.rider_rules import arrival_at, reverse
from esdg.routing.instance import Instance
from esdg.routing.paper.links import first_from
from esdg.routing.query import PROFILE_SECONDS, add_entry
from esdg.routing.rider.graph import Adjacency
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED

_ENTRY = np.dtype([("departure", "i4"), ("arrival", "i4"), ("next", "u4")], align=True)
_ENTRIES_A_STOP = 64
"""The entries for each stop that are allocated beforehand. A query that needs more starts again with a larger array."""
_FULL = -1


class BackwardScan(NamedTuple):
    """The workspace of the backward scan, apart from the profiles."""

    changes_into: Adjacency
    from_source: Times
    """Per stop: the seconds on foot from the source, or UNREACHED."""
    to_target: Times
    """Per stop: the seconds on foot to the target, or UNREACHED."""
    by_boarding: Times
    """Per stop: the earliest arrival at the target by boarding there, among the hops scanned so far."""
    by_staying: Times
    """Per vehicle: the earliest arrival at the target by staying aboard, among the hops scanned so far."""
    saved: Times
    """Per hop of a block: its vehicle's `by_staying` before that block."""


class ProfileScan(NamedTuple):
    """All that a query reads and writes."""

    forward: ConnectionScan
    last_walks: Adjacency
    """The walks into each stop."""
    backward: BackwardScan
    entries: Array
    """The profiles: one for each stop, and then that of the starts from the source."""


def prepare(instance: Instance) -> ProfileScan:
    forward, last_walks = prepare_pair(instance)
    stops = len(forward.labels.ready)
    longest_block = np.diff(forward.first_hop).max(initial=0)
    backward = BackwardScan(
        changes_into=reverse(forward.labels.changes),
        from_source=np.zeros(stops, np.int32),
        to_target=np.zeros(stops, np.int32),
        by_boarding=np.zeros(stops, np.int32),
        by_staying=np.zeros(len(forward.boarded), np.int32),
        saved=np.zeros(longest_block, np.int32),
    )
    return ProfileScan(forward, last_walks, backward, np.zeros((stops + 1) * _ENTRIES_A_STOP, _ENTRY))


@compiled
def profile(data: ProfileScan, source: int, target: int, ready: int, answer: Times) -> int:
    """List the departures, and return the number of connections in the three scans."""
    scan, last_walks, backward, entries = data
    late_first, late_end, bound = _scan_forward(scan, last_walks, source, target, ready + PROFILE_SECONDS + 1)
    first, reached, soonest = _scan_forward(scan, last_walks, source, target, ready)
    scanned = late_end - late_first + reached - first
    if soonest == bound:
        return scanned
    _note_walks(scan.labels.walks, source, backward.from_source)
    _note_walks(last_walks, target, backward.to_target)
    end = int64(first_from(scan.departure, 0, len(scan.hops), bound))
    on_foot = int64(backward.to_target[source])
    while not _scan_back(scan, backward, entries, (first, reached, end), bound, on_foot):
        entries = np.empty(4 * len(entries), _ENTRY)
    _write_starts(entries, len(backward.by_boarding), ready, on_foot, answer)
    return scanned + end - first


@inner_call
def _scan_forward(
    scan: ConnectionScan, last_walks: Adjacency, source: int, target: int, ready: int
) -> tuple[int, int, int]:
    """Run an ordinary scan. Return the start and the end of the hops that it read, and the arrival at the target."""
    first, end = scan_from(scan, source, target, ready)
    return first, end, arrival_at(scan.labels, last_walks, target)


@inner
def _note_walks(walks: Adjacency, stop: int, seconds: Times) -> None:
    """Fill `seconds` with the length of the walk between one stop and each other, or UNREACHED."""
    seconds.fill(UNREACHED)
    seconds[stop] = 0
    for step in range(walks.first[stop], walks.first[stop + 1]):
        seconds[walks.slot[step]] = walks.seconds[step]


@inner_call
def _scan_back(
    scan: ConnectionScan, backward: BackwardScan, entries: Array, hops: tuple[int, int, int], bound: int, on_foot: int
) -> bool:
    """Fill the profiles with what arrives before `bound`. Return whether there were enough entries.

    `hops` are the first to read, the first that the forward scan did not get to, and the end. `on_foot` is the
    length of the walk from the source to the target.
    """
    first, reached, end = hops
    used = len(backward.by_boarding) + 1
    for at in range(index(used)):
        entries[at]["departure"] = UNREACHED
        entries[at]["arrival"] = bound
    backward.by_staying.fill(bound)
    backward.by_boarding.fill(bound)
    backward.by_boarding[-1] = 0  # nobody boards at the dummy stop
    block = int64(first_from(scan.first_hop, 0, len(scan.first_hop), end))
    while end > first:
        block -= 1
        begin = max(first, int64(scan.first_hop[index(block)]))
        is_instant = scan.hops[index(begin)]["arrival"] == scan.hops[index(begin)]["departure"]
        vehicles = scan.vehicle[begin:end] if is_instant else scan.vehicle[:0]
        for at in range(index(len(vehicles))):
            backward.saved[at] = backward.by_staying[vehicles[at]]
        while True:
            used, improved = _scan_block(scan, backward, entries, used, begin, end, end <= reached, on_foot)
            if used == _FULL:
                return False
            if not (improved and is_instant):
                break
            for at in range(index(len(vehicles))):  # otherwise a hop would gain from its vehicle's earlier hops
                backward.by_staying[vehicles[at]] = backward.saved[at]
        end = begin
    return True


@inner
def _scan_block(
    scan: ConnectionScan,
    backward: BackwardScan,
    entries: Array,
    used: int,
    begin: int,
    end: int,
    is_reached: bool,
    on_foot: int,
) -> tuple[int, bool]:
    """Scan the hops begin..end backwards. Return the entries in use, or _FULL, and whether any hop offered something.

    `is_reached` says that the forward scan has read them all.
    """
    changes = backward.changes_into
    source_profile = len(backward.by_boarding)
    improved = False
    for at in range(end - 1, begin - 1, -1):
        hop = scan.hops[index(at)]
        origin = hop["origin"]
        departure = int64(hop["departure"])
        if is_reached and not _can_be_on(scan, at):
            continue
        arrival = _evaluate(entries, int64(hop["destination"]), int64(hop["arrival"]))
        arrival = min(arrival, int64(hop["arrival"]) + backward.to_target[hop["destination"]])
        if len(scan.vehicle):
            vehicle = scan.vehicle[index(at)]
            arrival = min(arrival, backward.by_staying[vehicle])
            backward.by_staying[vehicle] = arrival
        if arrival >= backward.by_boarding[origin]:  # limited walking
            continue
        backward.by_boarding[origin] = arrival
        if arrival >= min(_evaluate(entries, source_profile, departure), departure + on_foot):  # source domination
            continue
        improved = True
        first_change = changes.first[origin]
        end_change = changes.first[origin + index(1)]
        if used + int64(end_change) - int64(first_change) >= len(entries):
            return _FULL, improved
        for step in range(first_change, end_change):
            stay_rolled()
            used = _insert(entries, used, int64(changes.slot[step]), departure - changes.seconds[step], arrival)
        if backward.from_source[origin] != UNREACHED:
            used = _insert(entries, used, source_profile, departure - backward.from_source[origin], arrival)
    return used, improved


@inner
def _can_be_on(scan: ConnectionScan, at: int) -> bool:
    """Return whether the forward scan took a hop."""
    if len(scan.vehicle):
        return scan.boarded[scan.vehicle[index(at)]] <= at
    return scan.labels.ready[scan.hops[index(at)]["origin"]] <= scan.hops[index(at)]["departure"]


@inner
def _evaluate(entries: Array, profile: int, time: int) -> int:
    """Return a profile's earliest arrival for one who is ready at `time`, or the scan's bound if it has none."""
    return int64(entries[index(_first_leaving(entries, profile, time))]["arrival"])


@inner
def _insert(entries: Array, used: int, profile: int, departure: int, arrival: int) -> int:
    """Put a journey in the place of those that it beats, unless one is as good. Return the entries in use."""
    at = profile
    while entries[index(at)]["departure"] < departure and entries[index(at)]["arrival"] < arrival:
        at = int64(entries[index(at)]["next"])
    later = _first_leaving(entries, at, departure)
    if entries[index(later)]["arrival"] <= arrival:
        return used
    if entries[index(later)]["departure"] == departure:
        later = int64(entries[index(later)]["next"])
    elif later == at:  # it beats none, so the one in its place moves to a new entry
        entries[index(used)] = entries[index(at)]
        later = used
        used += 1
    entry = entries[index(at)]
    entry["departure"] = departure
    entry["arrival"] = arrival
    entry["next"] = later
    return used


@inner
def _first_leaving(entries: Array, at: int, time: int) -> int:
    """Return the first entry of a profile, from `at` on, that departs no earlier than `time`."""
    while entries[index(at)]["departure"] < time:
        at = int64(entries[index(at)]["next"])
    return at


@inner
def _write_starts(entries: Array, source_profile: int, ready: int, on_foot: int, answer: Times) -> None:
    """List the starts from `ready` on that beat walking, latest first. This reverses the profile's links."""
    at = _first_leaving(entries, source_profile, ready)
    previous = count = int64(0)
    while entries[index(at)]["departure"] != UNREACHED:
        entry = entries[index(at)]
        following = int64(entry["next"])
        entry["next"] = previous
        previous = at
        at = following
        count += 1
    listed = int64(0)
    for _ in range(count):
        entry = entries[index(previous)]
        if entry["arrival"] < entry["departure"] + on_foot:
            listed = add_entry(answer, listed, int64(entry["departure"]), int64(entry["arrival"]))
        previous = int64(entry["next"])
