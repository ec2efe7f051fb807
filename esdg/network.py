"""The public class, `Network`. Each method hands its question to a module of `esdg.planning`.

A method imports what it needs when it is called, so that importing this file loads neither numba nor pandas. Its
docstring explains only its own parameters, and `esdg.planning.docstrings` adds those that several methods share.

The `esdg` command calls the same methods. The few that only it needs come last, and are not public.
"""

from __future__ import annotations

import copy
import datetime
import inspect
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from types import GeneratorType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from esdg.feeds.limits import Limits
from esdg.support import arguments
from esdg.support.errors import EsdgError, Note, naming, number
from esdg.support.files import PathLike, names_a_folder
from esdg.support.tabular import Block, Table, as_frame, write_table
from esdg.support.times import Between, Time, parse_time
from esdg.user_files import (
    as_origins,
    check_export_path,
    check_legs_path,
    check_matrix_path,
    check_network_path,
    is_map_of_legs,
    read_tables,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pandas import DataFrame

    from esdg.planning.cluster import Cluster
    from esdg.planning.comparison import Asked
    from esdg.planning.journeys import Legs
    from esdg.planning.maps.output import Page
    from esdg.planning.places import Where
    from esdg.planning.request import Request
    from esdg.planning.scenarios.editing import Report
    from esdg.timetable.contents import Contents

_Class = TypeVar("_Class", bound=type)


def _watching_its_file(cls: _Class) -> _Class:
    """Make every method of a network raise an error if its file has been overwritten, before the call or during it."""

    def watching(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def call(self: Network, *args: Any, **keywords: Any) -> Any:
            result = self._watch.call(method, self, *args, **keywords)
            return self._watch.each(result) if isinstance(result, GeneratorType) else result

        return call

    for name, method in inspect.getmembers(cls, inspect.isfunction):
        if name != "__init__":
            setattr(cls, name, watching(method))
    return cls


@_watching_its_file
class Network:
    """A timetable, ready for questions. Make one with `from_gtfs` or `load`.

    Times and durations are "08:00", "08:00:30", seconds, a `time` or a `timedelta`. A time may also be a
    `datetime` on one of the network's days. `help()` on a method explains each of its parameters.
    """

    def __init__(self, _contents: Contents) -> None:
        from esdg.planning.one_to_all import Questions
        from esdg.planning.stop_table import StopTable
        from esdg.routing.instance import NetworkInstance
        from esdg.timetable.network_file import watch_of

        self._contents = _contents
        self._watch = watch_of(_contents.source)
        self._instance = NetworkInstance(_contents)
        self._questions = Questions(self._instance)
        self._file: Path | None = None  # where an executor's workers find this network
        self._answer: Callable[[Table], DataFrame] = as_frame  # see `load_for_command`
        self._answer_for_stops: Callable[[StopTable], DataFrame] = StopTable.frame

    def __repr__(self) -> str:
        from esdg.planning.notes import summary

        return f"<Network {summary(self._contents)}>"

    def __getstate__(self) -> dict[str, Any]:
        """Return what is pickled. As a method of this class, this checks the file whose bytes are about to be read."""
        return vars(self)

    # Making, saving and describing a network

    @classmethod
    def from_gtfs(
        cls,
        path: PathLike | Sequence[PathLike],
        date: str | datetime.date | None = None,
        *,
        days: int = 1,
        transfers: bool | None = None,
        walk: float | None = None,
        walk_speed: float = arguments.WALK_SPEED,
        change_time: Time = arguments.CHANGE_TIME,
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
            path: A GTFS zip or folder, a list of them, an edge file, an event list or a temporal edge list.
            date: The first service day, such as "2026-01-07", or "all" for every trip laid on one day. Default: the
                busiest day.
            days: How many service days to build, up to 366.
            transfers: Whether one may change between stops: within stations, by pathways, by transfers.txt and on foot.
                Default: yes for a GTFS feed, and for another source only with `walk` or `streets`.
            walk: The longest walk between two stops, in metres, or 0 for none. Default: 400 for a GTFS feed or with
                `streets`, and otherwise 0.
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
        from esdg.feeds.notes import describe_warning
        from esdg.feeds.selection import select_routes
        from esdg.feeds.source import is_gtfs, read_source
        from esdg.planning.notes import on_the_build, on_the_streets, warn
        from esdg.timetable.changes import Changes
        from esdg.timetable.contents import Extract, MemoryContents

        extract = None
        if streets is not None:
            from esdg.feeds.osm.reader import reachable_streets, read_streets

            extract = Extract(Path(streets).name, read_streets(streets))
        changes = Changes(
            number(walk or 0, "the walk"), number(walk_speed, "the walking speed"), parse_time(change_time)
        )
        if transfers is not None and not transfers and changes.walk:
            raise EsdgError("--no-transfers (transfers=False in Python) leaves out every walk. Give it or --walk.")
        min_change_seconds = parse_time(min_change)

        limits = Limits(max_unpacked_bytes, max_line_length, max_connections)
        timetable = read_source(path, date, strict, limits, days=days, encoding=encoding)
        if extract:  # before any route is left out, so that every selection of routes has the same streets
            extract = Extract(extract.name, reachable_streets(timetable, extract.terrain))
        timetable = select_routes(timetable, modes, without_routes, strict)
        warn([describe_warning(warning) for warning in timetable.about["warnings"]])

        if transfers is None:
            transfers = is_gtfs(path) or extract is not None or walk is not None
        if walk is None and (extract or (is_gtfs(path) and timetable.has_positions)):
            changes = replace(changes, walk=float(arguments.WALK))
        allowed_changes = changes if transfers else None
        contents = MemoryContents(timetable, allowed_changes, min_change_seconds, extract, changes.walk_speed)
        warn(on_the_streets(contents))
        warn(on_the_build(contents, changes), Note)
        return cls(contents)

    @classmethod
    def load(cls, path: PathLike) -> Network:
        """Open a saved network. The file is mapped, and a question reads only the parts that it needs.

        The file may then be moved, deleted, or replaced by renaming, as `save` and `esdg build` do. Once it has been
        copied over, this network and those `edited` from it raise an `EsdgError`, and it must be loaded again. A copy
        in the middle of a question gives that error too, or else kills the program.

        Args:
            path: A file from `save` or `esdg build`.
        """
        from esdg.timetable.contents import FileContents

        network = cls(FileContents(path))
        network._file = Path(path).absolute()
        return network

    def save(self, path: PathLike) -> None:
        """Write the network to one file.

        Args:
            path: The file to write. It may replace an earlier network, but nothing else.
        """
        from esdg.routing.saving import save_network

        check_network_path(path)
        save_network(self._instance, path)
        self._file = Path(path).absolute()

    def edited(self, scenario: PathLike | Mapping[str, Any]) -> Network:
        """Return a new network with a scenario's edits. This one stays as it is, and both have the same ids.

        Args:
            scenario: A TOML file, or the same as a dict, such as {"edits": [{"routes": ["T1"], "headway": "5 min",
                "between": ["07:00", "09:00"]}]}. An edit picks trips by `routes` or `modes`, and has a `frequency`, a
                `headway`, a `speed`, `skip_stops` or `remove`. An edit with `add` adds a new line. Beside `edits`, a
                scenario may set `walk`, `walk_speed`, `change_time` and `min_change`.
        """
        return self._edited(scenario, None)

    def info(self) -> dict[str, Any]:
        """Return the network's sizes, its date, its changes, its edits, and the warnings from reading its feed."""
        return copy.deepcopy(self._instance.facts)

    def export(self, path: PathLike) -> None:
        """Write every connection as an edge file, or the paper's ESDG as NumPy arrays.

        Args:
            path: The file to write. A name that ends in .txt, .csv or .parquet gets the connections, unpruned. One
                that ends in .npz gets the ESDG in compressed sparse rows, without walks or rules.
        """
        from esdg.feeds.edge_files import write_edges
        from esdg.routing.paper.graphs import write_csr

        path = Path(path)
        check_export_path(path)
        if path.suffix.lower() == ".npz":
            write_csr(self._contents, path)
        else:
            write_edges(self._contents.timetable, path)

    def stops(self, text: str = "") -> DataFrame:
        """Search the stops and stations. If none matches, return those with the nearest names.

        Args:
            text: An id, or words that a name must all hold. Default: list every stop and station.
        """
        return self._answer(self._questions.stops(text))

    def routes(self, *, between: Between = None) -> DataFrame:
        """Return for each route and direction its trips, their hours, and their median running time and headway.

        Args:
            between: Count only the trips that start from one time of day to another, such as ("07:00", "09:00").
        """
        from esdg.planning.request import parse_window
        from esdg.planning.routes import routes

        window = None if between is None else parse_window(between, self._contents)
        return self._answer(routes(self._contents.timetable, self._contents.about, window))

    # From one place to every stop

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
        _require_time(at)
        return self._answer_for_stops(self._questions.earliest_arrival(stop, _request(locals())))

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
        _require_time(by)
        return self._answer_for_stops(self._questions.latest_departure(to, _request(locals())))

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
        return self._answer_for_stops(self._questions.fastest_duration(stop, _request(locals())))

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
        return self._answer(self._questions.best_departures(stop, _request(locals())))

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
        return self._answer(self._questions.best_start_counts(stop, _request(locals())))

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
        return self._answer(self._questions.farthest(stop, _request(locals())))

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
        return self._answer_for_stops(self._questions.coverage(stop, hours, _request(locals())))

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
        return self._answer(self._questions.time_to_cover(stop, percent, _request(locals())))

    # Journeys, leg by leg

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
        from esdg.planning.journeys import journey

        legs = journey(self._questions, stop, to, _request(locals()))
        return self._answer(legs.table())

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
        (legs,) = self._legs_of_lists(origins, destinations, _request(locals()), in_one_block=True)
        return self._answer(legs.table())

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
                all at once, ends in .html, .png, .svg or .pdf.
        """
        request = _request(locals())
        check_legs_path(path, "pair")
        blocks = self._legs_of_lists(origins, destinations, request)
        if is_map_of_legs(path):
            from esdg.planning.maps.journey_map import draw_legs
            from esdg.planning.maps.output import Output

            draw_legs(blocks, request, Output([path], arguments.TILES, None))
        else:
            write_table((legs.arrow() for legs in blocks), path)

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

        With `at`, the options are the earliest arrival for each number of rides that improves on fewer rides, the
        fewest first. Otherwise they are the departures that no later one beats, of the day or `between` two times.
        """
        from esdg.planning.journeys import alternatives

        legs = alternatives(self._questions, stop, to, _request(locals()))
        return self._answer(legs.table())

    # Between many places

    def matrix(
        self,
        origins: Sequence[Where] | DataFrame | None = None,
        destinations: Sequence[Where] | DataFrame | None = None,
        *,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentiles: float | Sequence[float] | None = None,
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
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
        from esdg.planning.matrices import frame

        return frame(self._questions, origins, destinations, _request(locals()))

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
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        breakdown: bool = False,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        """Write the rows of `matrix` to a file or a folder, holding only some of them in memory at a time.

        A folder gets a parquet file for each block of origins, or with `by` of destinations, and at last a file called
        `_SUCCESS`. The same call resumes a run that was stopped. A folder that holds anything else is refused.

        Args:
            path: The file to write, ending in .parquet, .csv or .json. An existing folder, or a name that has no
                ending or ends in a slash, means a folder.
        """
        from esdg.planning.matrices import Matrix
        from esdg.planning.matrix_files import tables, write_folder

        request = _request(locals())
        cluster = self._cluster(executor)
        check_matrix_path(path, _is_table(origins) or _is_table(destinations), locals())
        matrix = Matrix.of(self._questions, origins, destinations, request)
        if names_a_folder(path):
            write_folder(matrix, path, cluster)
        else:
            with closing(tables(matrix, cluster)) as blocks:
                write_table(blocks, path)

    def accessibility(
        self,
        origins: Sequence[Where] | DataFrame,
        destinations: DataFrame | None = None,
        opportunities: str | Sequence[str] = (),
        minutes: float | Sequence[float] = (),
        *,
        decay: str | Callable[[Any], Any] = "step",
        baseline: Network | PathLike | None = None,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        geometry: bool = False,
    ) -> DataFrame:
        """Return for each origin and each of `minutes` the sums of the `opportunities` that it reaches.

        Give one of `at`, `by` and `between`. Travel times include waiting.

        Args:
            origins: Points, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame of points or polygons, or a
                list of ids, names and (latitude, longitude).
            destinations: Points, with the columns of `opportunities`. Default: the origins.
            opportunities: The columns of `destinations` to sum, such as "jobs". Default: none, but at least one is
                needed.
            minutes: One or several cutoffs, in minutes. Default: none, but a `decay` with a name needs at least one.
            decay: With "step" a destination counts if it is within the minutes. With "linear", "logistic" and
                "exponential" its weight falls from 1, and is a half at the minutes. Any function from a travel time in
                minutes to a weight will do too. What lies beyond any `minutes` then counts as 0.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
        """
        from esdg.planning.accessibility import accessibility

        request = _request(locals())
        if geometry:
            if destinations is origins:
                destinations = None
            origins = as_origins(origins)  # read once, for both the sums and the shapes
        with self._with_baseline(baseline, executor) as networks:
            table = accessibility(networks, request, origins, destinations, opportunities, minutes, decay)
            return _with_geometry(table, networks, origins) if geometry else self._answer(table)

    def nearest(
        self,
        origins: Sequence[Where] | DataFrame | None = None,
        destinations: Sequence[Where] | DataFrame | None = None,
        *,
        count: int = 1,
        opportunities: str | None = None,
        baseline: Network | PathLike | None = None,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        percentiles: float | Sequence[float] | None = None,
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        geometry: bool = False,
    ) -> DataFrame:
        """Return for each origin the seconds to its nearest destination, and which that is. Both are blank for none.

        The seconds are those of `matrix` with the same options. Of equally near destinations, the first listed counts.

        Args:
            destinations: A list or points, in the same forms as `origins`. Default: all stops, or with `opportunities`
                the origins.
            count: Which destination to give, such as 3 for the third nearest.
            opportunities: A column of `destinations` that says how many each counts for, such as "hospitals". Those
                with 0 are passed over. Default: each counts once.
            percentiles: The same as `percentile`, as `matrix` spells it. Only one may be given.
        """
        from esdg.planning.nearest import nearest

        request = _request(locals())
        if geometry:
            are_the_same = destinations is origins
            origins = as_origins(origins)  # read once, for both the times and the shapes
            destinations = origins if are_the_same else destinations
        with self._with_baseline(baseline, executor) as networks:
            table = nearest(networks, request, origins, destinations, opportunities, count)
            return _with_geometry(table, networks, origins) if geometry else self._answer(table)

    def grid(
        self,
        size: float = arguments.HEXAGON_SIZE,
        *,
        within: float = arguments.HEXAGONS_WITHIN,
        points: DataFrame | None = None,
        only_points: bool = False,
        geometry: bool = True,
    ) -> DataFrame:
        """Return regular hexagons over the network, each with an `id` and its centre's `lat` and `lon`.

        They serve as points in any question. Networks of one place give a hexagon the same id.

        Args:
            size: The metres from a hexagon's centre to its neighbour's, which is also its width from side to side.
            within: A hexagon is kept if its centre is within so many metres of a stop with service, in a straight
                line, or if it holds such a stop or one of the `points`.
            points: A frame with `lat` and `lon`, or a GeoDataFrame. Each of its columns of numbers, except ids and
                positions, is summed by hexagon.
            only_points: Whether to keep only the hexagons that hold one of the `points`.
            geometry: Whether to return a GeoDataFrame with the polygons, or else a plain frame.
        """
        from esdg.planning.grid import Grid
        from esdg.planning.tables.writing import as_geo_frame

        grid = Grid.over(self._contents, size, within, points, only_points)
        return as_geo_frame(*grid) if geometry else grid.frame

    # Maps

    def isochrones(
        self,
        stop: Where | Sequence[Where] | DataFrame,
        minutes: float | Sequence[float],
        *paths: PathLike,
        union: bool = False,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        cell: float | None = None,
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> dict[str, Any]:
        """Return the area within each of `minutes` as GeoJSON, which a notebook shows as a map.

        Give one of `at`, `by` and `between`. Travel times include waiting.

        Args:
            stop: Where journeys start, or with `by` where they end: an id, a name, or (latitude, longitude) in degrees.
                Several places are a list of those, or a frame of points or zones. Each area then has its place's `id`.
            minutes: One or several cutoffs, in minutes.
            union: Whether to join the areas of all places into one for each cutoff.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
        """
        from esdg.planning.maps.output import MapFeatures, Output
        from esdg.planning.maps.travel_map import Centres, TravelMap

        request = _request(locals()).with_waiting()
        output = Output(paths, tiles, tiles_credit, title)
        centres = Centres.of(self._questions.finder, stop)
        travel_map = TravelMap(self._questions, centres, request)
        travel_map.add_isochrones(minutes, cell, union)
        page = output.write(travel_map.picture)
        return MapFeatures(travel_map.picture.features(), self._watched(page))

    def map(
        self,
        stop: Where,
        *paths: PathLike,
        at: Time | None = None,
        by: Time | None = None,
        between: Between = None,
        percentile: float | None = None,
        step: Time = arguments.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        destinations: DataFrame | None = None,
        isochrones: float | Sequence[float] | None = None,
        breaks: float | Sequence[float] | None = None,
        cell: float | None = None,
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw travel times from a place, or with `by` to it, and return a frame that a notebook shows as the map.

        With `at`, `by`, or `between` and a `percentile`, the times include waiting. Otherwise they are the durations of
        the fastest trips.

        Args:
            stop: Where journeys start, or with `by` where they end: an id, a name, or (latitude, longitude) in degrees.
            destinations: Points to draw or zones to fill, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame.
                With `by`, journeys start at them. Default: all stops.
            isochrones: One or several cutoffs, in minutes. The area within each is added to the map.
        """
        from esdg.planning.maps.output import MapFrame, Output
        from esdg.planning.maps.travel_map import Centres, TravelMap
        from esdg.planning.notes import no_effect, warn

        request = _request(locals())
        output = Output(paths, tiles, tiles_credit, title)
        centres = Centres([self._questions.finder.find(stop)])
        travel_map = TravelMap(self._questions, centres, request)
        has_isochrones = isochrones is not None
        if destinations is None:
            table = travel_map.add_stops(has_isochrones, breaks)
        else:
            table = travel_map.add_points(destinations, breaks)
        if has_isochrones:
            travel_map.add_isochrones(isochrones, cell)
        elif cell is not None:
            warn([no_effect("--cell", "without --isochrones")], Note)
        return MapFrame.of(table, self._watched(output.write(travel_map.picture)))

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
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `journeys`, of one pair or many. Return them in a frame that a notebook shows as the map.

        A ride passes through its stops, and a walk follows the streets.
        """
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import MapFrame, Output

        request = _request(locals())
        output = Output(paths, tiles, tiles_credit, title)
        (legs,) = self._legs_of_lists(origins, destinations, request, in_one_block=True)
        return MapFrame.of(legs.table(), self._watched(draw_legs([legs], request, output)))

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
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `alternatives`. Return them in a frame that a notebook shows as the map."""
        from esdg.planning.journeys import alternatives
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import MapFrame, Output

        request = _request(locals())
        output = Output(paths, tiles, tiles_credit, title)
        legs = alternatives(self._questions, stop, to, request)
        return MapFrame.of(legs.table(), self._watched(draw_legs([legs], request, output)))

    def map_values(
        self,
        values: DataFrame,
        *paths: PathLike,
        points: DataFrame | None = None,
        column: str | None = None,
        minutes: float | None = None,
        minus: DataFrame | None = None,
        relative: bool = False,
        breaks: float | Sequence[float] | None = None,
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw a table of values. Return what was drawn, in a frame that a notebook shows as the map.

        Args:
            values: A frame with a row for each point, zone or stop, such as one from `accessibility`.
            points: The places that the table's ids stand for, as a frame with `id`, `lat` and `lon` or as a
                GeoDataFrame, whose polygons are filled. Default: the table's own positions or polygons, or the stops'.
            column: The column to draw. Default: the change from a baseline, or `duration_s`, or else the only one that
                holds values.
            minutes: The cutoff to draw, in minutes, where the table has several.
            minus: A second frame like `values`, whose values are subtracted.
            relative: Whether to draw a change in percent of the value before it.
        """
        from esdg.planning.maps.output import MapFrame, Output
        from esdg.planning.maps.value_map import ValueMap

        output = Output(paths, tiles, tiles_credit, title)
        picture, table = ValueMap(column, minutes, relative, breaks).draw(self._contents, values, minus, points)
        return MapFrame.of(table, self._watched(output.write(picture)))

    # Steps that several methods share

    def _edited(self, scenario: PathLike | Mapping[str, Any], report: Report | None) -> Network:
        """Return the network of `edited`. If there is a `report`, it is told what each edit does to its routes."""
        from esdg.planning.scenarios.editing import edited
        from esdg.planning.scenarios.scenario import Scenario

        network = type(self)(edited(self._contents, Scenario.of(scenario), report))
        network._watch = self._watch  # what was not edited is still read from this network's file
        return network

    def _watched(self, page: Page) -> Page:
        """Return a map's page with checks of the file, as it reads the network's lines only when it is shown."""
        return partial(self._watch.call, page)

    def _legs_of_lists(
        self, origins: Any, destinations: Any, request: Request, in_one_block: bool = False
    ) -> Iterator[Legs]:
        """Return in blocks the legs from each origin to the destination in the same row."""
        from esdg.planning.journeys import journeys
        from esdg.planning.tables.pairs import pairs_of_lists

        pairs = pairs_of_lists(self._questions.finder, origins, destinations, request.allowed_access(self._contents))
        return journeys(self._questions, pairs, request, in_one_block)

    @contextmanager
    def _with_baseline(self, baseline: Network | PathLike | None, executor: Executor | None) -> Iterator[list[Asked]]:
        """Give a block this network and any baseline to ask. The baseline's file is watched meanwhile."""
        from esdg.planning.comparison import Asked
        from esdg.planning.notes import BASELINE

        asked = Asked(self._questions, self._cluster(executor))
        if baseline is None:
            yield [asked]
            return
        if not isinstance(baseline, Network | str | os.PathLike):
            raise EsdgError(f"the baseline must be a Network or its file, not a {type(baseline).__name__}")
        with naming(BASELINE):
            old = baseline if isinstance(baseline, Network) else Network.load(baseline)
            cluster = old._cluster(executor)
        with old._watch.reading():
            yield [asked, Asked(old._questions, cluster)]

    def _cluster(self, executor: Executor | None) -> Cluster | None:
        """Return an executor's workers with the file in which they find this network, or None without an executor."""
        if executor is None:
            return None

        from concurrent.futures import Executor

        from esdg.planning.cluster import Cluster

        if not isinstance(executor, Executor):
            raise EsdgError(
                f"the executor must be a concurrent.futures.Executor, not a {type(executor).__name__}. "
                "Of a Dask client, give client.get_executor()."
            )
        if self._file is None:
            raise EsdgError(
                "an executor's workers open the network by its path, and this one is only in memory. Save it first."
            )
        return Cluster(executor, self._file)

    # Answers in forms that only the command gives, for a network from `load_for_command`. `options` are the keywords
    # of the public method.

    def _matrix_blocks(self, origins: Any, destinations: Any, **options: Any) -> Generator[Block, None, None]:
        """Return the rows of `matrix` in blocks, to be printed as they come."""
        from esdg.planning.matrices import Matrix
        from esdg.planning.matrix_files import tables

        return tables(Matrix.of(self._questions, origins, destinations, _request(options)))

    def _journey_blocks(self, pairs_file: Path, encoding: str | None, **options: Any) -> Iterator[Block]:
        """Return in blocks the rows of `journeys` for a file of pairs, to be printed or written as they come."""
        return (legs.arrow() for legs in self._legs_of_file(pairs_file, encoding, _request(options)))

    def _draw_journeys(self, pairs_file: Path, encoding: str | None, path: Path, **options: Any) -> None:
        """Write the map of `map_journeys` for a file of pairs. GeoJSON is written block by block."""
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import Output

        request = _request(options)
        output = Output([path], options["tiles"], options["tiles_credit"], options["title"])
        draw_legs(self._legs_of_file(pairs_file, encoding, request), request, output)

    def _draw_journey(self, stop: Where, to: Where, path: Path, **options: Any) -> None:
        """Write a map of `journey`. Unlike that of `map_journeys`, it has no column `pair`."""
        from esdg.planning.journeys import journey
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import Output

        request = _request(options)
        output = Output([path], options["tiles"], options["tiles_credit"], options["title"])
        draw_legs([journey(self._questions, stop, to, request)], request, output)

    def _legs_of_file(self, pairs_file: Path, encoding: str | None, request: Request) -> Iterator[Legs]:
        """Return in blocks the legs for each row of a file of pairs."""
        from esdg.planning.journeys import journeys
        from esdg.planning.tables.pairs import pairs_of_table

        (table,) = read_tables([pairs_file], encoding)
        pairs = pairs_of_table(self._questions.finder, table, request.allowed_access(self._contents))
        return journeys(self._questions, pairs, request)

    def _write_with_geometry(
        self, method: str, path: Path, columns: list[str], origins: Any, destinations: Any, **options: Any
    ) -> None:
        """Write the table of a `method`, which will have these `columns`, with each origin's geometry.

        The method's name is the kind of output with which the file is marked.
        """
        from esdg.planning.tables.writing import check_features_path, write_features

        with self._with_baseline(options["baseline"], executor=None) as networks:
            shapes = _shapes(networks, origins)
        check_features_path(path, method, columns, shapes)
        table = getattr(self, method)(origins, destinations, **options)
        write_features(as_frame(table), shapes.loc[table["id"]], path, method)

    def _write_grid(self, path: Path, size: float, within: float, points: Any, only_points: bool) -> DataFrame:
        """Write the hexagons of `grid`, and return them without their polygons."""
        from esdg.planning.grid import Grid

        grid = Grid.over(self._contents, size, within, points, only_points)
        grid.write(path)
        return grid.frame

    def _remarks(self) -> Remarks:
        """Return in words what `info` holds about the network's faults."""
        from esdg.feeds.notes import describe_not_modelled, describe_warning
        from esdg.planning.notes import on_the_network

        facts = self._instance.facts
        return Remarks(
            warnings=[describe_warning(warning) for warning in facts["warnings"]],
            notes=on_the_network(facts),
            not_modelled=describe_not_modelled(facts["not_modelled"]) if facts["not_modelled"] else None,
        )


def _request(given: Mapping[str, Any]) -> Request:
    """Pick a question's options, such as `at` and `max_rides`, out of a method's arguments, and check them."""
    from esdg.planning.request import Request

    return Request.of(given)


def _shapes(networks: list[Asked], origins: Any) -> Any:
    """Return the polygon or the position of each origin, by id."""
    from esdg.planning.notes import for_each_network
    from esdg.planning.tables.writing import end_shapes

    finder, *baseline = for_each_network(lambda side: networks[side].questions.finder, len(networks))
    return end_shapes(finder, origins, *baseline)


def _with_geometry(table: Table, networks: list[Asked], origins: Any) -> DataFrame:
    """Return a table whose ids are origins as a GeoDataFrame."""
    from esdg.planning.tables.writing import as_geo_frame

    return as_geo_frame(as_frame(table), _shapes(networks, origins).loc[table["id"]])


def _require_time(time: Time | None) -> None:
    """Refuse None for a time that a question needs. A `Request` would take it for an option that was left out."""
    if time is None:
        parse_time(time)  # raises the usual error for what is not a time


def _is_table(places: Any) -> bool:
    """Return whether origins or destinations are a table of points. The answer for a list needs no pandas."""
    if places is None or isinstance(places, list):
        return False

    from esdg.planning.tables.reading import is_table

    return is_table(places)


# What the command needs of the class, beyond its methods


def load_for_command(path: Path) -> Network:
    """Open a saved network whose methods return plain tables. Importing pandas takes longer than most questions."""
    from esdg.planning.stop_table import StopTable

    network = Network.load(path)
    network._answer = dict
    network._answer_for_stops = StopTable.columns
    return network


class Remarks(NamedTuple):
    """Sentences about a network, as `esdg build` and `esdg info` show them."""

    warnings: list[str]
    """The faults that were found in its feed."""
    notes: list[str]
    """Advice on what it lacks, and on how its times count."""
    not_modelled: str | None
    """The features of its feed that were ignored."""
