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
