"""Finding the place that a user means, by id, by name or by position, and refusing a position that cannot be meant.

A row is a line of the network's table of stops. The stops with service come first in it, so their rows are their
numbers in the kernels. The other rows are stations, entrances, and stops at which nothing calls.
"""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from esdg.planning import notes
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted
from esdg.timetable.contents import Contents
from esdg.timetable.model import PARTS_OF_PARENT, platforms_by_station

Where = str | int | tuple[float, float]
"""A place as a user names it: by an id, a name, or a latitude and longitude."""

_NEIGHBOURING_METRES = 200
"""Stops of one name that lie this near each other are one place."""
_MOST_CHOICES = 20
"""An error lists at most this many places that fit a name."""
_SUGGESTIONS = 5
"""This many similar names are offered for one that is not found."""
_MARGIN_METRES = 25_000
"""A position fits the network if it lies no further than this beyond the box around the stops."""
_SURELY_SWAPPED_METRES = 500_000
"""If swapping latitude and longitude moves a position further than this, into the network, they were swapped."""
_POSITION = re.compile(r"\s*([+-]?\d+(?:\.\d+)?)\s*,\s*([+-]?\d+(?:\.\d+)?)\s*", re.ASCII)
_IDEOGRAPHS = "\u2e80"
"""Characters from this one on are not spelled in Latin letters, as different names would then look alike."""
_SHORT = {"street": "st", "saint": "st", "square": "sq", "avenue": "av", "ave": "av", "road": "rd", "boulevard": "blvd"}
_BETWEEN_PARTS = re.compile(r" [-–] |[/(),]")


class End(NamedTuple):
    """One origin or destination: some stops, or else a position."""

    label: str
    """The text that the user wrote, by which answers and messages call the end."""
    stops: list[int]
    position: tuple[float, float] | None = None


