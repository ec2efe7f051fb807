"""Finding the place that a user means: by id, by name or by position."""

import difflib
import re
import unicodedata
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from esdg.planning import notes
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents
from esdg.timetable.model import PARTS_OF_PARENT, platforms_by_station

Where = str | int | tuple[float, float]
"""An id, a name, or a latitude and longitude."""

NEIGHBOURING_METRES = 200
_MOST_CHOICES = 20
_POSITION = re.compile(r"\s*([+-]?\d+(?:\.\d+)?)\s*,\s*([+-]?\d+(?:\.\d+)?)\s*", re.ASCII)
_IDEOGRAPHS = "\u2e80"
"""The first character of the scripts in which different names sound alike. Those are not spelled in Latin letters."""
_SHORT = {"street": "st", "saint": "st", "square": "sq", "avenue": "av", "ave": "av", "road": "rd", "boulevard": "blvd"}
_PARTS = re.compile(r" [-–] |[/(),]")


class End(NamedTuple):
    """One origin or destination."""

    label: str
    stops: list[int]
    """The stops that it consists of. A position has none."""
    position: tuple[float, float] | None = None


def folded(text: str) -> str:
    """Return a text without case, accents or punctuation, and with common words abbreviated."""
    letters = "".join(anyascii(c) if c < _IDEOGRAPHS else c for c in unicodedata.normalize("NFKC", text))
    words = re.findall(r"[^\W_]+", letters.casefold())
    return " ".join(_SHORT.get(word, word) for word in words) or text.strip()


class PlaceFinder:
    def __init__(self, contents: Contents) -> None:
        self.contents, self._stops, self._count = contents, contents.stops, contents.stop_count
        self._row = {stop_id: row for row, stop_id in enumerate(self._stops["stop_id"])}
        self._platforms = platforms_by_station(self._stops, self._count)

    def find(self, where: Where) -> End:
        if isinstance(where, tuple | list):
            if len(where) != 2 or not all(isinstance(axis, int | float | np.number) for axis in where):
                raise EsdgError(f"{quoted(where)} is not a stop, nor a latitude and a longitude")
            return End(f"{where[0]},{where[1]}", [], (float(where[0]), float(where[1])))
        text = str(where)
        if text not in self._row and (match := _POSITION.fullmatch(text)):
            return End(text, [], (float(match[1]), float(match[2])))
        return End(text, self._stops_meant(text))

    def search(self, text: str) -> list[int]:
        """Return the rows of the stops and stations that match, best first, or else of the nearest names."""
        key, ids, names = folded(text), self._stops["stop_id"], self._stops["stop_name"]
        rows = [
            row
            for row, name in self._names.items()
            if all(word in f"{name} {names[row].casefold()}" for word in key.split()) or key == folded(ids[row])
        ]
        return sorted(rows, key=lambda row: (ids[row] != text, self._names[row] != key, self._names[row])) or [
            row for name in self._nearest(key) for row in self._by_name[name]
        ]

    def served(self, row: int) -> list[int]:
        """Return the stops with service that a row stands for."""
        return ([row] if row < self._count else []) + self._platforms.get(self._stops["stop_id"][row], [])

    @cached_property
    def _names(self) -> dict[int, str]:
        return {row: folded(name) for row, name in enumerate(self._stops["stop_name"]) if self.served(row)}

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, name in self._names.items():
            rows[name].append(row)
        return dict(rows)

    @cached_property
    def _positions(self) -> Array:
        return geography.points(self._stops["lat"], self._stops["lon"])

    def _stops_meant(self, text: str) -> list[int]:
        ids, names = self._stops["stop_id"], self._stops["stop_name"]
        if text in self._row:
            rows = [self._row[text]]
        elif (key := folded(text)) and key in self._by_name:
            places = self._grouped(self._by_name[key])
            spelled_so = [place for place in places if any(names[row] == text for row in place)]
            rows = self._only(text, spelled_so if len(spelled_so) == 1 else places)
        else:
            spellings = {f"{feed}{text.strip()}".casefold() for feed in ("", *self._prefixes())}
            places = [[row] for row, stop_id in enumerate(ids) if stop_id.casefold() in spellings]
            if not places and (rows := [row for row, name in enumerate(names) if key and folded(name) == key]):
                places = self._grouped([row for row in rows if self._meant(row)] or rows[:1])
            rows = self._only(text, places) if places else self._by_part(text)
        stops = sorted({stop for row in rows for stop in self._meant(row)})
        if not stops:
            raise EsdgError(f"no vehicle calls at {self._shown(rows[0])} in this network")
        return stops

    def _meant(self, row: int) -> list[int]:
        """Return the stops with service that a row stands for, where an entrance stands for its station."""
        kinds = self._stops.get("location_type")
        if self.served(row) or not kinds or kinds[row] not in PARTS_OF_PARENT:
            return self.served(row)
        return self.served(self._row.get(self._stops["parent"][row], row))

    def _prefixes(self) -> list[str]:
        return [f"{feed}:" for feed in self.contents.about.get("feeds", [])]

    def _only(self, text: str, places: list[list[int]]) -> list[int]:
        if len(places) > 1:
            # A station comes after its platforms, and its id stands for them all.
            choices = "".join(f"\n  {self._shown(max(place), position=True)}" for place in places[:_MOST_CHOICES])
            more = f"\n  and {len(places) - _MOST_CHOICES} more" if len(places) > _MOST_CHOICES else ""
            raise EsdgError(
                f"{quoted(text)} fits {len(places)} places. Give an id; `esdg stops` shows their routes.{choices}{more}"
            )
        return places[0]

    def _by_part(self, text: str) -> list[int]:
        """Find "Times Sq - 42 St" from "Times Sq"."""
        names, key = self._stops["stop_name"], folded(text)
        rows = [row for row in self._names if key and key in map(folded, _PARTS.split(names[row]))]
        if not rows:
            nearest = ", ".join(self._shown(max(self._by_name[name])) for name in self._nearest(key))
            raise EsdgError(f"no stop has the id or name {quoted(text)}. The nearest are {nearest}.")
        rows = self._only(text, self._grouped(rows))
        notes.warn([f"taking {quoted(text)} to mean {quoted(names[rows[0]])}"])
        return rows

    def _nearest(self, key: str) -> list[str]:
        containing = [name for name in self._by_name if key in name]
        ranked = [difflib.get_close_matches(key, names, 5, 0) for names in (containing, self._by_name)]
        return list(dict.fromkeys(ranked[0] + ranked[1]))[:5]

    def _grouped(self, rows: list[int]) -> list[list[int]]:
        """Group rows that are neighbours or of one station, directly or through others."""
        station = np.array([self._stops["parent"][row] or self._stops["stop_id"][row] for row in rows])
        positions, group = self._positions[rows], np.arange(len(rows))
        for at in range(len(rows)):
            near = (geography.metres(positions, positions[at]) <= NEIGHBOURING_METRES) | (station == station[at])
            group[np.isin(group, group[near])] = group[at]
        return [np.array(rows)[group == each].tolist() for each in dict.fromkeys(group.tolist())]

    def _shown(self, row: int, position: bool = False) -> str:
        stop_id, name, lat, lon = (self._stops[key][row] for key in ("stop_id", "stop_name", "lat", "lon"))
        return f"{quoted(name)} (id {quoted(stop_id)})" + (f" at {lat},{lon}" if position and lat is not None else "")
