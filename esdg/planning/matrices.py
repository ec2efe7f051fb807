"""Door-to-door travel times between many origins and destinations, computed a few sources at a time.

The sources are the origins, or for a deadline the destinations. Results flow forward through three stages, the first
two of them generators, so that only a little of a large matrix is held at once:

    Matrix.parts    The planner solves the query. Direct walks are added, and the seconds from every PART_SIZE
                    sources are reduced to a summary, such as the rows of the pairs that are reached.
    Matrix.rows     Those rows are joined into long batches, and get the columns of a breakdown if that is asked for.
    a consumer      `frame` here, or matrix_files.py. accessibility.py and nearest.py stop at the first stage.

A folder's files and a cluster's tasks each take a block: a run of whole parts, which is solved apart from the rest.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from esdg.planning import notes
from esdg.planning.ends import Ends, Pairs, add_direct_walks, note_positions
from esdg.planning.one_to_all import Questions
from esdg.planning.request import Request
from esdg.routing.instance import NetworkInstance
from esdg.routing.journeys import BREAKDOWN_COLUMNS, Breakdown, new_goals
from esdg.routing.planner import LANES, Solved, plan_for, solve_and_finish
from esdg.support.arrays import Array
from esdg.support.jit import index, kernel
from esdg.support.progress import progress
from esdg.timetable.connections import UNREACHED

PART_SIZE = LANES
"""A part has this many sources, whichever engine is chosen, so that sums over parts are always rounded alike."""

_Summary = TypeVar("_Summary")
_ROWS_IN_A_BATCH = 4_000_000
"""About this many rows are held before they are written."""
_ROWS_BROKEN_DOWN = 1 << 20
"""A breakdown searches for the journeys of this many rows at a time."""
_ANSWERS_IN_A_STRETCH = 2_000_000
"""About this many answers are held while their sources are solved in another order."""
_BLOCKS = 128
"""A matrix is cut into about this many blocks, unless they would then be too large."""
_CELLS_IN_A_BLOCK = 32_000_000
"""The rows of a block hold at most about this many numbers."""


class Part(NamedTuple, Generic[_Summary]):
    """The summary of the travel times from PART_SIZE consecutive sources. The last part may have fewer."""

    sources: range
    summary: _Summary


class Rows(NamedTuple):
    """Some rows of a matrix, with their ends as numbers."""

    source: Array
    target: Array
    columns: Array
    """The rows' values, indexed by column and row."""


def frame(questions: Questions, origins: Any, destinations: Any, request: Request) -> Any:
    """Return a matrix as a pandas frame, with a row for each pair that is reached."""
    import pandas as pd

    matrix = Matrix.of(questions, origins, destinations, request)
    parts = matrix.parts(matrix.reached_pairs)
    (rows,) = matrix.rows(parts, batch_size=math.inf)

    ends = request.oriented(rows.source, rows.target)
    table = [pd.Categorical.from_codes(end, ids, validate=False) for end, ids in zip(ends, matrix.ids, strict=True)]
    for column in rows.columns:
        table.append(pd.arrays.IntegerArray(column, column == UNREACHED) if request.percents else column)
    return pd.DataFrame(dict(zip(matrix.names, table, strict=True)), copy=False)


def column_names(has_points: bool, request: Request) -> list[str]:
    """Return the names of a matrix's columns, which are known before any work."""
    ends = ["from_id", "to_id"] if has_points else ["from_stop_id", "to_stop_id"]
    times = [f"p{percent:g}_s" for percent in request.percents] if request.percents else ["duration_s"]
    if not request.breakdown:
        return ends + times
    prefixes = [name.removesuffix("s") for name in times] if len(times) > 1 else [""]
    return ends + times + [prefix + name for prefix in prefixes for name in BREAKDOWN_COLUMNS]


