"""Earliest arrivals by connection scan, at every stop or at one target, under the rider's rules.

The scan reads the hops in order of time from the ready time on, and marks each vehicle that can be boarded. It walks
from a stop only when a vehicle improves it. It stops once the time has reached the target's label, as the authors'
scan does. With or without a target, it also stops once no pattern that can be boarded has a departure left towards a
stop whose label is still in the future. Repeats of a vehicle are dropped, as for RAPTOR. If no rule makes staying
aboard differ from changing, vehicles need no marks, and the scan reads only the pruned connections.

`rider_rules` explains patterns, calls, continuations and the dummy stop.

Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea Wagner, "Connection Scan Algorithm", ACM Journal of
Experimental Algorithmics 23, 2018.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.edge_stream import EDGE, edge_stream
from esdg.benchmark.baselines.rider_rules import StopLabels, arrival_at, clear, has_arrived, reverse, write_arrivals
from esdg.routing.instance import Instance
from esdg.routing.paper.links import first_from
from esdg.routing.rider.graph import Adjacency, Continuations, needed_continuations
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times, owners, ranges, stable_order, starts_of_runs
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.machine import pick, prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED

_PREFETCH_AHEAD = index(256)
_SHORT_BLOCK = 128
"""The most hops that are scanned between two looks at a target's label."""


class StoppingRule(NamedTuple):
    """What the scan reads to tell whether any pattern can still improve a stop."""

    first_call: Indexes
    """Per pattern: where its calls start."""
    entry: Indexes
    """Per call: the stop at which one may board."""
    exit: Indexes
    """Per call: the stop at which one may alight."""
    last_departure: Times
    """Per call: when its last vehicle leaves."""
    is_continued: Array
    """Per pattern: whether another vehicle continues as one of its own, so that riders are aboard without boarding."""


class ConnectionScan(NamedTuple):
    """The hops in order of time, and the workspace of a scan."""

    hops: Array
    vehicle: Indexes
    """Per hop: its vehicle. Empty where vehicles make no difference."""
    departure: Times
    """A strided view of the hops' departures."""
    first_hop: Indexes
    """Per block: where it starts. A block holds either hops that take time, or all of one instant that take none."""
    block_size: int
    """How many hops are scanned between two tests of the stopping rule."""
    stopping_rule: StoppingRule
    labels: StopLabels
    boarded: Indexes
    """Per vehicle: the first of its hops that one can be on."""


def prepare(instance: Instance, has_target: bool = False) -> ConnectionScan:
    patterns = find_patterns(instance.connections, instance.vehicles)
    onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change))
    labels = StopLabels.of(instance, extra_stops=len(onward.vehicle))
    has_rules = len(instance.vehicles.restriction) or len(onward.vehicle) or len(instance.footpaths.same_stop)
    if has_rules or instance.min_change:
        hops, vehicle = _hops_and_vehicles(patterns, onward, labels)
    else:
        hops = edge_stream(instance.links.connections())
        vehicle = np.zeros(0, np.uint32)
    block_size = _block_size(len(patterns.stop))
    return ConnectionScan(
        hops=hops,
        vehicle=vehicle,
        departure=hops["departure"],
        first_hop=_blocks(hops, _SHORT_BLOCK if has_target else block_size),
        block_size=block_size,
        stopping_rule=_stopping_rule(patterns, onward, labels),
        labels=labels,
        boarded=np.zeros(len(patterns.start) if len(vehicle) else 0, np.uint32),
    )


def prepare_pair(instance: Instance) -> tuple[ConnectionScan, Adjacency]:
    """Return the scan for queries with a target, and the walks into each stop."""
    scan = prepare(instance, has_target=True)
    return scan, reverse(scan.labels.walks)


def _hops_and_vehicles(patterns: Patterns, onward: Continuations, labels: StopLabels) -> tuple[Array, Indexes]:
    """Return every vehicle's hops in order of time, and the vehicle of each.

    Each continuation is an extra stop. A copy of the first vehicle's last hop leads to it, and a copy of the second
    vehicle's first hop leads from it. The other end of either copy is the dummy stop.
    """
    pattern = owners(patterns.first_vehicle)
    hop_count = np.diff(patterns.first_call)[pattern] - 1
    own_vehicle = np.repeat(np.arange(len(pattern), dtype=np.uint32), hop_count)
    copies = len(onward.vehicle)
    continuing = owners(onward.first) if copies else onward.vehicle
    last_hop = patterns.first_call[pattern[continuing] + 1] - 2

    # First come the copies from the extra stops, then the vehicles' own hops, and then the copies to the extra stops.
    vehicle = np.concatenate([onward.vehicle, own_vehicle, continuing])
    call = np.concatenate([onward.call, ranges(patterns.first_call[pattern], hop_count), last_hop])
    entries, exits = labels.entries_and_exits(patterns)
    origin = entries[call]
    destination = exits[call + 1]
    origin[:copies] = destination[len(call) - copies :] = np.arange(labels.dummy_stop - copies, labels.dummy_stop)
    destination[:copies] = origin[len(call) - copies :] = labels.dummy_stop

    departure = patterns.leaves(vehicle, call)
    arrival = patterns.arrives(vehicle, call + 1)
    order = stable_order(departure, arrival > departure)
    hops = np.empty(len(call), EDGE)
    hops["origin"] = origin[order]
    hops["destination"] = destination[order]
    hops["departure"] = departure[order]
    hops["arrival"] = arrival[order]
    return hops, vehicle[order]


