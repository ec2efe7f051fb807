"""Choosing one journey between two places, of all that are equally good."""

from esdg.algorithms.instance import Instance
from esdg.algorithms.planner import solve
from esdg.algorithms.query import NO_LIMIT, Query
from esdg.algorithms.rider.legs import Leg, Legs, find_legs, walks_from
from esdg.algorithms.rider.model import RiderModel
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED


def best_journey(instance: Instance, query: Query, direct: Leg | None) -> Legs | None:
    """Return the best journey with the fewest rides between a query's one source and one target, or None.

    Of several, it is the last to leave for a ready time, the first to arrive for a deadline, and else the first.
    `direct` is the walk all the way to a position, from 00:00.
    """
    query = query._replace(starts=not query.times)
    seconds, *start = solve(instance, query)[:, 0].tolist()
    if direct and direct.arrival <= min(seconds, query.longest_possible):
        sets_out = (query.times or query.window)[0] - (direct.arrival if query.backwards else 0)
        is_there = direct.origin is None and not direct.arrival
        return [] if is_there else [direct._replace(departure=sets_out, arrival=sets_out + direct.arrival)]
    if seconds == UNREACHED:
        return None
    if query.backwards:
        deadline = query.times[0]
        return _leaving_at(instance, deadline - seconds, seconds, query)
    ready = query.times[0] if query.times else query.window[0]
    if (on_foot := _on_foot(instance, query, ready, seconds)) is not None:
        return on_foot
    if query.times:
        return find_legs(RiderModel.of(instance), query._replace(window=(ready, LATEST)), ready + seconds)
    while True:
        legs = find_legs(RiderModel.of(instance), query._replace(window=(start[0], start[0])), start[0] + seconds)
        query = query._replace(longest=seconds, max_rides=_rides(legs) - 1)
        # One search shows whether so few rides will do at any time. That of a whole window needs room for each ride.
        whenever = query._replace(times=range(ready, ready + 1), starts=False, longest=NO_LIMIT)
        if solve(instance, whenever)[0, 0] == UNREACHED:
            return legs
        with_fewer, *start = solve(instance, query)[:, 0].tolist()
        if with_fewer == UNREACHED:
            return legs


def _leaving_at(instance: Instance, start: int, seconds: int, backwards: Query) -> Legs:
    query = Query(backwards.targets, backwards.sources, range(start, start + 1), window=(start, start), longest=seconds)
    if (on_foot := _on_foot(instance, query, start, seconds)) is not None:
        return on_foot
    query = query._replace(max_rides=_rides(find_legs(RiderModel.of(instance), query, start + seconds)))
    return find_legs(RiderModel.of(instance), query, start + int(solve(instance, query)[0, 0]))


def _on_foot(instance: Instance, query: Query, start: int, seconds: int) -> Legs | None:
    """Return the journey to a stop without a vehicle, if that takes no more than `seconds`."""
    if not query.targets.are_stops:
        return None
    ways = walks_from(RiderModel.of(instance), query.sources, start)
    ends = [ways[stop] for stop in query.targets.stop.tolist() if stop in ways]
    return min((way for way in ends if not way or way[0].arrival <= start + seconds), key=len, default=None)


def _rides(legs: Legs) -> int:
    return sum(leg.mode == "ride" for leg in legs)
