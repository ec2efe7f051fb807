"""The pipeline's timing job: one entrant on one city, beside its reference.

The reference is an algorithm that is timed together with the entrant, so that their ratio does not depend on how quick
the machine was just then. The job goes through the tracks, each track's lists of queries, and each list's repetitions,
and hands a repetition to `harness.paired_timing`. Each repetition is timed in fresh processes, so that none can learn
from another, and no layout in memory decides them all. `_LARGE` describes the exception.
"""

import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from esdg.benchmark.experiments import experiments_on
from esdg.benchmark.harness.awkward import check_on_awkward_timetables
from esdg.benchmark.harness.conditions import Budget, Conditions, conditions_for
from esdg.benchmark.harness.entrant import BUILT_IN, LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement, TimedList, provenance, write_timings
from esdg.benchmark.harness.paired_timing import EntrantError, PairedTiming, start_entrants
from esdg.benchmark.harness.resources import measure_until_undisturbed
from esdg.benchmark.harness.target_lists import lists_in_track
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.verify import UnsteadyError, check_alike
from esdg.benchmark.harness.workload import Pass
from esdg.routing.instance import Instance
from esdg.support.errors import EsdgError

_LARGE = 1_000_000
"""A city with at least this many connections is large, which changes two things.

Preparing takes longer than the queries, and the layout in memory matters little. So a built-in algorithm keeps its
process for all the repetitions.

FPD's slower algorithms have no time for a second repetition, and a ratio needs both sides on the same queries. So
FPD's repetitions all have the first one's queries.
"""
_LARGE_WITH_A_TARGET = 50_000
"""Queries with a target are shorter and their algorithms prepare for longer, so those keep their processes sooner."""
_PREPARING_SECONDS = 0.2
"""An algorithm for queries with a target may search from every stop as it prepares. Its time limit grows by this for
each stop and million connections."""


class Effort(NamedTuple):
    """How much a job spends on each list of queries."""

    repetitions: int
    repeat_seconds: float
    """A list is repeated only while another repetition fits into this time."""
    budget_seconds: float | None = None
    budget_nodes: float | None = None
    pair_count: int = 0
    """How many queries with a target a repetition has. Other lists are as long as the city's query files."""
    timeout_seconds: float | None = None
    """The time limit for the process of a built-in algorithm. By default it follows the size of the city."""

    @property
    def budget(self) -> Budget:
        limits = {"seconds": self.budget_seconds, "nodes": self.budget_nodes}
        return Budget(**{key: limit for key, limit in limits.items() if limit is not None})

    def timeout_in(self, track: Track) -> float:
        """Return the time limit for a built-in algorithm's process, which may serve three attempts at two lists."""
        granted = self.repeat_seconds + (self.budget_seconds or 0)
        limit = track.timeout_seconds(self.pair_count) + 2 * 3 * granted
        if self.pair_count:
            limit += _PREPARING_SECONDS * track.contents.stop_count * track.contents.connection_count / 1e6
        return self.timeout_seconds or limit


class _Repetition(NamedTuple):
    """The measurements and costs of the entrant, and then of its reference if it has one."""

    results: list[Measurement]
    costs: list[Costs]

    @property
    def disturbed(self) -> bool:
        return any(result.disturbed for result in self.results)


