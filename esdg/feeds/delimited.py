"""Reading named columns of delimited text as people save it: with any common separator, padding and title lines.

Arrow splits the text into cells. Each distinct cell of a column is then parsed once, by a Python function such as those
at the end of this file. Their errors continue a sentence that starts with the file, the line and the column's name.
"""

import datetime
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from esdg.feeds.text import Reading, TextFile, read_blocks
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import LATEST, parse_time

BLANK = -1
"""The value of a blank cell in a column of times or other whole numbers."""
QUOTE_IT = "Put values that contain the separator in double quotes."

_SEPARATORS = ",;\t"
_HEADER_WITHIN_LINES = 50
_PADDING = ' \t\ufeff\xa0"'
_WHOLE = re.compile(r"\+?(\d{1,18})(?:[.,]0{1,2})?", re.ASCII)  # spreadsheets may write 3 as 3.0


@dataclass(frozen=True)
class Column:
    """How to read one column. `parse` gets each distinct trimmed value and may raise EsdgError."""

    parse: Callable[[str], Any] = str
    dtype: Any = object
    required: bool = True
    fallback: Any = None
    """The value that replaces a cell which `parse` refuses, with a warning. If it is None, the file is refused."""


class Rows(NamedTuple):
    """The parsed rows of a file, column by column."""

    columns: dict[str, Array]
    overlong: dict[int, int]
    """The line number of each row with more fields than the header and than most rows. Its spare fields are blank."""
    lines: Array
    """The line of every row, if that was asked for, and otherwise empty."""


