"""The timetable as users' algorithms get it. These records are public, and so stay apart from our own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from esdg.algorithms.instance import Instance
from esdg.support.arrays import Array, Indexes, Times, owners, stable_order
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


class PluginVehicles(NamedTuple):
    vehicle: Indexes
    can_board: Array
    can_alight: Array
    from_vehicle: Indexes
    to_vehicle: Indexes


class PluginFootpaths(NamedTuple):
    first: Indexes
    stop: Indexes
    seconds: Times
    change_seconds: Times


class PluginPositions(NamedTuple):
    lat: Array
    lon: Array


def inputs_for(instance: Instance, needs: Sequence[str], pruned: bool) -> tuple[Connections, dict[str, Any]]:
    """Return the connections in order of departure and then arrival, and a record for each need."""
    edges = instance.links.connections() if pruned else instance.connections
    order = stable_order(edges.departure, edges.arrival)
    return edges.take(order), {need: NEEDS[need](instance, order) for need in needs}


def _vehicles(instance: Instance, order: Indexes) -> PluginVehicles:
    own = instance.vehicles
    barred = own.restrictions(len(order))[order]
    allowed = barred & NO_BOARDING == 0, barred & NO_ALIGHTING == 0
    return PluginVehicles(owners(own.first)[order], *allowed, own.from_vehicle.copy(), own.to_vehicle.copy())


def _footpaths(instance: Instance, order: Indexes) -> PluginFootpaths:
    paths = instance.footpaths
    return PluginFootpaths(paths.first_path.copy(), paths.stop.copy(), paths.seconds.copy(), paths.change_times(0))


def _positions(instance: Instance, order: Indexes) -> PluginPositions:
    return PluginPositions(instance.positions.lat.copy(), instance.positions.lon.copy())


NEEDS = {"vehicles": _vehicles, "footpaths": _footpaths, "positions": _positions}
