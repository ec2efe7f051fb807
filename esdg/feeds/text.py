"""Bytes to text, in blocks of whole lines."""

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

_BLOCK, _SAMPLE = 1 << 23, 1 << 26
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be"]
_ADVICE = "Name its encoding with --encoding, such as cp1251 or shift_jis, or save it as UTF-8."
# One search then finds the line of any byte that is not text.
codecs.register_error("esdg.nul", lambda error: ("\0", error.end))


class TextFile(NamedTuple):
    name: str
    size: int
    open: Callable[[], Any]

    @classmethod
    def on_disk(cls, path: Path, name: str = "") -> "TextFile":
        return cls(name or str(path), path.stat().st_size, lambda: path.open("rb"))


@dataclass(frozen=True)
class Reading:
    """How one source is read, and what was noticed in it."""

    limits: Limits = field(default_factory=Limits)
    encoding: str | None = None
    """Of the files that are not Unicode."""
    notes: Notes = field(default_factory=Notes)

    def __post_init__(self) -> None:
        try:
            b"\xff".decode(self.encoding or "ascii", "replace")
        except (LookupError, TypeError, ValueError):
            raise EsdgError(f"{quoted(self.encoding)} is no encoding (expected one such as cp1251)") from None

    def for_ascii(self) -> "Reading":
        """Return one that declines no encoding and notes nothing, for values that are plain in any."""
        return Reading(self.limits, self.encoding or "latin_1")


def read_blocks(file: TextFile, reading: Reading) -> Generator[str, None, None]:
    """Yield the text in pieces that end with a line."""
    longest, line = int(min(reading.limits.max_line_length, 2**62)), 1
    with io.BufferedReader(file.open(), _SAMPLE) as stream, progress(file.name, file.size, "B") as bar:
        encoding = _encoding(file.name, stream.peek(), reading)
        text = io.TextIOWrapper(stream, encoding, "esdg.nul")
        while block := text.read(_BLOCK):
            block = (block + text.readline(longest + 1)).removeprefix("\ufeff")
            block = block if block.endswith("\n") else block.rstrip("\x1a") + "\n"
            if (at := block.find("\0")) >= 0:
                line += block.count("\n", 0, at)
                raise EsdgError(f"{file.name} line {line}: this is not text in the encoding {encoding}. {_ADVICE}")
            at = 0
            while end := block.rfind("\n", at, at + longest + 1) + 1:
                at = end
            line += block.count("\n", 0, at)
            if at < len(block):
                cause = f"is longer than the limit of {longest:,} characters (see --max-line-length)"
                raise EsdgError(f"{file.name} line {line} {cause}")
            bar.update(len(block))
            yield block


def _encoding(name: str, sample: bytes, reading: Reading) -> str:
    if len(sample) == _SAMPLE:
        sample = sample[: (sample.rfind(b"\n") + 1) // 2 * 2]  # ends with a whole character
    # Left to choose among all encodings, the library misreads Spanish and German.
    found = from_bytes(sample, cp_isolation=[*_UNICODE, reading.encoding or "cp1252"]).best()
    if not (encoding := found.encoding if found else reading.encoding):
        raise EsdgError(f"{name} is not in UTF-8, UTF-16 or Windows-1252. {_ADVICE}")
    if encoding not in _UNICODE and not reading.encoding:
        reading.notes.warn("not_unicode", 1, name)
    return encoding
