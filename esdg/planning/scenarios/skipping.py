"""Letting vehicles pass stops. They keep their times at the others, and riders who stayed aboard still can.

A hop from a call that is kept now ends at the next call that is kept. Where the stop that is skipped ends a trip, that
next call belongs to the trip as which the vehicle goes on, and the hop becomes a through hop.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from esdg.support.arrays import Array, offsets, owners
from esdg.timetable.connections import Connections
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import joined, per_hop, stored_restrictions, with_continuations, with_hops
from esdg.timetable.through_hops import is_loose_hop, is_through_hop
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, THROUGH_HOP, Vehicles


def with_skipped_stops(timetable: Timetable, picked: Array, stops: list[int]) -> Timetable:
    """Return the timetable with the picked vehicles passing some stops."""
    changed_trips = timetable.vehicles.trip[picked]
    timetable = _with_hops_at_junctions(timetable, *_skipped_calls(timetable, picked, stops))
    picked = np.pad(picked, (0, len(timetable.vehicles.trip) - len(picked)))
    skips_origin, skips_destination = _skipped_calls(timetable, picked, stops)

    # `last` is the next hop to a call that is kept, which may be a hop itself.
    vehicle = owners(timetable.vehicles.first)
    every_hop = np.arange(len(vehicle))
    last = np.minimum.accumulate(np.where(skips_destination, every_hop[-1], every_hop)[::-1])[::-1]
    ends_on_own_vehicle = ~skips_destination[last] & (vehicle[last] == vehicle)
    hops, restriction = _stretched(timetable, every_hop, last)
    shortened = replace(timetable, connections=hops, vehicles=timetable.vehicles._replace(restriction=restriction))

    leaving = np.flatnonzero(~skips_origin & ~ends_on_own_vehicle)
    bridge_first, bridge_last = _next_calls(timetable, leaving, last, ends_on_own_vehicle)
    bridges = _stretched(timetable, bridge_first, bridge_last)
    bridged = _with_through_hops(shortened, vehicle[bridge_first], vehicle[bridge_last], *bridges)

    is_kept = np.append(~skips_origin & ends_on_own_vehicle, np.ones(len(bridge_first), bool))
    is_stretched = np.append(last != every_hop, np.ones(len(bridge_first), bool))
    becomes_a_loop = is_stretched & (bridged.connections.origin == bridged.connections.destination)
    return _with_lone_hops_as_trips(_without_hops(bridged, ~is_kept | becomes_a_loop), changed_trips)


def _skipped_calls(timetable: Timetable, picked: Array, stops: list[int]) -> tuple[Array, Array]:
    """Return masks of the hops whose origin is skipped, and whose destination is.

    The two ends of a through hop are the calls of the trips before and after it.
    """
    is_picked = per_hop(timetable, picked)
    skips_origin = is_picked & np.isin(timetable.connections.origin, stops)
    skips_destination = is_picked & np.isin(timetable.connections.destination, stops)
    fleet = timetable.vehicles
    before, after = fleet.joins
    is_through = is_through_hop(timetable)
    leads_to_one = is_through[fleet.to_vehicle]
    skips_origin[after[leads_to_one]] = skips_destination[before[leads_to_one]]
    follows_one = is_through[fleet.from_vehicle]
    skips_destination[before[follows_one]] = skips_origin[after[follows_one]]
    return skips_origin, skips_destination


def _with_hops_at_junctions(timetable: Timetable, skips_origin: Array, skips_destination: Array) -> Timetable:
    """Return the timetable with a through hop between any two trips that have none, and whose junction is skipped.

    Such a hop only stands for the two calls. One of its ends is skipped, so it is always replaced.
    """
    fleet = timetable.vehicles
    hops = timetable.connections
    before, after = fleet.joins
    is_through = is_through_hop(timetable)
    pairs = list(zip(fleet.from_vehicle.tolist(), fleet.to_vehicle.tolist(), strict=True))
    trip_after = {hop: trip for hop, trip in pairs if is_through[hop]}
    with_a_hop = {(trip, trip_after[hop]) for trip, hop in pairs if hop in trip_after}
    needs_one = np.array([pair not in with_a_hop for pair in pairs], bool)
    needs_one &= skips_destination[before] | skips_origin[after]
    needs_one &= ~is_through[fleet.from_vehicle] & ~is_through[fleet.to_vehicle]
    before = before[needs_one]
    after = after[needs_one]
    new = Connections(hops.destination[before], hops.origin[after], hops.departure[after], hops.arrival[before])
    restriction = np.where(new.origin == new.destination, 0, NO_BOARDING | NO_ALIGHTING)
    return _with_through_hops(timetable, fleet.from_vehicle[needs_one], fleet.to_vehicle[needs_one], new, restriction)


def _stretched(timetable: Timetable, first: Array, last: Array) -> tuple[Connections, Array]:
    """Return hops from the origins of `first` to the destinations of `last`, and their restrictions."""
    hops = timetable.connections
    old = timetable.vehicles.restrictions(len(hops.origin))
    stretched = Connections(hops.origin[first], hops.destination[last], hops.departure[first], hops.arrival[last])
    return stretched, (old[first] & (NO_BOARDING | THROUGH_HOP)) | (old[last] & NO_ALIGHTING)


def _next_calls(timetable: Timetable, leaving: Array, last: Array, ends_on_own_vehicle: Array) -> Array:
    """Return two rows of hops: those `leaving` their vehicle's last kept call, and those to the next calls after it."""
    fleet = timetable.vehicles
    is_through = is_through_hop(timetable)
    by_way_of_a_hop = is_through[fleet.from_vehicle] | is_through[fleet.to_vehicle]
    successors = _successors(fleet, by_way_of_a_hop)
    reaches_a_call = ends_on_own_vehicle[fleet.first[:-1]]
    pairs = [
        (hop, last[fleet.first[successor]])
        for hop, vehicle in zip(leaving, owners(fleet.first)[leaving].tolist(), strict=True)
        for successor in _first_after(vehicle, successors, reaches_a_call.__getitem__)
    ]
    return np.array(pairs, int).reshape(-1, 2).T


