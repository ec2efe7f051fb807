"""The methods of `Network` that give the legs of journeys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from esdg.analysis import pair_questions
from esdg.analysis.legs import Legs, is_map, leg_columns
from esdg.analysis.places import Where
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.network.base import Base
from esdg.support import defaults
from esdg.support.files import PathLike
from esdg.support.tabular import as_frame, check_table_path, write_table
from esdg.support.times import Between, Time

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
