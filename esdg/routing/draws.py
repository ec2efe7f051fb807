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
from esdg.timetable.reshaping import per_hop, retimed, with_hops, with_vehicles
from esdg.timetable.vehicles import NO_BOARDING

_MOST_BYTES = 8e9
_BYTES_A_CONNECTION, _BYTES_A_FOOTPATH = 25, 40


class _Kept(NamedTuple):
    """The draws that were last asked for. The parts of a question, and blocks of its origins, share their graphs."""

    seed: int
    earliest: int
    latest: int
    draws: list[Instance]


def timetables_for(instance: Instance, query: Query) -> list[Instance]:
    """Return the instances to search: the query's draws, with only the hops that it can use, or else `instance`."""
    if not query.draws:
        return [instance]
    earliest, latest = query.times[0], min(query.times[-1] + query.longest, LATEST)
    kept = instance.families.get(_Kept)
    is_same = kept and (len(kept.draws), kept.seed) == (query.draws, query.seed)
    if not (kept and is_same and kept.earliest <= earliest and latest <= kept.latest):
        kept = instance.families[_Kept] = _Kept(query.seed, earliest, latest, _draws(instance, query, earliest, latest))
    return kept.draws


def shares(lines: Array, draws: int, seed: int) -> Array:
    """Return by draw the share of its headway by which a vehicle of each of these lines is delayed."""
    distinct, row = np.unique(lines, return_inverse=True)
    generators = (np.random.default_rng([seed, line]) for line in distinct.tolist())
    by_line = [(each.permutation(draws) + each.random(draws)) / draws for each in generators]
    return np.reshape(by_line, (-1, draws))[row].T


def _draws(instance: Instance, query: Query, earliest: int, latest: int) -> list[Instance]:
    whole = Timetable(instance.stops, {}, instance.connections, instance.vehicles, headways=instance.headways)
    departure = whole.connections.departure
    usable = (departure + per_hop(whole, whole.headways.slack) >= earliest) & (departure <= latest)
    if not usable.any():  # the engines need a connection
        usable[0] = True
    timetable = with_hops(whole, usable)
    each = _BYTES_A_CONNECTION * np.count_nonzero(usable) + _BYTES_A_FOOTPATH * len(instance.footpaths.stop)
    if query.draws * each > _MOST_BYTES:
        raise EsdgError(
            f"{query.draws:,} draws would take about {query.draws * each / 1e9:,.0f} GB here. "
            f"Ask for at most {int(_MOST_BYTES // each):,}, or give a shorter --max-duration."
        )
    if instance.service_hours[-1] + DAY + int(whole.headways.slack.max()) > LATEST:
        raise EsdgError("this network runs too near the largest time for draws")
    headway, slack, line = timetable.headways.in_full(len(timetable.vehicles.trip))
    delays = ((share * headway).astype(np.int32) for share in shares(line, query.draws, query.seed))
    drawn = (_delayed(timetable, delay, (delay < slack) | (headway == 0)) for delay in delays)
    rules = instance.footpaths, instance.min_change, instance.positions, instance.twins
    return [Instance(instance.stops, each.connections, each.vehicles, *rules) for each in drawn]


def _delayed(timetable: Timetable, delay: Array, runs: Array) -> Timetable:
    """Return the vehicles that still run, each so much later."""
    edges, later = timetable.connections, per_hop(timetable, delay)
    if not runs.any():  # then they all stay, but take nobody on
        closed = np.full(len(later), NO_BOARDING, np.uint8)
        return replace(timetable, vehicles=timetable.vehicles._replace(restriction=closed))
    return with_vehicles(retimed(timetable, edges.departure + later, edges.arrival + later), runs)
