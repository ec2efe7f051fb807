"""The map of travel: times from one place to stops, points or zones, and isochrones around one or several.

The places around which a map of travel is drawn: its origins, or for a deadline its destinations.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning import request as clock
from esdg.planning.ends import Ends, note_positions, walking_for
from esdg.planning.isochrones import Isochrones, Polygons, isochrones, note_coarse_cell, united
from esdg.planning.longer_walks import crossing, note_longer_walk, spread
from esdg.planning.maps import picture
from esdg.planning.maps.picture import Area, Dot, Picture, check_drawable
from esdg.planning.matrices import Matrix
from esdg.planning.notes import timetable_facts
from esdg.planning.one_to_all import Questions
from esdg.planning.places import End, PlaceFinder
from esdg.planning.request import Request
from esdg.planning.tables.points import as_points, check_positions
from esdg.planning.tables.reading import is_table
from esdg.routing.query import EVERY_STOP
from esdg.support import geography
from esdg.support.errors import EsdgError
from esdg.support.progress import progress
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents


class Centres(NamedTuple):
    ends: list[End]
    ids: list[Any] | None = None
    """What the areas of each are called. A place that is given alone, in no list or table, has none."""

    @classmethod
    def of(cls, finder: PlaceFinder, given: Any) -> "Centres":
        """Take one place, a list of them, or a table of points or zones. Two numbers are one position."""
        is_position = isinstance(given, tuple | list) and len(given) == 2 and all(isinstance(x, Real) for x in given)
        if is_position or isinstance(given, str) or not (np.iterable(given) or is_table(given)):
            return cls([finder.find(given)])
        if points := as_points(given, "the table of places"):
            check_positions(finder.contents, points.lat, points.lon, points.name)
            ids, positions = points.ids.tolist(), zip(points.lat.tolist(), points.lon.tolist(), strict=True)
            return cls([End(str(name), [], position) for name, position in zip(ids, positions, strict=True)], ids)
        places = (each.tolist() if isinstance(each, np.ndarray) else each for each in given)
        if not (found := {end.label: end for end in map(finder.find, places)}):
            raise EsdgError("the list of places is empty")
        return cls(list(found.values()), list(found))

    def name(self, contents: Contents) -> str:
        """Return what a title calls them."""
        if len(self.ends) > 1:
            return f"{len(self.ends):,} places"
        (end,) = self.ends
        return end.label if end.position else contents.stops["stop_name"][end.stops[0]] or end.label

    def positions(self, contents: Contents) -> list[tuple[float, float]]:
        """Return where they are. One that consists of stops is at the first that has a position, if any has."""
        lat, lon = contents.stops["lat"], contents.stops["lon"]
        found = (
            end.position or next(((lat[stop], lon[stop]) for stop in end.stops if lat[stop] is not None), None)
            for end in self.ends
        )
        return list(filter(None, found))


_PROBES = 100
"""How many positions around isochrones show whether a longer walk would widen them."""
_CENTRES_TRIED = 3
"""Around how many centres that is tried."""
_BY_A_STREET = 50
"""The metres from a street within which an isochrone covers any land in reach."""


@dataclass
class TravelMap:
    """A map around some places. Each method adds a layer to its `picture`. Only isochrones may have several places."""

    questions: Questions
    centres: Centres
    request: Request

    def __post_init__(self) -> None:
        contents, request = self.questions.contents, self.request
        check_drawable(contents)
        self._access_noted = False
        notes.note_request(contents, request, request.query(contents, EVERY_STOP))
        rides = {None: "", 1: "at most 1 ride"}.get(request.max_rides, f"at most {request.max_rides} rides")
        draws = f"{request.draws:,} {'draw' if request.draws == 1 else 'draws'} of headways" if request.draws else ""
        self.picture = Picture(
            contents,
            f"Travel time {'from' if request.by is None else 'to'} {self.centres.name(contents)}",
            [self._when(), draws, rides, *timetable_facts(contents.about)],
            origins=self.centres.positions(contents),
            origin_label="origin" if request.by is None else "destination",
        )

    def add_stops(self, access_matters: bool) -> Table:
        """Draw the stops with a position. Return stop_id, stop_name, lat, lon and duration_s, the quickest first."""
        contents = self.questions.contents
        centre = Ends.of_list(contents, self.centres.ends, self.request.access)
        if len(centre.stopless):
            raise EsdgError(centre.why_stopless())
        note_positions(None if access_matters else self.request.access, False, positions=centre)
        if missing := contents.stop_count - len(contents.stop_positions):
            notes.warn([f"stops without a position are left off the map: {missing:,}"])
        table = {key: contents.stops[key][: contents.stop_count] for key in ("stop_id", "stop_name", "lat", "lon")}
        return self._add_times(table, centre, Ends.of_stops(contents), "stop_name", "stops")

    def add_points(self, destinations: Any) -> Table:
        """Draw some points or zones, and return id, lat, lon and duration_s of each, the quickest first."""
        if not (points := as_points(destinations, "the table of destinations")):
            raise EsdgError("the destinations of a map must be a table of points, with id, lat and lon")
        access = self.request.useful_access(self.questions.contents)
        centre = Ends.of_list(self.questions.contents, self.centres.ends, access)
        ends = Ends.of(self.questions.finder, points, "the table of destinations", access)
        origins, destinations = self.request.oriented(centre, ends)
        note_positions(self.request.access, origins=origins, destinations=destinations)
        table = {"id": points.ids.tolist(), "lat": points.lat.tolist(), "lon": points.lon.tolist()}
        return self._add_times(table, centre, ends, "id", "zones" if points.outlines else "points", points.outlines)

    def add_isochrones(self, minutes: Any, cell: float | None = None, union: bool = False) -> None:
        """Draw the areas of each centre, or their union. All those of one cutoff lie on those of the next larger."""
        minutes = clock.cutoffs(minutes)
        each: Iterable[Isochrones] = self._each_isochrones(minutes, cell)
        ids = self.centres.ids
        if union and ids:
            each, ids = [united(each)], None
        each = list(each)
        if cell is None:
            note_coarse_cell(self.questions.contents, self.request, max(found.cell for found in each))
        shades = np.linspace(len(picture.VIRIDIS) - 2, 0, len(minutes)).round().astype(int)
        palette = cycle(picture.OVER_ZONES) if self.picture.zones else (picture.VIRIDIS[shade] for shade in shades)
        for cutoff, colour in zip(minutes[::-1], palette, strict=False):
            label = f"within {cutoff:g} min"
            self.picture.area_legend.insert(0, (colour, label))
            for row, found in enumerate(each):
                text, named = (f"{ids[row]}: {label}", {"id": ids[row]}) if ids else (label, {})
                properties = named | {"minutes": cutoff, "cell_m": found.cell}
                self.picture.areas.append(Area(found.areas[cutoff], text, colour, properties))

    def _each_isochrones(self, minutes: list[float], cell: float | None) -> Iterator[Isochrones]:
        """Yield the areas of each centre, on a grid of its own, so that they are the same as if it were alone."""
        contents, ends = self.questions.contents, self.centres.ends
        request = self.request.within(clock.seconds_within(minutes[-1]))
        access, tried = request.useful_access(contents), spread(np.arange(len(ends)), _CENTRES_TRIED)
        if not self.picture.has_places:
            note_positions(None, positions=Ends.of_list(contents, ends, access))
        with progress("isochrones", len(ends), " places") as bar:
            for row, end in enumerate(ends):
                centre = Ends.of_list(contents, [end], access)
                found = isochrones(self.questions.instance, centre, minutes, request, cell)
                if row in tried and not self._access_noted and request.walks_by_default(contents):
                    self._note_longer_walk(centre, request, found.areas)
                bar.update()
                yield found

    def _note_longer_walk(self, centre: Ends, request: Request, areas: dict[float, Polygons]) -> None:
        """Say if a longer walk than the default would widen the areas, going by positions around their edges."""
        instance, walking = self.questions.instance, walking_for(self.questions.contents, None, "an isochrone")
        if not (edges := [corner for area in areas.values() for part in area for ring in part for corner in ring]):
            return
        lon, lat = np.array([edges[at] for at in spread(np.arange(len(edges)), _PROBES)]).T
        north, east = np.random.default_rng(0).uniform(-0.5, 0.5, (2, len(lat))) * walking.walk / geography.DEGREE
        lat, lon = (lat + north).round(5), (lon + east / np.cos(np.radians(lat))).round(5)
        if (ground := instance.contents.ground).terrain:
            spots = ground.spots(lat, lon)
            if (on_land := spots.near_streets(_BY_A_STREET) & ~spots.afloat).any():  # else it is outside the extract
                lat, lon = lat[on_land], lon[on_land]
        labels = [f"{one},{other}" for one, other in zip(lat, lon, strict=True)]
        probes = Ends.of_positions(instance.contents, labels, lat, lon, walking)
        seconds = Matrix(instance, centre, probes, request).row()
        self._access_noted = note_longer_walk(instance, request, centre, probes, seconds, crossing(sorted(areas)))

    def _add_times(
        self, table: Table, centre: Ends, ends: Ends, name: str, kind: str, outlines: list[Any] | None = None
    ) -> Table:
        seconds = Matrix(self.questions.instance, centre, ends, self.request).row()
        self._access_noted = note_longer_walk(self.questions.instance, self.request, centre, ends, seconds)
        self.picture.facts.append(f"{np.count_nonzero(seconds != UNREACHED):,} of {len(seconds):,} {kind} reached")
        table["duration_s"] = [None if each == UNREACHED else each for each in seconds.tolist()]
        rows = [row for row in np.argsort(-seconds, kind="stable").tolist() if table["lat"][row] is not None]
        table = {key: [column[row] for row in rows] for key, column in table.items()}
        scale = picture.sequential(table["duration_s"], are_seconds=True)
        bands = [*scale.bands, (picture.MISSING, "not reached")]
        chosen = [bands[-1 if band is None else band] for band in scale.band]
        self.picture.legend = [band for band in bands if band in chosen]
        for given, values, (colour, label) in zip(rows, zip(*table.values(), strict=True), chosen, strict=True):
            row = dict(zip(table, values, strict=True))
            text = label if row["duration_s"] is None else f"{math.floor(row['duration_s'] / 60 + 0.5)} min"
            dot = Dot(row.pop("lat"), row.pop("lon"), f"{row[name]}: {text}", colour, row)
            self.picture.add_place(dot, outlines[given] if outlines else None)
        return {key: column[::-1] for key, column in table.items()}

    def _when(self) -> str:
        request, contents = self.request, self.questions.contents
        if request.at is not None:
            return f"Ready at {clock.shown(clock.moment(request.at, contents))}, waiting included"
        if request.by is not None:
            return f"Arriving by {clock.shown(clock.moment(request.by, contents))}, waiting included"
        if request.between is None:
            return "Fastest trip of the day"
        window = " and ".join(map(clock.shown, clock.parse_window(request.between, contents)))
        if request.percents is None:
            return f"Fastest trip leaving between {window}"
        (share,) = request.percents
        return f"{'Median' if share == 50 else f'Percentile {share:g}'} when ready between {window}, waiting included"
