"""Draws: timetables in which each line that has only a headway runs at a random phase.

A draw delays all of a line's vehicles by the same share of their headways. Over N draws, a line has one share from
each Nth of that range, in random order (a Latin hypercube), which evens out sooner than independent shares would.
The shares depend only on the seed, N and the line, so two scenarios differ by their edits and not by chance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esdg.routing.instance import Instance
from esdg.routing.query import Query
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.times import DAY, LATEST
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import per_hop, retimed, with_vehicles
from esdg.timetable.vehicles import NO_BOARDING

_MOST_BYTES = 8e9
"""The draws of a query may take this much memory together."""
_BYTES_A_CONNECTION = 25
_BYTES_A_FOOTPATH = 40


class _LastDraws(NamedTuple):
    """The draws that were last asked for, which an instance keeps so that a question's steps share their graphs."""

    seed: int
    earliest: int
    latest: int
    """The draws hold every hop that leaves from `earliest` to `latest`."""
    draws: list[Instance]

    def serve(self, query: Query, earliest: int, latest: int) -> bool:
        """Return whether these are a query's draws, with every hop that leaves between the two times."""
        are_the_same = len(self.draws) == query.draws and self.seed == query.seed
        return are_the_same and self.earliest <= earliest and latest <= self.latest


def drawn_instances(instance: Instance, query: Query) -> list[Instance]:
    """Return the instances to search: the query's draws, with only the vehicles that it can use, or else `instance`."""
    if not query.draws:
        return [instance]
    earliest = query.times[0]
    latest = min(query.times[-1] + query.longest, LATEST)
    kept = instance.families.get(_LastDraws)
    if not (kept and kept.serve(query, earliest, latest)):
        kept = _LastDraws(query.seed, earliest, latest, _make_draws(instance, query, earliest, latest))
        instance.families[_LastDraws] = kept
    return kept.draws


def _make_draws(instance: Instance, query: Query, earliest: int, latest: int) -> list[Instance]:
    """Return an instance for each of a query's draws, with the vehicles that may run between the two times.

    Vehicles stay whole. Each that was cut short would be a pattern of its own, which slows every engine.
    """
    whole = Timetable(instance.stops, {}, instance.connections, instance.vehicles, headways=instance.headways)
    departure = whole.connections.departure
    usable = (departure + per_hop(whole, whole.headways.slack) >= earliest) & (departure <= latest)
    if not usable.any():  # the engines need a connection
        usable[0] = True
    timetable = with_vehicles(whole, np.logical_or.reduceat(usable, whole.vehicles.first[:-1]))

    connection_count = len(timetable.connections.origin)
    bytes_each = _BYTES_A_CONNECTION * connection_count + _BYTES_A_FOOTPATH * len(instance.footpaths.stop)
    if query.draws * bytes_each > _MOST_BYTES:
        raise EsdgError(
            f"{query.draws:,} draws would take about {query.draws * bytes_each / 1e9:,.0f} GB here. "
            f"Ask for at most {int(_MOST_BYTES // bytes_each):,}, or give a shorter --max-duration."
        )
    if instance.service_hours[-1] + DAY + int(whole.headways.slack.max()) > LATEST:
        raise EsdgError("this network runs too near the largest time for draws")

    headway, slack, line = timetable.headways.in_full(len(timetable.vehicles.trip))
    unchanged = instance.footpaths, instance.min_change, instance.positions, instance.twins
    draws = []
    for share in shares(line, query.draws, query.seed):
        delay = (share * headway).astype(np.int32)
        still_runs = (delay < slack) | (headway == 0)  # a vehicle that is delayed past its period is dropped
        drawn = _delayed(timetable, delay, still_runs)
        draws.append(Instance(instance.stops, drawn.connections, drawn.vehicles, *unchanged))
    return draws


def shares(lines: Array, draws: int, seed: int) -> Array:
    """Return each vehicle's delay as a share of its headway, by draw and vehicle. `lines` has each vehicle's line."""
    distinct, row = np.unique(lines, return_inverse=True)
    by_line = []
    for line in distinct.tolist():
        generator = np.random.default_rng([seed, line])
        by_line.append((generator.permutation(draws) + generator.random(draws)) / draws)
    return np.reshape(by_line, (-1, draws))[row].T


def _delayed(timetable: Timetable, delay: Array, still_runs: Array) -> Timetable:
    """Return the timetable of the vehicles that still run, each later by its delay."""
    hops = timetable.connections
    hop_delay = per_hop(timetable, delay)
    if not still_runs.any():  # the engines need a connection, so the vehicles all stay, but take nobody on
        closed = np.full(len(hop_delay), NO_BOARDING, np.uint8)
        return replace(timetable, vehicles=timetable.vehicles._replace(restriction=closed))
    later = retimed(timetable, hops.departure + hop_delay, hops.arrival + hop_delay)
    return with_vehicles(later, still_runs)