class PlaceFinder:
    """Looks places up in one network's table of stops."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._stops = contents.stops
        self._ids = contents.stops["stop_id"]
        self._names = contents.stops["stop_name"]
        self._row_of_id = {stop_id: row for row, stop_id in enumerate(self._ids)}
        self._platforms = platforms_by_station(contents.stops, contents.stop_count)

    def find(self, where: Where) -> End:
        """Return the one place that a user means. Refuse a text that fits none, or several."""
        if isinstance(where, tuple | list):
            if len(where) != 2 or not all(isinstance(axis, int | float | np.number) for axis in where):
                raise EsdgError(f"{quoted(where)} is not a stop, nor a latitude and a longitude")
            return End(f"{where[0]},{where[1]}", [], (float(where[0]), float(where[1])))
        text = str(where)
        position = None if text in self._row_of_id else _POSITION.fullmatch(text)
        if position:
            return End(text, [], (float(position[1]), float(position[2])))
        rows = self._rows_meant(text)
        stops = sorted({stop for row in rows for stop in self._stops_meant(row)})
        if not stops:
            raise EsdgError(f"no vehicle calls at {self._describe(rows[0])} in this network")
        return End(text, stops)

    def search(self, text: str) -> list[int]:
        """Return the rows of the stops and stations that match a text, best first, or else of the nearest names."""
        key = _normalised(text)
        words = key.split()

        def matches(row: int) -> bool:
            spellings = f"{self._keys[row]} {self._names[row].casefold()}"
            return all(word in spellings for word in words) or key == _normalised(self._ids[row])

        def rank(row: int) -> tuple[bool, bool, str]:
            return self._ids[row] != text, self._keys[row] != key, self._keys[row]

        if rows := list(filter(matches, self._keys)):
            return sorted(rows, key=rank)
        return [row for similar in self._similar_keys(key) for row in self._rows_by_key[similar]]

    def served(self, row: int) -> list[int]:
        """Return the stops with service that a row stands for: itself, or a station's platforms."""
        itself = [row] if row < self.contents.stop_count else []
        return itself + self._platforms.get(self._ids[row], [])

    def _rows_meant(self, text: str) -> list[int]:
        """Return the rows of the place that a text means. The ways to read it are tried from the strictest on."""
        if text in self._row_of_id:
            return [self._by_id(text)]
        key = _normalised(text)
        if key and key in self._rows_by_key:
            places = self._as_places(self._rows_by_key[key])
            spelled_exactly = [place for place in places if any(self._names[row] == text for row in place)]
            return self._only_place(text, spelled_exactly if len(spelled_exactly) == 1 else places)
        if places := self._by_loose_id(text) or self._by_name_without_service(key):
            return self._only_place(text, places)
        return self._by_part_of_name(text)

    def _by_id(self, text: str) -> int:
        """Return the row whose id is a text. Give a note if the text is also the name of another place."""
        row = self._row_of_id[text]
        named = self._row_of_name.get(text, row)
        if named != row and self._names[row] != text and set(self.served(named)) - set(self._stops_meant(row)):
            notes.warn([f"taking {quoted(text)} to mean {self._describe(row)}, and not {self._describe(named)}"], Note)
        return row

    def _by_loose_id(self, text: str) -> list[list[int]]:
        """Return the places whose id is a text, but for its case and the prefix of a feed."""
        prefixes = ["", *(f"{feed}:" for feed in self.contents.about.get("feeds", []))]
        spellings = {f"{prefix}{text.strip()}".casefold() for prefix in prefixes}
        return [[row] for row, stop_id in enumerate(self._ids) if stop_id.casefold() in spellings]

    def _by_name_without_service(self, key: str) -> list[list[int]]:
        """Return the places of a name that no stop with service has: entrances, or else one row to be refused."""
        rows = [row for row, name in enumerate(self._names) if key and _normalised(name) == key]
        if not rows:
            return []
        entrances = [row for row in rows if self._stops_meant(row)]
        return self._as_places(entrances or rows[:1])

    def _by_part_of_name(self, text: str) -> list[int]:
        """Return the rows of the place whose name has a text as a part, as "Times Sq - 42 St" has "Times Sq".

        The text is refused if another place has its words too: "Central" may mean "Central Station" just as well as
        "Hospital (Central)".
        """
        key = _normalised(text)
        rows = [row for row in self._keys if key and key in map(_normalised, _BETWEEN_PARTS.split(self._names[row]))]
        if not rows:
            nearest = ", ".join(self._describe(max(self._rows_by_key[each])) for each in self._similar_keys(key))
            raise EsdgError(f"no stop has the id or name {quoted(text)}. The nearest are {nearest}.")
        with_the_words = {row for row, name in self._keys.items() if f" {key} " in f" {name} "}
        self._only_place(text, self._as_places(sorted(with_the_words.union(rows))))
        notes.warn([f"taking {quoted(text)} to mean {quoted(self._names[rows[0]])}"])
        return rows

    def _stops_meant(self, row: int) -> list[int]:
        """Return the stops with service that a row stands for, where an entrance stands for its station."""
        served = self.served(row)
        kinds = self._stops.get("location_type")
        if served or not kinds or kinds[row] not in PARTS_OF_PARENT:
            return served
        parent = self._row_of_id.get(self._stops["parent"][row], row)
        return self.served(parent)

    def _as_places(self, rows: list[int]) -> list[list[int]]:
        """Group rows into places: those that are neighbours or of one station, directly or through others."""
        station = np.array([self._stops["parent"][row] or self._ids[row] for row in rows])
        points = self._points[rows]
        place = np.arange(len(rows))
        for at in range(len(rows)):
            is_near = geography.metres(points, points[at]) <= _NEIGHBOURING_METRES
            joined = place[is_near | (station == station[at])]
            place[np.isin(place, joined)] = place[at]
        return [np.array(rows)[place == each].tolist() for each in dict.fromkeys(place.tolist())]

    def _only_place(self, text: str, places: list[list[int]]) -> list[int]:
        """Return the rows of the one place that fits a text, or refuse the text with a list of those that do."""
        if len(places) > 1:
            # A station comes after its platforms, and its id stands for them all.
            choices = "".join(f"\n  {self._describe(max(place), position=True)}" for place in places[:_MOST_CHOICES])
            more = f"\n  and {len(places) - _MOST_CHOICES} more" if len(places) > _MOST_CHOICES else ""
            raise EsdgError(
                f"{quoted(text)} fits {len(places)} places. Give an id; `esdg stops` shows their routes.{choices}{more}"
            )
        return places[0]

    def _similar_keys(self, key: str) -> list[str]:
        """Return the normalised names that are most like one, with those that contain it first."""
        containing = [other for other in self._rows_by_key if key in other]
        similar = difflib.get_close_matches(key, containing, _SUGGESTIONS, 0)
        similar += difflib.get_close_matches(key, self._rows_by_key, _SUGGESTIONS, 0)
        return list(dict.fromkeys(similar))[:_SUGGESTIONS]

    def _describe(self, row: int, position: bool = False) -> str:
        """Return a row's name and id for a message, and if asked its position."""
        text = f"{quoted(self._names[row])} (id {quoted(self._ids[row])})"
        if position and self._stops["lat"][row] is not None:
            text += f" at {self._stops['lat'][row]},{self._stops['lon'][row]}"
        return text

    @cached_property
    def _keys(self) -> dict[int, str]:
        """The normalised name of each row that has service."""
        return {row: _normalised(name) for row, name in enumerate(self._names) if self.served(row)}

    @cached_property
    def _rows_by_key(self) -> dict[str, list[int]]:
        """The rows with service that have each normalised name."""
        rows = defaultdict(list)
        for row, key in self._keys.items():
            rows[key].append(row)
        return dict(rows)

    @cached_property
    def _row_of_name(self) -> dict[str, int]:
        """The last row that has each name, exactly as the feed spells it."""
        return {name: row for row, name in enumerate(self._names)}

    @cached_property
    def _points(self) -> Array:
        return geography.points(self._stops["lat"], self._stops["lon"])


