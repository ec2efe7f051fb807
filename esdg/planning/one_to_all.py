"""The questions from one origin, in users' terms and with plain tables as answers. `Network` documents each."""

import math
from functools import cached_property

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Picked, Texts, reached, time_columns
from esdg.planning.ends import Ends, note_positions
from esdg.planning.longer_walks import Gains, note_longer_walk, quicker
from esdg.planning.places import PlaceFinder, Where
from esdg.planning.request import Request
from esdg.routing.instance import NetworkInstance
from esdg.routing.planner import solve
from esdg.routing.query import Query, share_of
from esdg.routing.rider.search.engine import time_to_cover
from esdg.support.arrays import NONE, Array
from esdg.support.errors import EsdgError, number
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED


class Questions:
    """One network, with the lookups that its questions share."""

    def __init__(self, instance: NetworkInstance) -> None:
        self.instance, self.contents, self._count = instance, instance.contents, instance.real_stops

    @cached_property
    def finder(self) -> PlaceFinder:
        """Finds the stops that users name. The first question makes it, and so warns once of what the network lacks."""
        notes.warn(notes.on_the_network(self.contents.about))
        return PlaceFinder(self.contents)

    @cached_property
    def stop_texts(self) -> dict[str, Texts]:
        return {key: Texts(self.contents.stops[key]) for key in ("stop_id", "stop_name")}

    @cached_property
    def trip_texts(self) -> dict[str, Texts]:
        trips = self.contents.timetable.trips
        return {key: Texts(trips.get(key, [])) for key in ("route_id", "route_name", "trip_id", "headsign")}

    def earliest_arrival(self, stop: Where, request: Request) -> Table:
        query, (seconds,) = self._solved(stop, request)
        rows, duration = reached(seconds)
        return self._picked(rows) | time_columns(arrival=query.times[0] + duration, duration=duration)

    def latest_departure(self, to: Where, request: Request) -> Table:
        query, (seconds,) = self._solved(to, request)
        rows, duration = reached(seconds)
        return self._picked(rows) | time_columns(departure=query.times[0] - duration, duration=duration)

    def fastest_duration(self, stop: Where, request: Request) -> Table:
        _, (seconds,) = self._solved(stop, request)
        rows, duration = reached(seconds)
        return self._picked(rows) | time_columns(duration=duration)

    def best_departures(self, stop: Where, request: Request) -> Table:
        return self._departures(*self._fastest(stop, request))

    def best_start_counts(self, stop: Where, request: Request) -> Table:
        start = self._fastest(stop, request)[1]
        starts, counts = np.unique(start[start != UNREACHED], return_counts=True)
        percents = [round(100 * count / int(counts.sum()), 2) for count in counts.tolist()]
        return time_columns(departure=starts) | {"stops": counts.tolist(), "percent": percents}

    def farthest(self, stop: Where, request: Request) -> Table:
        def gains(usual: Array, longer: Array) -> Array:
            return quicker(usual, longer) & (usual >= usual.max(where=usual != UNREACHED, initial=0))

        columns = self._fastest(stop, request, gains)
        count = len(columns[0])
        return self._departures(*(column[-1:] for column in columns)) | {"reached": [count][:count]}

    def coverage(self, stop: Where, hours: float, request: Request) -> Table:
        if not number(hours, "the hours") >= 0:
            raise EsdgError(f"the hours must be 0 or more, not {hours}")
        seconds = math.floor(round(min(3600 * float(hours), LATEST), 6))
        return self.fastest_duration(stop, request.within(seconds))

    def time_to_cover(self, stop: Where, percent: float, request: Request) -> Table:
        if not 0 < number(percent, "the percentage") <= 100:
            raise EsdgError(f"the percentage must be above 0 and at most 100, not {percent}")
        count = share_of(self._count, float(percent))
        end, query = self._query(stop, request)
        duration, single_duration, single_start = time_to_cover(self.instance, query, count)

        def gains(usual: Array, longer: Array) -> Array:
            return quicker(usual, longer) & quicker(np.array(duration), np.sort(longer, axis=None)[count - 1])

        if len(end.positioned) and request.walks_by_default(self.contents):
            self._note_longer_walk(request, end, solve(self.instance, query)[0], gains)
        if duration == UNREACHED:
            notes.warn([f"fewer than {count:,} of the {self._count:,} stops can be reached"])
        single = time_columns(single_duration=[single_duration], single_departure=[single_start])
        return {"percent": [percent], "stops": [count], **time_columns(duration=[duration]), **single}

    def stops(self, text: str) -> Table:
        finder, stops = PlaceFinder(self.contents), self.contents.stops
        rows = finder.search(str(text))
        routes = self._routes({stop for row in rows for stop in finder.served(row)})
        calling = [sorted({route for stop in finder.served(row) for route in routes[stop]}) for row in rows]
        return (
            {key: [stops[key][row] for row in rows] for key in ("stop_id", "stop_name")}
            | {"routes": [", ".join(names) for names in calling], "station": [stops["parent"][row] for row in rows]}
            | {axis: [stops[axis][row] for row in rows] for axis in ("lat", "lon")}
        )

    def _routes(self, stops: set[int]) -> dict[int, set[str]]:
        timetable, wanted = self.contents.timetable, np.zeros(self._count, bool)
        wanted[list(stops)] = bool(len(timetable.vehicles.trip))
        routes: dict[int, set[str]] = {stop: set() for stop in stops}
        labels = zip(timetable.trips.get("route_name", []), timetable.trips.get("route_id", []), strict=True)
        names, route = np.unique(np.array([name or key for name, key in labels], object), return_inverse=True)
        for column in timetable.connections[:2]:
            rows = np.flatnonzero(wanted[column])
            trips = timetable.vehicles.trip[np.searchsorted(timetable.vehicles.first, rows, "right") - 1]
            for pair in np.unique(route[trips] << 32 | column[rows]).tolist():
                routes[pair & NONE].add(names[pair >> 32])
        return routes

    def _query(self, where: Where, request: Request) -> tuple[Ends, Query]:
        """Return one end, and the query between it and every stop."""
        end = Ends.of_list(self.contents, [self.finder.find(where)], request.access)
        if not len(end.places.stop):
            raise EsdgError(end.why_stopless())
        note_positions(request.access, False, positions=end)
        query = request.query(self.contents, end.places)
        notes.note_request(self.contents, request, query)
        return end, query

    def _solved(
        self, where: Where, request: Request, starts: bool = False, gains: Gains = quicker
    ) -> tuple[Query, Array]:
        """Return the query between one end and every stop, and its answers by column and stop."""
        end, query = self._query(where, request)
        answers = solve(self.instance, query._replace(starts=True) if starts else query)
        if len(end.positioned):
            self._note_longer_walk(request, end, answers[0], gains)
        return query, answers

    def _note_longer_walk(self, request: Request, end: Ends, seconds: Array, gains: Gains) -> None:
        note_longer_walk(self.instance, request, end, Ends.of_stops(self.contents), seconds, gains)

    def _fastest(self, stop: Where, request: Request, gains: Gains = quicker) -> tuple[Array, Array, Array]:
        """Return the stops that can be reached, the quickest first, with their best starts and durations."""
        _, (durations, starts) = self._solved(stop, request, True, gains)
        rows, duration = reached(durations)
        return rows, starts[rows], duration

    def _departures(self, rows: Array, start: Array, duration: Array) -> Table:
        arrival = np.where(start == UNREACHED, start, start + duration)
        return self._picked(rows) | time_columns(departure=start, arrival=arrival, duration=duration)

    def _picked(self, rows: Array) -> Table:
        return {key: Picked(texts, rows) for key, texts in self.stop_texts.items()}
