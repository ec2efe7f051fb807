"""A scenario as users write it, in TOML or as a dict, checked as far as that can be done without a network.

docs/reference/scenarios.md explains each key.
"""

import difflib
import os
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from esdg.feeds.notes import describe_warning
from esdg.feeds.selection import mode_names
from esdg.feeds.text import Reading, TextFile, read_blocks
from esdg.planning import notes
from esdg.planning.request import short_time
from esdg.planning.scenarios import values
from esdg.planning.scenarios.values import Window
from esdg.support.errors import EsdgError, naming, quoted
from esdg.support.files import PathLike

_Value = TypeVar("_Value")

_WALKING_KEYS: dict[str, Callable[[Any], float]] = {
    "walk": values.walk,
    "walk_speed": values.walk_speed,
    "change_time": values.change_time,
    "min_change": values.change_time,
}
_ACTIONS = "frequency", "headway", "speed", "skip_stops", "remove"
_KEYS_OF_TRIPS = "routes", "modes", "between", *_ACTIONS, "exact", "add"
_KEYS_OF_A_LINE = "add", "stops", "speed_kmh", "dwell", "times", "headway", "between", "exact", "mode", "one_way"

# Advice for a key that is known, but stands in the wrong place.
_AT_THE_TOP = dict.fromkeys(_WALKING_KEYS, "It holds for the whole network, so put it above the first [[edits]].")
_NEEDS_ADD = dict.fromkeys(_KEYS_OF_A_LINE, 'It is for a new line, which begins with add = "ITS NAME".')
_OF_A_LINE = {
    "speed": "A new line's speed is speed_kmh.",
    "hours": "A new line's hours are `between`.",
    "frequency": 'A new line has a headway, such as "10 min".',
}


@dataclass(frozen=True)
class TripEdit:
    """An edit that picks trips by route, mode and time, and changes or removes them."""

    routes: list[str] | None
    modes: list[str] | None
    between: Window | None
    frequency: Fraction | None
    headway: int | None
    exact: bool
    speed: float | None
    skip_stops: list[str] | None
    remove: bool

    @classmethod
    def of(cls, table: Any) -> "TripEdit":
        fields = _Fields(table, _KEYS_OF_TRIPS, _AT_THE_TOP | _NEEDS_ADD)
        edit = cls(
            routes=fields.get("routes", values.several(values.text)),
            modes=fields.get("modes", lambda given: mode_names(values.several(values.text)(given))),
            between=fields.get("between", values.window),
            frequency=fields.get("frequency", values.frequency),
            headway=fields.get("headway", values.headway),
            exact=bool(fields.get("exact", values.flag)),
            speed=fields.get("speed", values.positive),
            skip_stops=fields.get("skip_stops", values.several(values.text)),
            remove=bool(fields.get("remove", values.flag)),
        )
        if not (edit.routes or edit.modes):
            raise EsdgError("it picks no trip. Give routes or modes, or else add a line.")
        actions = [name for name in _ACTIONS if getattr(edit, name)]
        if not actions:
            raise EsdgError("it changes nothing. Give a frequency, a headway, a speed, skip_stops or remove = true.")
        if edit.remove and len(actions) > 1:
            raise EsdgError(f"it has both remove and {actions[0]}. Keep one.")
        if edit.frequency and edit.headway:
            raise EsdgError("it has both frequency and headway. Keep one.")
        if edit.exact and not edit.headway:
            raise EsdgError("exact goes with a headway")
        return edit


class NewStop(NamedTuple):
    """A stop that a new line brings along."""

    id: str | None
    name: str | None
    lat: float
    lon: float


@dataclass(frozen=True)
class NewLine:
    """An edit that adds a route. It has either `speed_kmh` or `times`."""

    add: str
    stops: list[str | NewStop]
    speed_kmh: float | None
    dwell: int
    times: list[int] | None
    headway: int
    between: Window
    exact: bool
    mode: str
    one_way: bool

    @classmethod
    def of(cls, table: Any) -> "NewLine":
        fields = _Fields(table, _KEYS_OF_A_LINE, _AT_THE_TOP | _OF_A_LINE)
        line = cls(
            add=fields.need("add", values.text).strip(),
            stops=fields.need("stops", values.several(_stop)),
            speed_kmh=fields.get("speed_kmh", values.speed_kmh),
            dwell=fields.get("dwell", values.dwell) or 0,
            times=fields.get("times", values.several(values.time_at_stop)),
            headway=fields.need("headway", values.headway),
            between=fields.need("between", values.window),
            exact=bool(fields.get("exact", values.flag)),
            mode=fields.get("mode", _mode) or "bus",
            one_way=bool(fields.get("one_way", values.flag)),
        )
        if len(line.stops) < 2:
            raise EsdgError("a line needs two stops or more")
        if (line.speed_kmh is None) == (line.times is None):
            raise EsdgError("give either speed_kmh or times")
        if line.times and line.dwell:
            raise EsdgError("dwell goes with speed_kmh. Times include the stops.")
        if line.times and (len(line.times) != len(line.stops) or any(b < a for a, b in pairwise(line.times))):
            raise EsdgError(
                f"times must say when a trip is at each of the {len(line.stops)} stops, in rising order, "
                'such as ["00:00", "00:04", "00:09"]'
            )
        return line


