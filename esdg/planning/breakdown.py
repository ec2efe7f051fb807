"""What the travel times of a matrix consist of: walking, waiting and riding, in the journey that `journey` gives."""

import numpy as np

from esdg.planning.choices import NO_JOURNEY_BY, Pairs, time_fastest
from esdg.planning.request import Request
from esdg.routing.draws import timetables_for
from esdg.routing.instance import Instance
from esdg.routing.query import Query
from esdg.routing.rider.journeys.legs import RIDE, WALK, JourneySearch
from esdg.routing.rider.journeys.pair_search import FEWEST, FEWEST_ON_THE_DOT
from esdg.routing.rider.search.engine import departures_at_ranks
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED

PARTS = "access_s", "wait_s", "ride_s", "change_s", "egress_s", "rides"
_ACCESS, _WAIT, _RIDING, _CHANGE, _EGRESS, _RIDES = range(len(PARTS))
_ROWS = 1 << 20
"""How many are broken down at a time."""


class Breakdown:
    def __init__(self, instance: Instance, request: Request, query: Query) -> None:
        """The query must list its targets."""
        ends = request.oriented(query.sources, query.targets)
        rule = FEWEST if query.times else FEWEST_ON_THE_DOT
        self._instance, self._query, self._threads = instance, query, request.thread_count
        timetables = timetables_for(instance, query)
        self._searches = [JourneySearch(each, *ends, rule, threads=self._threads) for each in timetables]

    def columns(self, pairs: Pairs, seconds: Array) -> Array:
        """Return the PARTS of each column of `seconds`, by pair. They are UNREACHED where that is."""
        parts = np.empty((len(seconds), len(PARTS), len(pairs.origin)), np.int32)
        for first in range(0, len(pairs.origin), _ROWS):
            rows = slice(first, first + _ROWS)
            self._fill(pairs.part(rows).goals(), seconds[:, rows], parts[:, :, rows])
        return parts.reshape(len(seconds) * len(PARTS), -1)

    def _fill(self, goals: Array, seconds: Array, parts: Array) -> None:
        query, draws = self._query, np.zeros(seconds.shape, np.uint8)
        if len(query.times) > 1 or query.draws:
            draws, starts = departures_at_ranks(self._instance, query, goals, self._threads)
        elif query.times:
            starts = np.broadcast_to(query.times[0] - seconds if query.backwards else query.times[0], seconds.shape)
        else:
            time_fastest(self._searches[0], query, goals)
            starts = goals["start"][None]
        for column, draw, start, into in zip(seconds, draws, starts, parts, strict=True):
            goals["start"], goals["deadline"] = start, np.where(column == UNREACHED, NO_JOURNEY_BY, start + column)
            for number, search in enumerate(self._searches):
                _break_down(search, goals, np.flatnonzero(draw == number), column, into)


def _break_down(search: JourneySearch, goals: Array, chosen: Array, seconds: Times, parts: Array) -> None:
    """Write the parts for the `chosen` rows of the goals."""
    own = goals if len(chosen) == len(goals) else goals.take(chosen)
    list(search.pieces(own, lambda rows, legs, _: _add_up(chosen[rows], legs, seconds, parts)))


@kernel
def _add_up(rows: Array, legs: Array, seconds: Times, parts: Array) -> None:
    """Write the parts for some rows, whose journeys' legs come last first. Without a ride, all is access."""
    for row in rows:
        for part in range(len(PARTS)):
            parts[part, row] = seconds[row] if part == _ACCESS or seconds[row] == UNREACHED else 0
    at = 0
    while at < len(legs):
        journey, walk, riding, change, egress, rides = legs[at]["journey"], 0, 0, 0, 0, 0
        while at < len(legs) and legs[index(at)]["journey"] == journey:
            leg, at = legs[index(at)], at + 1
            if leg["mode"] == WALK:
                walk = leg["arrival"] - leg["departure"]
                continue
            egress, change = (egress, change + walk) if rides else (egress + walk, change)
            walk, riding, rides = 0, riding + leg["arrival"] - leg["departure"], rides + (leg["mode"] == RIDE)
        if rides:
            row = rows[journey]
            parts[_ACCESS, row], parts[_RIDING, row], parts[_CHANGE, row] = walk, riding, change
            parts[_WAIT, row] = seconds[row] - walk - riding - change - egress
            parts[_EGRESS, row], parts[_RIDES, row] = egress, rides
