"""The map of travel times: from one place to stops, points or zones, and isochrones around one place or several."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.ends import Ends, note_positions
from esdg.planning.isochrones import Isochrones, isochrones, note_coarse_cell, united
from esdg.planning.maps import colours, scales
from esdg.planning.maps.picture import Area, Dot, Picture, check_drawable, time_of_travel, warn_of_stops_left_off
from esdg.planning.matrices import Matrix
from esdg.planning.notes import timetable_facts
from esdg.planning.one_to_all import Questions
from esdg.planning.places import End, PlaceFinder, check_positions
from esdg.planning.request import Request, parse_cutoffs, seconds_within
from esdg.planning.tables.points import as_points
from esdg.planning.tables.reading import is_table
from esdg.routing.query import EVERY_STOP
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.progress import progress
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents


class Centres(NamedTuple):
    """The places around which a map is drawn: its origins, or for a deadline its destinations."""

    ends: list[End]
    ids: list[Any] | None = None
    """The id that each centre's isochrones carry. A place that is given alone, in no list or table, has none."""

    @classmethod
    def of(cls, finder: PlaceFinder, given: Any) -> "Centres":
        """Return the centres for one place, a list of places, or a table of points or zones."""
        if _is_one_place(given):
            return cls([finder.find(given)])
        if points := as_points(given, "the table of places"):
            check_positions(finder.contents, points.lat, points.lon, points.name)
            ids = points.ids.tolist()
            positions = zip(points.lat.tolist(), points.lon.tolist(), strict=True)
            return cls([End(str(name), [], position) for name, position in zip(ids, positions, strict=True)], ids)
        places = (place.tolist() if isinstance(place, np.ndarray) else place for place in given)
        by_label = {end.label: end for end in map(finder.find, places)}
        if not by_label:
            raise EsdgError("the list of places is empty")
        return cls(list(by_label.values()), list(by_label))

    def name(self, contents: Contents) -> str:
        """Return what the map's title calls the centres."""
        if len(self.ends) > 1:
            return f"{len(self.ends):,} places"
        (end,) = self.ends
        if end.position:
            return end.label
        return contents.stops["stop_name"][end.stops[0]] or end.label

    def positions(self, contents: Contents) -> list[tuple[float, float]]:
        """Return where the centres are. One made of stops is at the first of them with a position, or is left out."""
        lat = contents.stops["lat"]
        lon = contents.stops["lon"]
        positions: list[tuple[float, float]] = []
        for end in self.ends:
            of_stops = [(lat[stop], lon[stop]) for stop in end.stops if lat[stop] is not None]
            positions += [end.position] if end.position else of_stops[:1]
        return positions


def _is_one_place(given: Any) -> bool:
    """Return whether a user gave a single place, and not several. Two numbers are one position."""
    is_position = isinstance(given, tuple | list) and len(given) == 2 and all(isinstance(x, Real) for x in given)
    return is_position or isinstance(given, str) or not (np.iterable(given) or is_table(given))


