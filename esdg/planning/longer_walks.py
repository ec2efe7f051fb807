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
from esdg.routing.planner import Solved, solve_all
from esdg.routing.query import OWN, Places
from esdg.support.arrays import Array, owners
from esdg.support.errors import Note, quoted
from esdg.support.times import format_time
from esdg.timetable.connections import UNREACHED

_LONGER_WALK = 1000
"""A trial allows a walk of this many metres, or of twice the default if that is more."""
_LEAST_GAIN = 60
"""A journey counts as quicker if it saves this many seconds."""
_MOST_ENDS = 100
"""A sample has at most this many sources, and this many targets unless those are all the stops."""
_MOST_CONNECTIONS = 500_000
"""The most connections that the sample's sources may scan together. A sample always has at least one source."""

Gains = Callable[[Array, Array], Array]
"""A function of the seconds with the default walk and with a longer one, which marks where the answer changes."""


def quicker(usual: Array, longer: Array) -> Array:
    """Return which journeys a longer walk makes possible, or quicker by a minute."""
    return longer <= usual - _LEAST_GAIN


def crosses_a_cutoff(minutes: Sequence[float]) -> Gains:
    """Return a test for the journeys that a longer walk brings within one more of some rising cutoffs."""
    cutoffs = np.array([seconds_within(each) for each in minutes])
    return lambda usual, longer: cutoffs.searchsorted(longer) < cutoffs.searchsorted(usual)


def note_longer_walk(
    instance: NetworkInstance, request: Request, source: Ends, targets: Ends, seconds: Array, gains: Gains = quicker
) -> bool:
    """Try a longer walk for a question with one source, whose answer is the `seconds` to each target.

    Return whether it gave a note.
    """
    trial = LongerWalkTrial.of(instance, request, source, targets)
    if not trial:
        return False
    trial.record(Solved(range(1), seconds.reshape(1, 1, -1)))
    return trial.note(gains)


@dataclass
class LongerWalkTrial:
    """The trial of a longer walk on a sample of a question. `record` the question's answers, and then call `note`."""

    instance: NetworkInstance
    request: Request
    """The question's request, with the longer walk as its access."""
    sources: Ends
    targets: Ends
    source_rows: Array
    target_rows: Array
    """The numbers of the sample's targets, as `source_rows` has those of its sources."""
    usual: Array
    """The sample's answers with the default walk, indexed by source, column and target."""

    @classmethod
    def of(
        cls, instance: NetworkInstance, request: Request, sources: Ends, targets: Ends, wanted: Array | None = None
    ) -> "LongerWalkTrial | None":
        """Choose the sample, or return None if the default limit on walks plays no part.

        `wanted` is a mask of the destinations that count.
        """
        contents = instance.contents
        has_positions = len(sources.positioned) or len(targets.positioned)
        if not (has_positions and request.walks_by_default(contents)):
            return None
        origins, destinations = request.oriented(sources, targets)
        origin_rows = _affected(origins, destinations)
        destination_rows = _affected(destinations, origins)
        if wanted is not None:
            destination_rows = destination_rows[wanted[destination_rows]]
        if not (len(origin_rows) and len(destination_rows)):
            return None

        source_rows, target_rows = request.oriented(origin_rows, destination_rows)
        affordable = 1 + _MOST_CONNECTIONS // (contents.connection_count + 1)
        source_rows = evenly_spaced(source_rows, min(_MOST_ENDS, affordable))
        if not targets.is_every_stop:
            target_rows = evenly_spaced(target_rows, _MOST_ENDS)
        columns = len(request.percents) if request.percents else 1
        usual = np.empty((len(source_rows), columns, len(target_rows)), np.int32)
        assert contents.changes
        with_longer_walk = replace(request, access=max(_LONGER_WALK, 2 * contents.changes.walk))
        return cls(instance, with_longer_walk, sources, targets, source_rows, target_rows, usual)

    def record(self, solved: Solved) -> None:
        """Keep the sample's share of some of the question's answers."""
        begin, end = self.source_rows.searchsorted([solved.sources.start, solved.sources.stop])
        from_the_sample = solved.answers[self.source_rows[begin:end] - solved.sources.start]
        self.usual[begin:end] = from_the_sample[:, :, self.target_rows]

    def note(self, gains: Gains = quicker) -> bool:
        """Give the note if a journey of the sample gains, and return whether one does."""
        request = self.request
        access = request.useful_access(self.instance.contents)
        sources = self.sources.subset(self.source_rows, access)
        targets = self.targets if self.targets.is_every_stop else self.targets.subset(self.target_rows, access)
        longer = self._with_longer_walk(sources, targets, gains)
        saved = np.where(gains(self.usual, longer), self.usual - longer, 0)
        if not saved.any():
            return False

        best = np.unravel_index(saved.argmax(), saved.shape)
        origin, destination = request.oriented(sources.ids[best[0]], targets.ids[best[2]])
        now = "is out of reach" if self.usual[best] == UNREACHED else f"takes {format_time(int(self.usual[best]))}"
        changes = self.instance.contents.changes
        assert changes
        text = (
            f"the default --access of {changes.walk:g} m limits this answer. With --access {request.access:g} "
            f"(access={request.access:g} in Python), {quoted(origin)} to {quoted(destination)} takes at most "
            f"{format_time(int(longer[best]))}, for example. Now it {now}."
        )
        notes.warn([text], Note)
        return True

    def _with_longer_walk(self, sources: Ends, targets: Ends, gains: Gains) -> Array:
        """Return upper bounds on the sample's answers with the longer walk, which show a gain if there is any."""
        query = self.request.query(self.instance.contents, sources.places, targets.as_targets)
        query = query._replace(longest=min(query.longest, int(self.usual.max())))  # nothing slower can gain
        longer = self.usual.copy()
        add_direct_walks(query, sources, targets, Solved(range(len(longer)), longer))
        if targets.is_every_stop:
            _add_walks_to_stops(sources.places, query.longest_possible, longer)
        if gains(self.usual, longer).any():  # usually a walk alone shows a gain, and no search is needed
            return longer
        searched = np.concatenate([solved.answers for solved in solve_all(self.instance, query, 1)])
        return np.minimum(longer, searched)


def evenly_spaced(rows: Array, most: int) -> Array:
    """Return an evenly spaced sample of at most `most` of some rows."""
    if len(rows) <= most:
        return rows
    middles = (2 * np.arange(most) + 1) * len(rows) // (2 * most)
    return rows[middles]


def _affected(ends: Ends, others: Ends) -> Array:
    """Return the numbers of the ends that have a journey with the `others` which starts or ends at a position."""
    return np.arange(ends.places.size) if len(others.positioned) else ends.positioned


def _add_walks_to_stops(sources: Places, longest: int, seconds: Array) -> None:
    """Lower the seconds, by source, column and stop, to those of the walks that join the sources to stops."""
    is_walk = (sources.access_time != OWN) & (sources.access_time <= longest)
    source = owners(sources.first)[is_walk]
    stop = sources.stop[is_walk]
    seconds[source, :, stop] = np.minimum(seconds[source, :, stop], sources.access_time[is_walk, None])
