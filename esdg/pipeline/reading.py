"""Reading a city's feed: into the paper's stream of connections, and into the timetable of the rider's track."""

import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from esdg.feeds.edge_files import write_edges
from esdg.feeds.limits import Limits
from esdg.feeds.notes import describe_warning
from esdg.feeds.source import read_source
from esdg.pipeline.sources import SEVERAL_FEEDS
from esdg.support.arguments import CHANGE_TIME, WALK_SPEED
from esdg.timetable.changes import Changes
from esdg.timetable.contents import MemoryContents
from esdg.timetable.model import Timetable


class ReadingOptions(NamedTuple):
    """The keys of a city's entry in the config that say how its feed is read."""

    date: str
    strict: bool
    frequencies: Sequence[bool]
    """Whether to expand frequencies.txt: one flag for the first choice of feed, and then one for each fallback."""
    encoding: str | None
    limits: Mapping[str, int]


def write_stream(feed: str, options: ReadingOptions, stream: str, say: Callable[[str], None]) -> None:
    """Write a feed's connections to the edge file `stream`, and pass the reader's warnings to `say`."""
    timetable = _read(feed, options)
    for warning in timetable.about.get("warnings", []):
        say(f"Warning ({feed}): {describe_warning(warning)}")
    write_edges(timetable, Path(stream))


def riders_day(feed: str, options: ReadingOptions, has_calendar: bool, walk: float | None) -> MemoryContents:
    """Return the feed on a day that someone can ride: the config's date, or else the busiest.

    An input without a calendar has only the one day on which everything runs.
    """
    if options.date == "all" and has_calendar:
        options = options._replace(date="busiest")
    changes = None if walk is None else Changes(float(walk), WALK_SPEED, CHANGE_TIME)
    return MemoryContents(_read(feed, options), changes)


def _read(feed: str, options: ReadingOptions) -> Timetable:
    """Read a fetched feed. The record beside it says whether it is the first choice, or which fallback."""
    record = json.loads(Path(f"{feed}.json").read_bytes())
    frequencies = options.frequencies[record.get("fallback", 0)]
    day = None if options.date == "busiest" else options.date
    limits = Limits(**options.limits)
    with TemporaryDirectory(prefix="esdg-") as scratch:
        sources = _unpacked(feed, scratch)
        return read_source(
            sources, day, options.strict, limits, frequencies, encoding=options.encoding, own_hops_only=True
        )


def _unpacked(feed: str, folder: str) -> list[str]:
    """Return the feed itself. If it is a zip of several feeds, unpack those into the folder and return them."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(feed) as archive:  # the reader says what is wrong with it
        if archive.comment == SEVERAL_FEEDS:
            return [archive.extract(member, folder) for member in archive.infolist()]
    return [feed]
