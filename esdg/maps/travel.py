"""The map of travel from one place: times to stops or points, and isochrones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.analysis import clock, notes
from esdg.analysis.description import timetable_facts
from esdg.analysis.ends import Ends, note_positions
from esdg.analysis.isochrones import isochrones
from esdg.analysis.pairs import Pairs, PairTerms, cutoffs
from esdg.analysis.places import Where
from esdg.analysis.points import as_points
from esdg.analysis.questions import Questions
from esdg.maps import colours
from esdg.maps.picture import Area, Dot, Picture
from esdg.support.errors import EsdgError
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED


@dataclass
class TravelMap:
    """Each method adds to the picture."""

    questions: Questions
    where: Where
    terms: PairTerms

    def __post_init__(self) -> None:
        contents, place, terms = self.questions.contents, self.questions.places.find(self.where), self.terms
        if not len(contents.stop_positions):
            raise EsdgError("a map needs the stops' positions, and this network has none")
        self._place, stops = Ends.of_places(self.questions.instance, [place], terms.access), contents.stops
        self.questions.note_timing(Pairs.around(self._place, self._place, terms).query)
        terms.note_step()
        own = [(stops["lat"][row], stops["lon"][row]) for row in place.stops if stops["lat"][row] is not None]
        name = "" if place.position else stops["stop_name"][place.stops[0]]
        rides = "" if terms.max_rides is None else f"at most {terms.max_rides} ride{'s' * int(terms.max_rides != 1)}"
        self.picture = Picture(
            contents,
            f"Travel time {'from' if terms.by is None else 'to'} {name or place.label}",
            [self._when(), rides, *timetable_facts(contents.about)],
            origin=place.position or next(iter(own), None),
            origin_label="origin" if terms.by is None else "destination",
        )

    def add_stops(self, access_matters: bool) -> Table:
        """Return stop_id, stop_name, lat, lon and duration_s of every stop that has a position, the quickest first."""
        contents = self.questions.contents
        if len(self._place.stopless):
            raise EsdgError(self._place.why_stopless())
        note_positions(None if access_matters else self.terms.access, False, positions=self._place)
        if missing := contents.stop_count - len(contents.stop_positions):
            notes.warn([f"stops without a position are left off the map: {missing:,}"])
        table = {key: contents.stops[key][: contents.stop_count] for key in ("stop_id", "stop_name", "lat", "lon")}
        return self._add_dots(table, Ends.of_stops(self.questions.instance), "stop_name", "stops")

    def add_points(self, destinations: Any) -> Table:
        """The same with id, lat, lon and duration_s."""
        if not (points := as_points(destinations, "the table of destinations")):
            raise EsdgError("the destinations of a map must be a table of points, with id, lat and lon")
        ends = Ends.of_points(self.questions.instance, points, self.terms.access)
        note_positions(None, origins=self._place, destinations=ends)
        table = {"id": points.ids.tolist(), "lat": points.lat.tolist(), "lon": points.lon.tolist()}
        return self._add_dots(table, ends, "id", "points")

    def add_isochrones(self, minutes: Any, cell: float | None = None) -> None:
        if not self.picture.dots:
            note_positions(None, positions=self._place)
        found = isochrones(self._place, cutoffs(minutes), self.terms, cell)
        shades = np.linspace(len(colours.VIRIDIS) - 2, 0, len(found.areas)).round().astype(int)
        self.picture.areas = [
            Area(polygons, f"within {each:g} min", colours.VIRIDIS[shade], {"minutes": each, "cell_m": found.cell})
            for (each, polygons), shade in zip(found.areas.items(), shades, strict=True)
        ]

    def _add_dots(self, table: Table, ends: Ends, name: str, kind: str) -> Table:
        seconds = Pairs.around(self._place, ends, self.terms).row()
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
        terms, contents = self.terms, self.questions.contents
        if terms.at is not None:
            return f"Ready at {clock.shown(clock.moment(terms.at, contents))}, waiting included"
        if terms.by is not None:
            return f"Arriving by {clock.shown(clock.moment(terms.by, contents))}, waiting included"
        if terms.between is None:
            return "Fastest trip of the day"
        window = " and ".join(map(clock.shown, clock.window(terms.between, contents)))
        if terms.percentiles is None:
            return f"Fastest trip leaving between {window}"
        (share,) = terms.columns.values()
        return f"{'Median' if share == 50 else f'Percentile {share:g}'} when ready between {window}, waiting included"
