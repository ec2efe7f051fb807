"""Tables as LaTeX that needs no package, cut to fit the page of the article class.

What each table shows in print. The CSV has every column; LaTeX has the main ones, and times as city by algorithm.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import pandas as pd
from pylatexenc.latexencode import UnicodeToLatexEncoder

from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.report.formats import figure

_OWN_SIGNS = {"|": r"\textbar{}", "[": "{[}", "*": "{*}", "×": r"$\times$"}
"""The library leaves the first three, which a row cannot start with or the font lacks."""
_to_latex = UnicodeToLatexEncoder(unknown_char_warning=False).unicode_to_latex
_PAGE_WIDTH, _PAGE_LINES = 340, 58
"""In points, and in lines of \\scriptsize with room for a caption."""
_GAP = 5
_LETTER = 4.0
"""The points of a digit. `_points` goes by the kind of letter."""
_WRAPPED = (48, 36, 28, 22, 16)
"""How many letters a line of text may have. The most that fit are taken."""
_FIGURE = re.compile(r"[-–\d.,]*†?|never")


class Part(NamedTuple):
    title: str
    rows: pd.DataFrame


class _Column(NamedTuple):
    cells: list[list[str]]
    """The lines of each cell, from the heading down."""
    is_text: bool
    points: float
    """Its width, with the gap to the next."""

    @classmethod
    def of(cls, name: str, texts: list[str], letters: int) -> "_Column":
        cells = [textwrap.wrap(text, letters, max_lines=_PAGE_LINES // 2) or [""] for text in texts]
        longest = max(len(line) for cell in cells for line in cell)
        heading = textwrap.wrap(name, max(longest, *map(len, re.split(r"(?<=[ -])", name[:letters]))))
        cells = [heading or [""], *cells]
        points = _GAP + max(_points(line) for cell in cells for line in cell)
        return cls(cells, not all(map(_FIGURE.fullmatch, texts)), points)


def pages(parts: Iterable[Part]) -> list[str]:
    """Return the text of each page. What is too wide goes on below, with its first column again."""
    done, room = [list[str]()], _PAGE_LINES
    for title, rows in parts:
        for columns in _blocks(rows):
            head, *body = (_row(columns, at) for at in range(len(rows) + 1))
            caption = [rf"\textit{{{_escaped(line)}}}\par" for line in textwrap.wrap(title, 80, break_on_hyphens=False)]
            while body:
                fixed = len(caption) + head[0] + 1
                if done[-1] and fixed + sum(lines for lines, _ in body) > room:
                    done, room = [*done, []], _PAGE_LINES
                room, taken = room - fixed, list[str]()
                while body and (not taken or body[0][0] <= room):
                    room -= body[0][0]
                    taken.append(body.pop(0)[1])
                alignment = "".join("l" if column.is_text else "r" for column in columns)
                opening = rf"\begin{{tabular}}[t]{{{alignment}}}"
                done[-1] += [*caption, opening, head[1], r"\hline", *taken, r"\end{tabular}\par\medskip"]
    opening = r"{\scriptsize\setlength{\tabcolsep}{2.5pt}\setlength{\parindent}{0pt}"
    return ["\n".join([opening, *lines, "}", ""]) for lines in done]


def _blocks(rows: pd.DataFrame) -> list[list[_Column]]:
    """Return the columns in blocks that fit the page, with the longest lines that need the fewest blocks."""
    texts = {str(name): [figure(value) for value in rows[name]] for name in rows}
    ways = []
    for letters in _WRAPPED:
        blocks = _side_by_side([_Column.of(name, cells, letters) for name, cells in texts.items()])
        too_wide = any(_width(block) > _PAGE_WIDTH for block in blocks)
        if len(blocks) == 1 and not too_wide:
            return blocks
        ways.append((too_wide, len(blocks), blocks))
    return min(ways, key=lambda way: way[:2])[2]


def _side_by_side(columns: list[_Column]) -> list[list[_Column]]:
    blocks = [columns[:2]]
    for column in columns[2:]:
        if _width([*blocks[-1], column]) > _PAGE_WIDTH:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def _width(columns: list[_Column]) -> float:
    return sum(column.points for column in columns)


def _row(columns: list[_Column], at: int) -> tuple[int, str]:
    """Return its height in lines, and its text. A heading's lines end at the rule, and a cell's start at the top."""
    height = max(len(column.cells[at]) for column in columns)
    padded = [
        [""] * (height - len(c.cells[0])) + c.cells[0] if at == 0 else c.cells[at] + [""] * height for c in columns
    ]
    return height, "\n".join(" & ".join(_escaped(cell[line]) for cell in padded) + r" \\" for line in range(height))


def _escaped(text: str) -> str:
    """Letters stay as they are: the library's commands for other scripts would need packages."""
    return re.sub(r"[^\w ,.-]|_", lambda sign: _OWN_SIGNS.get(sign[0]) or _to_latex(sign[0]), text)