class Matrix:
    """The question for the travel times between some sources and targets. It holds no answers."""

    def __init__(
        self,
        instance: NetworkInstance,
        sources: Ends,
        targets: Ends,
        request: Request,
        cutoffs: tuple[int, ...] = (),
        quiet: bool = False,
    ) -> None:
        """If there are `cutoffs`, in seconds, a travel time may be rounded up to the next of them."""
        self.instance = instance
        self.request = request
        self.query = request.query(instance.contents, sources.places, targets.as_targets)._replace(cutoffs=cutoffs)
        self.origins, self.destinations = request.oriented(sources, targets)
        self.ids = self.origins.ids, self.destinations.ids
        self._sources = sources
        self._targets = targets
        self._quiet = quiet

    @classmethod
    def of(cls, questions: Questions, origins: Any, destinations: Any, request: Request) -> "Matrix":
        """Make a matrix from each side as a user gives it: None for all stops, a list, or a table of points."""
        access = request.useful_access(questions.contents)
        origin_ends = Ends.of(questions.finder, origins, "the table of origins", access)
        if destinations is origins:
            destination_ends = origin_ends
        else:
            destination_ends = Ends.of(questions.finder, destinations, "the table of destinations", access, origin_ends)
        note_positions(request.access, origins=origin_ends, destinations=destination_ends)
        matrix = cls(questions.instance, *request.oriented(origin_ends, destination_ends), request)
        notes.note_request(questions.contents, request, matrix.query)
        return matrix

    # The first stage: from the planner's answers to parts.

    def parts(self, summarise: Callable[[Solved], _Summary], sources: range | None = None) -> Iterator[Part[_Summary]]:
        """Yield in order the parts of some blocks' `sources`, or of all, each with its seconds summarised.

        A part is summarised on the thread that solved it. But an engine may solve fewer sources at a time than a part
        has, and a long stretch is solved in another order. Such answers are held here until their stretch is complete.
        """
        sources = sources or range(self.query.sources.size)
        stretch_size = self._stretch_size
        stretches = [sources[first : first + stretch_size] for first in range(0, len(sources), stretch_size)]
        is_in_order = stretch_size == PART_SIZE
        if is_in_order:
            order = np.arange(sources.start, sources.stop)
            query = self.query._replace(sources=self.query.sources.part(sources.start, sources.stop))
        else:
            order = np.concatenate([self._sources.neighbours_together(stretch) for stretch in stretches])
            query = self.query._replace(sources=self.query.sources.take(order))

        def finish(solved: Solved) -> list[Part[_Summary] | Solved]:
            add_direct_walks(query, self._sources, self._targets, order[_as_slice(solved.sources)], solved.answers)
            pieces: list[Part[_Summary] | Solved] = []
            for piece in _cut_between_parts(solved):
                stretch = stretches[piece.sources.start // stretch_size]
                if is_in_order and len(piece.sources) == len(stretch):
                    pieces.append(Part(stretch, summarise(Solved(stretch, piece.answers))))
                else:
                    pieces.append(piece)
            return pieces

        finished = solve_and_finish(self.instance, query, self.request.thread_count, finish)
        with closing(finished), self.progress(len(sources)) as bar:
            for piece in chain.from_iterable(finished):
                bar.update(len(piece.sources))
                if isinstance(piece, Part):
                    yield piece
                    continue
                number, solved_before = divmod(piece.sources.start, stretch_size)
                stretch = stretches[number]
                if not solved_before:
                    held = np.empty((len(stretch), *piece.answers.shape[1:]), np.int32)
                held[order[_as_slice(piece.sources)] - stretch.start] = piece.answers
                if solved_before + len(piece.sources) == len(stretch):
                    for whole in _cut_between_parts(Solved(stretch, held)):
                        yield Part(whole.sources, summarise(whole))

    @property
    def _stretch_size(self) -> int:
        """The number of consecutive sources within which positions are solved with their neighbours, or PART_SIZE.

        Neighbours take much the same walks and rides, so the lanes of a search along the streets, and those of a sweep,
        then share most of their work.
        """
        if not self._sources.are_positions or self._sources.places.size <= PART_SIZE:
            return PART_SIZE
        answers_in_a_part = PART_SIZE * self._targets.places.size * self.query.columns
        return PART_SIZE * max(1, _ANSWERS_IN_A_STRETCH // answers_in_a_part)

    def reached_pairs(self, solved: Solved) -> Rows:
        """Summarise some travel times as a row for each pair that is reached."""
        code = np.int16 if max(map(len, self.ids)) < 2**15 - 1 else np.int32  # as pandas keeps categories
        count = np.count_nonzero(solved.answers[:, 0] != UNREACHED)
        rows = Rows(np.empty(count, code), np.empty(count, code), np.empty((self.query.columns, count), np.int32))
        _list_reached(solved.sources.start, solved.answers, rows.source, rows.target, rows.columns)
        return rows

    def row(self) -> Array:
        """Return the seconds to each target, for a matrix with one source and one column."""
        (part,) = self.parts(lambda solved: solved.answers)
        return part.summary[0, 0]

    def progress(self, sources: int) -> Any:
        """Return a progress bar that counts up to a number of sources."""
        return progress("travel times", sources, " destinations" if self.query.backwards else " origins", self._quiet)

    # The second stage: from parts to batches of rows, and from those to tables.

    def rows(self, parts: Iterable[Part[Rows]], batch_size: float | None = None) -> Iterator[Rows]:
        """Yield the rows of some parts in batches, with the columns of the breakdown if that is asked for."""
        batches = in_batches((part.summary for part in parts), batch_size)
        if not self.request.breakdown:
            yield from batches
            return
        with_listed_targets = self.request.query(self.instance.contents, self._sources.places, self._targets.places)
        breakdown = Breakdown(self.instance, with_listed_targets, self.request.thread_count)
        for batch in batches:
            yield self._broken_down(batch, breakdown)

    def _broken_down(self, batch: Rows, breakdown: Breakdown) -> Rows:
        """Return some rows with the breakdown of each travel time as further columns."""
        origin, destination = self.request.oriented(batch.source, batch.target)
        times, count = batch.columns.shape
        steps = [slice(first, first + _ROWS_BROKEN_DOWN) for first in range(0, count, _ROWS_BROKEN_DOWN)]
        found = []
        for rows in steps:
            pairs = Pairs(self.origins, self.destinations, origin[rows], destination[rows])
            goals = new_goals(pairs.origin, pairs.destination, pairs.direct_walks())
            found.append(breakdown.columns(goals, batch.columns[:, rows]))

        columns = np.empty((times * (1 + len(BREAKDOWN_COLUMNS)), count), np.int32)
        columns[:times] = batch.columns
        for rows, further_columns in zip(steps, found, strict=True):
            columns[times:, rows] = further_columns
        return batch._replace(columns=columns)

    def table(self, rows: Rows) -> Any:
        """Return some rows as an Arrow table, whose schema does not depend on them."""
        import pyarrow as pa

        table = []
        for end, ids in zip(self.request.oriented(rows.source, rows.target), self._arrow_ids, strict=True):
            table.append(pa.DictionaryArray.from_arrays(end, ids, safe=False))
        has_gaps = self.query.columns > 1  # a pair may have a low percentile, and no high one
        for column in rows.columns:
            table.append(pa.array(column, mask=column == UNREACHED if has_gaps else None))
        return pa.table(table, self.names)

    @property
    def names(self) -> list[str]:
        """The names of the matrix's columns."""
        has_points = not all(isinstance(ids, list) for ids in self.ids)  # the ids of points are a pandas index
        return column_names(has_points, self.request)

    @cached_property
    def _arrow_ids(self) -> list[Any]:
        import pyarrow as pa

        return [pa.array(ids if isinstance(ids, list) else ids.to_numpy()) for ids in self.ids]

    # Blocks, for folders and clusters.

    def blocks(self, size: int | None = None) -> list[range]:
        """Cut the sources into blocks of a `size` that is a multiple of PART_SIZE, by default `block_size`."""
        count = self.query.sources.size
        size = size or self.block_size
        return [range(first, min(first + size, count)) for first in range(0, count, size)]

    @cached_property
    def block_size(self) -> int:
        """The number of sources in a block.

        A query that is answered from its few targets makes one block, as each further one would repeat its searches.
        """
        count = self.query.sources.size
        if not plan_for(self.instance, self.query).query.turned:
            count = min(count // _BLOCKS, _CELLS_IN_A_BLOCK // self.cells_of_a_source)
        return PART_SIZE * max(1, math.ceil(count / PART_SIZE))

    @property
    def cells_of_a_source(self) -> int:
        """The most numbers that the rows of one source can hold."""
        return self._targets.places.size * len(self.names)

    def for_workers(self) -> "Matrix":
        """Return this matrix without a progress bar, and on one thread unless more were asked for."""
        request = replace(self.request, threads=self.request.threads or 1)
        return Matrix(self.instance, self._sources, self._targets, request, self.query.cutoffs, quiet=True)


def _cut_between_parts(solved: Solved) -> Iterator[Solved]:
    """Cut some answers wherever a new part begins."""
    first = solved.sources.start
    next_part = first - first % PART_SIZE + PART_SIZE
    cuts = [first, *range(next_part, solved.sources.stop, PART_SIZE), solved.sources.stop]
    for begin, end in pairwise(cuts):
        yield Solved(range(begin, end), solved.answers[begin - first : end - first])


def _as_slice(rows: range) -> slice:
    return slice(rows.start, rows.stop)


@kernel
def _list_reached(first: int, seconds: Array, source: Array, target: Array, columns: Array) -> None:
    """Fill a row for each pair that is reached. `seconds` is indexed by source from `first`, column and target.

    Every pair is written, and one that is not reached is overwritten by the next. So no branch depends on the data,
    but for the test at the very end of the rows.
    """
    size = 0
    for row in range(len(seconds)):
        begin = size
        reached = seconds[row, 0]
        for column in range(len(columns)):
            values = seconds[row, column]
            into = columns[column]
            size = begin
            for at in range(index(len(reached))):
                if size < len(target):
                    target[index(size)] = at
                    into[index(size)] = values[at]
                    size += reached[at] != UNREACHED
        for at in range(index(begin), index(size)):
            source[at] = first + row


def in_batches(pieces: Iterable[Rows], size: float | None = None) -> Iterator[Rows]:
    """Join some pieces into batches of about `size` rows, or by default of as many as are written at once."""
    held: list[Rows] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece.source)
        if count >= (size or _ROWS_IN_A_BATCH):
            yield _drain(held)
            count = 0
    if held:
        yield _drain(held)


def _drain(pieces: list[Rows]) -> Rows:
    """Return some pieces as one, and empty their list, so that their memory is free while the batch is used."""
    batch = Rows._make(np.concatenate(arrays, axis=-1) for arrays in zip(*pieces, strict=True))
    pieces.clear()
    return batch