class Codes(dict[str, int]):
    """A dictionary that numbers ids in the order in which they are first looked up."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        super().__init__(zip(known, itertools.count()))

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


class _Header(NamedTuple):
    """A line of a file, read as its header with one of the separators."""

    line: int
    text: str
    separator: str

    def rough_names(self) -> set[str]:
        """Return the names without regard to quotes, which is quick and good enough to choose among lines."""
        return {cell.strip(_PADDING).lower() for cell in self.text.split(self.separator)}

    def names(self) -> list[str]:
        table, field_counts, _ = _split(f"{self.text}\n\0", self.separator, self.text.count(self.separator) + 1)
        return [cells[0].as_py().strip(_PADDING).lower() for cells in table.columns[: field_counts[0]]]


def read_columns(file: TextFile, columns: Mapping[str, Column], reading: Reading, keep_lines: bool = False) -> Rows:
    """Return the parsed columns, without empty rows. An absent optional column reads as blanks."""
    blocks = read_blocks(file, reading)
    start = next(blocks, "")
    names: list[str] = []
    batches: Iterable[tuple[pa.Table, Array, Array]] = []
    if start.strip("\n" + _SEPARATORS + " "):
        header, names = _find_header(file.name, start, columns)
        if not columns.keys().isdisjoint(names):
            body = itertools.chain([start.split("\n", header.line)[header.line]], blocks)
            batches = _batches(file.name, body, header.line + 1, header.separator, len(names), reading)

    parts = {name: [np.zeros(0, column.dtype)] for name, column in columns.items() if name in names}
    row_count = 0
    long_rows = [np.zeros((3, 0), np.int64)]  # the number, line and field count of those longer than the header
    kept_lines = [np.zeros(0, np.int64)]
    for table, lines, field_counts in batches:
        cells = {name: _distinct_cells(table[names.index(name)]) for name in parts}
        is_filled = np.zeros(len(lines), bool)
        for texts, codes in cells.values():
            is_filled |= np.array(list(map(bool, texts)), bool)[codes]
        lines = lines[is_filled]
        field_counts = field_counts[is_filled]
        for name, (texts, codes) in cells.items():
            parts[name].append(_parse_cells(file.name, name, columns[name], texts, codes[is_filled], lines, reading))
        rows = np.flatnonzero(field_counts > len(names))
        long_rows.append(np.array([row_count + rows, lines[rows], field_counts[rows]]))
        if keep_lines:
            kept_lines.append(lines)
        row_count += len(lines)
        reading.limits.check_connections(row_count // 2, file.name, "pairs of rows")
    overlong = _overlong(np.hstack(long_rows), row_count)
    reading.notes.warn_of("overlong_row", overlong.values(), lambda line: f"{file.name} line {line}")

    parsed = {}
    for name, column in columns.items():
        if name in parts:
            parsed[name] = np.concatenate(parts.pop(name))
        else:
            blank = np.array(column.parse("") if row_count else 0, column.dtype)
            parsed[name] = np.broadcast_to(blank, row_count)
    return Rows(parsed, overlong, np.concatenate(kept_lines))


def read_names(file: TextFile, is_likely: Callable[[str], bool], reading: Reading) -> tuple[str, list[str]]:
    """Return the separator and the names of the header: the first line with the most names that pass `is_likely`."""

    def likelihood(header: _Header) -> tuple[int, bool]:
        names = header.rough_names() - {""}
        return sum(map(is_likely, names)), len(names) > 1

    start = next(read_blocks(file, reading), "")
    header = max(_possible_headers(start), key=likelihood, default=None)
    return (header.separator, header.names()) if header else (",", [])


def _possible_headers(start: str) -> Iterator[_Header]:
    """Yield each of the first lines that are not empty, once with each separator."""
    lines = enumerate(start[: 1 << 20].split("\n"), 1)
    filled = ((line, text) for line, text in lines if text.strip(_SEPARATORS + " "))
    for line, text in itertools.islice(filled, _HEADER_WITHIN_LINES):
        for separator in _SEPARATORS:
            yield _Header(line, text, separator)


def _find_header(file_name: str, start: str, columns: Mapping[str, Column]) -> tuple[_Header, list[str]]:
    """Return the first line with the most wanted names, and all its names. Refuse it if it lacks a required one."""
    header = max(_possible_headers(start), key=lambda header: len(columns.keys() & header.rough_names()))
    names = header.names()
    required = [name for name, column in columns.items() if column.required]
    is_another_table = min(len(names), len(columns)) > 1 and columns.keys().isdisjoint(names)
    if is_another_table and not required:
        required = list(columns)[:1]
    if missing := [name for name in required if name not in names]:
        raise EsdgError(
            f"{file_name} has no column {' or '.join(missing)} (line {header.line} reads {quoted(header.text)})"
        )
    if twice := [name for name in columns if names.count(name) > 1]:
        raise EsdgError(f"{file_name} line {header.line}: the column {twice[0]} appears twice")
    return header, names


def _batches(
    file_name: str, blocks: Iterable[str], line: int, separator: str, width: int, reading: Reading
) -> Iterator[tuple[pa.Table, Array, Array]]:
    """Yield each block's rows as text, with their lines and numbers of fields. The first block starts at `line`.

    A quoted field may hold line breaks, so a row can run on into the next block. To find such a row, a NUL is put after
    each block. That makes a last row of its own, unless an open quote swallows it. The last row is never yielded, and
    its text waits for the next block.
    """
    waiting = ""
    for block in blocks:
        text = waiting + block
        end_line = line + text.count("\n")
        table, field_counts, overflowing = _split(text + "\0", separator, width)
        lines = line + np.arange(len(table))
        if lines[-1] < end_line:
            breaks_in_row = np.sum([pc.count_substring(column, "\n") for column in table], axis=0)
            lines[1:] += breaks_in_row.cumsum()[:-1]
        if overflowing:
            row = overflowing[0]
            raise EsdgError(
                f"{file_name} line {lines[row]} has {field_counts[row]} fields, but the header has {width}. {QUOTE_IT}"
            )
        yield table[:-1], lines[:-1], field_counts[:-1]
        line = int(lines[-1])
        waiting_lines = end_line - line + 1
        waiting = "\n".join(text.rsplit("\n", waiting_lines)[-waiting_lines:])
        if len(waiting) > reading.limits.max_line_length:
            break
    if waiting:
        raise EsdgError(f"{file_name} line {line}: a double quote is opened and never closed")


def _split(text: str, separator: str, width: int) -> tuple[pa.Table, Array, list[int]]:
    """Return the rows, padded or cut to `width`, how many fields each had, and the rows whose spare fields hold text.

    Arrow takes only rows of exactly `width` fields. Any others are set aside, refitted, and put back in their places.
    """
    names = list(map(str, range(width)))
    ragged: list[tuple[int, int]] = []  # the number and the field count of each row that was set aside
    refitted: list[str] = []
    overflowing: list[int] = []

    def read_with_arrow(text: str) -> pa.Table:
        data = text.encode()
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    def set_aside(row: Any) -> str:
        ragged.append((row.number - 1, row.actual_columns))
        kept, *spare = row.text.rsplit(separator, max(row.actual_columns - width, 0))
        if "\0" in row.text:  # the last row: see `_batches`
            refitted.append("")
        elif "".join(spare).replace('""', "").strip():
            overflowing.append(row.number - 1)
            refitted.append("")
        else:
            refitted.append(kept + separator * (width - row.actual_columns))
        return "skip"

    if ' "' in text:  # Arrow takes a quote for text unless it opens the field
        text = re.sub(f'(?<![^{separator}\n]) *("[^"]*(?:""[^"]*)*"?)', r"\1", text)
    table = read_with_arrow(text)
    field_counts = np.full(len(table) + len(ragged), width)
    if ragged:
        rows, counts = np.array(ragged).T
        field_counts[rows] = counts
        table = pa.concat_tables([table, read_with_arrow("\n".join(refitted) + "\n")])
    if (field_counts[:-1] != width).any():
        place_in_file = np.argsort(field_counts != width, kind="stable")
        table = table.take(np.argsort(place_in_file))
    return table, field_counts, overflowing


def _distinct_cells(cells: pa.ChunkedArray) -> tuple[list[str], Array]:
    """Return a column's distinct texts, trimmed, and which of them each row has."""
    coded = cells.combine_chunks().dictionary_encode()
    return [text.strip() for text in coded.dictionary.to_pylist()], coded.indices.to_numpy()


