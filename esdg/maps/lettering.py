"""Users' words in a PNG: fonts that have their letters, and lines that fit."""

import textwrap
from contextlib import suppress

from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from esdg.analysis import notes
from esdg.support.errors import quoted


def font_families(words: str) -> list[str]:
    """Return the usual font, and then installed ones with the letters that it lacks. Warn of those that none has."""
    families = list(FontProperties().get_family())
    lacking = _lacking({c for c in words if c.isprintable()}, findfont(FontProperties()))
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if lacking and font.style == "normal" and not font.name.startswith("Last Resort"):  # whose letters are boxes
            with suppress(OSError, RuntimeError):  # the font is gone, or is damaged
                if (rest := _lacking(lacking, font.fname)) != lacking:
                    families, lacking = [*families, font.name], rest
    if lacking:
        letters = quoted("".join(sorted(lacking, key=words.index)))
        notes.warn([f"matplotlib knows no font with {letters}, so the PNG shows boxes. A .html uses the browser's."])
    return families


def _lacking(letters: set[str], file: str) -> set[str]:
    font = FT2Font(file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def fit(text: Text, pixels: float, lines: int) -> None:
    """Break a text into at most so many lines of so many pixels, and cut off what is left."""
    words = " ".join(text.get_text().split())
    letters = min(len(words), 200) or 1
    while True:
        text.set_text(textwrap.fill(words, letters, max_lines=lines, placeholder="…"))
        if (width := text.get_window_extent().width) <= pixels or letters == 1:
            return
        letters = max(1, int(max(map(len, text.get_text().splitlines())) * pixels / width))
