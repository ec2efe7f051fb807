"""The nearest destination of each origin, or the Kth nearest, by travel time.

A matrix that leaves out long trips is much quicker than a whole one, above all because its walks are short. An origin
that reaches enough destinations within such a limit has its exact answer. So the origins are searched in rounds with
rising limits, and last with the user's own. An origin skips each round that is likely to be too short for it, judging
by the destinations that lie near in a straight line. No answer depends on that guess.

Some rounds have a fixed cost, however few origins take part, as when the searches start from the destinations. Such a
round is held only if it is likely to answer for nearly all origins.

Each part of a matrix is reduced as it comes to a shortlist for each origin. An entry is one number, with the seconds in
its upper half and the destination in its lower, so that a tie goes to the destination which is listed first.
"""

import numbers
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning import notes
from esdg.planning.cluster import Cluster, summarised
from esdg.planning.columns import Seconds
from esdg.planning.comparison import Asked, Comparison, with_opportunities
from esdg.planning.ends import Ends
from esdg.planning.matrices import PART_SIZE, Matrix
from esdg.planning.request import Request
from esdg.routing.planner import Solved, plan_for, prepare
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import parse_time
from esdg.timetable.connections import UNREACHED
from esdg.walking.nearby import pairs_within

_ROUNDS: Sequence[tuple[int, int]] = ((600, 450), (1200, 1100), (2100, 2500), (5400, 15_000))
"""Each early round's limit in seconds, and the metres in a straight line that most trips of that length cover."""
_LEAST_RISE = 1.5
"""An early round pays only if the user's limit is at least so many times as long."""
_FEW_LEFT = 0.25
"""A round with a fixed cost pays only if it leaves at most so many origins for each destination."""
_MOST_ENTRIES = 2_000_000
"""With a deadline, the shortlists of all origins in a matrix are held at once. They have at most this many entries."""
_NONE = UNREACHED << 32
"""The entry that stands for no destination."""
_ROUNDING = 1 - 1e-12
"""A margin by which fractions that add up to the count do so as floats too."""


def column_names(has_baseline: bool) -> list[str]:
    """Return the names of the answer's columns."""
    columns = ["id", "duration_s", "nearest_id"]
    return [*columns, "duration_s_before", "nearest_id_before", "duration_s_change"] if has_baseline else columns


def nearest(
    networks: Sequence[Asked], request: Request, origins: Any, destinations: Any, opportunities: Any, count: Any
) -> Table:
    """Return a row for each origin, with the destination at which it has reached `count` of them or of a column."""
    if not isinstance(count, numbers.Integral) or not 1 <= int(count) < 2**63:
        raise EsdgError(f"the count must be a whole number of 1 or more, not {quoted(count)}")
    if (request.percentile is not None and request.percentiles is not None) or len(request.percents or ()) > 1:
        raise EsdgError("the nearest destination goes by one travel time, so give one percentile, such as 50")
    if opportunities is None:
        comparison = Comparison(networks, request, origins, destinations)
        amounts = np.ones(comparison.destinations[0].places.size)
    else:
        comparison, amounts = _to_those_with_any(networks, request, origins, destinations, opportunities)

    ranking = _Ranking.of(amounts, int(count), backwards=request.by is not None)
    entries = np.full((len(networks), comparison.origins[0].places.size), _NONE)
    if amounts.sum() >= ranking.enough:
        _search_in_rounds(comparison, request, ranking, entries)
    else:
        what = "destinations" if opportunities is None else f"of {quoted(opportunities)}"
        notes.warn([f"there are only {amounts.sum():,.10g} {what}, so no origin reaches {count:,}"])
    comparison.give_notes()

    seconds = entries >> 32
    is_reached = seconds != UNREACHED
    columns: list[Any] = [list(comparison.origins[0].ids)]
    for own_seconds, rows in zip(seconds, np.where(is_reached, entries % 2**32, -1), strict=True):
        columns += [Seconds(own_seconds), _Ids(pd.Index(comparison.destinations[0].ids), rows)]
    if len(networks) > 1:
        columns.append(Seconds(np.where(is_reached.all(axis=0), seconds[0] - seconds[1], UNREACHED)))
    return dict(zip(column_names(len(networks) > 1), columns, strict=True))


def _to_those_with_any(
    networks: Sequence[Asked], request: Request, origins: Any, destinations: Any, wanted: Any
) -> tuple[Comparison, Array]:
    """Return the question for the destinations that have any of a column's opportunities, and how many each has."""
    names = list(listed(wanted))
    if len(names) != 1:
        raise EsdgError(f"name one column of opportunities, such as hospitals, not {quoted(wanted)}")
    (column,) = names
    origins, points = with_opportunities(origins, destinations)
    amounts = points.opportunities(column)
    if (amounts < 0).any():
        row = int(amounts.argmin())
        raise EsdgError(f"{points.name(row)} has {quoted(column)} {amounts[row]:.10g}, which is no count")
    kept = np.flatnonzero(amounts)
    if not len(kept):
        raise EsdgError(f"{points.sheet.name}: no row has any {quoted(column)}")
    return Comparison(networks, request, origins, points, kept), amounts[kept]


