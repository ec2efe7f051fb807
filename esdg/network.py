"""The public class. This file makes, saves and describes a network. Each file beside it has a family of questions.

What every method of `Network` works on.

Exporting a network: its connections as an edge file, or its ESDG as a CSR file. The name's ending chooses.

The methods of `Network` that give the legs of journeys.

The methods of `Network` that draw.

The methods of `Network` that give travel times between many places.

The methods of `Network` that ask about one place and every stop.

The methods of `Network` for a study of zones or points.

Completing the docstrings of public methods, so that `help()` explains every parameter.
"""

from __future__ import annotations

import copy
import datetime
import inspect
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from esdg.feeds.edge_files import check_edges_path, write_edges
from esdg.feeds.edge_text import WRITTEN
from esdg.feeds.limits import Limits
from esdg.planning import journeys as pair_questions
from esdg.planning import notes, request
from esdg.planning.journeys import Legs, is_map, leg_columns
from esdg.planning.one_to_all import Questions
from esdg.planning.places import Where
from esdg.planning.request import EXPLANATIONS, Request
from esdg.planning.tables.geometry import need_gis
from esdg.routing.instance import NetworkInstance
from esdg.routing.paper.graphs import is_csr_file, write_csr
from esdg.routing.planner import save_network
from esdg.support import arguments
from esdg.support.errors import EsdgError, EsdgWarning, Note, number
from esdg.support.files import PathLike, check_writable, names_a_folder
from esdg.support.tabular import as_frame, check_table_path, write_table
from esdg.support.times import Between, Time, parse_time
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

if TYPE_CHECKING:
    from esdg.planning.cluster import Cluster


class Base:
    def __init__(self, _contents: Contents) -> None:
        self._contents, self._instance = _contents, NetworkInstance(_contents)
        self._questions = Questions(self._instance)
        self._file = _contents.source.path.absolute() if isinstance(_contents, FileContents) else None

    def _cluster(self, executor: Executor | None) -> Cluster | None:
        """Return the workers of an executor, if one is given, with the file in which they find this network."""
        from esdg.planning.cluster import Cluster

        if executor is None:
            return None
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


def check_export_path(path: Path) -> None:
    """Refuse a path that `export` cannot write."""
    ending = path.suffix.lower()
    if ending == ".npz":
        check_writable(path, is_csr_file)
    elif ending in WRITTEN:
        check_edges_path(path)
    else:
        raise EsdgError(f"{path}: the name must end in .txt, .csv, .parquet or .npz")


def export(contents: Contents, path: Path) -> None:
    check_export_path(path)
    if path.suffix.lower() == ".npz":
        write_csr(contents, path)
    else:
        write_edges(contents.timetable, path)


_Class = TypeVar("_Class", bound=type)
_HEADING = "\n\nArgs:\n"
_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)
_SHARED = EXPLANATIONS | {
    "stop": "The origin: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "to": "The destination: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "origins": "A list of ids, names and (latitude, longitude), or points: a frame with `id`, `lat` and `lon`, "
    "or a GeoDataFrame. Default: all stops.",
    "destinations": "A list or points, in the same forms as `origins`. Default: all stops.",
    "paths": "Any number of files to write, each ending in .html, .png, .geojson or .gpkg.",
    "executor": "Any `concurrent.futures.Executor`, such as Dask's, among whose workers blocks of origins are shared. "
    "Each opens the network's file by its path, and `threads` is then for each block, and 1 unless given. "
    "Default: none, so that this process does the work.",
    "cell": "The spacing of the grid on which isochrones are exact, in metres. "
    "Default: 40, or less for a short `access`, or more for a large area.",
    "title": "The map's heading, as plain text. Default: what it shows.",
    "tiles": 'The background of a page: the address of a style, a {z}/{x}/{y} template, or "" for none. '
    "Default: OpenFreeMap.",
    "tiles_credit": "Whom the page names as the source of `tiles`.",
}
_OF_PAIRS = {
    "origins": "Each pair's origin: a list, array or Series of ids, names and (latitude, longitude), or points, as a "
    "frame with `lat` and `lon` or a GeoDataFrame. A single one serves every pair.",
    "destinations": "Each pair's destination, in the same forms as `origins`.",
}
"""What these mean in the methods whose names end in "journeys"."""