class Scenario(NamedTuple):
    """A list of edits, and new settings for walking."""

    name: str
    """The name by which errors call the scenario."""
    edits: list[TripEdit | NewLine]
    walking: dict[str, Any]
    """The values that the scenario gives for walk, walk_speed, change_time and min_change, if any."""

    @classmethod
    def of(cls, given: PathLike | Mapping[str, Any]) -> "Scenario":
        """Read and check a scenario from the path of a TOML file, or from a dict."""
        if isinstance(given, str | os.PathLike):
            name = str(given)
            table: Mapping[str, Any] = _read(Path(given))
        else:
            name = "scenario"
            table = given
        with naming(name):
            advice = dict.fromkeys((*_KEYS_OF_TRIPS, *_KEYS_OF_A_LINE), "It belongs to an edit, under [[edits]].")
            fields = _Fields(table, ["edits", *_WALKING_KEYS], advice)
            walking = {key: fields.need(key, convert) for key, convert in _WALKING_KEYS.items() if key in fields}
            tables = fields.get("edits", values.one_or_more) or []
            if not (tables or walking):
                raise EsdgError("it changes nothing. Begin each edit with a line [[edits]].")
        edits = [_edit(f"{name}, edit {number}", each) for number, each in enumerate(tables, 1)]
        return cls(name, edits, walking)


def as_written(edit: TripEdit | NewLine) -> dict[str, Any]:
    """Return an edit as a user would write it, in the types of JSON, to be stored with the edited network."""

    def written(key: str, value: Any) -> Any:
        if isinstance(value, NewStop):
            return {name: each for name, each in value._asdict().items() if each is not None}
        if isinstance(value, list | tuple):
            return [written(key, each) for each in value]
        if isinstance(value, Fraction):
            return int(value) if value.denominator == 1 else str(value)
        if key == "headway":
            return values.written_headway(value)
        if key == "dwell":
            return values.written_dwell(value)
        return short_time(value) if key in ("between", "times") else value

    return {key: written(key, value) for key, value in vars(edit).items() if value}


def _read(path: Path) -> dict[str, Any]:
    reading = Reading()
    try:
        table = tomllib.loads("".join(read_blocks(TextFile.on_disk(path), reading)))
    except OSError as error:
        raise EsdgError(f"cannot read {path}: {error.strerror}") from error
    except tomllib.TOMLDecodeError as error:
        advice = 'Text, times, durations and shares go in straight quotes, as in "07:00", "5 min" and "1/2".'
        raise EsdgError(f"{path} is not TOML: {error}. {advice}") from None
    notes.warn(list(map(describe_warning, reading.notes.warnings)))
    return table


def _edit(where: str, table: Any) -> TripEdit | NewLine:
    with naming(where):
        return NewLine.of(table) if isinstance(table, Mapping) and "add" in table else TripEdit.of(table)


def _mode(given: Any) -> str:
    modes = mode_names(values.text(given))
    if len(modes) != 1:
        raise EsdgError(f"a line has one mode, not {quoted(given)}")
    return modes[0]


def _stop(given: Any) -> str | NewStop:
    """Return an old stop's id or name, or a new stop, which is written as a table or as its latitude and longitude."""
    if isinstance(given, list | tuple) and len(given) == 2:
        return NewStop(None, None, *map(values.amount, given))
    if not isinstance(given, Mapping):
        return values.text(given)
    fields = _Fields(given, NewStop._fields)
    return NewStop(
        fields.get("id", values.text),
        fields.get("name", values.text),
        fields.need("lat", values.amount),
        fields.need("lon", values.amount),
    )


class _Fields:
    """One table of a scenario, whose values are converted and checked as they are taken. An error names the key.

    The table may have only the `known` keys. `advice` tells the user what to do about certain others.
    """

    def __init__(self, table: Any, known: Collection[str], advice: Mapping[str, str] | None = None) -> None:
        if not isinstance(table, Mapping):
            raise EsdgError(f"{quoted(table)} is not a table of keys and values (expected some of {', '.join(known)})")
        for key in table:
            if key not in known:
                nearest = difflib.get_close_matches(str(key).lower(), known, 1)
                guess = f"Is {quoted(nearest[0])} meant? " if nearest else ""
                hint = (advice or {}).get(key, f"{guess}The keys here are {', '.join(known)}.")
                raise EsdgError(f"unknown key {quoted(key)}. {hint}")
        self._table = table

    def __contains__(self, key: str) -> bool:
        return self._table.get(key) is not None

    def need(self, key: str, convert: Callable[[Any], _Value]) -> _Value:
        if key not in self:
            raise EsdgError(f"{key} is missing")
        with naming(key):
            return convert(self._table[key])

    def get(self, key: str, convert: Callable[[Any], _Value]) -> _Value | None:
        return self.need(key, convert) if key in self else None
