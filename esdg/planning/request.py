"""The options of a question, in users' words. They are declared and checked here, and become a `Query`.

Users give times and durations in many forms. The functions at the end turn those into seconds on one network's clock.
"""

import datetime
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from esdg.routing.query import EVERY_STOP, NO_LIMIT, OWN, Places, Query, share_of
from esdg.support import geography
from esdg.support.arguments import ACCESS_IN_A_STRAIGHT_LINE, ACCESS_ON_STREETS, DRAWS, STEP, listed
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.times import DAY, LATEST, Between, Time, format_time, parse_time
from esdg.timetable.contents import Contents
from esdg.walking.ground import Access

_Side = TypeVar("_Side")
_MOST_TRAVEL_TIMES = 200_000_000
"""The most travel times that one source may need at once, over all the departures of a window."""
_MOST_DRAWN_DEPARTURES = 1_000_000
"""The most departures that all the draws of a question may have together."""
_LONGEST_WALK = 366 * DAY
"""The most seconds of a walk from or to a position. Two such walks and the largest time add up to less than 2**30."""
_ROUNDING = 1 + 1e-7
"""A margin that keeps a walk of exactly the longest duration, however its metres and seconds were rounded."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options that questions share, as a user gave them.

    The text beside each option's type appears in the docstring of every method of `Network` that takes the option.
    """

    at: Annotated[
        Time | None, 'When the traveller is ready to leave: "08:00", seconds, or a datetime. Waiting counts.'
    ] = None
    by: Annotated[
        Time | None, 'When the traveller must have arrived: "09:00", seconds, or a datetime. Waiting counts.'
    ] = None
    between: Annotated[Between, 'The first and the last time to leave the origin, such as ("07:00", "09:00").'] = None
    percentile: Annotated[float | None, "Which percentile of the travel times over `between`, from 0 to 100."] = None
    percentiles: Annotated[
        float | Sequence[float] | None, "Percentiles of the travel times over `between`, 0 to 100."
    ] = None
    step: Annotated[Time, 'The time between the departures that percentiles cover: "00:05" or seconds.'] = STEP
    draws: Annotated[
        int | None,
        "How many random phases the percentiles cover, of each line that has a headway and no timetable. "
        f"With 0, its vehicles run from each period's start, as the feed writes them. Default: {DRAWS}.",
    ] = None
    seed: Annotated[int | None, "Chooses the phases of `draws`: a whole number of 0 or more. Default: 0."] = None
    max_duration: Annotated[Time | None, 'Leave out what takes longer: "01:30" or seconds. Default: no limit.'] = None
    max_rides: Annotated[int | None, "Leave out what needs more vehicles than this. Default: no limit."] = None
    access: Annotated[
        float | None,
        "The longest walk from or to a position, in metres. Default: an hour's walk on streets, and 20 minutes' in a "
        "straight line.",
    ] = None
    breakdown: Annotated[
        bool,
        "Whether to add each time's parts, `access_s`, `wait_s`, `ride_s`, `change_s` and `egress_s`, and `rides`.",
    ] = False
    threads: Annotated[int | None, "How many threads to use. Default: one for each core."] = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Request":
        """Pick the options out of all the arguments of a method or a command."""
        request = cls.__new__(cls)  # a frozen class's constructor is slow to set each default, which the class holds
        vars(request).update({name: value for name, value in arguments.items() if name in EXPLANATIONS})
        request.__post_init__()
        return request

    def __post_init__(self) -> None:
        if self.at is not None and self.between is not None:
            raise EsdgError("give a departure time or a window, not both")
        if self.by is not None and (self.at is not None or self.between is not None):
            raise EsdgError("give a time to arrive by, or when to leave, not both")
        _check_whole_number("most rides", self.max_rides, least=0)
        if self.access is not None and not 0 <= number(self.access, "the access") < math.inf:
            raise EsdgError(f"the access must be 0 metres or more, not {quoted(self.access)}")
        percents = self.percents
        if percents is not None:
            if self.between is None:
                raise EsdgError("percentiles need a window of departures, such as --between 07:00 09:00")
            if not (percents and all(0 <= percent <= 100 for percent in percents)):
                raise EsdgError("give one or more percentiles, each from 0 to 100")
        _check_whole_number("draws", self.draws, least=0)
        _check_whole_number("seed", self.seed, least=0)
        threads = 1 if self.threads is None else number(self.threads, "the threads")
        if self.step_seconds < 1 or not 1 <= threads < math.inf:
            raise EsdgError("the step must be at least a second, and the threads at least one")

    def query(self, contents: Contents, sources: Places, targets: Places = EVERY_STOP) -> Query:
        """Return this request as a query between some places, on a network's clock."""
        window = (0, LATEST) if self.between is None else parse_window(self.between, contents)
        longest = NO_LIMIT if self.max_duration is None else parse_time(self.max_duration)
        percents = self.percents
        if self.draws and not percents:
            raise EsdgError("draws need a percentile over a window, such as --between 07:00 09:00 and the median")
        times = range(0)
        time = self.at if self.by is None else self.by
        if time is not None:
            seconds = parse_moment(time, contents)
            times = range(seconds, seconds + 1)
        query = Query(
            sources.with_twins(contents.twins, contents.stop_count),
            targets.with_twins(contents.twins, contents.stop_count),
            times,
            backwards=self.by is not None,
            longest=longest,
            max_rides=NO_LIMIT if self.max_rides is None else min(int(self.max_rides), NO_LIMIT),
        )
        if times:
            return query
        if not percents:
            return query._replace(window=window)

        times = range(window[0], window[1] + 1, self.step_seconds)
        draws = DRAWS if self.draws is None else int(self.draws)
        if draws and not _phases_matter(contents, times, query.longest):
            draws = 0
        _check_departures(contents, targets, len(times), draws)
        ranks = tuple(share_of(len(times) * max(draws, 1), percent) for percent in percents)
        return query._replace(times=times, ranks=ranks, draws=draws, seed=int(self.seed or 0) if draws else 0)

    def oriented(self, one: _Side, other: _Side) -> tuple[_Side, _Side]:
        """Turn origins and destinations into sources and targets, or back. A deadline swaps them."""
        return (one, other) if self.by is None else (other, one)

    @property
    def step_seconds(self) -> int:
        """The seconds between the departures that percentiles cover."""
        return STEP if self.step is STEP else parse_time(self.step)  # most questions have no step to parse

    @property
    def thread_count(self) -> int | None:
        """The number of threads, or None for one on each core."""
        return None if self.threads is None else int(self.threads)

    @property
    def percents(self) -> list[float] | None:
        """The percentiles that are asked for, by `percentile` or `percentiles`, lowest first and each once."""
        if self.percentile is not None:
            return [number(self.percentile, "the percentile")]
        if self.percentiles is not None:
            return sorted({number(each, "a percentile") for each in listed(self.percentiles)})
        return None

    @property
    def has_date(self) -> bool:
        """Whether the request's times are datetimes, which mean one moment whatever a network's first day is."""
        times = [self.at, self.by, *(self.between or ())]
        return any(isinstance(time, datetime.datetime | np.datetime64) for time in times)

    def with_waiting(self) -> "Request":
        """Return a request for travel times that include waiting. Over a window, the default is their median."""
        if self.at is None and self.by is None and self.between is None:
            raise EsdgError("give a time or a window, such as --at 08:00 or --between 07:00 09:00")
        if self.between is not None and self.percentile is None:
            return replace(self, percentile=50)
        return self

    def within(self, seconds: int) -> "Request":
        """Return a request that also leaves out whatever takes longer than `seconds`."""
        longest = seconds if self.max_duration is None else min(seconds, parse_time(self.max_duration))
        return replace(self, max_duration=longest)

    def longest_journey(self, contents: Contents) -> int:
        """Return some seconds that no travel time exceeds on a network, from a place to a position."""
        if not len(contents.stop_positions):  # there is no such journey, although the hours of service may span years
            return 0
        access = self.useful_access(contents)
        walk = math.ceil(min(access.metres, 180 * geography.DEGREE) / access.speed)
        last_arrival = int(contents.service_hours[-1]) + int(contents.headways.slack.max(initial=0))
        longest = last_arrival + int(contents.footpaths.seconds.max(initial=0)) + walk
        if self.by is not None:  # waiting for the deadline counts, and no journey starts before 00:00
            longest = parse_moment(self.by, contents)
        return longest if self.max_duration is None else min(longest, parse_time(self.max_duration))

    def allowed_access(self, contents: Contents) -> Access:
        """Return how far one may walk from or to a position on a network."""
        speed = contents.walk_speed
        if self.access is not None:
            metres = float(self.access)
            if min(metres, 180 * geography.DEGREE) > _LONGEST_WALK * speed:
                raise EsdgError(f"at {speed:g} m/s, {metres:g} m take more than a year. Choose a shorter --access.")
            return Access(metres, metres, speed)
        in_a_straight_line = ACCESS_IN_A_STRAIGHT_LINE * speed
        has_streets = "streets" in contents.about
        return Access(ACCESS_ON_STREETS * speed if has_streets else in_a_straight_line, in_a_straight_line, speed)

    def useful_access(self, contents: Contents) -> Access:
        """Return the allowed access, cut down to the metres that one can walk within `max_duration`."""
        allowed = self.allowed_access(contents)
        if self.max_duration is None:
            return allowed
        return allowed.within(parse_time(self.max_duration) * allowed.speed * _ROUNDING)


