"""The methods of `Network` that draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from esdg.analysis import notes, pair_questions
from esdg.analysis.places import Where
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.network.journeys import JourneyMethods
from esdg.support import defaults
from esdg.support.errors import Note
from esdg.support.files import PathLike
from esdg.support.times import Between, Time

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
        step: Time = defaults.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        cell: float | None = None,
        title: str | None = None,
        tiles: str = defaults.TILES,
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
        from esdg.maps.centres import Centres
        from esdg.maps.output import MapFeatures, Output
        from esdg.maps.travel import TravelMap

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
        step: Time = defaults.STEP,
        draws: int | None = None,
        seed: int | None = None,
        max_duration: Time | None = None,
        max_rides: int | None = None,
        access: float | None = None,
        destinations: DataFrame | None = None,
        isochrones: float | Sequence[float] | None = None,
        cell: float | None = None,
        title: str | None = None,
        tiles: str = defaults.TILES,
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
        from esdg.maps.centres import Centres
        from esdg.maps.output import MapFrame, Output
        from esdg.maps.travel import TravelMap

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
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `journeys`, of one pair or many. Return them in a frame that a notebook shows as the map.

        A ride passes through its stops, and a walk follows the streets.
        """
        from esdg.maps.legs import draw_legs
        from esdg.maps.output import MapFrame, Output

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
        tiles: str = defaults.TILES,
        tiles_credit: str | None = None,
    ) -> DataFrame:
        """Draw the legs of `alternatives`. Return them in a frame that a notebook shows as the map."""
        from esdg.maps.legs import draw_legs
        from esdg.maps.output import MapFrame, Output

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
        tiles: str = defaults.TILES,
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
        from esdg.maps.output import MapFrame, Output
        from esdg.maps.values import ValueMap

        output = Output(paths, tiles, tiles_credit, title)
        picture, table = ValueMap(column, minutes).draw(self._contents, values, minus, points)
        return MapFrame.of(table, output.write(picture))
