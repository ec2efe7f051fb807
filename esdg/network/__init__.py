"""The public class. This file makes, saves and describes a network. Each file beside it has a family of questions."""

from __future__ import annotations

import copy
import datetime
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esdg.algorithms.saving import save_network
from esdg.analysis import notes
from esdg.explanations import explained
from esdg.feeds.limits import Limits
from esdg.network.maps import MapMethods
from esdg.network.matrices import MatrixMethods
from esdg.network.questions import QuestionMethods
from esdg.network.zones import ZoneMethods
from esdg.support import defaults
from esdg.support.errors import EsdgWarning, Note, number
from esdg.support.files import PathLike, check_writable
from esdg.support.tabular import as_frame
from esdg.support.times import Time, parse_time
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Extract, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

if TYPE_CHECKING:
    from pandas import DataFrame


@explained
class Network(QuestionMethods, MatrixMethods, ZoneMethods, MapMethods):
    """A timetable, ready for questions. Make one with `from_gtfs` or `load`.

    Times and durations are "08:00", "08:00:30", seconds, a `time` or a `timedelta`. A time may also be a
    `datetime` on one of the network's days. `help()` on a method explains each of its parameters.
    """

    def __repr__(self) -> str:
        from esdg.analysis.description import summary

        return f"<Network {summary(self._contents)}>"

    @classmethod
    def from_gtfs(
        cls,
        path: PathLike | Sequence[PathLike],
        date: str | datetime.date | None = None,
        *,
        days: int = 1,
        transfers: bool = False,
        walk: float | None = None,
        walk_speed: float = defaults.WALK_SPEED,
        change_time: Time = defaults.CHANGE_TIME,
        min_change: Time = 0,
        streets: PathLike | None = None,
        modes: str | Sequence[str | int] | None = None,
        without_routes: str | Sequence[str] | None = None,
        strict: bool = False,
        encoding: str | None = None,
        max_unpacked_bytes: int = Limits.max_unpacked_bytes,
        max_line_length: int = Limits.max_line_length,
        max_connections: int = Limits.max_connections,
    ) -> Network:
        """Read a timetable, and work out the changes between its stops.

        Args:
            path: A GTFS zip or folder, a list of them, or an edge file.
            date: The first service day, such as "2026-01-07", or "all" for every trip laid on one day. Default: the
                busiest day.
            days: How many service days to build, up to 366.
            transfers: Whether to allow changes within stations, by pathways and by transfers.txt.
            walk: The longest walk between two stops, in metres. It turns `transfers` on. Default: no walks, or 400 with
                `streets`.
            walk_speed: The speed of every walk, in metres a second.
            change_time: The seconds that a change within a station or by transfers.txt takes, unless the feed says.
            min_change: The fewest seconds from one vehicle to the next.
            streets: An OpenStreetMap extract (.osm.pbf) whose streets walks follow. Default: straight lines.
            modes: The modes whose routes to keep, such as ["rail", "bus"]. Default: all.
            without_routes: The ids or names of routes to leave out.
            strict: Whether a repair or a dropped trip raises an `EsdgError`, and not an `EsdgWarning`.
            encoding: The encoding of the files that are not Unicode, such as "cp1251". Default: Windows-1252.
            max_unpacked_bytes: Refuse a feed whose files hold more bytes than this.
            max_line_length: Refuse a file with a line of more characters than this.
            max_connections: Refuse a feed with more connections than this, frequencies expanded.
        """
        from esdg.feeds.notes import describe
        from esdg.feeds.selection import select
        from esdg.feeds.source import read_source

        extract = None
        if streets is not None:
            from esdg.feeds.osm.reader import read_streets, served_by

            extract = Extract(Path(streets).name, read_streets(streets))
            walk = defaults.WALK_ON_STREETS if walk is None else walk
        asked = Changes(number(walk or 0, "the walk"), number(walk_speed, "the walking speed"), parse_time(change_time))
        least, limits = parse_time(min_change), Limits(max_unpacked_bytes, max_line_length, max_connections)
        timetable = read_source(path, date, strict, limits, days=days, encoding=encoding)
        if extract:  # before any route is left out, so that a what-if has the same streets
            extract = Extract(extract.name, served_by(timetable, extract.terrain))
        timetable = select(timetable, modes, without_routes, strict)
        for warning in timetable.about["warnings"]:
            warnings.warn(describe(warning), EsdgWarning, stacklevel=2)
        contents = MemoryContents(timetable, asked if transfers or walk is not None else None, least, extract)
        notes.warn(notes.on_the_streets(contents))
        notes.warn(notes.on_the_build(contents, asked), Note)
        return cls(contents)

    @classmethod
    def load(cls, path: PathLike) -> Network:
        """Open a saved network. The file is mapped, and a question reads only the parts that it needs.

        Args:
            path: A file from `save` or `esdg build`.
        """
        return cls(FileContents(path))

    def save(self, path: PathLike) -> None:
        """Write the network to one file.

        Args:
            path: The file to write. It may replace an earlier network, but nothing else.
        """
        check_writable(path, is_network)
        save_network(self._instance, path)
        self._file = Path(path).absolute()

    def edited(self, scenario: PathLike | Mapping[str, Any]) -> Network:
        """Return a new network with a scenario's edits. This one stays as it is, and both have the same ids.

        Args:
            scenario: A TOML file, or the same as a dict, such as {"edits": [{"routes": ["T1"], "headway": "00:05",
                "between": ["07:00", "09:00"]}]}. An edit picks trips by `routes` or `modes`, and has a `headway`, a
                `speed`, `skip_stops` or `remove`. Or else it has `add`, for a new line. Beside `edits`, a scenario may
                set `walk`, `walk_speed`, `change_time` and `min_change`.
        """
        from esdg.scenarios.editing import edited
        from esdg.scenarios.scenario import Scenario

        return type(self)(edited(self._contents, Scenario.of(scenario)))

    def info(self) -> dict[str, Any]:
        """Return the network's sizes, its date, its changes, its edits, and the warnings from reading its feed."""
        return copy.deepcopy(self._instance.facts)

    def export(self, path: PathLike) -> None:
        """Write every connection as an edge file, or the paper's ESDG as NumPy arrays.

        Args:
            path: The file to write. A name that ends in .txt, .csv or .parquet gets the connections, unpruned. One
                that ends in .npz gets the ESDG in compressed sparse rows, without walks or rules.
        """
        from esdg.network.exporting import export

        export(self._contents, Path(path))

    def stops(self, text: str = "") -> DataFrame:
        """Search the stops and stations. If none matches, return those with the nearest names.

        Args:
            text: An id, or words that a name must all hold. Default: list every stop and station.
        """
        return as_frame(self._questions.stops(text))