EXPLANATIONS: dict[str, str] = {name: hint.__metadata__[0] for name, hint in Request.__annotations__.items()}
"""The text that explains each option of `Request` to users, by the option's name."""


def _check_whole_number(name: str, value: Any, least: int) -> None:
    """Refuse an option that is given, and is no whole number of at least `least`."""
    if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise EsdgError(f"the {name} must be a whole number of {least} or more, not {quoted(value)}")


def _check_departures(contents: Contents, targets: Places, departures: int, draws: int) -> None:
    """Refuse percentiles over more departures than fit into memory."""
    targets_have_stops = (targets.access_time == OWN).any()
    times_per_departure = max(contents.stop_count, targets.size if targets_have_stops else 0)
    if departures * times_per_departure > _MOST_TRAVEL_TIMES:
        raise EsdgError(f"{departures:,} departures are too many. Choose a shorter window or a longer step.")
    if departures * draws > _MOST_DRAWN_DEPARTURES:
        raise EsdgError(
            f"{draws:,} draws of {departures:,} departures each are too many. Choose fewer --draws, or a longer --step."
        )


def _phases_matter(contents: Contents, times: range, longest: int) -> bool:
    """Return whether a line with a headway but no exact times runs during journeys that start at these `times`."""
    if not len(contents.headways.seconds):
        return False
    latest = min(times[-1] + longest, LATEST)
    return contents.headways.any_run(contents.connections, contents.vehicles, times[0], latest)


