"""The public class."""

from __future__ import annotations

import copy
import datetime
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.saving import save_network
from esdg.analysis import clock, notes
from esdg.analysis.places import Where
from esdg.analysis.questions import Questions
from esdg.analysis.request import Request
from esdg.feeds.limits import Limits
from esdg.support import defaults
from esdg.support.errors import EsdgWarning, Note, number
from esdg.support.files import PathLike
from esdg.support.tabular import as_frame, write_table
from esdg.support.times import Between, Time, parse_time
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, FileContents, MemoryContents

if TYPE_CHECKING:
    from pandas import DataFrame


class Network:
    """A timetable, ready for questions. Make one with `from_gtfs` or `load`.

    A `stop` is an id or a name, or a position as (latitude, longitude). Times and durations are
    "08:00", "08:00:30" or seconds, and a time may be a datetime on the network's date. `between` holds
    the earliest and latest departure from the origin, `max_duration` leaves out what takes longer, and
    `max_rides` what needs more vehicles. `access` is the longest walk from or to a position, in metres, and
    defaults to the network's `walk`. Points are a frame with `id`, `lat` and `lon`, or a GeoDataFrame.
    """

    def __init__(self, _contents: Contents) -> None:
        self._contents, self._instance = _contents, NetworkInstance(_contents)
        self._questions = Questions(self._instance)

    def __repr__(self) -> str:
        from esdg.analysis.description import summary

        return f"<Network {summary(self._contents)}>"

    @classmethod
    def from_gtfs(
        cls,
        path: PathLike | Sequence[PathLike],
        date: str | datetime.date | None = None,
        *,
        days: int = 1,
        transfers: bool = False,
        walk: float | None = None,
        walk_speed: float = defaults.WALK_SPEED,
        change_time: Time = defaults.CHANGE_TIME,
        min_change: Time = 0,
        streets: PathLike | None = None,
        modes: str | Sequence[str | int] | None = None,
        without_routes: str | Sequence[str] | None = None,
        strict: bool = False,
        encoding: str | None = None,
        max_unpacked_bytes: int = Limits.max_unpacked_bytes,
        max_line_length: int = Limits.max_line_length,
        max_connections: int = Limits.max_connections,
    ) -> Network:
        """Read a GTFS zip or folder, a list of them, or an edge file.

        `date` is the first of `days` days, or "all" for every trip laid on one day; without it the
        busiest day is taken. `transfers` allows changes within stations and by transfers.txt, which take
        `change_time` unless the feed says. `walk` allows those, and walks of up to that many metres at
        `walk_speed` metres a second. No change of vehicles takes less than `min_change`. With
        `streets`, an OpenStreetMap extract, walks follow those, and `walk` defaults to 400. `modes`, such as
        ["rail", "bus"], and `without_routes`, ids or names, leave routes out. Repairs and dropped trips raise
        an `EsdgWarning`, or with `strict` an `EsdgError`. `encoding` is that of the files which are not Unicode.
        """
        from esdg.feeds.notes import BINDING, describe, not_modelled
        from esdg.feeds.selection import select
        from esdg.feeds.source import read_source

        extract = None
        if streets is not None:
            from esdg.feeds.osm import read_streets

            extract = Extract(Path(streets).name, read_streets(streets))
            walk = defaults.WALK_ON_STREETS if walk is None else walk
        asked = Changes(number(walk or 0, "the walk"), number(walk_speed, "the walking speed"), parse_time(change_time))
        least, limits = parse_time(min_change), Limits(max_unpacked_bytes, max_line_length, max_connections)
        timetable = read_source(path, date, strict, limits, days=days, encoding=encoding)
        timetable = select(timetable, modes, without_routes, strict)
        for warning in timetable.about["warnings"]:
            warnings.warn(describe(warning), EsdgWarning, stacklevel=2)
        if ignored := [item for item in timetable.about.get("not_modelled", []) if item in BINDING]:
            warnings.warn(not_modelled(ignored), EsdgWarning, stacklevel=2)
        contents = MemoryContents(timetable, asked if transfers or walk is not None else None, least, extract)
        notes.warn(notes.on_the_streets(contents))
        notes.warn(notes.on_the_build(contents, asked), Note)
        return cls(contents)

    @classmethod
    def load(cls, path: PathLike) -> Network:
        """Open a saved network. The file is mapped, and a question reads only the parts that it needs."""
        return cls(FileContents(path))

    def save(self, path: PathLike) -> None:
        """Write one file, which replaces an earlier network but nothing else."""
        save_network(self._instance, path)

    def info(self) -> dict[str, Any]:
        """Return the network's sizes, its date, its changes, and the warnings from reading its feed."""
        return copy.deepcopy(self._instance.facts)

    def export(self, path: PathLike) -> None:
        """Write every connection, unpruned, as .txt, .csv or .parquet."""
        from esdg.feeds.edges import write_edges

        write_edges(self._contents.timetable, Path(path))

    def stops(self, text: str = "") -> DataFrame:
        """Return the stops and stations whose name holds every word of `text`, or else the nearest names."""
        return as_frame(self._questions.stops(text))

    def earliest_arrival(
        self,
        stop: Where,
        at: Time,
        *,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the earliest arrival at each stop that can be reached, leaving `stop` at or after `at`."""
        at = clock.moment(at, self._contents)  # refuses None, which a request allows
        return as_frame(self._questions.earliest_arrival(stop, Request.of(locals())))

    def latest_departure(
        self,
        to: Where,
        by: Time,
        *,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the last time to leave each stop from which one can be at `to` by then."""
        by = clock.moment(by, self._contents)  # refuses None, which a request allows
        return as_frame(self._questions.latest_departure(to, Request.of(locals())))

    def fastest_duration(
        self,
        stop: Where,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the shortest trip from `stop` to each stop that can be reached, over all departure times."""
        return as_frame(self._questions.fastest_duration(stop, Request.of(locals())))

    def best_departures(
        self,
        stop: Where,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return for each stop when its fastest trip leaves. Of equally fast trips, the first counts."""
        return as_frame(self._questions.best_departures(stop, Request.of(locals())))

    def best_start_counts(
        self,
        stop: Where,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return for how many stops each departure time is the best."""
        return as_frame(self._questions.best_start_counts(stop, Request.of(locals())))

    def farthest(
        self,
        stop: Where,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return one row: of the stops that can be reached, the one whose fastest trip takes longest."""
        return as_frame(self._questions.farthest(stop, Request.of(locals())))

    def coverage(
        self,
        stop: Where,
        hours: float,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the stops whose fastest trip takes at most `hours`."""
        return as_frame(self._questions.coverage(stop, hours, Request.of(locals())))

    def time_to_cover(
        self,
        stop: Where,
        percent: float,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return one row: the time needed to reach `percent` of all stops.

        `duration` lets each stop have its own best departure. `single_duration` has one for all.
        """
        return as_frame(self._questions.time_to_cover(stop, percent, Request.of(locals())))

    def journey(
        self,
        stop: Where,
        to: Where,
        at: Time | None = None,
        *,
        by: Time | None = None,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the legs of the earliest arrival from `at`, the last departure to arrive `by`, or the fastest trip."""
        return as_frame(self._questions.journey(stop, to, Request.of(locals())))

    def matrix(
        self,
        origins: Sequence[Where] | DataFrame | None = None,
        destinations: Sequence[Where] | DataFrame | None = None,
        *,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentiles: float | Sequence[float] | None = None,
        step: Time = defaults.STEP,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
    ) -> DataFrame:
        """Return the seconds from each origin to each destination that it reaches. Both default to all stops.

        Either may be a list of stops, or points. The seconds are fastest durations; or with `at`, travel times
        from then, waiting included; or with `between` and `percentiles`, percentiles of those over departures
        `step` apart; or with `by`, how long before then one must leave.
        """
        from esdg.analysis.matrix import frame

        return frame(self._questions, origins, destinations, Request.of(locals()))

    def write_matrix(
        self,
        path: PathLike,
        origins: Sequence[Where] | DataFrame | None = None,
        destinations: Sequence[Where] | DataFrame | None = None,
        *,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentiles: float | Sequence[float] | None = None,
        step: Time = defaults.STEP,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
    ) -> None:
        """Write `matrix`, with the same options, to a .parquet, .csv or .json file, holding one block at a time."""
        from esdg.analysis.matrix import blocks

        write_table(blocks(self._questions, origins, destinations, Request.of(locals())), path)

    def accessibility(
        self,
        origins: Sequence[Where] | DataFrame,
        destinations: DataFrame | None = None,
        opportunities: str | Sequence[str] = (),
        minutes: float | Sequence[float] = (),
        *,
        decay: str = "step",
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = defaults.STEP,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
    ) -> DataFrame:
        """Return for each origin and each of `minutes` the sums of the `opportunities` that it reaches.

        Those are columns of the `destinations`, which are points and default to the origins. A pair's travel time
        is that from `at`, that to arrive `by`, or a `percentile` over the window, by default the median. With the
        `decay` "step" a destination counts if that is at most the minutes. With "exponential" its weight halves
        every so many minutes.
        """
        from esdg.analysis.accessibility import accessibility

        request = Request.of(locals())
        return as_frame(accessibility(self._questions, request, origins, destinations, opportunities, minutes, decay))

    def isochrones(
        self,
        stop: Where,
        minutes: float | Sequence[float],
        *paths: PathLike,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = defaults.STEP,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        cell: float | None = None,
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> dict[str, Any]:
        """Return the area within each of `minutes` as GeoJSON, and write it to .geojson, .html or .png files.

        Travel times are as in `accessibility`, and with `by` they lead to `stop`. They are exact on a grid of
        `cell` metres. A notebook shows the result as a map.
        """
        from esdg.maps.output import MapFeatures, Output
        from esdg.maps.travel import TravelMap

        request = Request.of(locals()).with_waiting()
        output, travel = Output(paths, tiles, tiles_credit), TravelMap(self._questions, stop, request)
        travel.add_isochrones(minutes, cell)
        return MapFeatures(travel.picture.features(), output.write(travel.picture))

    def map(
        self,
        stop: Where,
        *paths: PathLike,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = defaults.STEP,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        destinations: DataFrame | None = None,
        isochrones: float | Sequence[float] | None = None,
        cell: float | None = None,
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw travel times from `at`, a `percentile` of them, or else fastest durations, to .html, .png or .geojson.

        They lead to every stop, or to the points in `destinations`. `isochrones` adds the areas within those minutes.
        `tiles` is the page's background: a style, an address template, or "" for none. Return the times, which a
        notebook shows as the map.
        """
        from esdg.maps.output import MapFrame, Output
        from esdg.maps.travel import TravelMap

        request = Request.of(locals())
        output, travel = Output(paths, tiles, tiles_credit), TravelMap(self._questions, stop, request)
        table = travel.add_stops(isochrones is not None) if destinations is None else travel.add_points(destinations)
        if isochrones is not None:
            travel.add_isochrones(isochrones, cell)
        elif cell is not None:
            notes.warn([notes.no_effect("--cell", "without --isochrones")], Note)
        return MapFrame.of(table, output.write(travel.picture))

    def map_values(
        self,
        values: DataFrame,
        *paths: PathLike,
        points: DataFrame | None = None,
        column: str | None = None,
        minutes: float | None = None,
        minus: DataFrame | None = None,
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw a table with a row for each point or stop, or with `minus` its difference from another, like `map`.

        `points` has the positions of its ids. `column` and `minutes` choose, where it holds several.
        """
        from esdg.maps.output import MapFrame, Output
        from esdg.maps.values import ValueMap

        output = Output(paths, tiles, tiles_credit)
        picture, table = ValueMap(column, minutes).draw(self._contents, values, minus, points)
        return MapFrame.of(table, output.write(picture))
