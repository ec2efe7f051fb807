"""When a journey may be made and within what limits, in users' words. `Network` documents each."""

import math
import numbers
from dataclasses import dataclass

from esdg.algorithms.query import EVERY_STOP, NO_LIMIT, Places, Query
from esdg.analysis import clock
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.times import LATEST, Between, Time, parse_time
from esdg.timetable.contents import Contents


@dataclass(frozen=True, kw_only=True)
class Terms:
    at: Time | None = None
    by: Time | None = None
    between: Between = None
    max_duration: Time | None = None
    max_rides: int | None = None
    access: float | None = None

    def __post_init__(self) -> None:
        if self.at is not None and self.between is not None:
            raise EsdgError("give a departure time or a window, not both")
        if self.by is not None and (self.at is not None or self.between is not None):
            raise EsdgError("give a time to arrive by, or when to leave, not both")
        if self.max_rides is not None and not (isinstance(self.max_rides, numbers.Integral) and self.max_rides >= 0):
            raise EsdgError(f"the most rides must be a whole number of 0 or more, not {quoted(self.max_rides)}")
        if self.access is not None and not 0 <= number(self.access, "the access") < math.inf:
            raise EsdgError(f"the access must be 0 metres or more, not {quoted(self.access)}")

    def query(self, contents: Contents, origins: Places = EVERY_STOP, destinations: Places = EVERY_STOP) -> Query:
        backwards, time = self.by is not None, self.at if self.by is None else self.by
        seconds = None if time is None else clock.moment(time, contents)
        return Query(
            *((destinations, origins) if backwards else (origins, destinations)),
            times=range(0) if seconds is None else range(seconds, seconds + 1),
            backwards=backwards,
            window=(0, LATEST) if self.between is None else clock.window(self.between, contents),
            longest=NO_LIMIT if self.max_duration is None else parse_time(self.max_duration),
            max_rides=NO_LIMIT if self.max_rides is None else min(int(self.max_rides), NO_LIMIT),
        )


def share_of(count: int, percent: float) -> int:
    """Return how many make up at least that share, and at least one."""
    return max(1, math.ceil(round(count * percent / 100, 9)))