def _normalised(text: str) -> str:
    """Return a text without case, accents or punctuation, and with common words abbreviated."""
    letters = "".join(anyascii(c) if c < _IDEOGRAPHS else c for c in unicodedata.normalize("NFKC", text))
    words = re.findall(r"[^\W_]+", letters.casefold())
    return " ".join(_SHORT.get(word, word) for word in words) or text.strip()


def check_positions(contents: Contents, lat: Array, lon: Array, name: Callable[[int], str]) -> None:
    """Refuse a position that is not on Earth, or that fits the network only with latitude and longitude swapped.

    Where the two are nearly equal, a swap may fit by chance. Such a position is refused only if more positions look
    swapped than fit. `name` labels a row.
    """
    if not len(contents.stop_positions):
        raise EsdgError("walking needs the stops' positions, and this network has none")
    least, greatest = contents.stop_box

    def near_stops(points: Array) -> Array:
        is_inside = (least - _MARGIN_METRES <= points) & (points <= greatest + _MARGIN_METRES)
        return np.asarray(is_inside.all(axis=1))

    as_given = geography.points(lat, lon)
    on_earth = is_on_earth(lat, lon)
    fits = on_earth & near_stops(as_given)
    if fits.all():
        return
    other_way_round = geography.points(lon, lat)
    swapped = ~fits & is_on_earth(lon, lat) & near_stops(other_way_round)
    if swapped.sum() <= fits.sum():
        swapped &= ~on_earth | (geography.metres(as_given, other_way_round) > _SURELY_SWAPPED_METRES)
    if swapped.any():
        row = int(swapped.argmax())
        others = f" So do {swapped.sum() - 1:,} more." if swapped.sum() > 1 else ""
        raise EsdgError(
            f"{name(row)} has its latitude and longitude swapped: latitude {lat[row]:g}, longitude {lon[row]:g} "
            f"is far from every stop, and the other way round lies among them.{others}"
        )
    if not on_earth.all():
        row = int(on_earth.argmin())
        raise EsdgError(
            f"{name(row)} is not on Earth, at latitude {lat[row]:g}, longitude {lon[row]:g} "
            "(expected degrees of WGS 84, such as -30.03 and -51.23)"
        )


def is_on_earth(lat: Array, lon: Array) -> Array:
    return (abs(lat) <= 90) & (abs(lon) <= 180)
