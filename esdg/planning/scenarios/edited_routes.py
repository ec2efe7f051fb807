"""The record of the routes that a scenario has changed or removed, from which maps draw them.

It comes from comparing the timetables before and after, and so holds for every kind of edit.
"""

from dataclasses import replace

import numpy as np

from esdg.support.arrays import Array, sort_rows, starts_of_runs
from esdg.timetable.model import EditedRoute, Timetable
from esdg.timetable.reshaping import per_hop, vehicles_of, with_vehicles
from esdg.timetable.through_hops import is_through_hop

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def with_edited_routes(after: Timetable, before: Timetable, picked: set[str]) -> Timetable:
    """Return the timetable `after` a scenario, with a further row of `edited_routes` for each route that differs.

    Only the routes that the scenario has `picked` are compared. Both timetables must number their stops alike.
    """
    old = _digests(_only(before, picked))
    new = _digests(_only(after, picked))
    edited = {route for route in old if old[route] != new.get(route)}
    old_links = route_links(before, edited)
    new_links = route_links(after, edited)
    names = dict(zip(before.trips["route_id"], before.trips["route_name"], strict=True))
    rows = before.each_edited_route()
    for route in sorted(edited):
        lost_links = sorted(map(list, old_links[route] - new_links[route]))
        rows.append(EditedRoute(route, names[route], route not in new, lost_links))
    return replace(after, edited_routes={name: [getattr(row, name) for row in rows] for name in EditedRoute._fields})


def route_links(timetable: Timetable, routes: set[str]) -> dict[str, set[tuple[str, ...]]]:
    """Return for each of some routes the pairs of stops that it runs between, each as two ids in sorted order."""
    timetable = _only(timetable, routes)
    route_ids, route_of_vehicle = _routes(timetable)
    hops = timetable.connections
    columns = sort_rows(per_hop(timetable, route_of_vehicle), hops.origin, hops.destination)
    stop_ids = timetable.stops["stop_id"]
    links: dict[str, set[tuple[str, ...]]] = {route: set() for route in routes}
    for route, *stops in np.column_stack(columns)[starts_of_runs(*columns)].tolist():
        links[route_ids[route]].add(tuple(sorted(stop_ids[stop] for stop in stops)))
    return links


def _only(timetable: Timetable, routes: set[str]) -> Timetable:
    """Return the timetable of some routes, without through hops, which go when the route that they lead to does."""
    return with_vehicles(timetable, vehicles_of(timetable, routes) & ~is_through_hop(timetable))


def _digests(timetable: Timetable) -> dict[str, int]:
    """Return for each route that runs a hash of its hops' stops, times and headways, whatever their order."""
    vehicles = timetable.vehicles
    headway = per_hop(timetable, timetable.headways.in_full(len(vehicles.trip)).seconds)
    hashes = np.ones(len(headway), np.uint64)
    for column in (*timetable.connections, headway):
        hashes ^= column.astype(np.uint64)
        hashes *= _MIXER
        hashes ^= hashes >> np.uint64(32)
    route_ids, route_of_vehicle = _routes(timetable)
    digests = np.zeros(len(route_ids), np.uint64)
    np.add.at(digests, route_of_vehicle, np.add.reduceat(hashes, vehicles.first[:-1]))
    return {route_ids[route]: int(digests[route]) for route in np.unique(route_of_vehicle)}


def _routes(timetable: Timetable) -> tuple[list[str], Array]:
    """Return the ids of the routes, and each vehicle's index among them."""
    numbers: dict[str, int] = {}
    route_of_trip = [numbers.setdefault(route, len(numbers)) for route in timetable.trips["route_id"]]
    return list(numbers), np.array(route_of_trip, np.uint32)[timetable.vehicles.trip]