def _with_through_hops(
    timetable: Timetable, before: Array, after: Array, hops: Connections, restriction: Array
) -> Timetable:
    """Return the timetable with further through hops, each from one of the vehicles `before` to the one `after`."""
    fleet = timetable.vehicles
    marked = (restriction | THROUGH_HOP).astype(np.uint8)
    vehicles = Vehicles(offsets(np.ones(len(before), int)), fleet.trip[before], marked)
    added = replace(timetable, connections=hops, vehicles=vehicles, headways=timetable.headways.take(before))
    new = len(fleet.trip) + np.arange(len(before))
    return with_continuations(joined([timetable, added]), np.append(before, new), np.append(new, after))


def _without_hops(timetable: Timetable, dropped: Array) -> Timetable:
    """Return the timetable without some hops. The vehicles before and after one that loses all are joined directly."""
    fleet = timetable.vehicles
    stays = np.logical_or.reduceat(~dropped, fleet.first[:-1])
    successors = _successors(fleet, ~(stays[fleet.from_vehicle] & stays[fleet.to_vehicle]))
    pairs = [
        (vehicle, successor)
        for vehicle in list(successors)
        if stays[vehicle]
        for successor in _first_after(vehicle, successors, stays.__getitem__)
    ]
    before, after = np.array(pairs, int).reshape(-1, 2).T
    return with_hops(with_continuations(timetable, before, after), ~dropped)


def _with_lone_hops_as_trips(timetable: Timetable, changed_trips: Array) -> Timetable:
    """Turn a through hop into a plain trip if the trip beside it is gone, so that it serves that trip's last call."""
    fleet = timetable.vehicles
    restriction = fleet.restrictions(len(timetable.connections.origin)).copy()
    restriction[fleet.first[:-1][is_loose_hop(timetable, changed_trips)]] ^= THROUGH_HOP
    return replace(timetable, vehicles=fleet._replace(restriction=stored_restrictions(restriction)))


def _successors(fleet: Vehicles, chosen: Array) -> dict[int, list[int]]:
    """Return the vehicles as which each goes on, by the continuations in the mask `chosen`."""
    successors = defaultdict(list)
    for before, after in zip(fleet.from_vehicle[chosen].tolist(), fleet.to_vehicle[chosen].tolist(), strict=True):
        successors[before].append(after)
    return successors


def _first_after(vehicle: int, successors: dict[int, list[int]], is_wanted: Callable[[int], bool]) -> Iterator[int]:
    """Yield the first wanted vehicle on each way on from a vehicle."""
    seen = {vehicle}
    waiting = [vehicle]
    while waiting:
        for successor in set(successors.get(waiting.pop(), [])) - seen:
            seen.add(successor)
            if is_wanted(successor):
                yield successor
            else:
                waiting.append(successor)
