"""Saying when the default limit on the first and the last walk is what limits an answer.

A sample of the question is asked again with a longer walk. The note names a journey that then gains, so it is always
true. The sample is small, so that this takes little time, and a gain that few journeys have may go unnoticed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from esdg.planning import notes
from esdg.planning.ends import Ends, add_direct_walks
from esdg.planning.request import Request, seconds_within
from esdg.routing.instance import NetworkInstance
from esdg.routing.planner import solve_all
from esdg.routing.query import OWN, Places
from esdg.support.arrays import Array, owners
from esdg.support.errors import Note, quoted
from esdg.support.times import format_time
from esdg.timetable.connections import UNREACHED

_LONGER_WALK = 1000
"""The metres to try, or twice the default if that is more."""
_LEAST_GAIN = 60
_MOST_ENDS = 100
_MOST_CONNECTIONS = 500_000
"""How many the sample's sources may have to scan together. It has one source all the same."""

Gains = Callable[[Array, Array], Array]
"""Takes the seconds with the default walk and with a longer one, and gives a mask of those that change the answer."""


def quicker(usual: Array, longer: Array) -> Array:
    """Return which journeys are newly possible, or quicker by a minute."""
    return longer <= usual - _LEAST_GAIN


def crossing(minutes: Sequence[float]) -> Gains:
    """Return the test of which journeys come within one of some rising cutoffs that they were not within."""
    cutoffs = np.array([seconds_within(each) for each in minutes])
    return lambda usual, longer: cutoffs.searchsorted(longer) < cutoffs.searchsorted(usual)


@dataclass
class LongerWalk:
    """The trial of a longer walk, on some of a question's sources and targets."""

    instance: NetworkInstance
    request: Request
    """The question, with the longer walk as its access."""
    sources: Ends
    targets: Ends
    source_rows: Array
    target_rows: Array
    usual: Array
    """The answers with the default walk, by source, column and target. `record` fills them in."""

    @classmethod
    def of(
        cls, instance: NetworkInstance, request: Request, sources: Ends, targets: Ends, wanted: Array | None = None
    ) -> "LongerWalk | None":
        """Choose the sample, or return None unless a default limits walks. `wanted` are the destinations that count."""
        contents = instance.contents
        if not (request.walks_by_default(contents) and (len(sources.positioned) or len(targets.positioned))):
            return None
        assert contents.changes
        origins, destinations = request.oriented(sources, targets)
        rows = _affected(origins, destinations), _affected(destinations, origins)
        source_rows, target_rows = request.oriented(rows[0], rows[1] if wanted is None else rows[1][wanted[rows[1]]])
        if not (len(source_rows) and len(target_rows)):
            return None
        source_rows = spread(source_rows, min(_MOST_ENDS, 1 + _MOST_CONNECTIONS // (contents.connection_count + 1)))
        target_rows = target_rows if targets.is_every_stop else spread(target_rows, _MOST_ENDS)
        usual = np.empty((len(source_rows), len(request.percents or [None]), len(target_rows)), np.int32)
        longer = replace(request, access=max(_LONGER_WALK, 2 * contents.changes.walk))
        return cls(instance, longer, sources, targets, source_rows, target_rows, usual)

    def record(self, first: int, seconds: Array) -> None:
        """Keep the sample's share of the answers from the sources that start at `first`."""
        held = slice(*self.source_rows.searchsorted([first, first + len(seconds)]))
        self.usual[held] = seconds[self.source_rows[held] - first][:, :, self.target_rows]

    def note(self, gains: Gains = quicker) -> bool:
        """Give the note if a journey of the sample gains, and return whether one does."""
        contents, request = self.instance.contents, self.request
        access = request.useful_access(contents)
        sources = self.sources.some(self.source_rows, access)
        targets = self.targets if self.targets.is_every_stop else self.targets.some(self.target_rows, access)
        query = request.query(contents, sources.places, targets.as_targets)
        query = query._replace(longest=min(query.longest, int(self.usual.max())))  # nothing slower can gain
        longer = self.usual.copy()
        add_direct_walks(query, sources, targets, 0, longer)
        if targets.is_every_stop:
            _add_walks_to_stops(sources.places, query.longest_possible, longer)
        if not gains(self.usual, longer).any():  # mostly a mere walk gains, and then no search is needed
            searched = np.concatenate([part for _, part in solve_all(self.instance, query, 1, lambda _, part: part)])
            longer = np.minimum(longer, searched)
        saved = np.where(gains(self.usual, longer), self.usual - longer, 0)
        if not saved.any():
            return False
        best = np.unravel_index(saved.argmax(), saved.shape)
        origin, destination = request.oriented(sources.ids[best[0]], targets.ids[best[2]])
        now = "is out of reach" if self.usual[best] == UNREACHED else f"takes {format_time(int(self.usual[best]))}"
        assert contents.changes
        text = (
            f"the default --access of {contents.changes.walk:g} m limits this answer. With --access {request.access:g} "
            f"(access={request.access:g} in Python), {quoted(origin)} to {quoted(destination)} takes at most "
            f"{format_time(int(longer[best]))}, for example. Now it {now}."
        )
        notes.warn([text], Note)
        return True


def note_longer_walk(
    instance: NetworkInstance, request: Request, source: Ends, targets: Ends, seconds: Array, gains: Gains = quicker
) -> bool:
    """Try a longer walk for a question with one source, whose answer is the `seconds` to each target."""
    if not (trial := LongerWalk.of(instance, request, source, targets)):
        return False
    trial.record(0, seconds.reshape(1, 1, -1))
    return trial.note(gains)


def spread(rows: Array, most: int) -> Array:
    """Return at most so many of the rows, evenly spaced."""
    return rows if len(rows) <= most else rows[(2 * np.arange(most) + 1) * len(rows) // (2 * most)]


def _add_walks_to_stops(sources: Places, longest: int, seconds: Array) -> None:
    """Lower the seconds, by source, column and stop, to those of the walks that join the sources to stops."""
    first, stop, lead = sources
    walks = (lead != OWN) & (lead <= longest)
    at = owners(first)[walks], slice(None), stop[walks]
    seconds[at] = np.minimum(seconds[at], lead[walks, None])


def _affected(ends: Ends, others: Ends) -> Array:
    """Return the ends whose journeys start or end at a position."""
    return np.arange(ends.places.size) if len(others.positioned) else ends.positioned
