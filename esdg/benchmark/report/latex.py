"""The report's tables as LaTeX that needs no package, cut to fit the page of the article class.

A CSV file has every column. `printed_tables` picks the main ones for print, and lays times out as city by algorithm.
`latex_pages` then typesets them.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from pylatexenc.latexencode import UnicodeToLatexEncoder

from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.report.formats import figure, listed
from esdg.benchmark.report.leaderboard import algorithms_by_note, basis, place, speedup_interval


class PrintedTable(NamedTuple):
    title: str
    rows: pd.DataFrame


class _Layout(NamedTuple):
    """How one of the report's tables is printed. By default it is printed whole."""

    split_by: Sequence[str] = ()
    """Each combination of these columns' values becomes a printed table of its own."""
    across: str = ""
    """The values of this column become the headings, beside a row for each city."""
    shown: Sequence[str] = ()
    """The columns to print. With `across`, each of them fills the cells of a table of its own."""


_BOARD = ["inputs", "track", "problem", "ready times"]
_LAYOUTS = {
    "leaderboard_by_city": _Layout([*_BOARD, "reference", "call"], "algorithm", ["speed-up"]),
    "feeds": _Layout(shown=["city", "synthetic", "service dates", "source"]),
    "scaling": _Layout(["inputs", "track", "ready times"]),
    "claims": _Layout(
        ["question"],
        shown=["claim", "claimed", "paper's protocol", "verdict", "like for like", "verdict like for like", "cities"],
    ),
    "replication": _Layout(shown=["city", "figure", "verdict", "paper", "here", "test", "percent reached"]),
    **{
        f"{track}{problem.key}_times": _Layout(
            ["ready times"] if problem.has_ready_time else [], "algorithm", ["mean ms", "mean nodes"]
        )
        for track in ("", "rider_")
        for problem in PROBLEMS.values()
    },
    "times_by_rank": _Layout(["algorithm"], "Dijkstra rank", ["median ms", "mean nodes"]),
    "speedups": _Layout(["problem", "protocol"], "algorithm", ["speed-up"]),
    "nodes_processed": _Layout(["algorithm"], "protocol", ["percent"]),
    "optimisations": _Layout(["ready times"], "optimisation", ["speed-up"]),
    "chain_edges": _Layout([], "protocol", ["percent", "percent of time"]),
    "cut_off": _Layout([], "hours", ["speed-up", "percent of stops"]),
    "preparation": _Layout(["track"], "algorithm", ["preparation s"]),
    "memory": _Layout(["track"], "algorithm", ["memory MB"]),
    "coverage_within": _Layout([], "hours", ["median percent"]),
    "time_to_cover": _Layout([], "percent", ["median minutes"]),
}
_SELF_EXPLAINING = ("inputs", "question")
"""A caption gives the values of these columns without the column's name."""


def printed_tables(name: str, table: pd.DataFrame) -> Iterator[PrintedTable]:
    """Yield the tables in which the report's table of this name is printed."""
    if name.endswith("leaderboard"):
        yield from (_leaderboard(rows) for _, rows in table.groupby("title", sort=False))
        return
    split_by, across, shown = _LAYOUTS.get(name, _Layout())
    groups = table.groupby(list(split_by), sort=False) if split_by else [((), table)]
    for keys, rows in groups:
        caption = []
        for column, key in zip(split_by, keys, strict=True):
            caption.append(key if column in _SELF_EXPLAINING else f"{column}: {key}")
        if across:
            for value in rows.filter(shown).dropna(axis="columns", how="all"):
                yield PrintedTable("; ".join([f"{value} by {across}", *caption]), _by_city(rows, across, value))
        else:
            kept = _annotated(rows, shown[1])[list(shown)] if shown else rows.drop(columns=list(split_by))
            yield PrintedTable("; ".join(caption), kept)


