"""Slow, plain answers to each problem, in the rider's model. Without rules and walks, that is the paper's model.

They share no code with any algorithm, and are meant for timetables of a few dozen connections. Twins get no answer.
"""

from itertools import pairwise

from esdg.routing.instance import Instance
from esdg.routing.query import PARETO_ENTRIES, PROFILE_ENTRIES, PROFILE_SECONDS
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


def earliest_arrival(instance: Instance, source: int, ready: int) -> list[int]:
    """Return the arrival at each stop."""
    return _arrivals_by_rides(instance, source, ready)[-1]


def fastest_duration(instance: Instance, source: int, ready: int) -> list[int]:
    """Return the fastest duration to each stop, by setting out just in time for every departure. `ready` is ignored."""
    duration = [UNREACHED] * instance.real_stops
    for start in {0} | _starts(instance, source):
        for stop, time in enumerate(earliest_arrival(instance, source, start)):
            if time != UNREACHED:
                duration[stop] = min(duration[stop], time - start)
    return duration


def pair(instance: Instance, source: int, target: int, ready: int) -> list[int]:
    """Return the arrival at one target."""
    return [earliest_arrival(instance, source, ready)[target]]


def pareto(instance: Instance, source: int, target: int, ready: int) -> list[int]:
    """Return each number of rides that arrives sooner than fewer do, with its arrival."""
    times = [UNREACHED, *(arrival[target] for arrival in _arrivals_by_rides(instance, source, ready))]
    entries = [(rides, time) for rides, (with_fewer, time) in enumerate(pairwise(times)) if time < with_fewer]
    return _row(entries, PARETO_ENTRIES)


def profile(instance: Instance, source: int, target: int, ready: int) -> list[int]:
    """Return each departure in the window that arrives sooner than walking and than any later one, with its arrival."""
    entries = []
    for start in sorted(_starts(instance, source), reverse=True):
        if ready <= start <= ready + PROFILE_SECONDS:
            arrivals = [arrival[target] for arrival in _arrivals_by_rides(instance, source, start)]
            if arrivals[-1] < min(arrivals[0], earliest_arrival(instance, source, start + 1)[target]):
                entries.append((start, arrivals[-1]))
    return _row(entries, PROFILE_ENTRIES)


def _row(entries: list[tuple[int, int]], capacity: int) -> list[int]:
    """Return the numbers of the first entries, filled up with UNREACHED to so many entries."""
    padded = entries + [(UNREACHED, UNREACHED)] * capacity
    return [number for entry in padded[:capacity] for number in entry]


def _starts(instance: Instance, source: int) -> set[int]:
    """Return the times at which one sets out just in time for some departure."""
    access_times = instance.footpaths.leaving(source) | {source: 0}
    starts = set()
    for stop, time in zip(instance.connections.origin.tolist(), instance.connections.departure.tolist(), strict=True):
        if stop in access_times and time >= access_times[stop]:
            starts.add(time - access_times[stop])
    return starts


def _arrivals_by_rides(instance: Instance, source: int, ready: int) -> list[list[int]]:
    """Return the arrival at each stop with no ride, with up to one and so on, until no connection is left to take."""
    hops = list(zip(*(column.tolist() for column in instance.connections), strict=True))
    barred = instance.vehicles.restrictions(len(hops)).tolist()
    before = _hops_before(instance)
    change_times = instance.footpaths.change_times(instance.min_change).tolist()
    arrival = [UNREACHED] * instance.stops
    can_leave = [UNREACHED] * instance.stops
    taken: set[int] = set()

    def arrive(stop: int, time: int, change_here: int, least_change: int) -> None:
        arrival[stop] = min(arrival[stop], time)
        if change_here < FORBIDDEN:
            can_leave[stop] = min(can_leave[stop], time + change_here)
        for other, seconds in instance.footpaths.leaving(stop).items():
            arrival[other] = min(arrival[other], time + seconds)
            can_leave[other] = min(can_leave[other], time + max(seconds, least_change))

    def can_take(hop: int) -> bool:
        origin, _, departure, _ = hops[hop]
        boards = can_leave[origin] <= departure and not barred[hop] & NO_BOARDING
        return boards or not taken.isdisjoint(before[hop])

    arrive(source, ready, 0, 0)
    by_rides = []
    while True:
        by_rides.append(arrival[: instance.real_stops])
        ridden = []
        while more := [hop for hop in range(len(hops)) if hop not in taken and can_take(hop)]:
            taken.update(more)
            ridden += more
        if not ridden:
            return by_rides
        for hop in ridden:
            _, stop, _, time = hops[hop]
            if not barred[hop] & NO_ALIGHTING:
                arrive(stop, time, change_times[stop], instance.min_change)


def _hops_before(instance: Instance) -> list[list[int]]:
    """Return for each connection those from which a rider can stay aboard for it."""
    vehicles = instance.vehicles
    first = vehicles.first.tolist()
    before: list[list[int]] = [[] for _ in range(instance.connection_count)]
    for begin, end in pairwise(first):
        for hop in range(begin + 1, end):
            before[hop].append(hop - 1)
    for one, other in zip(vehicles.from_vehicle.tolist(), vehicles.to_vehicle.tolist(), strict=True):
        before[first[other]].append(first[one + 1] - 1)
    return before
