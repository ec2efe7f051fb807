"""Connection scan, with a mark for each vehicle, and its rules for starting, stopping and walking.

The scan starts at the ready time, and walks from a stop only when a vehicle improves it. It stops once the time has
reached the target's label, as the authors' does. With or without a target, it also stops once no pattern that can be
boarded has a departure left towards a stop whose label lies ahead. Repeats of a vehicle are dropped, as for RAPTOR.
Where no rule sets staying aboard apart from changing, vehicles need no marks, and the pruned connections serve.

Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea Wagner, "Connection Scan Algorithm", ACM Journal of
Experimental Algorithmics 23, 2018.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.rider_rules import Walking, arrival_at, clear, has_arrived, reverse, write_arrivals
from esdg.benchmark.baselines.stream import EDGE, edge_stream
from esdg.routing.instance import Instance
from esdg.routing.paper.links import first_from
from esdg.routing.rider.graph import Continuations, Steps, needed_continuations
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times, changes, owners, ranges, stable_order
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.machine import pick, prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED

_AHEAD = index(256)
_SHORT_BLOCK = 128
"""The most hops between two looks at a target's label."""


class Prospects(NamedTuple):
    """What the stopping rule reads."""

    first_call: Indexes
    entry: Indexes
    exit: Indexes
    last_departure: Times
    """These three are per call."""
    is_continued: Array
    """Per pattern: whether one can come to be aboard without boarding."""


class Scan(NamedTuple):
    hops: Array
    vehicle: Indexes
    """Per hop. Empty where vehicles make no difference."""
    departure: Times
    """A strided view of the hops' departures."""
    first_hop: Indexes
    """Per block. A block holds either hops that take time, or all those of one instant that take none."""
    block_size: int
    """The hops between two looks at the prospects."""
    prospects: Prospects
    walking: Walking
    boarded: Indexes
    """Per vehicle: the first of its hops that one can be on."""


def prepare(instance: Instance, has_target: bool = False) -> Scan:
    patterns = find_patterns(instance.connections, instance.vehicles)
    onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change))
    walking, pattern = Walking.of(instance, len(onward.vehicle)), owners(patterns.first_call)
    paths, size = instance.footpaths, _block_size(len(pattern))
    if any(map(len, (instance.vehicles.restriction, onward.vehicle, paths.same_stop))) or instance.min_change:
        hops, vehicle = _hops(patterns, onward, walking)
    else:
        hops, vehicle = edge_stream(instance.links.connections()), np.zeros(0, np.uint32)
    opens = changes(np.where(hops["arrival"] == hops["departure"], hops["departure"], -1))
    cuts = slice(None, None, _SHORT_BLOCK if has_target else size)
    opens[cuts] |= hops["arrival"][cuts] > hops["departure"][cuts]
    last = patterns.leaves(patterns.first_vehicle[1:][pattern] - 1, np.arange(len(pattern)))
    is_continued = np.isin(patterns.first_call[:-1], onward.call)
    prospects = Prospects(patterns.first_call, *walking.ends(patterns), last, is_continued)
    first_hop = np.append(np.flatnonzero(opens), len(hops)).astype(np.uint32)
    boarded = np.zeros(len(patterns.start) if len(vehicle) else 0, np.uint32)
    return Scan(hops, vehicle, hops["departure"], first_hop, size, prospects, walking, boarded)


def prepare_pair(instance: Instance) -> tuple[Scan, Steps]:
    """The second are the walks into each stop."""
    scan = prepare(instance, has_target=True)
    return scan, reverse(scan.walking.walks)


