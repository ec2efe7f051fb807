"""Door-to-door times between many origins and destinations, computed a few sources at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.planner import solve_all
from esdg.analysis import notes
from esdg.analysis.breakdown import PARTS, Breakdown
from esdg.analysis.ends import Ends, add_direct_walks, note_positions
from esdg.analysis.journeys import Pairs
from esdg.analysis.longer_walks import Gains, LongerWalk, quicker
from esdg.analysis.questions import Questions
from esdg.analysis.request import Request
from esdg.support.jit import compiled, index
from esdg.support.progress import progress
from esdg.timetable.connections import UNREACHED, Array

_Part = TypeVar("_Part")
_ROWS = 4_000_000
"""About how many rows a block holds."""


def column_names(has_points: bool, request: Request) -> list[str]:
    """Return the names of a matrix's columns, which are known before any work."""
    ends = ["from_id", "to_id"] if has_points else ["from_stop_id", "to_stop_id"]
    times = [f"p{percent:g}_s" for percent in request.percents or []] or ["duration_s"]
    prefixes = [name.removesuffix("s") for name in times] if len(times) > 1 else [""]
    return ends + times + [prefix + part for prefix in prefixes for part in PARTS if request.breakdown]


def frame(questions: Questions, origins: Any, destinations: Any, request: Request) -> Any:
    """Return a pandas frame with a row for each pair that is reached."""
    import pandas as pd

    matrix = Matrix.of(questions, origins, destinations, request)
    ((ends, columns),) = matrix.rows(np.inf)
    table = [pd.Categorical.from_codes(*pair, validate=False) for pair in zip(ends, matrix.ids, strict=True)]
    table += [pd.arrays.IntegerArray(each, each == UNREACHED) if request.percents else each for each in columns]
    return pd.DataFrame(dict(zip(matrix.names, table, strict=True)), copy=False)


def blocks(questions: Questions, origins: Any, destinations: Any, request: Request) -> Iterator[Any]:
    """Yield the rows of `frame` as Arrow tables. The next is computed while one is written."""
    import pyarrow as pa

    matrix = Matrix.of(questions, origins, destinations, request)
    labels = [pa.array(list(ids)) for ids in matrix.ids]
    for ends, columns in matrix.rows(_ROWS):
        table = [pa.DictionaryArray.from_arrays(*pair, safe=False) for pair in zip(ends, labels, strict=True)]
        table += [pa.array(each, mask=each == UNREACHED if matrix.query.columns > 1 else None) for each in columns]
        yield pa.table(table, matrix.names)


class Matrix:
    """The travel times between sources and targets. The sources are the origins, or for a deadline the destinations."""

    def __init__(self, instance: NetworkInstance, sources: Ends, targets: Ends, request: Request) -> None:
        self._instance, self._sources, self._targets, self._request = instance, sources, targets, request
        self.origins, self.destinations = request.oriented(sources, targets)
        self.ids = self.origins.ids, self.destinations.ids
        self.query = request.query(instance.contents, sources.places, targets.as_targets)

    @classmethod
    def of(cls, questions: Questions, origins: Any, destinations: Any, request: Request) -> "Matrix":
        """Take each side as a user gives it: None for all stops, a list, or a table of points."""
        finder, access = questions.finder, request.useful_access(questions.contents)
        one = Ends.of(finder, origins, "the table of origins", access)
        other = one if destinations is origins else Ends.of(finder, destinations, "the table of destinations", access)
        note_positions(request.access, origins=one, destinations=other)
        matrix = cls(questions.instance, *request.oriented(one, other), request)
        notes.note_request(questions.contents, request, matrix.query)
        return matrix

    def parts(self, finish: Callable[[int, Array], _Part]) -> Iterator[tuple[int, _Part]]:
        """Yield how many sources are done, and for the last few finish(first source, seconds).

        The seconds are by source, column and target.
        """
        query, threads = self.query, self._request.thread_count

        def with_walks(first: int, seconds: Array) -> _Part:
            add_direct_walks(query, self._sources, self._targets, first, seconds)
            return finish(first, seconds)

        with (
            closing(solve_all(self._instance, query, threads, with_walks)) as parts,
            progress("travel times", query.sources.size, " destinations" if query.backwards else " origins") as bar,
        ):
            for done, part in parts:
                bar.update(done - bar.n)
                yield done, part

    def noted_parts(
        self, finish: Callable[[int, Array], _Part], gains: Gains = quicker, wanted: Array | None = None
    ) -> Iterator[tuple[int, _Part]]:
        """Yield the `parts`, and then say if a longer walk than the default `gains` for the `wanted` destinations."""
        trial = LongerWalk.of(self._instance, self._request, self._sources, self._targets, wanted)

        def recorded(first: int, seconds: Array) -> _Part:
            if trial:
                trial.record(first, seconds)
            return finish(first, seconds)

        yield from self.parts(recorded)
        if trial:
            trial.note(gains)

    def row(self) -> Array:
        """Return the seconds to each target, of a matrix with one source and one column."""
        ((_, seconds),) = self.parts(lambda _, seconds: seconds)
        return seconds[0, 0]

    @property
    def names(self) -> list[str]:
        """The names of the columns. The ids of stops are a list, and those of points a pandas index."""
        return column_names(not all(isinstance(ids, list) for ids in self.ids), self._request)

    @cached_property
    def _breakdown(self) -> Breakdown:
        listed = self._request.query(self._instance.contents, self._sources.places, self._targets.places)
        return Breakdown(self._instance, self._request, listed)

    def rows(self, size: float) -> Iterator[tuple[tuple[Array, Array], list[Array]]]:
        """Yield about `size` rows at a time: the numbers of their origins and destinations, and the other columns."""
        code = np.int16 if max(map(len, self.ids)) < 2**15 - 1 else np.int32

        def rows_of(first: int, seconds: Array) -> tuple[Array, Array, Array]:
            count = np.count_nonzero(seconds[:, 0] != UNREACHED)
            rows = np.empty(count, code), np.empty(count, code), np.empty((self.query.columns, count), np.int32)
            _list_reached(first, seconds, *rows)
            return rows

        held, count = [], 0
        for done, rows in self.noted_parts(rows_of):
            held.append(rows)
            count += len(rows[0])
            if count >= size or done == self.query.sources.size:
                source, target, seconds = (np.concatenate(each, axis=-1) for each in zip(*held, strict=True))
                held, count, ends, columns = [], 0, self._request.oriented(source, target), list(seconds)
                if self._request.breakdown:
                    columns += list(self._breakdown.columns(Pairs(self.origins, self.destinations, *ends), seconds))
                yield ends, columns


@compiled
def _list_reached(first: int, seconds: Array, source: Array, target: Array, columns: Array) -> None:
    """Fill a row for each pair that is reached. `seconds` is by source from `first`, by column and by target."""
    size = 0
    for row in range(len(seconds)):
        begin = size
        for column in range(len(columns)):
            reached, values, into, size = seconds[row, 0], seconds[row, column], columns[column], begin
            for at in range(index(len(reached))):
                if size < len(target):  # but for the very end, no branch depends on the data
                    target[index(size)], into[index(size)] = at, values[at]
                    size += reached[at] != UNREACHED
        source[begin:size].fill(first + row)