def _parse_cells(
    file_name: str, name: str, column: Column, texts: list[str], codes: Array, lines: Array, reading: Reading
) -> Array:
    """Return the value of each row, given the column's distinct `texts` and which of them each row has."""
    values = np.zeros(len(texts), column.dtype)
    counts = np.bincount(codes, minlength=len(texts))
    for code in np.flatnonzero(counts).tolist():
        try:
            values[code] = column.parse(texts[code])
        except EsdgError as error:
            fault = f"{file_name} line {lines[np.argmax(codes == code)]}: {name} {error}"
            if column.fallback is None:
                raise EsdgError(fault) from None
            reading.notes.warn("unread_cell", counts[code], fault)
            values[code] = column.fallback
    return values[codes]


def _overlong(long_rows: Array, row_count: int) -> dict[int, int]:
    """Return `Rows.overlong`, given the number, the line and the field count of each row longer than the header."""
    rows, lines, field_counts = long_rows
    rows_by_field_count = np.bincount(field_counts, minlength=1)
    rows_by_field_count[0] = row_count - len(rows)  # the rows that fit the header
    is_unusual = field_counts > rows_by_field_count.argmax()
    return dict(zip(rows[is_unusual], lines[is_unusual], strict=True))


def identifier(text: str) -> str:
    """Return an id, which may be any text but a blank."""
    if not text:
        raise EsdgError("is blank")
    return text


def whole(text: str) -> int:
    """Return a whole number of 0 or more."""
    match = _WHOLE.fullmatch(text)
    if not match:
        raise EsdgError(f"{quoted(text)} is not a whole number of 0 or more")
    return int(match[1])


def seconds(text: str) -> int:
    """Return a whole number of seconds that a timetable can hold."""
    value = whole(text)
    if value > LATEST:
        raise EsdgError(f"{quoted(text)} is more than the largest time, {LATEST:,} seconds")
    return value


@lru_cache(maxsize=1 << 18)
def optional_time(text: str) -> int:
    """Return the seconds of a time such as 25:10:00, or BLANK."""
    return parse_time(text) if text else BLANK


def optional_number(text: str) -> float:
    """Return a decimal number, written with a point or a comma, or NaN for a blank or a word for one."""
    if text.upper() in ("", "NA", "N/A", "NULL"):
        return math.nan
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise EsdgError(f"{quoted(text)} is not a number") from None
    return value if math.isfinite(value) else math.nan


def choice(text: str) -> int:
    """Return the number of one of GTFS's options: 0 for a blank, and 255 for what is no such number."""
    match = _WHOLE.fullmatch(text or "0")
    return min(int(match[1]), 255) if match else 255


def flag(text: str, no: int = 0) -> bool:
    """Return True for 1 and False for the number `no`. Refuse anything else."""
    if choice(text) not in (1, no):
        raise EsdgError(f"{quoted(text)} is neither {min(1, no)} nor {max(1, no)}")
    return choice(text) == 1


def day(text: str) -> int:
    """Return the ordinal of a date written as 20260131 or 2026-01-31."""
    try:
        return datetime.date.fromisoformat(text).toordinal()
    except ValueError:
        raise EsdgError(f"{quoted(text)} is not a date (expected YYYY-MM-DD or YYYYMMDD)") from None