def _block_size(calls: int) -> int:
    """The stopping rule is asked once in so many hops, which keeps its cost far below theirs."""
    return max(_SHORT_BLOCK, calls // 2)


def _hops(patterns: Patterns, onward: Continuations, walking: Walking) -> tuple[Array, Indexes]:
    """Return them in time order, and their vehicles. A continuation is a seat, which one leads to and one from."""
    pattern, nowhere, seats = owners(patterns.first_vehicle), len(walking.ready) - 1, len(onward.vehicle)
    count, ending = np.diff(patterns.first_call)[pattern] - 1, owners(onward.first) if seats else onward.vehicle
    own = np.repeat(np.arange(len(pattern), dtype=np.uint32), count)
    last_hop = patterns.first_call[pattern[ending] + 1] - 2
    vehicle = np.concatenate([onward.vehicle, own, ending])
    call = np.concatenate([onward.call, ranges(patterns.first_call[pattern], count), last_hop])
    entry, exit_ = (ends[at] for ends, at in zip(walking.ends(patterns), (call, call + 1), strict=True))
    entry[:seats] = exit_[len(call) - seats :] = np.arange(nowhere - seats, nowhere)
    exit_[:seats] = entry[len(call) - seats :] = nowhere
    departure, arrival = patterns.leaves(vehicle, call), patterns.arrives(vehicle, call + 1)
    order, hops = stable_order(departure, arrival > departure), np.empty(len(call), EDGE)
    for field, column in zip(EDGE.names or (), (entry, exit_, departure, arrival), strict=True):
        hops[field] = column[order]
    return hops, vehicle[order]


@kernel
def earliest_arrival(scan: Scan, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of connections scanned. O(connections + footpaths x improvements)."""
    first, end = scan_from(scan, source, int64(NONE), ready)
    write_arrivals(scan.walking, arrival)
    return end - first


@kernel
def pair(data: tuple[Scan, Steps], source: int, target: int, ready: int, answer: Times) -> int:
    """Write the arrival at one target, and return the number of connections scanned."""
    scan, last_walks = data
    first, end = scan_from(scan, source, target, ready)
    answer[0] = arrival_at(scan.walking, last_walks, target)
    return end - first


@inner
def scan_from(scan: Scan, source: int, target: int, ready: int) -> tuple[int, int]:
    """Set the labels that bear on a target, or on every stop if that is NONE. Return the range of the hops scanned."""
    walking, walks = scan.walking, scan.walking.walks
    clear(walking)
    scan.boarded.fill(NONE)
    walking.alighted[source] = walking.ready[source] = ready
    for step in range(walks.first[source], walks.first[source + 1]):
        walking.ready[walks.slot[step]] = ready + walks.seconds[step]
    at = first = checked = int64(first_from(scan.departure, 0, len(scan.hops), ready))
    block, hopeful = int64(first_from(scan.first_hop, 0, len(scan.first_hop), at + 1)), int64(0)
    while at < len(scan.hops):
        hop, end = scan.hops[index(at)], int64(scan.first_hop[index(block)])
        if target != NONE and has_arrived(walking, target, hop["departure"]):
            break
        if at - checked >= scan.block_size:
            hopeful, checked = _hopeful_pattern(scan.prospects, walking, hop["departure"], hopeful), at
            if hopeful < 0:
                break
        if not (_ride(scan, at, end) and hop["arrival"] == hop["departure"]):
            at, block = end, block + 1
    return first, at


@inner
def _ride(scan: Scan, begin: int, end: int) -> bool:
    """Return whether a stop improved."""
    alighted, ready, improved = scan.walking.alighted, scan.walking.ready, False
    if not len(scan.vehicle):
        for at in range(index(begin), index(end)):
            prefetch(scan.hops, at + _AHEAD)
            hop = scan.hops[at]
            if pick(ready[hop["origin"]] <= hop["departure"], hop["arrival"], UNREACHED) < alighted[hop["destination"]]:
                improved = _alight(scan.walking, hop)
        return improved
    for at in range(index(begin), index(end)):
        prefetch(scan.hops, at + _AHEAD)
        hop, vehicle = scan.hops[at], scan.vehicle[at]
        if scan.boarded[vehicle] > at:
            if ready[hop["origin"]] > hop["departure"]:
                continue
            scan.boarded[vehicle] = at
        if hop["arrival"] < alighted[hop["destination"]]:
            improved = _alight(scan.walking, hop)
    return improved


@inner
def _alight(walking: Walking, hop: Array) -> bool:
    steps, ready, stop = walking.changes, walking.ready, hop["destination"]
    walking.alighted[stop] = time = hop["arrival"]
    for step in range(steps.first[stop], steps.first[stop + index(1)]):
        stay_rolled()
        ready[steps.slot[step]] = min(ready[steps.slot[step]], time + steps.seconds[step])
    return True


@inner_call
def _hopeful_pattern(prospects: Prospects, walking: Walking, now: int, pattern: int) -> int:
    """Return a pattern that may still improve a stop, or -1. The search goes on from the last one found."""
    for _ in range(len(prospects.is_continued)):
        entered = prospects.is_continued[index(pattern)]
        for call in range(int64(prospects.first_call[index(pattern)]), prospects.first_call[index(pattern + 1)] - 1):
            entered |= walking.ready[prospects.entry[index(call)]] <= prospects.last_departure[index(call)]
            ahead = walking.alighted[prospects.exit[index(call + 1)]] > now
            if entered & ahead & (prospects.last_departure[index(call)] >= now):
                return pattern
        pattern = pattern + 1 if pattern + 1 < len(prospects.is_continued) else 0
    return -1
