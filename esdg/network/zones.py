"""The methods of `Network` for a study of zones or points."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from esdg.analysis.places import Where
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.network.base import Base
from esdg.support import defaults
from esdg.support.gis import need_gis
from esdg.support.tabular import as_frame
from esdg.support.times import Between, Time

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
        step: Time = defaults.STEP,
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
        from esdg.analysis.accessibility import accessibility
        from esdg.analysis.points import as_points

        request, cluster = Request.of(locals()), self._cluster(executor)
        if geometry:
            need_gis("geometry=True", "geopandas")
            destinations = None if destinations is origins else destinations
            origins = as_points(origins, "the table of origins") or origins
        table = accessibility(self._questions, request, origins, destinations, opportunities, minutes, decay, cluster)
        if not geometry:
            return as_frame(table)
        from esdg.analysis.end_shapes import end_shapes
        from esdg.support.features import as_geo_frame

        return as_geo_frame(as_frame(table), end_shapes(self._questions.finder, origins).loc[table["id"]])

    def grid(
        self,
        size: float = defaults.HEXAGON_SIZE,
        *,
        within: float = defaults.HEXAGONS_WITHIN,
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
        from esdg.analysis.grid import Grid
        from esdg.support.features import as_geo_frame

        if geometry:
            need_gis("a grid with geometry=True, which is the default,", "geopandas")
        made = Grid.over(self._contents, size, within, points, only_points)
        return as_geo_frame(*made) if geometry else made.frame
