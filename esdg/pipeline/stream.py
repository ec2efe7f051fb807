"""Turning a city's feed into its parquet stream of connections."""

from collections.abc import Callable, Mapping
from pathlib import Path

from esdg.feeds.edges import write_edges
from esdg.feeds.gtfs.notes import describe
from esdg.feeds.limits import Limits
from esdg.feeds.source import read_source


def write_stream(
    feed: str,
    stream: str,
    date: str,
    strict: bool,
    frequencies: bool,
    limits: Mapping[str, int],
    say: Callable[[str], None],
) -> None:
    timetable = read_source(feed, None if date == "busiest" else date, strict, Limits(**limits), frequencies)
    for warning in timetable.about.get("warnings", []):
        say(f"Warning ({feed}): {describe(warning)}")
    write_edges(timetable, Path(stream))
