"""Door-to-door times between many origins and destinations, a few sources at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from esdg.algorithms.query import EVERY_STOP, Query
from esdg.algorithms.threads import MOST_CELLS, cells_of, solve_all
from esdg.analysis import notes
from esdg.analysis.ends import Ends, note_positions
from esdg.analysis.questions import Questions
from esdg.analysis.terms import Terms, share_of
from esdg.support import defaults
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.support.progress import progress
from esdg.support.times import Time, parse_time
from esdg.timetable.connections import Array

_Part = TypeVar("_Part")


@dataclass(frozen=True, kw_only=True)
class PairTerms(Terms):
    """`Network.matrix` documents the fields."""

    percentiles: float | Sequence[float] | None = None
    step: Time = defaults.STEP
    threads: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.percentiles is not None and self.between is None:
            raise EsdgError("percentiles need a window of departures, such as --between 07:00 09:00")
        if not (self.columns and all(0 <= share <= 100 for share in self.columns.values())):
            raise EsdgError("give one or more percentiles, each from 0 to 100")
        threads = 1 if self.threads is None else number(self.threads, "the threads")
        if parse_time(self.step) < 1 or not 1 <= threads < np.inf:
            raise EsdgError("the step must be at least a second, and the threads at least one")

    @classmethod
    def of_one_time(cls, percentile: float | None, **terms: Any) -> "PairTerms":
        """Return terms under which a pair has one travel time, waiting included. That of a window is its median."""
        if terms.get("between") is not None:
            return cls(percentiles=50 if percentile is None else number(percentile, "the percentile"), **terms)
        if terms.get("at") is None and terms.get("by") is None:
            raise EsdgError("give a time or a window, such as --at 08:00 or --between 07:00 09:00")
        return cls(percentiles=percentile, **terms)

    def note_step(self) -> None:
        if self.percentiles is None and parse_time(self.step) != defaults.STEP:
            notes.warn([notes.no_effect("--step", "without a window and --percentiles")], Note)

    def within(self, seconds: int) -> "PairTerms":
        longest = seconds if self.max_duration is None else min(seconds, parse_time(self.max_duration))
        return replace(self, max_duration=longest)

    @property
    def columns(self) -> dict[str, float]:
        """The percentile of each. No later one is reached where the first is not."""
        if self.percentiles is None:
            return {"duration_s": 0}
        return {f"p{p:g}_s": p for p in sorted(number(each, "a percentile") for each in listed(self.percentiles))}


class Pairs(NamedTuple):
    origins: Ends
    destinations: Ends
    query: Query
    threads: int | None

    @classmethod
    def of(cls, questions: Questions, origins: Any, destinations: Any, terms: PairTerms) -> "Pairs":
        """Each side is None for all stops, a list of places, or a table of points."""
        one = _ends(questions, origins, "the table of origins", terms.access)
        same = destinations is origins
        other = one if same else _ends(questions, destinations, "the table of destinations", terms.access)
        note_positions(terms.access, origins=one, destinations=other)
        pairs = cls.between(one, other, terms)
        terms.note_step()
        questions.note_timing(pairs.query)
        return pairs

    @classmethod
    def between(cls, origins: Ends, destinations: Ends, terms: PairTerms) -> "Pairs":
        query = terms.query(origins.instance.contents, origins.places, destinations.places)
        if (origins if query.backwards else destinations).is_every_stop:
            query = query._replace(targets=EVERY_STOP)
        if terms.percentiles is not None:
            times = range(query.window[0], query.window[1] + 1, parse_time(terms.step))
            query = query._replace(times=times, ranks=tuple(share_of(len(times), p) for p in terms.columns.values()))
            if cells_of(query, origins.instance.stops) > MOST_CELLS:
                raise EsdgError(f"{len(times):,} departures are too many. Choose a shorter window or a longer step.")
        return cls(origins, destinations, query, terms.threads and int(terms.threads))

    @classmethod
    def around(cls, place: Ends, others: Ends, terms: PairTerms) -> "Pairs":
        """Return those from one place, or for a deadline those to it."""
        return cls.between(place, others, terms) if terms.by is None else cls.between(others, place, terms)

    def row(self) -> Array:
        """Return the first column of the only source."""
        ((_, seconds),) = self.parts(lambda _, seconds: seconds)
        return seconds[0, 0]

    def parts(self, finish: Callable[[int, Array], _Part]) -> Iterator[tuple[int, _Part]]:
        """Like `solve_all`, with the direct walks. One takes the same at any time, so it caps each percentile."""
        query, instance = self.query, self.origins.instance
        sources, targets = self[:2][:: -1 if query.backwards else 1]

        def with_walks(first: int, seconds: Array) -> _Part:
            if len(self.destinations.positioned):
                source, _, target, walk = sources.direct_walks(targets, first, first + len(seconds))
                cells, near = (source - first) * seconds[0].size + target, walk <= query.longest_possible
                for column in range(query.columns):
                    at = cells[near] + column * seconds.shape[2]
                    np.minimum.at(seconds.reshape(-1), at, walk[near].astype(np.int32))
            return finish(first, seconds)

        with (
            closing(solve_all(instance, query, self.threads, with_walks)) as parts,
            progress("travel times", query.sources.size, " destinations" if query.backwards else " origins") as bar,
        ):
            for done, part in parts:
                bar.update(done - bar.n)
                yield done, part


def cutoffs(minutes: Any) -> list[float]:
    """Return some minutes in rising order, each once, and whole ones as integers."""
    found = sorted({number(each, "the minutes") for each in listed(minutes)})
    if not (found and all(0 < each < 1e7 for each in found)):
        raise EsdgError(f"the minutes must be one or more numbers above 0, such as 30,45, not {quoted(minutes)}")
    return [int(each) if each.is_integer() else each for each in found]


def seconds_within(minutes: float) -> int:
    return int(round(60 * minutes, 6))


def _ends(questions: Questions, wanted: Any, name: str, access: float | None) -> Ends:
    instance, places = questions.instance, questions.places
    if wanted is None:
        return Ends.of_stops(instance)
    if not isinstance(wanted, list | tuple | str | int):
        from esdg.analysis.points import as_points

        if points := as_points(wanted, name):
            return Ends.of_points(instance, points, access)
    found = {place.label: place for place in map(places.find, listed(wanted))}
    if not found:
        raise EsdgError("the list of origins or of destinations is empty")
    return Ends.of_places(instance, list(found.values()), access)