@cache
def _points(text: str) -> float:
    """Return at least its width in Computer Modern at 7 points, but for the widest capitals."""
    narrow, wide = len(re.findall(r"[ijlft.,:;'() -]", text)), len(re.findall(r"[A-Zmw%×&@#=+<>]", text))
    return _LETTER * (len(text) + 0.7 * wide - 0.25 * narrow + 0.1 * len(re.findall("[a-z]", text)))


class _Layout(NamedTuple):
    groups: list[str]
    """Each combination of these columns is a part."""
    across: str = ""
    """Its values become the columns, beside a row for each city."""
    shown: list[str] = []  # noqa: RUF012
    """The values in those cells, each in a part of its own, or else the columns to keep."""


_BOARD = ["inputs", "track", "problem", "ready times"]
_LAYOUTS = {
    "leaderboard": _Layout(
        ["title", "reference", "call"],
        shown=[
            "algorithm",
            "speed-up",
            "CI low",
            "CI high",
            "query ms",
            "preparation s",
            "memory MB",
            "pays after queries",
            "cities",
        ],
    ),
    "leaderboard_by_city": _Layout([*_BOARD, "reference", "call"], "algorithm", ["speed-up"]),
    "feeds": _Layout([], shown=["city", "synthetic", "service dates", "source"]),
    "scaling": _Layout(["inputs", "track", "ready times"]),
    "claims": _Layout(
        ["question"],
        shown=["claim", "claimed", "paper's protocol", "verdict", "like for like", "verdict like for like", "cities"],
    ),
    "replication": _Layout([], shown=["city", "figure", "verdict", "paper", "here", "test", "percent reached"]),
    **{
        f"{problem.key}_times": _Layout(["ready times"] if problem.has_ready_time else [], "algorithm", ["mean ms"])
        for problem in PROBLEMS.values()
    },
    "rider_times": _Layout(["ready times"], "algorithm", ["mean ms"]),
    "times_by_rank": _Layout(["algorithm"], "Dijkstra rank", ["median ms"]),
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


def parts(name: str, table: pd.DataFrame) -> Iterator[Part]:
    groups, across, shown = _LAYOUTS.get(name, _Layout([]))
    for keys, rows in table.groupby(groups, sort=False) if groups else [((), table)]:
        said = [
            key if group in ("title", "inputs", "question") else f"{group}: {key}"
            for group, key in zip(groups, keys, strict=True)
        ]
        if across:
            for value in shown:
                yield Part("; ".join([f"{value} by {across}", *said]), _by_city(rows, across, value))
        else:
            kept = _marked(rows, shown[1])[shown] if shown else rows.drop(columns=groups)
            yield Part("; ".join(said), kept.rename(columns={"preparation s": "prep. s"}))


def _by_city(rows: pd.DataFrame, across: str, value: str) -> pd.DataFrame:
    """Return a row for each city, with its reach if it has a single one, and a column for each value of `across`."""
    rows = _marked(rows, value)
    cells = rows.pivot(index="city", columns=across, values=value)
    cells = cells.reindex(index=rows["city"].unique(), columns=rows[across].unique()).rename(columns=figure)
    if "percent reached" in rows:
        reach = rows.groupby("city")["percent reached"]
        if reach.nunique().eq(1).all():
            cells.insert(0, "percent reached", reach.first())
    return cells.rename_axis("city").reset_index()


def _marked(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add a dagger to the figures that were disturbed, and say which algorithms used several cores."""
    if "several cores" in rows:
        several = rows["algorithm"].isin(rows["algorithm"][rows["several cores"] == "yes"])
        rows = rows.assign(algorithm=rows["algorithm"].mask(several, rows["algorithm"] + " (several cores)"))
    if "disturbed" not in rows or not rows["disturbed"].eq("yes").any():
        return rows
    return rows.assign(**{column: rows[column].map(figure) + rows["disturbed"].map({"yes": "†", "no": ""})})
