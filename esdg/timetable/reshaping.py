"""Timetables made from others: with fewer hops, other times or more vehicles. None is changed in place.

Stops and trips keep their rows, whether or not a vehicle still has them. `renumbered` tidies that up afterwards.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esdg.support.arrays import Array, offsets, ranges
from esdg.support.tabular import Table
from esdg.timetable.connections import Connections
from esdg.timetable.model import Timetable
from esdg.timetable.vehicles import Headways, Vehicles


def per_hop(timetable: Timetable, per_vehicle: Array) -> Array:
    """Return each vehicle's value once for each of its connections."""
    return np.repeat(per_vehicle, np.diff(timetable.vehicles.first))


def starts(timetable: Timetable) -> Array:
    """Return when each vehicle leaves its first stop."""
    return timetable.connections.departure[timetable.vehicles.first[:-1]].astype(np.int64)


def ends(timetable: Timetable) -> Array:
    """Return when each vehicle arrives at its last stop."""
    return timetable.connections.arrival[timetable.vehicles.first[1:] - 1].astype(np.int64)


def routes_of(timetable: Timetable, vehicles: Array) -> set[str]:
    """Return the ids of the routes of the vehicles in a mask."""
    return {timetable.trips["route_id"][trip] for trip in np.unique(timetable.vehicles.trip[vehicles]).tolist()}


def vehicles_of(timetable: Timetable, routes: set[str]) -> Array:
    """Return a mask of the vehicles of the routes with these ids."""
    is_chosen = np.array([route in routes for route in timetable.trips["route_id"]], bool)
    return np.asarray(is_chosen[timetable.vehicles.trip])


def stops_served(timetable: Timetable, vehicles: Array) -> set[int]:
    """Return the stops at which some vehicles call. `vehicles` is a mask."""
    hops = per_hop(timetable, vehicles)
    connections = timetable.connections
    return set(np.union1d(connections.origin[hops], connections.destination[hops]).tolist())


def with_hops(timetable: Timetable, kept: Array) -> Timetable:
    """Return the timetable with only the connections in the mask `kept`.

    A vehicle that is left with none goes, and so do its continuations.
    """
    fleet = timetable.vehicles
    rows = np.flatnonzero(kept)
    hops = np.diff(rows.searchsorted(fleet.first))
    runs = hops > 0
    number = _new_numbers(runs)
    both_run = runs[fleet.from_vehicle] & runs[fleet.to_vehicle]
    vehicles = Vehicles(
        offsets(hops[runs]),
        fleet.trip[runs],
        stored_restrictions(fleet.restrictions(len(kept))[rows]),
        number[fleet.from_vehicle[both_run]],
        number[fleet.to_vehicle[both_run]],
    )
    connections = timetable.connections.take(rows)
    headways = timetable.headways.take(runs)
    return replace(timetable, connections=connections, vehicles=vehicles, headways=headways)


def with_vehicles(timetable: Timetable, kept: Array) -> Timetable:
    """Return the timetable with only the vehicles in the mask `kept`."""
    return with_hops(timetable, per_hop(timetable, kept))


def retimed(timetable: Timetable, departure: Array, arrival: Array) -> Timetable:
    """Return the timetable with other times. A vehicle no longer continues as one that leaves before it arrives."""
    fleet = timetable.vehicles
    before, after = fleet.joins
    meet = arrival[before] <= departure[after]
    return replace(
        timetable,
        connections=Connections.of(*timetable.connections[:2], departure, arrival),
        vehicles=fleet._replace(from_vehicle=fleet.from_vehicle[meet], to_vehicle=fleet.to_vehicle[meet]),
    )


def with_continuations(timetable: Timetable, before: Array, after: Array) -> Timetable:
    """Return the timetable in which each of the vehicles `before` also goes on as the one `after` it."""
    fleet = timetable.vehicles
    pairs = np.hstack([[fleet.from_vehicle, fleet.to_vehicle], [before, after]])
    from_vehicle, to_vehicle = np.unique(pairs, axis=1).astype(np.uint32, order="C")
    return replace(timetable, vehicles=fleet._replace(from_vehicle=from_vehicle, to_vehicle=to_vehicle))


def copies(timetable: Timetable, models: Array, start: Array) -> Timetable:
    """Return a timetable of copies of the vehicles `models`. Each leaves at its `start`, and has no continuation."""
    fleet = timetable.vehicles
    hops = np.diff(fleet.first)[models]
    rows = ranges(fleet.first[models], hops)
    later = np.repeat(start - starts(timetable)[models], hops)
    copied = timetable.connections.take(rows)
    restriction = fleet.restrictions(len(timetable.connections.origin))[rows]
    return replace(
        timetable,
        connections=Connections.of(*copied[:2], copied.departure + later, copied.arrival + later),
        vehicles=Vehicles(offsets(hops), fleet.trip[models], stored_restrictions(restriction)),
        headways=Headways(),
    )


def joined(parts: Sequence[Timetable]) -> Timetable:
    """Return a timetable with the vehicles of all the parts in turn, and the tables of the last.

    The parts must number their stops and trips alike.
    """
    fleets = [part.vehicles for part in parts]
    before = offsets(np.array([len(fleet.trip) for fleet in fleets]))[:-1]
    vehicles = Vehicles(
        offsets(np.concatenate([np.diff(fleet.first) for fleet in fleets])),
        np.concatenate([fleet.trip for fleet in fleets]),
        stored_restrictions(np.concatenate([fleet.restrictions(fleet.first[-1]) for fleet in fleets])),
        np.concatenate([fleet.from_vehicle + count for fleet, count in zip(fleets, before, strict=True)]),
        np.concatenate([fleet.to_vehicle + count for fleet, count in zip(fleets, before, strict=True)]),
    )
    headways = [part.headways.in_full(len(part.vehicles.trip)) for part in parts]
    return replace(
        parts[-1],
        connections=Connections.of(*_stacked([part.connections for part in parts])),
        vehicles=vehicles,
        headways=Headways.of(*_stacked(headways)),
    )


def renumbered(timetable: Timetable) -> Timetable:
    """Return the timetable with the stops that have service first, and without the trips that have no vehicle."""
    hops = timetable.connections
    fleet = timetable.vehicles
    served = np.zeros(len(timetable.stops["stop_id"]), bool)
    served[hops.origin] = served[hops.destination] = True
    runs = np.bincount(fleet.trip, minlength=len(timetable.trips["trip_id"])) > 0
    stop = _new_numbers(served)
    trip = _new_numbers(runs)
    return replace(
        timetable,
        stop_count=int(served.sum()),
        stops=rows_of(timetable.stops, np.argsort(~served, kind="stable")),
        connections=Connections.of(stop[hops.origin], stop[hops.destination], hops.departure, hops.arrival),
        vehicles=fleet._replace(trip=trip[fleet.trip]),
        trips=rows_of(timetable.trips, np.flatnonzero(runs)),
    )


def rows_of(table: Table, rows: Array) -> Table:
    """Return a table with some of its rows, given by number."""
    chosen = rows.tolist()
    return {name: [column[row] for row in chosen] for name, column in table.items()}


def _new_numbers(kept: Array) -> Array:
    """Return the number that each row of a mask has once the others are dropped."""
    return (np.cumsum(kept) - 1).astype(np.uint32)


def _stacked(parts: Sequence[Sequence[Array]]) -> list[Array]:
    """Return the columns of several tables, each joined end to end."""
    return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]


def stored_restrictions(restriction: Array) -> Array:
    """Return the restrictions as `Vehicles` stores them: empty if no connection has one."""
    return restriction if restriction.any() else restriction[:0]