def _leaderboard(rows: pd.DataFrame) -> PrintedTable:
    """Return one leaderboard. Its caption names its cities, and says why any algorithm has no rank."""
    records = rows.to_dict("records")
    caption = [f"{records[0]['title']}.", basis(records[0])]
    caption += [f"{listed(names)}: {note}." for note, names in algorithms_by_note(rows).items()]
    annotated = _annotated(rows, "speed-up")
    columns = {
        "algorithm": annotated["algorithm"],
        "rank": [place(row) for row in records],
        "query (ms)": rows["query ms"],
        "work (nodes)": rows["nodes"],
        "speed-up": annotated["speed-up"],
        "95% CI": [speedup_interval(row, _short_interval) for row in records],
        "prep. (s)": rows["preparation s"],
        "mem. (MB)": rows["memory MB"],
    }
    return PrintedTable(" ".join(caption), pd.DataFrame(columns))


def _short_interval(low: float, high: float) -> str:
    return "–".join(np.format_float_positional(end, 2, fractional=False, trim="-") for end in (low, high))


def _by_city(rows: pd.DataFrame, across: str, value: str) -> pd.DataFrame:
    """Return a row for each city, with its reach if it has a single one, and a column for each value of `across`."""
    rows = _annotated(rows, value)
    cells = rows.pivot(index="city", columns=across, values=value)
    cells = cells.reindex(index=rows["city"].unique(), columns=rows[across].unique()).rename(columns=figure)
    if "percent reached" in rows:
        reach = rows.groupby("city")["percent reached"]
        if reach.nunique().eq(1).all():
            cells.insert(0, "percent reached", reach.first())
    return cells.rename_axis("city").reset_index()