@dataclass
class TravelMap:
    """A map around some centres, to whose `picture` each method adds a layer. Only isochrones take several centres."""

    questions: Questions
    centres: Centres
    request: Request

    def __post_init__(self) -> None:
        contents = self.questions.contents
        request = self.request
        check_drawable(contents)
        query = request.query(contents, EVERY_STOP)
        notes.note_request(contents, request, query)
        self.picture = Picture(
            contents,
            f"Travel time {'from' if request.by is None else 'to'} {self.centres.name(contents)}",
            [_when(request, contents), *_limits(request, query.draws), *timetable_facts(contents.about)],
            origins=self.centres.positions(contents),
            origin_label="origin" if request.by is None else "destination",
        )

    def add_stops(self, access_matters: bool, breaks: Any) -> Table:
        """Draw the stops with a position. Return stop_id, stop_name, lat, lon and duration_s, the quickest first."""
        breaks = _minutes_of(breaks)
        contents = self.questions.contents
        centre = Ends.of_list(contents, self.centres.ends, self.request.allowed_access(contents))
        if len(centre.without_stops):
            raise EsdgError(centre.why_no_stop())
        note_positions(None if access_matters else self.request.access, False, positions=centre)
        warn_of_stops_left_off(contents.stop_count - len(contents.stop_positions))
        table = {key: contents.stops[key][: contents.stop_count] for key in ("stop_id", "stop_name", "lat", "lon")}
        seconds = self._travel_times(centre, Ends.of_stops(contents), "stops")
        self.picture.shows_every_stop = True
        return self._add_places(table, seconds, "stop_name", breaks)

    def add_points(self, destinations: Any, breaks: Any) -> Table:
        """Draw some points or zones. Return id, lat, lon and duration_s of each, the quickest first."""
        breaks = _minutes_of(breaks)
        points = as_points(destinations, "the table of destinations")
        if not points:
            raise EsdgError("the destinations of a map must be a table of points, with id, lat and lon")
        access = self.request.useful_access(self.questions.contents)
        centre = Ends.of_list(self.questions.contents, self.centres.ends, access)
        ends = Ends.of(self.questions.finder, points, "the table of destinations", access)
        origins, destinations = self.request.oriented(centre, ends)
        note_positions(self.request.access, origins=origins, destinations=destinations)
        table = {"id": points.ids.tolist(), "lat": points.lat.tolist(), "lon": points.lon.tolist()}
        seconds = self._travel_times(centre, ends, "zones" if points.outlines else "points")
        return self._add_places(table, seconds, "id", breaks, points.outlines)

    def add_isochrones(self, minutes: Any, cell: float | None = None, union: bool = False) -> None:
        """Draw each centre's isochrones, or with `union` one for each cutoff. Smaller cutoffs lie on larger ones."""
        minutes = parse_cutoffs(minutes)
        ids = self.centres.ids
        of_each_centre = self._each_isochrones(minutes, cell)
        if union and ids:
            found = [united(of_each_centre)]
            ids = None
        else:
            found = list(of_each_centre)
        if cell is None:
            note_coarse_cell(self.questions.contents, self.request, max(each.cell for each in found))
        for cutoff, colour in zip(minutes[::-1], self._isochrone_colours(len(minutes)), strict=False):
            label = f"within {cutoff:g} min"
            self.picture.area_legend.insert(0, (colour, label))
            for row, each in enumerate(found):
                text = label
                properties = {"minutes": cutoff, "cell_m": each.cell}
                if ids:
                    text = f"{ids[row]}: {label}"
                    properties = {"id": ids[row]} | properties
                self.picture.areas.append(Area(each.areas[cutoff], text, colour, properties))

    def _travel_times(self, centre: Ends, ends: Ends, kind: str) -> Array:
        """Return the seconds between the centre and each end. The subtitle says how many of that `kind` are reached."""
        seconds = Matrix(self.questions.instance, centre, ends, self.request).row()
        self.picture.facts.append(f"{np.count_nonzero(seconds != UNREACHED):,} of {len(seconds):,} {kind} reached")
        return seconds

    def _add_places(
        self, table: Table, seconds: Array, name_column: str, breaks: list[float] | None, outlines: Any = None
    ) -> Table:
        """Draw each place of a table in the colour of its travel time. Return the rows drawn, the quickest first."""
        table["duration_s"] = [None if each == UNREACHED else each for each in seconds.tolist()]
        slowest_first = np.argsort(-seconds, kind="stable").tolist()  # so that the quickest are drawn on top
        rows = [row for row in slowest_first if table["lat"][row] is not None]
        scale = scales.sequential([table["duration_s"][row] for row in rows], are_seconds=True, breaks=breaks)
        bands, self.picture.legend = scale.shade([(colours.MISSING, "not reached")] * len(rows))
        for row, (colour, label) in zip(rows, bands, strict=True):
            properties = {key: column[row] for key, column in table.items() if key not in ("lat", "lon")}
            properties["legend"] = label
            duration = properties["duration_s"]
            text = label if duration is None else f"{math.floor(duration / 60 + 0.5)} min"
            dot = Dot(table["lat"][row], table["lon"][row], f"{properties[name_column]}: {text}", colour, properties)
            self.picture.add_place(dot, outlines[row] if outlines else None)
        return {key: [column[row] for row in reversed(rows)] for key, column in table.items()}

    def _isochrone_colours(self, count: int) -> Iterable[str]:
        """Return the colours of `count` cutoffs, from the largest cutoff to the smallest."""
        if self.picture.zones:
            return cycle(colours.OVER_ZONES)
        shades = np.linspace(len(colours.VIRIDIS) - 2, 0, count).round().astype(int)
        return [colours.VIRIDIS[shade] for shade in shades]

    def _each_isochrones(self, minutes: list[float], cell: float | None) -> Iterator[Isochrones]:
        """Yield each centre's isochrones. Each has a grid of its own, so they are the same as if it were alone."""
        contents = self.questions.contents
        ends = self.centres.ends
        request = self.request.within(seconds_within(minutes[-1]))
        access = request.useful_access(contents)
        if not self.picture.has_places:
            note_positions(None, positions=Ends.of_list(contents, ends, access))
        with progress("isochrones", len(ends), " places") as bar:
            for end in ends:
                centre = Ends.of_list(contents, [end], access)
                found = isochrones(self.questions.instance, centre, minutes, request, cell)
                bar.update()
                yield found


def _minutes_of(breaks: Any) -> list[float] | None:
    """Return a user's breaks between travel times, or None for none."""
    minutes = scales.parse_breaks(breaks)
    if minutes and minutes[0] < 0:
        raise EsdgError(f"the breaks are minutes of travel, so none can be {minutes[0]:g}")
    return minutes


def _when(request: Request, contents: Contents) -> str:
    """Return the subtitle's phrase for the time of travel, which says if the wait for the first vehicle counts."""
    phrase = time_of_travel(request, contents)
    has_percentile = request.between is not None and request.percents is not None
    counts_waiting = request.at is not None or request.by is not None or has_percentile
    return f"{phrase}, waiting included" if counts_waiting else phrase


def _limits(request: Request, draws: int) -> Iterator[str]:
    """Yield the subtitle's phrases for the number of draws and the limit on rides, where there are any."""
    if draws:
        yield f"{draws:,} {'draw' if draws == 1 else 'draws'} of headways"
    if request.max_rides is not None:
        yield "at most 1 ride" if request.max_rides == 1 else f"at most {request.max_rides} rides"
