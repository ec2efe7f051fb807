"""Named columns of delimited text as people save it: with any common separator, padding and title lines.

Parsers for single cells. Each error reads on from the column's name.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from esdg.feeds.text import Reading, TextFile, read_blocks
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import LATEST, parse_time

QUOTE_IT = "Put values that contain the separator in double quotes."
_HEADER_LINES = 50
_PADDING = ' \t\ufeff\xa0"'


@dataclass(frozen=True)
class Column:
    """How to read one column. `parse` gets each distinct trimmed value and may raise EsdgError."""

    parse: Callable[[str], Any] = str
    dtype: Any = object
    required: bool = True
    instead: Any = None
    """Stands for a value that `parse` refuses, with a warning. Without it, the file is refused."""


class Rows(NamedTuple):
    columns: dict[str, Array]
    overlong: dict[int, int]
    """The line of each row with more fields than the header and most rows, though the spare ones are blank."""
    lines: Array
    """The line of every row, if that was asked for, and otherwise empty."""


def read_columns(file: TextFile, columns: Mapping[str, Column], reading: Reading, keep_lines: bool = False) -> Rows:
    """Return the parsed columns, without empty rows. An absent optional column reads as blanks."""
    blocks = read_blocks(file, reading)
    start = next(blocks, "")
    line, separator, header = _header(file.name, start, columns) if start.strip("\n\t ,;") else (0, "", [])
    parts = {name: [np.zeros(0, column.dtype)] for name, column in columns.items() if name in header}
    count, longer, kept_lines = 0, [np.zeros((3, 0), np.int64)], [np.zeros(0, np.int64)]
    body = chain([start.split("\n", line)[line]], blocks) if parts else []
    for table, lines, fields in _batches(file.name, body, line + 1, separator, len(header), reading):
        coded = [table[header.index(name)].combine_chunks().dictionary_encode() for name in parts]
        cells = [([value.strip() for value in each.dictionary.to_pylist()], each.indices.to_numpy()) for each in coded]
        filled = np.logical_or.reduce([np.array(list(map(bool, values)), bool)[code] for values, code in cells])
        lines, fields = lines[filled], fields[filled]
        for name, (values, code) in zip(parts, cells, strict=True):
            parts[name].append(_converted(file.name, name, columns[name], values, code[filled], lines, reading))
        rows = np.flatnonzero(fields > len(header))
        longer.append(np.array([count + rows, lines[rows], fields[rows]]))
        if keep_lines:
            kept_lines.append(lines)
        count += len(lines)
        reading.limits.check_connections(count // 2, file.name, "pairs of rows")
    rows, lines, fields = np.hstack(longer)
    odd = fields > np.append(count - len(rows), np.bincount(fields)[1:]).argmax()
    reading.notes.warn_of("overlong_row", lines[odd], lambda line: f"{file.name} line {line}")
    found = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    blanks = {name: np.array(c.parse("") if count else 0, c.dtype) for name, c in columns.items() if name not in found}
    found |= {name: np.broadcast_to(blank, count) for name, blank in blanks.items()}
    overlong = dict(zip(rows[odd], lines[odd], strict=True))
    return Rows({name: found[name] for name in columns}, overlong, np.concatenate(kept_lines))


def read_names(file: TextFile, is_likely: Callable[[str], bool], reading: Reading) -> tuple[str, list[str]]:
    """Return the separator and the names of the header, which is the first line with the most likely names."""

    def likelihood(way: tuple[int, str, str]) -> tuple[int, bool]:
        cells = _cells(*way[1:]) - {""}
        return sum(map(is_likely, cells)), len(cells) > 1

    if not (ways := list(_possible_headers(next(read_blocks(file, reading), "")))):
        return ",", []
    _, line, separator = max(ways, key=likelihood)
    return separator, _names(line, separator)


def _possible_headers(start: str) -> Iterator[tuple[int, str, str]]:
    """Yield the number and the text of each of the first lines, once with each separator."""
    lines = ((n, line) for n, line in enumerate(start[: 1 << 20].split("\n"), 1) if line.strip("\t ,;"))
    return ((number, line, separator) for number, line in islice(lines, _HEADER_LINES) for separator in ",;\t")


def _cells(line: str, separator: str) -> set[str]:
    return {cell.strip(_PADDING).lower() for cell in line.split(separator)}


def _names(line: str, separator: str) -> list[str]:
    table, fields, _ = _parse(f"{line}\n\0", separator, line.count(separator) + 1)
    return [cell[0].as_py().strip(_PADDING).lower() for cell in table.columns[: fields[0]]]


def _header(name: str, start: str, columns: Mapping[str, Column]) -> tuple[int, str, list[str]]:
    """Return the number, separator and names of the line that holds most of the wanted names."""
    number, line, separator = max(_possible_headers(start), key=lambda way: len(columns.keys() & _cells(*way[1:])))
    header = _names(line, separator)
    is_foreign = min(len(header), len(columns)) > 1 and columns.keys().isdisjoint(header)
    required = [key for key, column in columns.items() if column.required] or list(columns)[: int(is_foreign)]
    if missing := [key for key in required if key not in header]:
        raise EsdgError(f"{name} has no column {' or '.join(missing)} (line {number} reads {quoted(line)})")
    if twice := [key for key in columns if header.count(key) > 1]:
        raise EsdgError(f"{name} line {number}: the column {twice[0]} appears twice")
    return number, separator, header


def _batches(
    name: str, blocks: Iterable[str], line: int, separator: str, width: int, reading: Reading
) -> Iterator[tuple[pa.Table, Array, Array]]:
    """Yield rows with their lines and numbers of fields. One that is still in quotes waits for the next block."""
    waiting = ""
    for block in blocks:
        text, end = waiting + block, line + waiting.count("\n") + block.count("\n")
        table, fields, spilt = _parse(text + "\0", separator, width)  # a last row, unless an open quote swallows it
        lines = line + np.arange(len(table))
        if lines[-1] < end:
            lines[1:] += np.sum([pc.count_substring(column, "\n") for column in table], axis=0).cumsum()[:-1]
        if spilt:
            at = spilt[0]
            raise EsdgError(f"{name} line {lines[at]} has {fields[at]} fields, but the header has {width}. {QUOTE_IT}")
        yield table[:-1], lines[:-1], fields[:-1]
        line, kept = int(lines[-1]), int(end - lines[-1]) + 1
        waiting = "\n".join(text.rsplit("\n", kept)[-kept:])
        if len(waiting) > reading.limits.max_line_length:
            break
    if waiting:
        raise EsdgError(f"{name} line {line}: a double quote is opened and never closed")


def _parse(text: str, separator: str, width: int) -> tuple[pa.Table, Array, list[int]]:
    """Return the rows, padded or cut to `width`, how many fields each had, and those whose spare ones hold text."""
    names, ragged, fitted, spilt = list(map(str, range(width))), [], [], []

    def arrow(text: str) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(data := text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    def set_aside(row: Any) -> str:
        ragged.append((row.number - 1, row.actual_columns))
        kept, *spare = row.text.rsplit(separator, max(row.actual_columns - width, 0))
        if is_spilt := "".join(spare).replace('""', "").strip() and "\0" not in row.text:
            spilt.append(row.number - 1)
        fitted.append("" if is_spilt or "\0" in row.text else kept + separator * (width - row.actual_columns))
        return "skip"

    if ' "' in text:  # Arrow takes a quote for text unless it opens the field
        text = re.sub(f'(?<![^{separator}\n]) *("[^"]*(?:""[^"]*)*"?)', r"\1", text)
    table = arrow(text)
    fields = np.full(len(table) + len(ragged), width)
    if ragged:
        rows, fields[rows] = np.array(ragged).T
        table = pa.concat_tables([table, arrow("\n".join(fitted) + "\n")])
    if (fields[:-1] != width).any():
        table = table.take(np.argsort(np.argsort(fields != width, kind="stable")))
    return table, fields, spilt


def _converted(
    name: str, key: str, column: Column, values: list[str], code: Array, lines: Array, reading: Reading
) -> Array:
    parsed, counts = np.zeros(len(values), column.dtype), np.bincount(code, minlength=len(values))
    for at in np.flatnonzero(counts).tolist():
        try:
            parsed[at] = column.parse(values[at])
        except EsdgError as error:
            fault = f"{name} line {lines[np.argmax(code == at)]}: {key} {error}"
            if column.instead is None:
                raise EsdgError(fault) from None
            reading.notes.warn("unread_cell", counts[at], fault)
            parsed[at] = column.instead
    return parsed[code]


BLANK = -1

_WHOLE = re.compile(r"\+?(\d{1,18})(?:[.,]0{1,2})?", re.ASCII)  # spreadsheets may write 3 as 3.0


def identifier(text: str) -> str:
    if not text:
        raise EsdgError("is blank")
    return text


def whole(text: str) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise EsdgError(f"{quoted(text)} is not a whole number of 0 or more")
    return int(match[1])


def seconds(text: str) -> int:
    if (value := whole(text)) > LATEST:
        raise EsdgError(f"{quoted(text)} is more than the largest time, {LATEST:,} seconds")
    return value


@lru_cache(maxsize=1 << 18)
def optional_time(text: str) -> int:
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
    if choice(text) not in (1, no):
        raise EsdgError(f"{quoted(text)} is neither {min(1, no)} nor {max(1, no)}")
    return choice(text) == 1


def day(text: str) -> int:
    """Return the ordinal of a date written as 20260131 or 2026-01-31."""
    try:
        return datetime.date.fromisoformat(text).toordinal()
    except ValueError:
        raise EsdgError(f"{quoted(text)} is not a date (expected YYYY-MM-DD or YYYYMMDD)") from None


class Codes(dict[str, int]):
    """Numbers ids in the order in which they are first looked up."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        super().__init__(zip(known, count()))

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]
