"""Through hops: the moves of vehicles that end one trip at one stop, and start the next at another with riders aboard.

A through hop is a vehicle of its own with a single connection, which lets riders board at the first of those stops and
alight at the second. It belongs to the trip that ends. That trip's vehicle continues both as the through hop and as
the next trip, and the through hop continues as the next trip too. So no algorithm needs to know of through hops.

The GTFS reader makes them. The functions here keep them in step with the two trips when a timetable is changed.
"""

import numpy as np

from esdg.support.arrays import Array
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import with_vehicles
from esdg.timetable.vehicles import THROUGH_HOP


def is_through_hop(timetable: Timetable) -> Array:
    """Return a mask of the vehicles that are through hops."""
    vehicles = timetable.vehicles
    return vehicles.restrictions(len(timetable.connections.origin))[vehicles.first[:-1]] & THROUGH_HOP > 0


def through_services(timetable: Timetable) -> int:
    """Return how often one trip continues as another."""
    vehicles = timetable.vehicles
    is_hop = is_through_hop(timetable)
    return int((~is_hop[vehicles.from_vehicle] & ~is_hop[vehicles.to_vehicle]).sum())


def move_through_hops(timetable: Timetable, departure: Array, arrival: Array) -> None:
    """Let each through hop wait as long as before for the trip that it follows, given the trips' new times.

    It still arrives when it did, unless that trip is now later. `departure` and `arrival` are changed in place.
    """
    old = timetable.connections
    vehicles = timetable.vehicles
    leads_to_a_hop = is_through_hop(timetable)[vehicles.to_vehicle]
    before, hop = (side[leads_to_a_hop] for side in vehicles.joins)
    arrival[hop] = np.maximum(old.arrival[hop], arrival[before])
    departure[hop] = np.minimum(arrival[before] + (old.departure[hop] - old.arrival[before]), arrival[hop])


def is_loose_hop(timetable: Timetable, changed_trips: Array | None = None) -> Array:
    """Return a mask of the through hops that no longer join the end of one trip to the start of another.

    The vehicle before a through hop may have ended before midnight, and so be missing from the timetable. It is
    therefore looked for only if its trip is among the `changed_trips`.
    """
    vehicles = timetable.vehicles
    before, after = vehicles.joins
    is_hop = is_through_hop(timetable)
    is_joined = timetable.connections.destination[before] == timetable.connections.origin[after]
    is_joined &= is_hop[vehicles.from_vehicle] != is_hop[vehicles.to_vehicle]
    every_vehicle = np.arange(len(vehicles.trip))
    is_loose = ~np.isin(every_vehicle, vehicles.from_vehicle[is_joined])
    if changed_trips is not None:
        is_loose |= ~np.isin(every_vehicle, vehicles.to_vehicle[is_joined]) & np.isin(vehicles.trip, changed_trips)
    return np.asarray(is_loose & is_hop)


def without_loose_hops(timetable: Timetable, changed_trips: Array | None = None) -> Timetable:
    """Return the timetable without the through hops that `is_loose_hop` finds."""
    is_loose = is_loose_hop(timetable, changed_trips)
    return with_vehicles(timetable, ~is_loose) if is_loose.any() else timetable
