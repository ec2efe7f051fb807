"""The methods of `Network` that give travel times between many places."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING

from esdg.analysis.places import Where
from esdg.analysis.request import Request
from esdg.explanations import explained
from esdg.network.base import Base
from esdg.support import defaults
from esdg.support.files import PathLike, names_a_folder
from esdg.support.tabular import check_table_path, write_table
from esdg.support.times import Between, Time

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
        step: Time = defaults.STEP,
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
        from esdg.analysis.matrix import Matrix, column_names
        from esdg.analysis.matrix_folder import check_folder, write_folder
        from esdg.analysis.matrix_tables import tables
        from esdg.feeds.sheets import is_table

        request, cluster = Request.of(locals()), self._cluster(executor)
        if names_a_folder(path):
            check_folder(path)
            write_folder(Matrix.of(self._questions, origins, destinations, request), path, cluster)
        else:
            check_table_path(path, column_names(is_table(origins) or is_table(destinations), request))
            with closing(tables(Matrix.of(self._questions, origins, destinations, request), cluster)) as rows:
                write_table(rows, path)