def _block_size(calls: int) -> int:
    """Return after how many hops the stopping rule is tested again, so that it costs far less than they do."""
    return max(_SHORT_BLOCK, calls // 2)


def _blocks(hops: Array, size: int) -> Indexes:
    """Return where each block starts, and then where the last ends. Hops that take time are cut at every `size`."""
    starts_block = starts_of_runs(np.where(hops["arrival"] == hops["departure"], hops["departure"], -1))
    starts_block[::size] |= hops["arrival"][::size] > hops["departure"][::size]
    return np.append(np.flatnonzero(starts_block), len(hops)).astype(np.uint32)


def _stopping_rule(patterns: Patterns, onward: Continuations, labels: StopLabels) -> StoppingRule:
    last_vehicle = patterns.first_vehicle[1:][owners(patterns.first_call)] - 1
    last_departure = patterns.leaves(last_vehicle, np.arange(len(last_vehicle)))
    entries, exits = labels.entries_and_exits(patterns)
    is_continued = np.isin(patterns.first_call[:-1], onward.call)
    return StoppingRule(patterns.first_call, entries, exits, last_departure, is_continued)


@kernel
def earliest_arrival(scan: ConnectionScan, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of connections scanned. O(connections + footpaths x improvements)."""
    first, end = scan_from(scan, source, int64(NONE), ready)
    write_arrivals(scan.labels, arrival)
    return end - first


@kernel
def pair(data: tuple[ConnectionScan, Adjacency], source: int, target: int, ready: int, answer: Times) -> int:
    """Write the arrival at one target, and return the number of connections scanned."""
    scan, last_walks = data
    first, end = scan_from(scan, source, target, ready)
    answer[0] = arrival_at(scan.labels, last_walks, target)
    return end - first


@inner
def scan_from(scan: ConnectionScan, source: int, target: int, ready: int) -> tuple[int, int]:
    """Set the labels that bear on a target, or on every stop if that is NONE. Return the range of the hops scanned."""
    labels = scan.labels
    walks = labels.walks
    clear(labels)
    scan.boarded.fill(NONE)
    labels.alighted[source] = labels.ready[source] = ready
    for step in range(walks.first[source], walks.first[source + 1]):
        labels.ready[walks.slot[step]] = ready + walks.seconds[step]

    first = int64(first_from(scan.departure, 0, len(scan.hops), ready))
    next_block = int64(first_from(scan.first_hop, 0, len(scan.first_hop), first + 1))
    at = tested_at = first
    useful = int64(0)
    while at < len(scan.hops):
        hop = scan.hops[index(at)]
        end = int64(scan.first_hop[index(next_block)])
        if target != NONE and has_arrived(labels, target, hop["departure"]):
            break
        if at - tested_at >= scan.block_size:
            useful = _useful_pattern(scan.stopping_rule, labels, hop["departure"], useful)
            tested_at = at
            if useful < 0:
                break
        # Hops that take no time may feed each other, so their block is scanned until nothing improves.
        if not (_scan_block(scan, at, end) and hop["arrival"] == hop["departure"]):
            at = end
            next_block += 1
    return first, at


@inner
def _scan_block(scan: ConnectionScan, begin: int, end: int) -> bool:
    """Scan the hops begin..end, and return whether any stop improved."""
    alighted = scan.labels.alighted
    ready = scan.labels.ready
    improved = False
    if not len(scan.vehicle):
        for at in range(index(begin), index(end)):
            prefetch(scan.hops, at + _PREFETCH_AHEAD)
            hop = scan.hops[at]
            arrival = pick(ready[hop["origin"]] <= hop["departure"], hop["arrival"], UNREACHED)
            if arrival < alighted[hop["destination"]]:
                improved = _alight(scan.labels, hop)
        return improved
    for at in range(index(begin), index(end)):
        prefetch(scan.hops, at + _PREFETCH_AHEAD)
        hop = scan.hops[at]
        vehicle = scan.vehicle[at]
        if scan.boarded[vehicle] > at:
            if ready[hop["origin"]] > hop["departure"]:
                continue
            scan.boarded[vehicle] = at
        if hop["arrival"] < alighted[hop["destination"]]:
            improved = _alight(scan.labels, hop)
    return improved


@inner
def _alight(labels: StopLabels, hop: Array) -> bool:
    """Note the arrival of a hop that improves its destination, and relax the changes from there. Return True."""
    steps = labels.changes
    ready = labels.ready
    stop = hop["destination"]
    time = hop["arrival"]
    labels.alighted[stop] = time
    for step in range(steps.first[stop], steps.first[stop + index(1)]):
        stay_rolled()
        ready[steps.slot[step]] = min(ready[steps.slot[step]], time + steps.seconds[step])
    return True


@inner_call
def _useful_pattern(rule: StoppingRule, labels: StopLabels, now: int, pattern: int) -> int:
    """Return a pattern that may still improve a stop, or -1. The search starts at `pattern`, the last one found."""
    for _ in range(len(rule.is_continued)):
        can_be_aboard = rule.is_continued[index(pattern)]
        for call in range(int64(rule.first_call[index(pattern)]), rule.first_call[index(pattern + 1)] - 1):
            can_be_aboard |= labels.ready[rule.entry[index(call)]] <= rule.last_departure[index(call)]
            can_improve = labels.alighted[rule.exit[index(call + 1)]] > now
            if can_be_aboard & can_improve & (rule.last_departure[index(call)] >= now):
                return pattern
        pattern = pattern + 1 if pattern + 1 < len(rule.is_continued) else 0
    return -1