def _annotated(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add a dagger to a column's times or ratios that were disturbed, and say which algorithms used several cores."""
    if "several cores" in rows:
        names = rows["algorithm"]
        used_several = names.isin(names[rows["several cores"] == "yes"])
        rows = rows.assign(algorithm=names.mask(used_several, names + " (several cores)"))
    if column == "mean nodes" or "disturbed" not in rows or not rows["disturbed"].eq("yes").any():
        return rows
    daggers = rows["disturbed"].map({"yes": "†", "no": ""})
    return rows.assign(**{column: rows[column].map(figure) + daggers})


_PAGE_POINTS = 340
_PAGE_LINES = 58
"""A page holds this many lines of \\scriptsize, and still has room for a caption."""
_GAP_POINTS = 5
_DIGIT_POINTS = 4.0
_LINE_LENGTHS = (48, 36, 28, 22, 16)
"""A cell's text is wrapped at the greatest of these numbers of letters at which its table fits."""
_NUMBER = re.compile(r"[-–\d.,]*†?|never")
_OWN_ESCAPES = {"|": r"\textbar{}", "[": "{[}", "*": "{*}", "×": r"$\times$"}
"""Escapes that override pylatexenc's, which leaves in signs that the font lacks or that no row may start with."""
_to_latex = UnicodeToLatexEncoder(unknown_char_warning=False).unicode_to_latex


class _Column(NamedTuple):
    cells: list[list[str]]
    """The lines of each cell, from the heading down."""
    is_text: bool
    points: float
    """The column's width, with the gap to the next."""

    @classmethod
    def wrapped(cls, name: str, texts: list[str], line_length: int) -> "_Column":
        """Return a column whose heading is as narrow as its cells, or as the heading's longest word."""
        cells = [textwrap.wrap(text, line_length, max_lines=_PAGE_LINES // 2) or [""] for text in texts]
        longest_line = max(len(line) for cell in cells for line in cell)
        longest_word = max(map(len, re.split(r"(?<=[ -])", name[:line_length])))
        heading = textwrap.wrap(name, max(longest_line, longest_word)) or [""]
        cells = [heading, *cells]
        points = _GAP_POINTS + max(_text_points(line) for cell in cells for line in cell)
        return cls(cells, not all(map(_NUMBER.fullmatch, texts)), points)


class _Row(NamedTuple):
    height: int
    """The number of lines that the row takes."""
    latex: str


def latex_pages(tables: Iterable[PrintedTable]) -> list[str]:
    """Return the text of each page. A table that is too wide goes on below, with its first column again."""
    pages: list[list[str]] = [[]]
    lines_left = _PAGE_LINES
    for title, rows in tables:
        caption = [rf"\textit{{{_escaped(line)}}}\par" for line in textwrap.wrap(title, 80, break_on_hyphens=False)]
        for columns in _blocks(rows):
            heading, *body = (_row(columns, at) for at in range(len(rows) + 1))
            overhead = len(caption) + heading.height + 1
            while body:
                if pages[-1] and overhead + sum(row.height for row in body) > lines_left:
                    pages.append([])
                    lines_left = _PAGE_LINES
                lines_left -= overhead
                taken: list[_Row] = []
                while body and (not taken or body[0].height <= lines_left):
                    lines_left -= body[0].height
                    taken.append(body.pop(0))
                pages[-1] += [*caption, *_tabular(columns, heading, taken)]
    opening = r"{\scriptsize\setlength{\tabcolsep}{2.5pt}\setlength{\parindent}{0pt}"
    return ["\n".join([opening, *lines, "}", ""]) for lines in pages]


def _tabular(columns: list[_Column], heading: _Row, body: list[_Row]) -> list[str]:
    alignment = "".join("l" if column.is_text else "r" for column in columns)
    opening = rf"\begin{{tabular}}[t]{{{alignment}}}"
    rule = r"\hline"
    return [opening, rule, heading.latex, rule, *(row.latex for row in body), rule, r"\end{tabular}\par\medskip"]


def _blocks(rows: pd.DataFrame) -> list[list[_Column]]:
    """Return a table's columns in blocks that fit the page, with the longest lines that need the fewest blocks."""
    texts = {str(name): [figure(value) for value in rows[name]] for name in rows}

    def badness(blocks: list[list[_Column]]) -> tuple[bool, int]:
        is_too_wide = any(_block_points(block) > _PAGE_POINTS for block in blocks)
        return is_too_wide, len(blocks)

    candidates = []
    for line_length in _LINE_LENGTHS:
        blocks = _split_to_fit([_Column.wrapped(name, cells, line_length) for name, cells in texts.items()])
        if badness(blocks) == (False, 1):
            return blocks
        candidates.append(blocks)
    return min(candidates, key=badness)


def _split_to_fit(columns: list[_Column]) -> list[list[_Column]]:
    """Split columns into blocks of the page's width, each of which starts with the first column."""
    blocks = [columns[:2]]
    for column in columns[2:]:
        if _block_points([*blocks[-1], column]) > _PAGE_POINTS:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def _block_points(columns: list[_Column]) -> float:
    return sum(column.points for column in columns)


def _row(columns: list[_Column], at: int) -> _Row:
    """Typeset one row, where row 0 is the heading. A heading's lines end at the rule, and a cell's start at the top."""
    cells = [column.cells[at] for column in columns]
    height = max(map(len, cells))
    padded = []
    for cell in cells:
        blank = [""] * (height - len(cell))
        padded.append(blank + cell if at == 0 else cell + blank)
    lines = [" & ".join(map(_escaped, line)) + r" \\" for line in zip(*padded, strict=True)]
    return _Row(height, "\n".join(lines))


def _escaped(text: str) -> str:
    """Escape a text's signs. Its letters stay as they are, as pylatexenc's commands for other scripts need packages."""
    return re.sub(r"[^\w ,.-]|_", lambda sign: _OWN_ESCAPES.get(sign[0]) or _to_latex(sign[0]), text)


@cache
def _text_points(text: str) -> float:
    """Return at least a text's width in Computer Modern at 7 points, unless it is made of the widest capitals."""
    narrow = len(re.findall(r"[ijlft.,:;'() -]", text))
    wide = len(re.findall(r"[A-Zmw%×&@#=+<>]", text))
    lower_case = len(re.findall("[a-z]", text))
    return _DIGIT_POINTS * (len(text) + 0.7 * wide - 0.25 * narrow + 0.1 * lower_case)
