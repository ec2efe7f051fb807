"""Travel times between many places, as blocks of rows that can be written one after another."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from esdg.analysis.pairs import Pairs, PairTerms
from esdg.analysis.questions import Questions
from esdg.support.jit import compiled, index
from esdg.timetable.connections import UNREACHED, Array

_ROWS = 4_000_000
"""About how many a block holds."""


class _Rows(NamedTuple):
    """Those of some sources."""

    source: Array
    target: Array
    seconds: Array
    """By column."""


@dataclass(frozen=True, kw_only=True)
class Matrix(PairTerms):
    """`Network.matrix` documents the fields."""

    origins: Any = None
    destinations: Any = None

    def blocks(self, questions: Questions) -> Iterator[pa.Table]:
        """Yield a row for each pair that has an answer. The next block is computed while one is written."""
        pairs, count = Pairs.of(questions, self.origins, self.destinations, self), 0
        dictionaries = [pa.array(list(ids)) for ids in _ids(pairs)]
        held: list[_Rows] = []
        for done, rows in _parts(pairs):
            held, count = [*held, rows], count + len(rows.source)
            if count >= _ROWS or done == pairs.query.sources.size:
                ends, columns = self._joined(held)
                table = [
                    pa.DictionaryArray.from_arrays(*pair, safe=False) for pair in zip(ends, dictionaries, strict=True)
                ]
                table += [pa.array(each, mask=each == UNREACHED if len(columns) > 1 else None) for each in columns]
                held, count = [], 0
                yield pa.table(table, self._names(pairs))

    def frame(self, questions: Questions) -> Any:
        """Return all those rows."""
        import pandas as pd

        pairs = Pairs.of(questions, self.origins, self.destinations, self)
        ends, columns = self._joined([rows for _, rows in _parts(pairs)])
        table = [pd.Categorical.from_codes(*pair, validate=False) for pair in zip(ends, _ids(pairs), strict=True)]
        table += [
            pd.arrays.IntegerArray(each, each == UNREACHED) if self.percentiles is not None else each
            for each in columns
        ]
        return pd.DataFrame(dict(zip(self._names(pairs), table, strict=True)), copy=False)

    def _names(self, pairs: Pairs) -> list[str]:
        has_points = not all(isinstance(ids, list) for ids in _ids(pairs))
        return [*(("from_id", "to_id") if has_points else ("from_stop_id", "to_stop_id")), *self.columns]

    def _joined(self, parts: list[_Rows]) -> tuple[list[Array], Array]:
        """Return the numbers of the origins and of the destinations, and the columns."""
        source, target, seconds = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return [source, target] if self.by is None else [target, source], seconds


def _ids(pairs: Pairs) -> list[Any]:
    """Return for each side a list, or for points an index."""
    return [pairs.origins.ids, pairs.destinations.ids]


def _parts(pairs: Pairs) -> Iterator[tuple[int, _Rows]]:
    """Yield how many sources are done, and the rows of the last few."""
    code, columns = np.int16 if max(map(len, _ids(pairs))) < 2**15 - 1 else np.int32, pairs.query.columns

    def rows_of(first: int, seconds: Array) -> _Rows:
        count = np.count_nonzero(seconds[:, 0] != UNREACHED)
        rows = _Rows(np.empty(count, code), np.empty(count, code), np.empty((columns, count), np.int32))
        _list_reached(first, seconds, *rows)
        return rows

    return pairs.parts(rows_of)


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