def parse_moment(value: Any, contents: Contents) -> int:
    """Return the seconds on a network's clock of a time of day, or of a datetime on one of the network's days."""
    if type(value) is int and 0 <= value <= LATEST:
        return value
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
    if about["span"]:  # the network was read from Unix times
        return parse_time(int(value.timestamp() - about["unix_zero"]))

    # GTFS counts from twelve hours before noon, which is not midnight on a day when the clocks change.
    noon = datetime.datetime.fromisoformat(about["date"]).replace(hour=12, tzinfo=zone)
    seconds = int(value.timestamp() - noon.timestamp() + DAY // 2)
    days_later = (value.astimezone(zone).date() - noon.date()).days
    is_too_late = days_later >= about["days"] and seconds > max(contents.service_hours[-1], about.get("night_until", 0))
    if seconds < 0 or is_too_late:
        held = f"{about['date']} and {about['days'] - 1} more" if about["days"] > 1 else about["date"]
        raise EsdgError(f"{quoted(value)} is not in this network's service day, {held}. Build another --date.")
    return seconds


def parse_window(between: Any, contents: Contents) -> tuple[int, int]:
    """Return the seconds on a network's clock of the two ends of a window."""
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise EsdgError(f'{quoted(between)} is not a window (expected two times, such as ("07:00", "09:00"))')
    return checked_window(parse_moment(between[0], contents), parse_moment(between[1], contents))


def checked_window(earliest: int, latest: int) -> tuple[int, int]:
    """Return the two ends of a window. Refuse one that ends before it starts."""
    if latest < earliest:
        raise EsdgError(f"the window ends at {format_time(latest)}, before it starts. After midnight, write 25:00.")
    return earliest, latest


def short_time(seconds: int) -> str:
    """Return a time as messages show it: HH:MM, with the seconds only if there are any."""
    return format_time(seconds).removesuffix(":00")


def parse_cutoffs(minutes: Any) -> list[float]:
    """Return a user's cutoffs in minutes, in rising order, each once, and whole ones as integers."""
    found = sorted({number(each, "the minutes") for each in listed(minutes)})
    if not (found and all(0 < each < 1e7 for each in found)):
        raise EsdgError(f"the minutes must be one or more numbers above 0, such as 30,45, not {quoted(minutes)}")
    return [int(each) if each.is_integer() else each for each in found]


def seconds_within(minutes: float) -> int:
    """Return the most whole seconds that lie within a cutoff in minutes."""
    return int(round(60 * minutes, 6))