class _Ranking(NamedTuple):
    """The rule by which travel times are turned into shortlists, and those into each origin's answer."""

    amounts: Array
    """How much each destination counts."""
    enough: float
    """The sum of amounts that makes up the count."""
    length: int
    """Any so many destinations add up to the count, so no shortlist needs more."""
    backwards: bool
    """Whether the sources are the destinations, so that each part has entries for every origin."""

    @classmethod
    def of(cls, amounts: Array, count: int, backwards: bool) -> "_Ranking":
        enough = count * _ROUNDING
        return cls(amounts, enough, int(np.sort(amounts).cumsum().searchsorted(enough)) + 1, backwards)

    def summary(self, solved: Solved) -> Array:
        """Summarise some travel times as their origins' answers, or if `backwards` as every origin's shortlist."""
        seconds = solved.answers[:, 0]
        if self.backwards:
            return self.shortlists(seconds.T.astype(np.int64) << 32 | np.array(solved.sources))
        return self.answers(self.shortlists(seconds.astype(np.int64) << 32 | np.arange(seconds.shape[1])))

    def shortlists(self, entries: Array) -> Array:
        """Return the least entries of each row, in any order."""
        if entries.shape[1] <= self.length:
            return entries
        if self.length == 1:
            return entries.min(axis=1, keepdims=True)
        return np.partition(entries, self.length - 1)[:, : self.length].copy()

    def answers(self, shortlists: Array) -> Array:
        """Return the entry of each shortlist at which the amounts add up to the count, or _NONE."""
        entries = np.sort(shortlists)
        is_enough = self.amounts[entries % 2**32].cumsum(axis=1) >= self.enough
        return np.where(is_enough, entries, _NONE).min(axis=1, initial=_NONE)


def _search_in_rounds(comparison: Comparison, request: Request, ranking: _Ranking, entries: Array) -> None:
    """Fill in the answers, by network and origin."""

    def search(limited: Request, rows: Array) -> None:
        size = max(PART_SIZE, _MOST_ENTRIES // ranking.length) if ranking.backwards else entries.shape[1]
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            for side, matrix in enumerate(comparison.matrices(limited, some)):
                if (entries[side, some] == _NONE).any():
                    entries[side, some] = _answers(matrix, ranking, comparison.networks[side].cluster)

    def open_origins() -> Array:
        return np.flatnonzero((entries == _NONE).any(axis=0))

    origins = comparison.origins[0]
    destinations = comparison.destinations[0]
    rounds = _ROUNDS if len(origins.contents.stop_positions) else ()
    if ranking.backwards:
        rounds = rounds[:-1]  # a search from a deadline takes hardly longer without a limit than with that one
    has_fixed_cost = bool(rounds) and not _prepare_parts(comparison, request.within(rounds[-1][0]))
    for seconds, metres in rounds:
        if request.max_duration is not None and parse_time(request.max_duration) < _LEAST_RISE * seconds:
            break
        rows = open_origins()
        is_near = _amounts_within(metres, origins, rows, destinations, ranking.amounts) >= ranking.enough
        if not has_fixed_cost or np.count_nonzero(~is_near) <= _FEW_LEFT * destinations.places.size:
            search(request.within(seconds), rows[is_near])
    search(request, open_origins())


def _prepare_parts(comparison: Comparison, longest: Request) -> bool:
    """Return whether a round for part of the origins costs only part of the time. If so, build what such rounds share.

    Draws are made anew for a longer limit, so they are made at once for the `longest` early round.
    """
    has_draws = comparison.has_draws(longest)
    if has_draws and comparison.networks[0].cluster:
        return False  # each worker makes its draws in each round
    if not has_draws and "streets" in comparison.origins[0].contents.about:
        return True  # the origins' walks take most of the time
    costly = [matrix for matrix in comparison.matrices(longest) if matrix.query.draws or not has_draws]
    if any(plan_for(matrix.instance, matrix.query).query.backwards for matrix in costly):
        return False
    for matrix in costly:
        prepare(matrix.instance, matrix.query, longest.thread_count)
    return True


def _amounts_within(metres: float, origins: Ends, rows: Array, destinations: Ends, amounts: Array) -> Array:
    """Return about how much lies within some metres of each origin numbered `rows`, in a straight line."""
    here = origins.endpoints.of_ends(rows)
    there = destinations.endpoints
    sums = np.zeros(len(rows))
    for lines in pairs_within(here.spots.point, there.spots.bands, float(metres), None):
        sums += np.bincount(here.end[lines.one], amounts[there.end[lines.other]], len(rows))
    return sums


def _answers(matrix: Matrix, ranking: _Ranking, cluster: Cluster | None) -> Array:
    """Return the answer for each origin of a matrix."""
    origins = matrix.origins.places.size
    bytes_in_a_part = 8 * origins * min(ranking.length, PART_SIZE) if ranking.backwards else 0
    with closing(summarised(matrix, ranking.summary, cluster, bytes_in_a_part)) as parts:
        if not ranking.backwards:
            return np.concatenate([part.summary for part in parts])
        shortlists = np.zeros((origins, 0), np.int64)
        for part in parts:
            shortlists = ranking.shortlists(np.hstack([shortlists, part.summary]))
    return ranking.answers(shortlists)


@dataclass
class _Ids:
    """A column that picks some of a table's ids, which keep their type and all digits. The row -1 is a blank."""

    ids: pd.Index
    rows: Array

    def tolist(self) -> list[Any]:
        ids = [*self.ids.tolist(), None]
        return [ids[row] for row in self.rows.tolist()]

    def toarray(self) -> Any:
        needs_mask = self.ids.dtype.kind in "iu" and (self.rows < 0).any()
        ids = pd.array(self.ids.to_numpy()) if needs_mask else self.ids.array
        return ids.take(self.rows, allow_fill=True)
