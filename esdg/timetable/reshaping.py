"""Timetables made from others: with fewer hops, other times or more vehicles. None is changed in place.

Stops and trips keep their rows, whether or not a vehicle still has them. `renumbered` then puts that in order.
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


def stops_served(timetable: Timetable, vehicles: Array) -> set[int]:
    """Return the stops at which a mask of vehicles call."""
    hops = per_hop(timetable, vehicles)
    return set(np.union1d(*(end[hops] for end in timetable.connections[:2])).tolist())


def with_hops(timetable: Timetable, kept: Array) -> Timetable:
    """Return the timetable with some of its connections. A vehicle left with none goes, with its continuations."""
    fleet, rows = timetable.vehicles, np.flatnonzero(kept)
    hops = np.diff(rows.searchsorted(fleet.first))
    runs = hops > 0
    number, joined = (np.cumsum(runs) - 1).astype(np.uint32), runs[fleet.from_vehicle] & runs[fleet.to_vehicle]
    vehicles = Vehicles(
        offsets(hops[runs]),
        fleet.trip[runs],
        _if_any(fleet.restrictions(len(kept))[rows]),
        number[fleet.from_vehicle[joined]],
        number[fleet.to_vehicle[joined]],
    )
    connections, headways = timetable.connections.take(rows), timetable.headways.take(runs)
    return replace(timetable, connections=connections, vehicles=vehicles, headways=headways)


def with_vehicles(timetable: Timetable, kept: Array) -> Timetable:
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


def copies(timetable: Timetable, models: Array, start: Array) -> Timetable:
    """Return a timetable of copies of the vehicles `models`. Each leaves at its `start`, and has no continuation."""
    fleet, edges = timetable.vehicles, timetable.connections
    hops = np.diff(fleet.first)[models]
    rows, later = ranges(fleet.first[models], hops), np.repeat(start - starts(timetable)[models], hops)
    copied = edges.take(rows)
    return replace(
        timetable,
        connections=Connections.of(*copied[:2], copied.departure + later, copied.arrival + later),
        vehicles=Vehicles(offsets(hops), fleet.trip[models], _if_any(fleet.restrictions(len(edges.origin))[rows])),
        headways=Headways(),
    )


def joined(parts: Sequence[Timetable]) -> Timetable:
    """Return the last timetable with the vehicles of all in turn. They must number their stops and trips alike."""
    fleets = [part.vehicles for part in parts]
    before = offsets(np.array([len(fleet.trip) for fleet in fleets]))[:-1]
    vehicles = Vehicles(
        offsets(np.concatenate([np.diff(fleet.first) for fleet in fleets])),
        np.concatenate([fleet.trip for fleet in fleets]),
        _if_any(np.concatenate([fleet.restrictions(fleet.first[-1]) for fleet in fleets])),
        np.concatenate([fleet.from_vehicle + count for fleet, count in zip(fleets, before, strict=True)]),
        np.concatenate([fleet.to_vehicle + count for fleet, count in zip(fleets, before, strict=True)]),
    )
    headways = [part.headways.in_full(len(part.vehicles.trip)) for part in parts]
    return replace(
        parts[-1],
        connections=Connections.of(*map(np.concatenate, zip(*(part.connections for part in parts), strict=True))),
        vehicles=vehicles,
        headways=Headways.of(*map(np.concatenate, zip(*headways, strict=True))),
    )


def renumbered(timetable: Timetable) -> Timetable:
    """Return the timetable with the stops that have service first, and without the trips that have no vehicle."""
    edges, fleet = timetable.connections, timetable.vehicles
    served = np.zeros(len(timetable.stops["stop_id"]), bool)
    served[edges.origin] = served[edges.destination] = True
    runs = np.bincount(fleet.trip, minlength=len(timetable.trips["trip_id"])) > 0
    stop, trip = ((np.cumsum(mask) - 1).astype(np.uint32) for mask in (served, runs))
    return replace(
        timetable,
        stop_count=int(served.sum()),
        stops=rows_of(timetable.stops, np.argsort(~served, kind="stable")),
        connections=Connections.of(stop[edges.origin], stop[edges.destination], *edges[2:]),
        vehicles=fleet._replace(trip=trip[fleet.trip]),
        trips=rows_of(timetable.trips, np.flatnonzero(runs)),
    )


def rows_of(table: Table, rows: Array) -> Table:
    chosen = rows.tolist()
    return {name: [column[row] for row in chosen] for name, column in table.items()}


def _if_any(restriction: Array) -> Array:
    return restriction if restriction.any() else restriction[:0]