class TimingJob:
    """The timing of one entrant. In each track, it is paired with the first of the references that applies.

    code_of(entrant) returns a digest of an entrant's code, which is stored with the times.
    """

    def __init__(
        self, entrant: Entrant, references: Sequence[Entrant], effort: Effort, code_of: Callable[[Entrant], str]
    ) -> None:
        self._entrant = entrant
        self._references = references
        self._effort = effort
        self._code_of = code_of
        self.imported: dict[str, str] = {}
        """A digest of each of the user's own modules that the entrant has loaded, by path."""
        self._facts: dict[str, Any] = {
            "algorithm": entrant.name,
            "problem": entrant.problem.key,
            "plugin": entrant.kind != BUILT_IN,
            "program": entrant.times_itself,
            "batch": entrant.batch,
            "lists": [],
        }

    def run(self, tracks: Sequence[Track], causes: Mapping[str, Any], path: Path, counterexample: Path) -> None:
        """Write the timings file, stamped with the `causes` that its times follow from.

        If the entrant fails, the file holds the reason and no rows. A small timetable on which it fails is saved in
        the folder `counterexample`, from which any earlier case is removed.
        """
        shutil.rmtree(counterexample, ignore_errors=True)
        self._facts |= {"tracks": [track.name for track in tracks], "causes": causes}
        rows = []
        try:
            if reason := self._entrant.why_not_applicable(Instance.of(tracks[0].contents)):
                self._facts["not_applicable"] = reason
            else:
                rows = self._check_and_time(tracks, counterexample)
        except EsdgError as error:
            self._facts["failure"] = str(error)
        write_timings(path, self._facts | provenance(), rows)

    def _check_and_time(self, tracks: Sequence[Track], counterexample: Path) -> list[TimedList]:
        """Check the entrant against brute force on small timetables, and then time it in each track."""
        rows = []
        timeout_seconds = max(map(self._effort.timeout_in, tracks))
        with conditions_for(Instance.smallest(), timeout_seconds) as shared:
            if self._entrant.kind != LIBRARY:  # those are never ranked, and known to miss hops that take no time
                check_on_awkward_timetables(self._entrant, self._facts["tracks"], shared, counterexample)
            for track in tracks:
                conditions = shared.with_instance(track.instance().bare())
                of_track = self._time_track(track, conditions)
                rows += of_track
                if track.name == "paper":
                    self._facts |= experiments_on(self._entrant, conditions, of_track)
        return rows

    def _time_track(self, track: Track, conditions: Conditions) -> list[TimedList]:
        """Time all the lists of a track. If the reference fails, the entrant is timed again without it."""
        sides = [self._entrant]
        for reference in self._references:
            if track.name in reference.tracks and not reference.why_not_applicable(conditions.instance):
                sides.append(reference)
                break
        lists = self._lists_of_queries(track, conditions.instance)
        try:
            timed = self._time_lists(track, sides, conditions, lists)
        except EntrantError as error:
            if error.entrant is self._entrant:
                raise
            sides = [self._entrant]  # the reference's own job says why it fails
            timed = self._time_lists(track, sides, conditions, lists)
        rows = []
        for name, repetitions in timed.items():
            rows += self._record(track.name, name, lists[name], repetitions, reference=sides[-1])
        return rows

    def _lists_of_queries(self, track: Track, instance: Instance) -> dict[str, list[Pass]]:
        """Return the queries of each repetition, by the name of their list."""
        problem = self._entrant.problem
        lists = lists_in_track(track, instance, problem, self._effort.pair_count, self._effort.repetitions)
        if instance.connection_count >= _LARGE and not problem.has_ready_time:
            return {name: passes[:1] * len(passes) for name, passes in lists.items()}
        return lists

    def _time_lists(
        self, track: Track, sides: Sequence[Entrant], conditions: Conditions, lists: Mapping[str, Sequence[Pass]]
    ) -> dict[str, list[_Repetition]]:
        """Return each list's repetitions. The window needs other data than the rest, and so other processes."""
        large = _LARGE_WITH_A_TARGET if self._entrant.problem.has_target else _LARGE
        is_large = conditions.instance.connection_count >= large
        kept = [side for side in sides if is_large and side.kind == BUILT_IN and not side.budgeted]
        timed = {}
        for is_window, names in groupby(lists, lambda name: name == "window"):
            conditions = conditions._replace(window=is_window)
            with start_entrants(kept, conditions) as running:
                for name in names:
                    try:
                        timed[name] = list(self._repeat(sides, conditions, lists[name], running))
                    except UnsteadyError as error:
                        self._note_unsteady(error, track, name)
                        raise
        return timed

    def _note_unsteady(self, error: UnsteadyError, track: Track, list_name: str) -> None:
        """Add the queries on which two passes differed to the facts, so that verification can save them."""
        queries = {field: column.tolist() for field, column in error.workload._asdict().items() if column is not None}
        self._facts["unsteady"] = {"track": track.name, "list": list_name, "queries": queries, "row": error.row}

    def _repeat(
        self, sides: Sequence[Entrant], conditions: Conditions, passes: Sequence[Pass], running: PairedTiming
    ) -> Iterator[_Repetition]:
        """Yield one list's repetitions for as long as one more fits into its time and its budget."""
        entrant = self._entrant
        budget = self._effort.budget
        spent = 0.0
        earlier: list[Measurement] = []
        for queries in passes:
            attempt = partial(self._time_once, sides, conditions._replace(budget=budget), queries, running)
            *discarded, kept = measure_until_undisturbed(attempt)
            own = kept.results[0]
            for other in [*earlier, *(each.results[0] for each in discarded)]:
                check_alike(entrant.name, entrant.problem, queries.timed, other.answers, own.answers)
            if _have_the_same_queries(passes):
                earlier = [own]
            yield kept

            counted = [own] if _samples_reference(sides) else kept.results
            seconds = max(result.ms.sum() for result in counted) / 1e3
            spent += seconds
            cost = own.ms.sum() / 1e3, own.nodes.sum()
            budget = budget.less(*cost)
            was_cut_short = len(own.ms) < len(queries.timed.source)
            another_fits = spent + seconds <= self._effort.repeat_seconds and min(budget.less(*cost)) >= 0
            if was_cut_short or not another_fits:
                return

    @staticmethod
    def _time_once(
        sides: Sequence[Entrant], conditions: Conditions, queries: Pass, running: PairedTiming
    ) -> _Repetition:
        """Time one repetition, with a fresh process for each side that is not `running`."""
        with start_entrants(sides, conditions, running) as timing:
            results = timing.time(queries, sample_reference=_samples_reference(sides))
            return _Repetition(results, timing.costs())

    def _record(
        self, track: str, name: str, passes: Sequence[Pass], repetitions: Sequence[_Repetition], reference: Entrant
    ) -> list[TimedList]:
        """Add one list's summary to the facts, and return its rows for the timings file."""
        own_costs = [each.costs[0] for each in repetitions]
        for costs in own_costs:
            self.imported |= costs.imported
        summary = {
            "track": track,
            "ready_times": name,
            "queries": len(passes[0].timed.source),
            "same_queries": _have_the_same_queries(passes),
            "preparation_s": [costs.preparation_s for costs in own_costs],
            "memory_mb": median(costs.memory_mb for costs in own_costs),
            "cores": median(costs.cores for costs in own_costs),
            "code": self._version(self._entrant, own_costs[0]),
            "reference": reference.name,
            "reference_code": self._version(reference, repetitions[0].costs[-1]),
        }
        self._facts["lists"].append(summary)
        return [
            TimedList(track, name, at + 1, passes[at].timed, result=each.results[0], reference=each.results[-1])
            for at, each in enumerate(repetitions)
        ]

    def _version(self, entrant: Entrant, costs: Costs) -> str:
        """Return the digests of an entrant's code and of the user's modules that it loaded."""
        return " ".join([self._code_of(entrant), *costs.imported.values()])


def _have_the_same_queries(passes: Sequence[Pass]) -> bool:
    """Return whether there are several repetitions, which all have the same queries."""
    return len(passes) > 1 and all(each.timed is passes[0].timed for each in passes)


def _samples_reference(sides: Sequence[Entrant]) -> bool:
    """Return whether the reference answers only a sample of the queries.

    The report scales a sample up by the reference's counts of nodes, and only a built-in algorithm's counts are known
    to follow its time.
    """
    return len(sides) > 1 and sides[1].kind == BUILT_IN and not sides[1].batch
