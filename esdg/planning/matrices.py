"""Door-to-door times between many origins and destinations, computed a few sources at a time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from esdg.planning import notes
from esdg.planning.breakdown import PARTS, Breakdown
from esdg.planning.choices import Pairs
from esdg.planning.ends import Ends, add_direct_walks, note_positions
from esdg.planning.longer_walks import Gains, LongerWalk, quicker
from esdg.planning.one_to_all import Questions
from esdg.planning.request import Request
from esdg.routing.instance import NetworkInstance
from esdg.routing.planner import plan_for, solve_all
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import Array
from esdg.support.jit import compiled, index
from esdg.support.progress import progress
from esdg.timetable.connections import UNREACHED

_Part = TypeVar("_Part")
_ROWS = 4_000_000
"""About how many rows are held before they are written."""
_BLOCKS, _CELLS_IN_A_BLOCK = 128, 32_000_000
"""About how many blocks a matrix is cut into, and the most numbers in the rows of one. The latter comes first."""


class Rows(NamedTuple):
    """Some rows of a matrix, with their ends as numbers."""

    source: Array
    target: Array
    columns: Array
    """By column and row."""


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
    ((source, target, columns),) = matrix.rows(matrix.noted_parts(matrix.reached), np.inf)
    ends = request.oriented(source, target)
    table = [pd.Categorical.from_codes(*pair, validate=False) for pair in zip(ends, matrix.ids, strict=True)]
    table += [pd.arrays.IntegerArray(each, each == UNREACHED) if request.percents else each for each in columns]
    return pd.DataFrame(dict(zip(matrix.names, table, strict=True)), copy=False)


class Matrix:
    """The travel times between sources and targets. The sources are the origins, or for a deadline the destinations."""

    def __init__(
        self, instance: NetworkInstance, sources: Ends, targets: Ends, request: Request, quiet: bool = False
    ) -> None:
        self.instance, self._sources, self._targets, self.request = instance, sources, targets, request
        self.origins, self.destinations = request.oriented(sources, targets)
        self.ids, self._quiet = (self.origins.ids, self.destinations.ids), quiet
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

    def for_workers(self) -> "Matrix":
        """Return the same matrix without a progress bar, and on one thread unless more were asked for."""
        request = replace(self.request, threads=self.request.threads or 1)
        return Matrix(self.instance, self._sources, self._targets, request, quiet=True)

    def blocks(self, size: int | None = None) -> list[range]:
        """Cut the sources into blocks, which can be solved apart. `size` is a multiple of LANES."""
        count, size = self.query.sources.size, size or self.block_size
        return [range(first, min(first + size, count)) for first in range(0, count, size)]

    @cached_property
    def block_size(self) -> int:
        """How many sources a block has. A query that is answered from its few targets would be repeated in each."""
        count = self.query.sources.size
        if not plan_for(self.instance, self.query).query.turned:
            count = min(count // _BLOCKS, _CELLS_IN_A_BLOCK // self.cells_of_a_source)
        return LANES * max(1, -(-count // LANES))

    @property
    def cells_of_a_source(self) -> int:
        """The most numbers in the rows of one source."""
        return self._targets.places.size * len(self.names)

    def prepare(self) -> None:
        """Build the graph that pays for the whole matrix. No block would find it worth building by itself."""
        engine, query, _ = plan_for(self.instance, self.query)
        engine.solver(self.instance, query, np.zeros(1, np.uint8))

    def parts(self, finish: Callable[[int, Array], _Part], sources: range | None = None) -> Iterator[tuple[int, _Part]]:
        """Yield the first source and finish(first source, seconds), for every LANES of some `sources` or of all.

        The seconds are by source, column and target. The parts are the same whichever engine is chosen, so that sums
        over them are rounded alike.
        """
        query, threads = self.query, self.request.thread_count
        begin, end = (sources.start, sources.stop) if sources else (0, query.sources.size)
        query = query._replace(sources=query.sources.part(begin, end)) if sources else query

        def cut(first: int, seconds: Array) -> tuple[list[tuple[int, _Part]], Array]:
            """Finish as many whole parts as the seconds begin with, and return the rest too."""
            if first % LANES:
                return [], seconds
            whole = len(seconds) if first + len(seconds) == end else len(seconds) // LANES * LANES
            finished = [(first + at, finish(first + at, seconds[at : at + LANES])) for at in range(0, whole, LANES)]
            return finished, seconds[whole:]

        def with_walks(first: int, seconds: Array) -> tuple[list[tuple[int, _Part]], Array]:
            add_direct_walks(query, self._sources, self._targets, begin + first, seconds)
            return cut(begin + first, seconds)

        with (
            closing(solve_all(self.instance, query, threads, with_walks)) as solved,
            self.progress(end - begin) as bar,
        ):
            held: list[Array] = []
            for done, (finished, rest) in solved:
                bar.update(done - bar.n)
                yield from finished
                if len(rest):
                    held.append(rest)
                count = sum(map(len, held))
                if count >= LANES or (count and begin + done == end):
                    finished, rest = cut(begin + done - count, np.concatenate(held))
                    held = [rest]
                    yield from finished

    def progress(self, sources: int) -> Any:
        return progress("travel times", sources, " destinations" if self.query.backwards else " origins", self._quiet)

    def noted_parts(
        self, finish: Callable[[int, Array], _Part], gains: Gains = quicker, wanted: Array | None = None
    ) -> Iterator[tuple[int, _Part]]:
        """Yield the `parts`, and then say if a longer walk than the default `gains` for the `wanted` destinations."""
        trial = LongerWalk.of(self.instance, self.request, self._sources, self._targets, wanted)

        def recorded(first: int, seconds: Array) -> _Part:
            if trial:
                trial.record(first, seconds)
            return finish(first, seconds)

        yield from self.parts(recorded)
        if trial:
            trial.note(gains)

    def note_longer_walk(self, gains: Gains = quicker, wanted: Array | None = None) -> None:
        """Give the note of `noted_parts` from its sample alone, where the other answers do not pass through here."""
        if trial := LongerWalk.of(self.instance, self.request, self._sources, self._targets, wanted):
            sources = self._sources.some(trial.source_rows, self.request.access)
            sample = Matrix(self.instance, sources, self._targets, self.request, quiet=True)
            for first, seconds in sample.parts(lambda _, seconds: seconds[:, :, trial.target_rows]):
                trial.usual[first : first + len(seconds)] = seconds
            trial.note(gains)

    def row(self) -> Array:
        """Return the seconds to each target, of a matrix with one source and one column."""
        ((_, seconds),) = self.parts(lambda _, seconds: seconds)
        return seconds[0, 0]

    @property
    def names(self) -> list[str]:
        """The names of the columns. The ids of stops are a list, and those of points a pandas index."""
        return column_names(not all(isinstance(ids, list) for ids in self.ids), self.request)

    def reached(self, first: int, seconds: Array) -> Rows:
        """Finish a part as the rows of the pairs that are reached."""
        code = np.int16 if max(map(len, self.ids)) < 2**15 - 1 else np.int32
        count = np.count_nonzero(seconds[:, 0] != UNREACHED)
        rows = Rows(np.empty(count, code), np.empty(count, code), np.empty((self.query.columns, count), np.int32))
        _list_reached(first, seconds, *rows)
        return rows

    def rows(self, parts: Iterable[tuple[int, Rows]], size: float | None = None) -> Iterator[Rows]:
        """Yield the rows of some parts, `joined`, and with the breakdown if that is asked for."""
        found = joined((rows for _, rows in parts), size)
        if not self.request.breakdown:
            yield from found
            return
        listed = self.request.query(self.instance.contents, self._sources.places, self._targets.places)
        breakdown = Breakdown(self.instance, self.request, listed)
        for source, target, seconds in found:
            pairs = Pairs(self.origins, self.destinations, *self.request.oriented(source, target))
            yield Rows(source, target, np.vstack([seconds, breakdown.columns(pairs, seconds)]))

    def table(self, rows: Rows) -> Any:
        """Return some rows as an Arrow table, whose schema does not depend on them."""
        import pyarrow as pa

        ends, has_gaps = self.request.oriented(rows.source, rows.target), self.query.columns > 1
        table = [pa.DictionaryArray.from_arrays(*pair, safe=False) for pair in zip(ends, self._labels, strict=True)]
        table += [pa.array(each, mask=each == UNREACHED if has_gaps else None) for each in rows.columns]
        return pa.table(table, self.names)

    @cached_property
    def _labels(self) -> list[Any]:
        import pyarrow as pa

        return [pa.array(list(ids)) for ids in self.ids]


def joined(pieces: Iterable[Rows], size: float | None = None) -> Iterator[Rows]:
    """Yield the same rows about `size` at a time, or by default as many as are written at once."""
    held, count = [], 0
    for rows in pieces:
        held.append(rows)
        count += len(rows.source)
        if count >= (size or _ROWS):
            rows, held, count = _in_one(held), [], 0
            yield rows
    if held:
        rows, held = _in_one(held), []
        yield rows


def _in_one(pieces: list[Rows]) -> Rows:
    return Rows._make(np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True))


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
