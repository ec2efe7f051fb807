"""The options of a question, in users' words. They are declared and checked here, and become a `Query`.

Users' times and durations, as seconds on one network's clock.
"""

import datetime
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from esdg.routing.query import EVERY_STOP, NO_LIMIT, OWN, Places, Query, share_of
from esdg.support import arguments as defaults
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.times import DAY, LATEST, Between, Time, format_time, parse_time
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents


def moment(value: Any, contents: Contents) -> int:
    """Return the seconds of a time of day, or of a datetime on one of the network's days."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[s]").item()
    if not isinstance(value, datetime.datetime) or value != value:  # pandas' NaT is a datetime
        return parse_time(value)
    about = contents.about
    zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else datetime.UTC
    if about["unix_zero"] is None and about["date"] in (None, "all"):
        raise EsdgError(f"{quoted(value)} has a date, and this network has none. Give a time, such as 08:00.")
    if not value.tzinfo or not (about["time_zone"] or about["span"]):
        value = datetime.datetime.combine(value.date(), value.time(), zone)
    if about["span"]:
        return parse_time(int(value.timestamp() - about["unix_zero"]))
    noon = datetime.datetime.fromisoformat(about["date"]).replace(hour=12, tzinfo=zone)
    seconds = int(value.timestamp() - noon.timestamp() + DAY // 2)
    later = (value.astimezone(zone).date() - noon.date()).days
    if seconds < 0 or (later >= about["days"] and seconds > contents.service_hours[-1]):
        held = f"{about['date']} and {about['days'] - 1} more" if about["days"] > 1 else about["date"]
        raise EsdgError(f"{quoted(value)} is not in this network's service day, {held}. Build another --date.")
    return seconds


def parse_window(between: Any, contents: Contents) -> tuple[int, int]:
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise EsdgError(f'{quoted(between)} is not a window (expected two times, such as ("07:00", "09:00"))')
    return in_order(*(moment(each, contents) for each in between))


def in_order(earliest: int, latest: int) -> tuple[int, int]:
    """Return the two ends of a window, unless it ends before it starts."""
    if latest < earliest:
        raise EsdgError(f"the window ends at {format_time(latest)}, before it starts. After midnight, write 25:00.")
    return earliest, latest


def shown(seconds: int) -> str:
    return format_time(seconds).removesuffix(":00")


def cutoffs(minutes: Any) -> list[float]:
    """Return some minutes in rising order, each once, and whole ones as integers."""
    found = sorted({number(each, "the minutes") for each in listed(minutes)})
    if not (found and all(0 < each < 1e7 for each in found)):
        raise EsdgError(f"the minutes must be one or more numbers above 0, such as 30,45, not {quoted(minutes)}")
    return [int(each) if each.is_integer() else each for each in found]


def seconds_within(minutes: float) -> int:
    return int(round(60 * minutes, 6))


_Side = TypeVar("_Side")
_MOST_TRAVEL_TIMES = 200_000_000
"""The most that one source may need at once, over all the departures of a window."""
_MOST_DRAWN_DEPARTURES = 1_000_000
_ROUNDING = 1 + 1e-7
"""Keeps a walk that takes exactly the longest duration, however its metres and seconds were rounded."""
NO_CHANGES = Changes(0, defaults.WALK_SPEED, 0)
"""How one walks on a network that was built without changes between stops."""


# ruff: noqa: RUF009 (`_option` returns a `field`)
def _option(explanation: str, default: Any = None) -> Any:
    return field(default=default, metadata={"explanation": explanation})


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each option's explanation appears in the docstring of every method of `Network` that takes it."""

    at: Time | None = _option('When the traveller is ready to leave: "08:00", seconds, or a datetime. Waiting counts.')
    by: Time | None = _option('When the traveller must have arrived: "09:00", seconds, or a datetime. Waiting counts.')
    between: Between = _option('The first and the last time to leave the origin, such as ("07:00", "09:00").')
    percentile: float | None = _option("Which percentile of the travel times over `between`, from 0 to 100.")
    percentiles: float | Sequence[float] | None = _option("Percentiles of the travel times over `between`, 0 to 100.")
    step: Time = _option('The time between the departures that percentiles cover: "00:05" or seconds.', defaults.STEP)
    draws: int | None = _option(
        "How many random phases the percentiles cover, of each line that has a headway and no timetable. "
        "Default: none, so that vehicles run from each period's start."
    )
    seed: int | None = _option("Chooses the phases of `draws`: a whole number of 0 or more. Default: 0.")
    max_duration: Time | None = _option('Leave out what takes longer: "01:30" or seconds. Default: no limit.')
    max_rides: int | None = _option("Leave out what needs more vehicles than this. Default: no limit.")
    access: float | None = _option("The longest walk from or to a position, in metres. Default: the network's `walk`.")
    breakdown: bool = _option(
        "Whether to add each time's parts, `access_s`, `wait_s`, `ride_s`, `change_s` and `egress_s`, and `rides`.",
        False,
    )
    threads: int | None = _option("How many threads to use. Default: one for each core.")

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Request":
        """Pick the options out of all the arguments of a method or a command."""
        return cls(**{name: value for name, value in arguments.items() if name in EXPLANATIONS})

    def __post_init__(self) -> None:
        if self.at is not None and self.between is not None:
            raise EsdgError("give a departure time or a window, not both")
        if self.by is not None and (self.at is not None or self.between is not None):
            raise EsdgError("give a time to arrive by, or when to leave, not both")
        if self.max_rides is not None and not (isinstance(self.max_rides, numbers.Integral) and self.max_rides >= 0):
            raise EsdgError(f"the most rides must be a whole number of 0 or more, not {quoted(self.max_rides)}")
        if self.access is not None and not 0 <= number(self.access, "the access") < math.inf:
            raise EsdgError(f"the access must be 0 metres or more, not {quoted(self.access)}")
        if (percents := self.percents) is not None:
            if self.between is None:
                raise EsdgError("percentiles need a window of departures, such as --between 07:00 09:00")
            if not (percents and all(0 <= percent <= 100 for percent in percents)):
                raise EsdgError("give one or more percentiles, each from 0 to 100")
        for name, value, least in (("draws", self.draws, 1), ("seed", self.seed, 0)):
            if value is not None and not (isinstance(value, numbers.Integral) and value >= least):
                raise EsdgError(f"the {name} must be a whole number of {least} or more, not {quoted(value)}")
        threads = 1 if self.threads is None else number(self.threads, "the threads")
        if self.step_seconds < 1 or not 1 <= threads < math.inf:
            raise EsdgError("the step must be at least a second, and the threads at least one")

    @property
    def step_seconds(self) -> int:
        return defaults.STEP if self.step is defaults.STEP else parse_time(self.step)  # most questions have no step

    @property
    def thread_count(self) -> int | None:
        """`threads` as a whole number, or None for one on each core."""
        return None if self.threads is None else int(self.threads)

    @property
    def percents(self) -> list[float] | None:
        """The percentiles that are asked for under either name, lowest first and each once."""
        if self.percentile is not None:
            return [number(self.percentile, "the percentile")]
        if self.percentiles is not None:
            return sorted({number(each, "a percentile") for each in listed(self.percentiles)})
        return None

    def with_waiting(self) -> "Request":
        """Return a request for travel times that include waiting. Over a window, the default is their median."""
        if self.at is None and self.by is None and self.between is None:
            raise EsdgError("give a time or a window, such as --at 08:00 or --between 07:00 09:00")
        return replace(self, percentile=50) if self.between is not None and self.percentile is None else self

    def within(self, seconds: int) -> "Request":
        """Return a request that also leaves out whatever takes longer than `seconds`."""
        longest = seconds if self.max_duration is None else min(seconds, parse_time(self.max_duration))
        return replace(self, max_duration=longest)

    def useful_access(self, contents: Contents) -> float | None:
        """Return `access`, or the metres that one walks within `max_duration` if a longer walk is allowed."""
        if self.max_duration is None:
            return self.access
        changes = contents.changes or NO_CHANGES
        useful = parse_time(self.max_duration) * changes.walk_speed * _ROUNDING
        return useful if useful < (changes.walk if self.access is None else float(self.access)) else self.access

    def walks_by_default(self, contents: Contents) -> bool:
        """Return whether it is the network's own limit that holds for walks from and to positions."""
        return bool(contents.changes and contents.changes.walk) and self.useful_access(contents) is None

    def oriented(self, one: _Side, other: _Side) -> tuple[_Side, _Side]:
        """Turn origins and destinations into sources and targets, or back. A deadline swaps them."""
        return (one, other) if self.by is None else (other, one)

    def query(self, contents: Contents, sources: Places, targets: Places = EVERY_STOP) -> Query:
        """Return the same question in the kernels' terms, on this network's clock."""
        window = (0, LATEST) if self.between is None else parse_window(self.between, contents)
        longest = NO_LIMIT if self.max_duration is None else parse_time(self.max_duration)
        times, ranks, draws = range(0), [1], 0
        if self.draws and not self.percents:
            raise EsdgError("draws need a percentile over a window, such as --between 07:00 09:00 and the median")
        if (time := self.at if self.by is None else self.by) is not None:
            seconds = moment(time, contents)
            times = range(seconds, seconds + 1)
        elif percents := self.percents:
            times = range(window[0], window[1] + 1, self.step_seconds)
            draws = int(self.draws) if self.draws and phases_matter(contents, times, longest) else 0
            ranks = [share_of(len(times) * max(draws, 1), percent) for percent in percents]
            has_stops = (targets.lead == OWN).any()
            if len(times) * max(contents.stop_count, targets.size if has_stops else 0) > _MOST_TRAVEL_TIMES:
                raise EsdgError(f"{len(times):,} departures are too many. Choose a shorter window or a longer step.")
            if len(times) * draws > _MOST_DRAWN_DEPARTURES:
                raise EsdgError(f"{draws:,} draws of {len(times):,} departures each are too many. Choose fewer.")
        return Query(
            sources.with_twins(contents.twins, contents.stop_count),
            targets.with_twins(contents.twins, contents.stop_count),
            times,
            backwards=self.by is not None,
            ranks=tuple(ranks),
            window=(0, LATEST) if times else window,
            longest=longest,
            max_rides=NO_LIMIT if self.max_rides is None else min(int(self.max_rides), NO_LIMIT),
            draws=draws,
            seed=int(self.seed or 0) if draws else 0,
        )


EXPLANATIONS: dict[str, str] = {option.name: option.metadata["explanation"] for option in fields(Request)}


def phases_matter(contents: Contents, times: range, longest: int) -> bool:
    """Return whether a line that has only a headway runs while those who are ready at some times may travel."""
    if not len(contents.headways.seconds):
        return False
    return contents.headways.any_run(
        contents.connections, contents.vehicles, times[0], min(times[-1] + longest, LATEST)
    )
