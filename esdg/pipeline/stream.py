"""Turning a city's feed into its parquet stream of connections."""

import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from esdg.feeds.edges import write_edges
from esdg.feeds.limits import Limits
from esdg.feeds.notes import describe
from esdg.feeds.source import read_source
from esdg.pipeline.sources import SEVERAL_FEEDS


def write_stream(
    feed: str,
    stream: str,
    date: str,
    strict: bool,
    frequencies: bool,
    encoding: str | None,
    limits: Mapping[str, int],
    say: Callable[[str], None],
) -> None:
    with TemporaryDirectory(prefix="esdg-") as scratch:
        day = None if date == "busiest" else date
        timetable = read_source(_unpacked(feed, scratch), day, strict, Limits(**limits), frequencies, encoding=encoding)
    for warning in timetable.about.get("warnings", []):
        say(f"Warning ({feed}): {describe(warning)}")
    write_edges(timetable, Path(stream))


def _unpacked(feed: str, folder: str) -> list[str]:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(feed) as archive:  # the reader says what is wrong with it
        if archive.comment == SEVERAL_FEEDS:
            return [archive.extract(member, folder) for member in archive.infolist()]
    return [feed]