def explained(cls: _Class) -> _Class:
    """List every parameter, with its default, under "Args:" at the end of each public method's docstring.

    A method explains only its own parameters there. The shared ones are explained above, and in `Request`.
    """
    for name, member in vars(cls).items():
        method = getattr(member, "__func__", member)
        if name.startswith("_") or not method.__doc__:  # python -OO drops docstrings
            continue
        summary, _, own = inspect.cleandoc(method.__doc__).partition(_HEADING)
        texts = _SHARED | (_OF_PAIRS if name.endswith("journeys") else {}) | dict(_ENTRY.findall(own))
        parameters = [each for each in inspect.signature(method).parameters.values() if each.name in texts]
        if parameters:
            entries = (_entry(each.name, texts[each.name], each.default) for each in parameters)
            method.__doc__ = summary + _HEADING + "\n".join(entries)
    return cls


@cache
def _entry(name: str, text: str, default: object) -> str:
    if default is not inspect.Parameter.empty and "Default:" not in text:
        text += " Optional." if default in (None, ()) else f" Default: {default!r}."
    return textwrap.fill(f"{name}: {' '.join(text.split())}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class JourneyMethods(Base):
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
            from esdg.planning.maps.journey_map import draw_legs
            from esdg.planning.maps.output import Output

            output = Output([path], arguments.TILES, None)
            draw_legs(self._journeys(origins, destinations, request), request, output)
        else:
            check_table_path(path, leg_columns("pair"))
            write_table((legs.arrow() for legs in self._journeys(origins, destinations, request)), path)

    def _journeys(self, origins: Any, destinations: Any, request: Request, whole: bool = False) -> Iterator[Legs]:
        from esdg.planning.tables.pairs import pairs_of_lists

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


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class MapMethods(JourneyMethods):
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
                Or several, as a list of those or a frame of points or zones. Then each area has the `id` of its own.
            minutes: One or several cutoffs, in minutes.
            union: Whether to join the areas of all places into one for each cutoff.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
        """
        from esdg.planning.maps.output import MapFeatures, Output
        from esdg.planning.maps.travel_map import Centres, TravelMap

        request = Request.of(locals()).with_waiting()
        output = Output(paths, tiles, tiles_credit, title)
        travel = TravelMap(self._questions, Centres.of(self._questions.finder, stop), request)
        travel.add_isochrones(minutes, cell, union)
        page = output.write(travel.picture)
        return MapFeatures(travel.picture.features(), page)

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
        cell: float | None = None,
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw travel times from a place, or with `by` to it, and return a frame that a notebook shows as the map.

        With `at`, `by`, or `between` and a `percentile`, they include waiting. Otherwise they are the durations of the
        fastest trips.

        Args:
            stop: Where journeys start, or with `by` where they end: an id, a name, or (latitude, longitude) in degrees.
            destinations: Points to draw or zones to fill, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame.
                With `by`, journeys start at them. Default: all stops.
            isochrones: One or several cutoffs, in minutes, whose areas to add.
        """
        from esdg.planning.maps.output import MapFrame, Output
        from esdg.planning.maps.travel_map import Centres, TravelMap

        request = Request.of(locals())
        output = Output(paths, tiles, tiles_credit, title)
        travel = TravelMap(self._questions, Centres([self._questions.finder.find(stop)]), request)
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
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `journeys`, of one pair or many. Return them in a frame that a notebook shows as the map.

        A ride passes through its stops, and a walk follows the streets.
        """
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import MapFrame, Output

        request, output = Request.of(locals()), Output(paths, tiles, tiles_credit, title)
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
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `alternatives`. Return them in a frame that a notebook shows as the map."""
        from esdg.planning.maps.journey_map import draw_legs
        from esdg.planning.maps.output import MapFrame, Output

        request, output = Request.of(locals()), Output(paths, tiles, tiles_credit, title)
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
        title: str | None = None,
        tiles: str = arguments.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw a table of values. Return what was drawn, in a frame that a notebook shows as the map.

        Args:
            values: A frame with a row for each point, zone or stop, such as one from `accessibility`.
            points: Where its ids are, as a frame with `id`, `lat` and `lon` or as a GeoDataFrame, whose polygons are
                filled. Default: its own positions or polygons, or the stops'.
            column: The column to draw. Default: `duration_s`, or else the only one that holds values.
            minutes: The cutoff to draw, in minutes, where the table has several.
            minus: A second such frame, whose values to subtract.
        """
        from esdg.planning.maps.output import MapFrame, Output
        from esdg.planning.maps.value_map import ValueMap

        output = Output(paths, tiles, tiles_credit, title)
        picture, table = ValueMap(column, minutes).draw(self._contents, values, minus, points)
        return MapFrame.of(table, output.write(picture))


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class MatrixMethods(Base):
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
            path: The file to write, ending in .parquet, .csv or .json. Or a folder: one that exists, or a name that has
                no ending or ends in a slash.
        """
        from esdg.planning.matrices import Matrix, column_names
        from esdg.planning.matrix_files import check_folder, tables, write_folder
        from esdg.planning.tables.reading import is_table

        request, cluster = Request.of(locals()), self._cluster(executor)
        if names_a_folder(path):
            check_folder(path)
            write_folder(Matrix.of(self._questions, origins, destinations, request), path, cluster)
        else:
            check_table_path(path, column_names(is_table(origins) or is_table(destinations), request))
            with closing(tables(Matrix.of(self._questions, origins, destinations, request), cluster)) as rows:
                write_table(rows, path)


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class QuestionMethods(Base):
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
        at = request.moment(at, self._contents)  # refuses None, which a request allows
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
        by = request.moment(by, self._contents)  # refuses None, which a request allows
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


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class ZoneMethods(Base):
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
            minutes: One or several cutoffs, in minutes. Default: none, but at least one is needed.
            decay: With "step" a destination counts if it is within the minutes. With "exponential" its weight halves
                every so many minutes.
            percentile: Which percentile of the travel times over `between` counts, from 0 to 100. Default: 50, the
                median.
            geometry: Whether to return a GeoDataFrame, with each origin's polygon or position in WGS 84. That needs
                the extra `gis`.
        """
        from esdg.planning.accessibility import accessibility
        from esdg.planning.tables.points import as_points

        request, cluster = Request.of(locals()), self._cluster(executor)
        if geometry:
            need_gis("geometry=True", "geopandas")
            destinations = None if destinations is origins else destinations
            origins = as_points(origins, "the table of origins") or origins
        table = accessibility(self._questions, request, origins, destinations, opportunities, minutes, decay, cluster)
        if not geometry:
            return as_frame(table)
        from esdg.planning.tables.writing import as_geo_frame, end_shapes

        return as_geo_frame(as_frame(table), end_shapes(self._questions.finder, origins).loc[table["id"]])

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
            points: A frame with `lat` and `lon`, or a GeoDataFrame. Each of its columns of numbers, but for ids and
                positions, is summed by hexagon.
            only_points: Whether to keep only the hexagons that hold one of the `points`.
            geometry: Whether to return a GeoDataFrame with the polygons, which needs the extra `gis`, or else a
                plain frame.
        """
        from esdg.planning.grid import Grid
        from esdg.planning.tables.writing import as_geo_frame

        if geometry:
            need_gis("a grid with geometry=True, which is the default,", "geopandas")
        made = Grid.over(self._contents, size, within, points, only_points)
        return as_geo_frame(*made) if geometry else made.frame


if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class Network(QuestionMethods, MatrixMethods, ZoneMethods, MapMethods):
    """A timetable, ready for questions. Make one with `from_gtfs` or `load`.

    Times and durations are "08:00", "08:00:30", seconds, a `time` or a `timedelta`. A time may also be a
    `datetime` on one of the network's days. `help()` on a method explains each of its parameters.
    """

    def __repr__(self) -> str:
        from esdg.planning.notes import summary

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
            walk = arguments.WALK_ON_STREETS if walk is None else walk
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
        self._file = Path(path).absolute()

    def edited(self, scenario: PathLike | Mapping[str, Any]) -> Network:
        """Return a new network with a scenario's edits. This one stays as it is, and both have the same ids.

        Args:
            scenario: A TOML file, or the same as a dict, such as {"edits": [{"routes": ["T1"], "headway": "00:05",
                "between": ["07:00", "09:00"]}]}. An edit picks trips by `routes` or `modes`, and has a `headway`, a
                `speed`, `skip_stops` or `remove`. Or else it has `add`, for a new line. Beside `edits`, a scenario may
                set `walk`, `walk_speed`, `change_time` and `min_change`.
        """
        from esdg.planning.scenarios.editing import edited
        from esdg.planning.scenarios.scenario import Scenario

        return type(self)(edited(self._contents, Scenario.of(scenario)))

    def info(self) -> dict[str, Any]:
        """Return the network's sizes, its date, its changes, its edits, and the warnings from reading its feed."""
        return copy.deepcopy(self._instance.facts)

    def export(self, path: PathLike) -> None:
        """Write every connection as an edge file, or the paper's ESDG as NumPy arrays.

        Args:
            path: The file to write. A name that ends in .txt, .csv or .parquet gets the connections, unpruned. One
                that ends in .npz gets the ESDG in compressed sparse rows, without walks or rules.
        """
        pass

        export(self._contents, Path(path))

    def stops(self, text: str = "") -> DataFrame:
        """Search the stops and stations. If none matches, return those with the nearest names.

        Args:
            text: An id, or words that a name must all hold. Default: list every stop and station.
        """
        return as_frame(self._questions.stops(text))
