"""The questions between one place and every stop, with plain tables as answers. `Network` documents each.

`Questions` also holds the lookups that all other kinds of question share, so those take it as their network.
"""

import math
from functools import cached_property

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Picked, Texts, quickest_first, time_columns
from esdg.planning.ends import Ends, note_positions
from esdg.planning.places import PlaceFinder, Where
from esdg.planning.request import Request
from esdg.planning.stop_table import Moment, StopTable
from esdg.routing.instance import NetworkInstance
from esdg.routing.planner import solve, time_to_cover
from esdg.routing.query import Places, Query, share_of
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED


class Questions:
    """The questions about one place on one network, and the lookups that all kinds of question share."""

    def __init__(self, instance: NetworkInstance) -> None:
        self.instance = instance
        self.contents = instance.contents

    @cached_property
    def finder(self) -> PlaceFinder:
        """The finder of the places that users name. Making it warns, once, of what the network lacks."""
        notes.warn(notes.on_the_network(self.contents.about))
        return PlaceFinder(self.contents)

    @cached_property
    def stop_texts(self) -> dict[str, Texts]:
        """The stops' ids and names, by column, for answers to pick from."""
        return {key: Texts(self.contents.stops[key]) for key in ("stop_id", "stop_name")}

    @cached_property
    def trip_texts(self) -> dict[str, Texts]:
        """The trips' routes, ids and headsigns, by column, for answers to pick from."""
        trips = self.contents.timetable.trips
        return {key: Texts(trips.get(key, [])) for key in ("route_id", "route_name", "trip_id", "headsign")}

    def earliest_arrival(self, stop: Where, request: Request) -> StopTable:
        """Return when each stop is first reached by a traveller who is ready at the request's time."""
        query = self._query(stop, request)
        return self._stop_table(query, Moment("arrival", query.times[0], 1))

    def latest_departure(self, to: Where, request: Request) -> StopTable:
        """Return the last time to leave each stop and still arrive by the request's deadline."""
        query = self._query(to, request)
        return self._stop_table(query, Moment("departure", query.times[0], -1))

    def fastest_duration(self, stop: Where, request: Request) -> StopTable:
        """Return how long the fastest trip to each stop takes."""
        return self._stop_table(self._query(stop, request))

    def best_departures(self, stop: Where, request: Request) -> Table:
        """Return when the fastest trip to each stop leaves and arrives."""
        stops, start, duration = self._fastest_trips(stop, request)
        return self._trip_table(stops, start, duration)

    def best_start_counts(self, stop: Where, request: Request) -> Table:
        """Return for each departure time how many stops have their fastest trip start then."""
        _, start, _ = self._fastest_trips(stop, request)
        starts, counts = np.unique(start[start != UNREACHED], return_counts=True)
        total = int(counts.sum())
        percents = [round(100 * count / total, 2) for count in counts.tolist()]
        return time_columns(departure=starts) | {"stops": counts.tolist(), "percent": percents}

    def farthest(self, stop: Where, request: Request) -> Table:
        """Return the row of the stop whose fastest trip takes longest, or no row if none is reached."""
        stops, start, duration = self._fastest_trips(stop, request)
        reached = [len(stops)] if len(stops) else []
        return self._trip_table(stops[-1:], start[-1:], duration[-1:]) | {"reached": reached}

    def coverage(self, stop: Where, hours: float, request: Request) -> StopTable:
        """Return the stops whose fastest trip takes at most some hours."""
        if not number(hours, "the hours") >= 0:
            raise EsdgError(f"the hours must be 0 or more, not {hours}")
        seconds = math.floor(round(min(3600 * float(hours), LATEST), 6))
        return self.fastest_duration(stop, request.within(seconds))

    def time_to_cover(self, stop: Where, percent: float, request: Request) -> Table:
        """Return the time needed to reach a share of the stops: each by its best departure, and all by a single one."""
        if not 0 < number(percent, "the percentage") <= 100:
            raise EsdgError(f"the percentage must be above 0 and at most 100, not {percent}")
        all_stops = self.instance.real_stops
        count = share_of(all_stops, float(percent))
        query = self._query(stop, request)
        duration, single_duration, single_start = time_to_cover(self.instance, query, count)
        if duration == UNREACHED:
            notes.warn([f"fewer than {count:,} of the {all_stops:,} stops can be reached"])
        times = time_columns(duration=[duration], single_duration=[single_duration], single_departure=[single_start])
        return {"percent": [percent], "stops": [count], **times}

    def _fastest_trips(self, stop: Where, request: Request) -> tuple[Array, Array, Array]:
        """Return the stops that can be reached, the quickest first, with their best starts and durations."""
        seconds, starts = solve(self.instance, self._query(stop, request)._replace(starts=True))
        stops, duration = quickest_first(seconds)
        return stops, starts[stops], duration

    def _query(self, where: Where, request: Request) -> Query:
        """Return the query between one place and every stop."""
        query = request.query(self.contents, self._place(where, request))
        notes.note_request(self.contents, request, query)
        return query

    def _place(self, where: Where, request: Request) -> Places:
        """Return the one place of a question as its own stops, or as those that are a walk away."""
        found = self.finder.find(where)
        if found.stops and request.access is None:  # there is no walk to find, and none to remark on
            return Places.one(found.stops)
        end = Ends.of_list(self.contents, [found], request.allowed_access(self.contents))
        if not len(end.places.stop):
            raise EsdgError(end.why_no_stop())
        note_positions(request.access, without_stops=False, positions=end)
        return end.places

    def _trip_table(self, stops: Array, start: Array, duration: Array) -> Table:
        """Return the table of the trips to some stops. One that needs no vehicle has no departure and no arrival."""
        arrival = np.where(start == UNREACHED, start, start + duration)
        stop_columns = {key: Picked(texts, stops) for key, texts in self.stop_texts.items()}
        return stop_columns | time_columns(departure=start, arrival=arrival, duration=duration)

    def _stop_table(self, query: Query, moment: Moment | None = None) -> StopTable:
        """Answer a query between one place and every stop."""
        seconds = solve(self.instance, query)[0]
        return StopTable(self.stop_texts["stop_id"], self.stop_texts["stop_name"], seconds, moment)

    def stops(self, text: str) -> Table:
        """Return the stops and stations that match a text, with the routes that call at each."""
        finder = PlaceFinder(self.contents)  # a new one, as a search needs no warnings about the network
        rows = finder.search(str(text))
        routes_at = self._routes_at({stop for row in rows for stop in finder.served(row)})
        routes = []
        for row in rows:
            names = {route for stop in finder.served(row) for route in routes_at[stop]}
            routes.append(", ".join(sorted(names)))

        def column(key: str) -> list[object]:
            return [self.contents.stops[key][row] for row in rows]

        return {
            "stop_id": column("stop_id"),
            "stop_name": column("stop_name"),
            "routes": routes,
            "station": column("parent"),
            "lat": column("lat"),
            "lon": column("lon"),
        }

    def _routes_at(self, stops: set[int]) -> dict[int, set[str]]:
        """Return the names of the routes that call at each of some stops. A route without a name goes by its id."""
        timetable = self.contents.timetable
        routes_at: dict[int, set[str]] = {stop: set() for stop in stops}
        if not len(timetable.vehicles.trip):
            return routes_at
        labels = zip(timetable.trips.get("route_name", []), timetable.trips.get("route_id", []), strict=True)
        name_of_trip = np.array([name or route_id for name, route_id in labels], object)
        names, route_of_trip = np.unique(name_of_trip, return_inverse=True)
        is_wanted = np.zeros(self.instance.real_stops, bool)
        is_wanted[list(stops)] = True
        for stop_of_hop in timetable.connections[:2]:  # the hops' origins, and then their destinations
            hops = np.flatnonzero(is_wanted[stop_of_hop])
            vehicles = np.searchsorted(timetable.vehicles.first, hops, "right") - 1
            route_and_stop = route_of_trip[timetable.vehicles.trip[vehicles]] << 32 | stop_of_hop[hops]
            for packed in np.unique(route_and_stop).tolist():
                route, stop = divmod(packed, 1 << 32)
                routes_at[stop].add(names[route])
        return routes_at
