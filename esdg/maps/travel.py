"""The map of travel from one place: times to stops or points, and isochrones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.algorithms.query import EVERY_STOP
from esdg.analysis import clock, notes
from esdg.analysis.description import timetable_facts
from esdg.analysis.ends import Ends, note_positions, walking_for
from esdg.analysis.isochrones import Polygons, isochrones
from esdg.analysis.longer_walks import crossing, note_longer_walk, spread
from esdg.analysis.matrix import Matrix
from esdg.analysis.places import Where
from esdg.analysis.points import as_points
from esdg.analysis.questions import Questions
from esdg.analysis.request import Request
from esdg.maps import colours
from esdg.maps.picture import Area, Dot, Picture, check_drawable
from esdg.support import geography
from esdg.support.errors import EsdgError
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED

_PROBES = 100
"""How many positions around isochrones show whether a longer walk would widen them."""
_BY_A_STREET = 50
"""The metres from a street within which an isochrone covers any land in reach."""


@dataclass
class TravelMap:
    """A map around one place. Each method adds a layer to its `picture`."""

    questions: Questions
    where: Where
    request: Request

    def __post_init__(self) -> None:
        contents, end, request = self.questions.contents, self.questions.finder.find(self.where), self.request
        check_drawable(contents)
        self._end, self._access_noted, stops = end, False, contents.stops
        notes.note_request(contents, request, request.query(contents, EVERY_STOP))
        own = [(stops["lat"][row], stops["lon"][row]) for row in end.stops if stops["lat"][row] is not None]
        name = "" if end.position else stops["stop_name"][end.stops[0]]
        rides = {None: "", 1: "at most 1 ride"}.get(request.max_rides, f"at most {request.max_rides} rides")
        self.picture = Picture(
            contents,
            f"Travel time {'from' if request.by is None else 'to'} {name or end.label}",
            [self._when(), rides, *timetable_facts(contents.about)],
            origin=end.position or next(iter(own), None),
            origin_label="origin" if request.by is None else "destination",
        )

    def add_stops(self, access_matters: bool) -> Table:
        """Draw the stops with a position. Return stop_id, stop_name, lat, lon and duration_s, the quickest first."""
        contents = self.questions.contents
        centre = Ends.of_list(contents, [self._end], self.request.access)
        if len(centre.stopless):
            raise EsdgError(centre.why_stopless())
        note_positions(None if access_matters else self.request.access, False, positions=centre)
        if missing := contents.stop_count - len(contents.stop_positions):
            notes.warn([f"stops without a position are left off the map: {missing:,}"])
        table = {key: contents.stops[key][: contents.stop_count] for key in ("stop_id", "stop_name", "lat", "lon")}
        return self._add_dots(table, centre, Ends.of_stops(contents), "stop_name", "stops")

    def add_points(self, destinations: Any) -> Table:
        """Draw some points, and return id, lat, lon and duration_s of each, the quickest first."""
        if not (points := as_points(destinations, "the table of destinations")):
            raise EsdgError("the destinations of a map must be a table of points, with id, lat and lon")
        access = self.request.useful_access(self.questions.contents)
        centre = Ends.of_list(self.questions.contents, [self._end], access)
        ends = Ends.of(self.questions.finder, points, "the table of destinations", access)
        origins, destinations = self.request.oriented(centre, ends)
        note_positions(self.request.access, origins=origins, destinations=destinations)
        table = {"id": points.ids.tolist(), "lat": points.lat.tolist(), "lon": points.lon.tolist()}
        return self._add_dots(table, centre, ends, "id", "points")

    def add_isochrones(self, minutes: Any, cell: float | None = None) -> None:
        contents, minutes = self.questions.contents, clock.cutoffs(minutes)
        request = self.request.within(clock.seconds_within(minutes[-1]))
        centre = Ends.of_list(contents, [self._end], request.useful_access(contents))
        if not self.picture.dots:
            note_positions(None, positions=centre)
        found = isochrones(self.questions.instance, centre, minutes, request, cell)
        if not self._access_noted and request.walks_by_default(contents):
            self._note_longer_walk(centre, request, found.areas)
        shades = np.linspace(len(colours.VIRIDIS) - 2, 0, len(found.areas)).round().astype(int)
        self.picture.areas = [
            Area(polygons, f"within {each:g} min", colours.VIRIDIS[shade], {"minutes": each, "cell_m": found.cell})
            for (each, polygons), shade in zip(found.areas.items(), shades, strict=True)
        ]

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
        note_longer_walk(instance, request, centre, probes, seconds, crossing(sorted(areas)))

    def _add_dots(self, table: Table, centre: Ends, ends: Ends, name: str, kind: str) -> Table:
        seconds = Matrix(self.questions.instance, centre, ends, self.request).row()
        self._access_noted = note_longer_walk(self.questions.instance, self.request, centre, ends, seconds)
        self.picture.facts.append(f"{np.count_nonzero(seconds != UNREACHED):,} of {len(seconds):,} {kind} reached")
        table["duration_s"] = [None if each == UNREACHED else each for each in seconds.tolist()]
        rows = [row for row in np.argsort(-seconds, kind="stable").tolist() if table["lat"][row] is not None]
        table = {key: [column[row] for row in rows] for key, column in table.items()}
        scale = colours.sequential(table["duration_s"], are_seconds=True)
        bands = [*scale.bands, (colours.MISSING, "not reached")]
        chosen = [bands[-1 if band is None else band] for band in scale.band]
        self.picture.legend = [band for band in bands if band in chosen]
        for values, (colour, label) in zip(zip(*table.values(), strict=True), chosen, strict=True):
            row = dict(zip(table, values, strict=True))
            text = label if row["duration_s"] is None else f"{math.floor(row['duration_s'] / 60 + 0.5)} min"
            self.picture.dots.append(Dot(row.pop("lat"), row.pop("lon"), f"{row[name]}: {text}", colour, row))
        return {key: column[::-1] for key, column in table.items()}

    def _when(self) -> str:
        request, contents = self.request, self.questions.contents
        if request.at is not None:
            return f"Ready at {clock.shown(clock.moment(request.at, contents))}, waiting included"
        if request.by is not None:
            return f"Arriving by {clock.shown(clock.moment(request.by, contents))}, waiting included"
        if request.between is None:
            return "Fastest trip of the day"
        window = " and ".join(map(clock.shown, clock.window(request.between, contents)))
        if request.percents is None:
            return f"Fastest trip leaving between {window}"
        (share,) = request.percents
        return f"{'Median' if share == 50 else f'Percentile {share:g}'} when ready between {window}, waiting included"
