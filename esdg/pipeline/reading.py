"""Reading a city's feed: into the paper's stream of connections, and into the network of the rider's day."""

import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from esdg.feeds.edge_files import write_edges
from esdg.feeds.limits import Limits
from esdg.feeds.notes import describe
from esdg.feeds.source import read_source
from esdg.pipeline.sources import SEVERAL_FEEDS
from esdg.support import arguments
from esdg.timetable.changes import Changes
from esdg.timetable.contents import MemoryContents
from esdg.timetable.model import Timetable


class Options(NamedTuple):
    """The config's keys for reading a city's feed."""

    date: str
    strict: bool
    frequencies: Sequence[bool]
    """For the feed, and then for each fallback."""
    encoding: str | None
    limits: Mapping[str, int]


def write_stream(feed: str, options: Options, stream: str, say: Callable[[str], None]) -> None:
    timetable = _read(feed, options)
    for warning in timetable.about.get("warnings", []):
        say(f"Warning ({feed}): {describe(warning)}")
    write_edges(timetable, Path(stream))


def riders_day(feed: str, options: Options, has_calendar: bool, walk: float | None) -> MemoryContents:
    """Return the feed on a day that someone can ride: the config's date, or else the busiest.

    An input without a calendar has only the one day on which everything runs.
    """
    if options.date == "all" and has_calendar:
        options = options._replace(date="busiest")
    changes = None if walk is None else Changes(float(walk), arguments.WALK_SPEED, arguments.CHANGE_TIME)
    return MemoryContents(_read(feed, options), changes)


def _read(feed: str, options: Options) -> Timetable:
    """The record beside the feed says which of the city's feeds it is."""
    fallback = json.loads(Path(f"{feed}.json").read_bytes()).get("fallback", 0)
    day = None if options.date == "busiest" else options.date
    with TemporaryDirectory(prefix="esdg-") as scratch:
        return read_source(
            _unpacked(feed, scratch),
            day,
            options.strict,
            Limits(**options.limits),
            options.frequencies[fallback],
            encoding=options.encoding,
        )


def _unpacked(feed: str, folder: str) -> list[str]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(feed) as archive:  # the reader says what is wrong with it
        if archive.comment == SEVERAL_FEEDS:
            return [archive.extract(member, folder) for member in archive.infolist()]
    return [feed]
