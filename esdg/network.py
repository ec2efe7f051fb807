"""The public class."""

from __future__ import annotations

import copy
import datetime
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.saving import save_network
from esdg.analysis import clock, notes, pair_questions
from esdg.analysis.legs import Legs, is_map, leg_columns
from esdg.analysis.places import Where
from esdg.analysis.questions import Questions
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.feeds.limits import Limits
from esdg.support import defaults
from esdg.support.errors import EsdgWarning, Note, number
from esdg.support.files import PathLike, check_writable
from esdg.support.tabular import as_frame, check_table_path, write_table
from esdg.support.times import Between, Time, parse_time
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class Network:
    """A timetable, ready for questions. Make one with `from_gtfs` or `load`.

    Times and durations are "08:00", "08:00:30", seconds, a `time` or a `timedelta`. A time may also be a
    `datetime` on one of the network's days. `help()` on a method explains each of its parameters.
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
        """Read a timetable, and work out the changes between its stops.

        Args:
            path: A GTFS zip or folder, a list of them, or an edge file.
            date: The first service day, such as "2026-01-07", or "all" for every trip laid on one day. Default: the
                busiest day.
            days: How many service days to build, up to 366.
            transfers: Whether to allow changes within stations, by pathways and by transfers.txt.
            walk: The longest walk between two stops, in metres. It turns `transfers` on. Default: no walks, or 400 with
                `streets`.
            walk_speed: The speed of every walk, in metres a second.
            change_time: The seconds that a change within a station or by transfers.txt takes, unless the feed says.
            min_change: The fewest seconds from one vehicle to the next.
            streets: An OpenStreetMap extract (.osm.pbf) whose streets walks follow. Default: straight lines.
            modes: The modes whose routes to keep, such as ["rail", "bus"]. Default: all.
            without_routes: The ids or names of routes to leave out.
            strict: Whether a repair or a dropped trip raises an `EsdgError`, and not an `EsdgWarning`.
            encoding: The encoding of the files that are not Unicode, such as "cp1251". Default: Windows-1252.
            max_unpacked_bytes: Refuse a feed whose files hold more bytes than this.
            max_line_length: Refuse a file with a line of more characters than this.
            max_connections: Refuse a feed with more connections than this, frequencies expanded.
        """
        from esdg.feeds.notes import describe
        from esdg.feeds.selection import select
        from esdg.feeds.source import read_source

        extract = None
        if streets is not None:
            from esdg.feeds.osm.reader import read_streets, served_by

            extract = Extract(Path(streets).name, read_streets(streets))
            walk = defaults.WALK_ON_STREETS if walk is None else walk
        asked = Changes(number(walk or 0, "the walk"), number(walk_speed, "the walking speed"), parse_time(change_time))
        least, limits = parse_time(min_change), Limits(max_unpacked_bytes, max_line_length, max_connections)
        timetable = read_source(path, date, strict, limits, days=days, encoding=encoding)
        if extract:  # before any route is left out, so that a what-if has the same streets
            extract = Extract(extract.name, served_by(timetable, extract.terrain))
        timetable = select(timetable, modes, without_routes, strict)
        for warning in timetable.about["warnings"]:
            warnings.warn(describe(warning), EsdgWarning, stacklevel=2)
        contents = MemoryContents(timetable, asked if transfers or walk is not None else None, least, extract)
        notes.warn(notes.on_the_streets(contents))
        notes.warn(notes.on_the_build(contents, asked), Note)
        return cls(contents)

    @classmethod
    def load(cls, path: PathLike) -> Network:
        """Open a saved network. The file is mapped, and a question reads only the parts that it needs.

        Args:
            path: A file from `save` or `esdg build`.
        """
        return cls(FileContents(path))

    def save(self, path: PathLike) -> None:
        """Write the network to one file.

        Args:
            path: The file to write. It may replace an earlier network, but nothing else.
        """
        check_writable(path, is_network)
        save_network(self._instance, path)

    def info(self) -> dict[str, Any]:
        """Return the network's sizes, its date, its changes, and the warnings from reading its feed."""
        return copy.deepcopy(self._instance.facts)

    def export(self, path: PathLike) -> None:
        """Write every connection, unpruned.

        Args:
            path: The file to write, ending in .txt, .csv or .parquet.
        """
        from esdg.feeds.edges import check_edges_path, write_edges

        check_edges_path(Path(path))
        write_edges(self._contents.timetable, Path(path))

    def stops(self, text: str = "") -> DataFrame:
        """Search the stops and stations. If none matches, return those with the nearest names.

        Args:
            text: An id, or words that a name must all hold. Default: list every stop and station.
        """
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
        """Return the last time to leave each stop and still reach `to` by the time `by`."""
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
        """Return for each departure time how many stops have their fastest trip start then."""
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
        """Return the stops whose fastest trip takes at most `hours`.

        Args:
            hours: The longest trip, in hours, such as 0.5.
        """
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

        In the column `duration` each stop has its own best departure. In `single_duration` all share one.

        Args:
            percent: The share of all stops to reach, above 0 and up to 100.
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
        """Return the legs of one journey.

        With `at` it arrives earliest, and with `by` it leaves last. With neither it is the fastest trip of the day, or
        of those that leave `between` two times.
        """
        return as_frame(pair_questions.journey(self._questions, stop, to, Request.of(locals())).table())

    def journeys(
        self,
        origins: Where | Sequence[Where] | DataFrame,
        destinations: Where | Sequence[Where] | DataFrame,
        at: Time | None = None,
        *,
        by: Time | None = None,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
    ) -> DataFrame:
        """Return the legs of the `journey` from each origin to the destination in the same row.

        The column `pair` is that row's number, from 0. One warning counts the pairs that have no journey.
        """
        (legs,) = self._journeys(origins, destinations, Request.of(locals()), whole=True)
        return as_frame(legs.table())

    def write_journeys(
        self,
        path: PathLike,
        origins: Where | Sequence[Where] | DataFrame,
        destinations: Where | Sequence[Where] | DataFrame,
        at: Time | None = None,
        *,
        by: Time | None = None,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
    ) -> None:
        """Write the legs of `journeys` to a file, holding only one block of them in memory at a time.

        Args:
            path: The file to write, ending in .parquet, .csv or .json, or for lines in .geojson. A map, which is made
                all at once, ends in .html or .png.
        """
        request = Request.of(locals())
        if is_map(path):
            from esdg.maps.legs import draw_legs
            from esdg.maps.output import Output

            output = Output([path], defaults.TILES, None)
            draw_legs(self._journeys(origins, destinations, request), request, output)
        else:
            check_table_path(path, leg_columns("pair"))
            write_table((legs.arrow() for legs in self._journeys(origins, destinations, request)), path)

    def _journeys(self, origins: Any, destinations: Any, request: Request, whole: bool = False) -> Iterator[Legs]:
        from esdg.analysis.pair_lists import pairs_of_lists

        pairs = pairs_of_lists(self._questions.finder, origins, destinations, request.access)
        return pair_questions.journeys(self._questions, pairs, request, whole)

    def alternatives(
        self,
        stop: Where,
        to: Where,
        at: Time | None = None,
        *,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
    ) -> DataFrame:
        """Return the legs of each journey that is worth considering. The column `option` numbers them, from 0.

        With `at`, those are the earliest arrival for each number of rides that improves on fewer, the fewest first.
        Otherwise they are the departures that no later one beats, of the day or `between` two times, in order.
        """
        return as_frame(pair_questions.alternatives(self._questions, stop, to, Request.of(locals())).table())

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
        breakdown: bool = False,
        threads: int | None = None,
    ) -> DataFrame:
        """Return the seconds from each origin to each destination that it reaches.

        With `at` they are travel times from then, and with `by` how long before then one must leave. With `between` and
        `percentiles` they are percentiles of the travel times from departures `step` apart. Otherwise they are the
        durations of the fastest trips, of the day or of those that leave `between` two times.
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
        breakdown: bool = False,
        threads: int | None = None,
    ) -> None:
        """Write the rows of `matrix` to a file, holding only one block of them in memory at a time.

        Args:
            path: The file to write, ending in .parquet, .csv or .json.
        """
        from esdg.analysis.matrix import blocks, column_names
        from esdg.feeds.sheets import is_table

        request = Request.of(locals())
        check_table_path(path, column_names(is_table(origins) or is_table(destinations), request))
        write_table(blocks(self._questions, origins, destinations, request), path)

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

        Give one of `at`, `by` and `between`. Travel times include waiting.

        Args:
            origins: Points, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame, or a list of ids, names and
                (latitude, longitude).
            destinations: Points, with the columns of `opportunities`. Default: the origins.
            opportunities: The columns of `destinations` to sum, such as "jobs". Default: none, but at least one is
                needed.
            minutes: One or several cutoffs, in minutes. Default: none, but at least one is needed.
            decay: With "step" a destination counts if it is within the minutes. With "exponential" its weight halves
                every so many minutes.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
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
        """Return the area within each of `minutes` as GeoJSON, which a notebook shows as a map.

        Give one of `at`, `by` and `between`. Travel times include waiting.

        Args:
            stop: Where journeys start, or with `by` where they end: an id, a name, or (latitude, longitude) in degrees.
            minutes: One or several cutoffs, in minutes.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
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
        """Draw travel times from a place, or with `by` to it, and return a frame that a notebook shows as the map.

        With `at`, `by`, or `between` and a `percentile`, they include waiting. Otherwise they are the durations of the
        fastest trips.

        Args:
            stop: Where journeys start, or with `by` where they end: an id, a name, or (latitude, longitude) in degrees.
            destinations: Points to draw, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame. With `by`,
                journeys start at them. Default: all stops.
            isochrones: One or several cutoffs, in minutes, whose areas to add.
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

    def map_journeys(
        self,
        origins: Where | Sequence[Where] | DataFrame,
        destinations: Where | Sequence[Where] | DataFrame,
        *paths: PathLike,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `journeys`, of one pair or many. Return them in a frame that a notebook shows as the map.

        A ride passes through its stops, and a walk follows the streets.
        """
        from esdg.maps.legs import draw_legs
        from esdg.maps.output import MapFrame, Output

        request, output = Request.of(locals()), Output(paths, tiles, tiles_credit)
        (legs,) = self._journeys(origins, destinations, request, whole=True)
        return MapFrame.of(legs.table(), draw_legs([legs], request, output))

    def map_alternatives(
        self,
        stop: Where,
        to: Where,
        *paths: PathLike,
        at: Time | None = None,
        between: Between = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `alternatives`. Return them in a frame that a notebook shows as the map."""
        from esdg.maps.legs import draw_legs
        from esdg.maps.output import MapFrame, Output

        request, output = Request.of(locals()), Output(paths, tiles, tiles_credit)
        legs = pair_questions.alternatives(self._questions, stop, to, request)
        return MapFrame.of(legs.table(), draw_legs([legs], request, output))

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
        """Draw a table of values. Return what was drawn, in a frame that a notebook shows as the map.

        Args:
            values: A frame with a row for each point or stop, such as one from `accessibility`.
            points: The positions of its ids, as a frame with `id`, `lat` and `lon`. Default: its own, or the stops'.
            column: The column to draw. Default: `duration_s`, or else the only one that holds values.
            minutes: The cutoff to draw, in minutes, where the table has several.
            minus: A second such frame, whose values to subtract.
        """
        from esdg.maps.output import MapFrame, Output
        from esdg.maps.values import ValueMap

        output = Output(paths, tiles, tiles_credit)
        picture, table = ValueMap(column, minutes).draw(self._contents, values, minus, points)
        return MapFrame.of(table, output.write(picture))
