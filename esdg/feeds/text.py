"""Turning a file's bytes into text, in blocks of whole lines.

A file is in UTF-8 or UTF-16, or else in the encoding that the user names, by default Windows-1252.
"""

import codecs
import io
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from charset_normalizer import from_bytes

from esdg.feeds.limits import Limits
from esdg.feeds.notes import Notes
from esdg.support.errors import EsdgError, quoted
from esdg.support.progress import progress

_BLOCK = 1 << 23
"""The number of characters that are read at a time."""
_SAMPLE = 1 << 26
"""The number of bytes at the start of a file from which its encoding is detected."""
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be"]
_ADVICE = "Name its encoding with --encoding, such as cp1251 or shift_jis, or save it as UTF-8."
# Bytes that cannot be decoded become NUL, so that one search finds the line of anything that is not text.
codecs.register_error("esdg.nul", lambda error: ("\0", error.end))


class TextFile(NamedTuple):
    """A file on disk or in an archive."""

    name: str
    size: int
    """The size in bytes, or 0 if it is not known."""
    open: Callable[[], Any]
    """A function that opens the file for reading bytes."""

    @classmethod
    def on_disk(cls, path: Path, name: str = "") -> "TextFile":
        return cls(name or str(path), path.stat().st_size, lambda: path.open("rb"))


@dataclass(frozen=True)
class Reading:
    """The options with which one feed or table is read, and the warnings that reading it has given."""

    limits: Limits = field(default_factory=Limits)
    encoding: str | None = None
    """The encoding of those files that are not Unicode."""
    notes: Notes = field(default_factory=Notes)

    def __post_init__(self) -> None:
        try:
            b"\xff".decode(self.encoding or "ascii", "replace")
        except (LookupError, TypeError, ValueError):
            raise EsdgError(f"{quoted(self.encoding)} is no encoding (expected one such as cp1251)") from None

    def for_ascii(self) -> "Reading":
        """Return options for reading only numbers and other ASCII: they refuse no encoding and keep no warning."""
        return Reading(self.limits, self.encoding or "latin_1")


def read_blocks(file: TextFile, reading: Reading) -> Generator[str, None, None]:
    """Yield a file's text in blocks that end with a line. Refuse bytes that are not text, and overlong lines."""
    longest = int(min(reading.limits.max_line_length, 2**62))
    line = 1
    with io.BufferedReader(file.open(), _SAMPLE) as stream, progress(file.name, file.size, "B") as bar:
        encoding = _detect_encoding(file.name, stream.peek(), reading)
        text = io.TextIOWrapper(stream, encoding, "esdg.nul")
        while block := text.read(_BLOCK):
            block += text.readline(longest + 1)
            block = block.removeprefix("\ufeff")
            if not block.endswith("\n"):
                block = block.rstrip("\x1a") + "\n"  # DOS ends a file with that character
            if (nul := block.find("\0")) >= 0:
                line += block.count("\n", 0, nul)
                raise EsdgError(f"{file.name} line {line}: this is not text in the encoding {encoding}. {_ADVICE}")
            checked = _end_of_short_lines(block, longest)
            line += block.count("\n", 0, checked)
            if checked < len(block):
                cause = f"is longer than the limit of {longest:,} characters (see --max-line-length)"
                raise EsdgError(f"{file.name} line {line} {cause}")
            bar.update(len(block))
            yield block


def _end_of_short_lines(block: str, longest: int) -> int:
    """Return where the first line of more than `longest` characters starts, or else the end of the block."""
    start = 0
    while (line_break := block.rfind("\n", start, start + longest + 1)) >= 0:
        start = line_break + 1
    return start


def _detect_encoding(name: str, sample: bytes, reading: Reading) -> str:
    """Return the encoding of a file that starts with `sample`. Warn if Windows-1252 is only assumed."""
    if len(sample) == _SAMPLE:
        sample = sample[: (sample.rfind(b"\n") + 1) // 2 * 2]  # so that it ends with a whole character
    # Left to choose among all encodings, the library misreads Spanish and German.
    match = from_bytes(sample, cp_isolation=[*_UNICODE, reading.encoding or "cp1252"]).best()
    encoding = match.encoding if match else reading.encoding
    if not encoding:
        raise EsdgError(f"{name} is not in UTF-8, UTF-16 or Windows-1252. {_ADVICE}")
    if encoding not in _UNICODE and not reading.encoding:
        reading.notes.warn("not_unicode", 1, name)
    return encoding
