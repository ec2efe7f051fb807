"""Marked blocks in Markdown pages, and the Markdown that goes into them.

A block lies between the lines `<!-- figures: NAME -->` and `<!-- end -->`.
"""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

_BLOCK = re.compile(r"^(<!-- figures: ([\w-]+) -->\n).*?^(<!-- end -->)$", re.DOTALL | re.MULTILINE)
_LINE_LENGTH = 120


def names_in(page: str) -> list[str]:
    """Return the names of a page's blocks."""
    return [block[2] for block in _BLOCK.finditer(page)]


def filled(page: str, texts: Mapping[str, str]) -> str:
    """Return a page in which each block holds the text of its name."""
    return _BLOCK.sub(lambda block: f"{block[1]}\n{texts[block[2]]}\n\n{block[3]}", page)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    return "\n".join([_table_line(headings), "|" + "---|" * len(headings), *map(_table_line, rows)])


def _table_line(cells: Sequence[object]) -> str:
    texts = [str(cell).replace("|", r"\|") for cell in cells]
    return "|" + "".join(f" {text} |" if text else " |" for text in texts)


def paragraph(text: str) -> str:
    """Return a text in lines of the docs' length."""
    return textwrap.fill(text, _LINE_LENGTH, break_long_words=False, break_on_hyphens=False)
