"""The methods of `Network` that ask about one place and every stop."""

from __future__ import annotations

from typing import TYPE_CHECKING

from esdg.analysis import clock
from esdg.analysis.places import Where
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.network.base import Base
from esdg.support.tabular import as_frame
from esdg.support.times import Between, Time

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
