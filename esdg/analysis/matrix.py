"""Travel times between many places, as blocks of rows that can be written one after another."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from esdg.algorithms.query import EVERY_STOP, Places, Query
from esdg.algorithms.threads import MOST_CELLS, solve_all
from esdg.analysis import notes
from esdg.analysis.places import Where, together
from esdg.analysis.questions import Questions
from esdg.analysis.terms import Terms, share_of
from esdg.support import defaults
from esdg.support.errors import EsdgError, Note, number
from esdg.support.jit import compiled, index
from esdg.support.progress import progress
from esdg.support.times import Time, parse_time
from esdg.timetable.connections import UNREACHED, Array

_ROWS = 4_000_000
"""About how many a block holds."""
_ENDS = ("from_stop_id", "to_stop_id")


class _Rows(NamedTuple):
    """Those of some sources."""

    source: Array
    target: Array
    seconds: Array
    """By column."""


@dataclass(frozen=True, kw_only=True)
class Matrix(Terms):
    """`Network.matrix` documents the fields."""

    origins: Sequence[Where] | None = None
    destinations: Sequence[Where] | None = None
    percentiles: float | Sequence[float] | None = None
    step: Time = defaults.STEP
    threads: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.percentiles is not None and self.between is None:
            raise EsdgError("percentiles need a window of departures, such as --between 07:00 09:00")
        if not (self._columns and all(0 <= share <= 100 for share in self._columns.values())):
            raise EsdgError("give one or more percentiles, each from 0 to 100")
        threads = 1 if self.threads is None else number(self.threads, "the threads")
        if parse_time(self.step) < 1 or not 1 <= threads < np.inf:
            raise EsdgError("the step must be at least a second, and the threads at least one")

    def blocks(self, questions: Questions) -> Iterator[pa.Table]:
        """Yield a row for each pair that has an answer. The next block is computed while one is written."""
        labels, query = self._asked(questions)
        dictionaries, count = [pa.array(each, pa.string()) for each in labels], 0
        held: list[_Rows] = []
        for done, rows in self._parts(questions, query):
            held, count = [*held, rows], count + len(rows.source)
            if count >= _ROWS or done == query.sources.size:
                ends, columns = self._joined(held)
                table = [
                    pa.DictionaryArray.from_arrays(*pair, safe=False) for pair in zip(ends, dictionaries, strict=True)
                ]
                table += [pa.array(each, mask=each == UNREACHED if len(columns) > 1 else None) for each in columns]
                held, count = [], 0
                yield pa.table(table, [*_ENDS, *self._columns])

    def frame(self, questions: Questions) -> Any:
        """Return all those rows."""
        import pandas as pd

        labels, query = self._asked(questions)
        ends, columns = self._joined([rows for _, rows in self._parts(questions, query)])
        table = [pd.Categorical.from_codes(*pair, validate=False) for pair in zip(ends, labels, strict=True)]
        table += [
            pd.arrays.IntegerArray(each, each == UNREACHED) if self.percentiles is not None else each
            for each in columns
        ]
        return pd.DataFrame(dict(zip([*_ENDS, *self._columns], table, strict=True)), copy=False)

    @property
    def _columns(self) -> dict[str, float]:
        """The percentile of each. No later one is reached where the first is not."""
        if self.percentiles is None:
            return {"duration_s": 0}
        return {f"p{p:g}_s": p for p in sorted(number(each, "a percentile") for each in _listed(self.percentiles))}

    def _asked(self, questions: Questions) -> tuple[list[list[str]], Query]:
        """Return the labels of the origins and of the destinations, and the query."""
        stops, places = questions.built.graphs.stops, questions.places
        sides = [(places.origin, self.origins), (places.destination, self.destinations)]
        chosen = [
            (questions.built.stops["stop_id"][:stops], EVERY_STOP) if w is None else _chosen(f, w) for f, w in sides
        ]
        query = self.query(questions.built, *(each for _, each in chosen))
        if not query.sources.size:
            query = query._replace(sources=Places.each_of(stops))
        if self.percentiles is not None:
            times = range(query.window[0], query.window[1] + 1, parse_time(self.step))
            if len(times) * stops > MOST_CELLS:
                raise EsdgError(f"{len(times):,} departures are too many. Choose a shorter window or a longer step.")
            query = query._replace(times=times, ranks=tuple(share_of(len(times), p) for p in self._columns.values()))
        elif parse_time(self.step) != defaults.STEP:
            notes.warn([notes.no_effect("--step", "without a window and --percentiles")], Note)
        questions.note_timing(query)
        return [labels for labels, _ in chosen], query

    def _parts(self, questions: Questions, query: Query) -> Iterator[tuple[int, _Rows]]:
        """Yield how many sources are done, and the rows of the last few."""
        sizes = query.sources.size, query.width(questions.built.graphs.stops)
        code = np.int16 if max(sizes) < 2**15 - 1 else np.int32

        def rows_of(first: int, seconds: Array) -> _Rows:
            count = np.count_nonzero(seconds[:, 0] != UNREACHED)
            rows = _Rows(np.empty(count, code), np.empty(count, code), np.empty((query.columns, count), np.int32))
            _list_reached(first, seconds, *rows)
            return rows

        with (
            closing(solve_all(questions.built, query, self.threads and int(self.threads), rows_of)) as parts,
            progress("matrix", sizes[0], " destinations" if query.backwards else " origins") as bar,
        ):
            for done, rows in parts:
                bar.update(done - bar.n)
                yield done, rows

    def _joined(self, parts: list[_Rows]) -> tuple[list[Array], Array]:
        """Return the numbers of the origins and of the destinations, and the columns."""
        source, target, seconds = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return [source, target] if self.by is None else [target, source], seconds


def _listed(given: Any) -> Iterable[Any]:
    return given if np.iterable(given) and not isinstance(given, str) else [given]


def _chosen(find: Any, wanted: Sequence[Where]) -> tuple[list[str], Places]:
    found = {place.label: place for place in map(find, _listed(wanted))}
    if not found:
        raise EsdgError("the list of origins or of destinations is empty")
    return list(found), together(*found.values())


@compiled
def _list_reached(first: int, seconds: Array, source: Array, target: Array, columns: Array) -> None:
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
