"""The pipeline's timing job: one entrant on one city, beside its reference.

Each repetition is timed in fresh processes, so that none can learn from another, and no layout in memory decides
them all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from esdg.benchmark.experiments import experiments_on
from esdg.benchmark.harness.arena import Arena, Budget, arena_for
from esdg.benchmark.harness.awkward import admit
from esdg.benchmark.harness.entrant import BUILT_IN, LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement, Timed, provenance, write_timings
from esdg.benchmark.harness.paired_timing import Contest, EntrantError, contest_of
from esdg.benchmark.harness.repetitions import Track, read_lists, target_lists
from esdg.benchmark.harness.resources import attempts
from esdg.benchmark.harness.verify import check_alike
from esdg.benchmark.harness.workload import Pass
from esdg.routing.instance import Instance
from esdg.support.errors import EsdgError

_LARGE = 1_000_000
"""From so many connections on, preparing outlasts the queries, and where the data lies matters little. Two built-in
algorithms then keep their processes for all the repetitions. And FPD's repetitions all have the first one's queries,
as its slower algorithms have time for no second list, and a ratio needs both sides on the same."""
_LARGE_WITH_A_TARGET = 50_000
"""The same for queries with a target, which are shorter, and whose algorithms prepare for longer."""


class Effort(NamedTuple):
    """How much to spend on each list of queries."""

    repetitions: int
    repeat_seconds: float
    budget_seconds: float | None = None
    budget_nodes: float | None = None
    pair_count: int = 0
    """The queries of a repetition, if they have a target. The others are as many as the city's files hold."""
    timeout_seconds: float | None = None
    """For the process of a built-in algorithm. By default it follows the size of the city."""

    @property
    def budget(self) -> Budget:
        limits = {"seconds": self.budget_seconds, "nodes": self.budget_nodes}
        return Budget(**{key: limit for key, limit in limits.items() if limit is not None})

    def timeout_in(self, track: Track) -> float:
        """One process may serve two lists, and three attempts at each of their repetitions."""
        granted = self.repeat_seconds + (self.budget_seconds or 0)
        return self.timeout_seconds or track.timeout_seconds(self.pair_count) + 2 * 3 * granted


class _Repetition(NamedTuple):
    """The measurements and costs of the entrant, and then of its reference if it has one."""

    results: list[Measurement]
    costs: list[Costs]

    @property
    def disturbed(self) -> bool:
        return any(result.disturbed for result in self.results)


class TimingJob:
    def __init__(
        self, entrant: Entrant, references: Sequence[Entrant], effort: Effort, code_of: Callable[[Entrant], str]
    ) -> None:
        """In each track, it takes turns with the first reference that applies. code_of(entrant) returns a digest."""
        self._entrant, self._references, self._effort, self._code_of = entrant, references, effort, code_of
        self._rows: list[Timed] = []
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
        """Write the timings file, stamped with its causes. If the entrant fails, it holds the reason and no rows."""
        entrant = self._entrant
        self._facts |= {"tracks": [track.name for track in tracks], "causes": causes}
        try:
            if reason := entrant.why_not_applicable(Instance.of(tracks[0].contents)):
                self._facts["not_applicable"] = reason
            else:
                self._admit_and_time(tracks, counterexample)
        except EsdgError as error:
            self._rows, self._facts["failure"] = [], str(error)
        write_timings(path, self._facts | provenance(), self._rows)

    def _admit_and_time(self, tracks: Sequence[Track], counterexample: Path) -> None:
        entrant = self._entrant
        with arena_for(Instance.smallest(), max(map(self._effort.timeout_in, tracks))) as shared:
            if entrant.kind != LIBRARY:  # those are never ranked, and known to miss hops that take no time
                admit(entrant, self._facts["tracks"], shared, counterexample)
            for track in tracks:
                arena = shared.with_instance(track.instance().bare())
                rows = self._time_track(track, arena)
                self._rows += rows
                if track.name == "paper":
                    self._facts |= experiments_on(entrant, arena, rows)

    def _time_track(self, track: Track, arena: Arena) -> list[Timed]:
        entrant = self._entrant
        fitting = [r for r in self._references if track.name in r.tracks and not r.why_not_applicable(arena.instance)]
        sides, lists = [entrant, *fitting[:1]], self._lists(track, arena.instance)
        try:
            timed = dict(self._time_lists(sides, arena, lists))
        except EntrantError as error:
            if error.entrant is entrant:
                raise
            sides = [entrant]  # the reference's own job says why it fails
            timed = dict(self._time_lists(sides, arena, lists))
        rows = []
        for name, repetitions in timed.items():
            passes = lists[name]
            for number, (each, (workload, _)) in enumerate(zip(repetitions, passes, strict=False), 1):
                rows.append(Timed(track.name, name, number, workload, each.results[0], each.results[-1]))
                self.imported |= each.costs[0].imported
            about = {"track": track.name, "ready_times": name, "queries": len(passes[0].timed.source)}
            about["same_queries"] = _are_the_same(passes)
            self._facts["lists"].append(about | self._summary(sides[-1], repetitions))
        return rows

    def _lists(self, track: Track, instance: Instance) -> dict[str, list[Pass]]:
        problem, effort, drawing = self._entrant.problem, self._effort, track.queries.how_drawn()
        if problem.has_target:
            return target_lists(
                instance, problem, effort.pair_count, effort.repetitions, drawing["seed"], drawing["span"]
            )
        lists = read_lists(track.queries, instance.real_stops, problem, effort.repetitions, track.name)
        if instance.connection_count >= _LARGE and not problem.has_ready_time:
            return {name: passes[:1] * len(passes) for name, passes in lists.items()}
        return lists

    def _time_lists(
        self, sides: Sequence[Entrant], arena: Arena, lists: Mapping[str, Sequence[Pass]]
    ) -> Iterator[tuple[str, list[_Repetition]]]:
        """Yield each list's name and repetitions. The window needs other data than the rest, and so other processes."""
        large = _LARGE_WITH_A_TARGET if self._entrant.problem.has_target else _LARGE
        is_large = arena.instance.connection_count >= large
        is_lasting = is_large and all(side.kind == BUILT_IN and not side.budgeted for side in sides)
        for is_window, names in groupby(lists, lambda name: name == "window"):
            arena = arena._replace(window=is_window)
            with contest_of(sides, arena) if is_lasting else nullcontext() as lasting:
                for name in names:
                    yield name, list(self._repeat(sides, arena, lists[name], lasting))

    def _repeat(
        self, sides: Sequence[Entrant], arena: Arena, passes: Sequence[Pass], lasting: Contest | None
    ) -> Iterator[_Repetition]:
        """Yield repetitions for as long as one more fits into the time and the budget for the list."""
        entrant, spent, budget = self._entrant, 0.0, self._effort.budget
        earlier: list[Measurement] = []
        for queries in passes:
            *discarded, kept = attempts(partial(_time_once, sides, arena._replace(budget=budget), queries, lasting))
            own = kept.results[0]
            for other in [*earlier, *(attempt.results[0] for attempt in discarded)]:
                check_alike(entrant.name, entrant.problem, queries.timed, other.answers, own.answers)
            if _are_the_same(passes):
                earlier = [own]
            yield kept
            counted = [own] if _is_sampled(sides) else kept.results
            seconds = max(result.ms.sum() for result in counted) / 1e3
            spent += seconds
            cost = own.ms.sum() / 1e3, own.nodes.sum()
            budget = budget.less(*cost)
            is_cut_short = len(own.ms) < len(queries.timed.source)
            if is_cut_short or spent + seconds > self._effort.repeat_seconds or min(budget.less(*cost)) < 0:
                return

    def _summary(self, reference: Entrant, repetitions: Sequence[_Repetition]) -> dict[str, Any]:
        own = [each.costs[0] for each in repetitions]
        return {
            "preparation_s": [costs.preparation_s for costs in own],
            "memory_mb": median(costs.memory_mb for costs in own),
            "cores": median(costs.cores for costs in own),
            "code": self._version(self._entrant, own[0]),
            "reference": reference.name,
            "reference_code": self._version(reference, repetitions[0].costs[-1]),
        }

    def _version(self, entrant: Entrant, costs: Costs) -> str:
        return " ".join([self._code_of(entrant), *costs.imported.values()])


def _are_the_same(passes: Sequence[Pass]) -> bool:
    """Return whether there are several repetitions, which all have the same queries."""
    return len(passes) > 1 and all(each.timed is passes[0].timed for each in passes)


def _is_sampled(sides: Sequence[Entrant]) -> bool:
    """Return whether the reference answers only a sample of the queries.

    The report scales a sample up by the reference's counts of nodes, and only our own are known to follow the time.
    """
    return len(sides) > 1 and sides[1].kind == BUILT_IN and not sides[1].batch


def _time_once(sides: Sequence[Entrant], arena: Arena, queries: Pass, lasting: Contest | None) -> _Repetition:
    with nullcontext(lasting) if lasting else contest_of(sides, arena) as contest:
        results = contest.time_beside_sample(queries) if _is_sampled(sides) else contest.time(queries)
        return _Repetition(results, contest.costs())
