"""Timing one algorithm on one city, in repetitions that cannot learn from each other.

Each attempt at a repetition has a process of its own, which loads the algorithm, prepares it from the
bare timetable, warms it up on other queries, and times one pass.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.instance import Instance
from esdg.benchmark.compiling import compile_algorithms
from esdg.benchmark.disturbance import attempts
from esdg.benchmark.entrants import Arena, Entrant, arena_for
from esdg.benchmark.isolation import isolated
from esdg.benchmark.measurement import Trial
from esdg.benchmark.provenance import provenance
from esdg.benchmark.repetitions import QueryFiles, Repetition, read_lists
from esdg.benchmark.timings_file import Timed, write_timings
from esdg.benchmark.verify import check_alike
from esdg.benchmark.watching import Allowance
from esdg.support.errors import EsdgError


class Effort(NamedTuple):
    """How much to spend on each list of queries."""

    repetitions: int
    repeat_seconds: float
    budget_seconds: float | None = None


def record_timings(entrant: Entrant, built: BuiltNetwork, queries: QueryFiles, effort: Effort, path: str) -> None:
    """Write the timings file, for each track that both have. If the algorithm fails, it holds the cause and no rows."""
    name, rows, lists = entrant.name, list[Timed](), list[dict[str, Any]]()
    tracks = [track for track in entrant.tracks if track == "paper" or built.changes]
    facts: dict[str, Any] = {"algorithm": name, "plugin": not entrant.is_built_in, "program": bool(entrant.program)}
    facts |= {"tracks": tracks, "lists": lists}
    if entrant.needs_trips and not Instance.of(built).has_trips:
        tracks, facts["not_applicable"] = [], "the input has no trips"
    try:
        for track in tracks:
            with arena_for(Instance.of(built, track).bare()) as arena:
                if entrant.program:
                    arena.edges(entrant.pruned)  # once, for all the processes
                planned = read_lists(queries, built.graphs.stops, name[:3], effort.repetitions, track)
                for kind, repetitions in planned.items():
                    trials = list(_repeat(partial(_trial, entrant, arena, kind == "window"), repetitions, effort))
                    for number, (trial, repetition) in enumerate(zip(trials, repetitions, strict=False), 1):
                        rows.append(Timed(track, kind, number, repetition.timed, trial.result))
                    lists.append(_summary(track, kind, repetitions, trials))
    except EsdgError as error:
        rows, facts["failure"] = [], f"{name} failed: {error}"
    write_timings(Path(path), facts | provenance(), rows, built.graphs.stops)


def _summary(track: str, kind: str, repetitions: list[Repetition], trials: list[Trial]) -> dict[str, Any]:
    return {
        "track": track,
        "ready_times": kind,
        "queries": len(repetitions[0].timed.source),
        "preparation_s": [trial.preparation_s for trial in trials],
        "memory_mb": median(trial.memory_mb for trial in trials),
    }


def _repeat(
    attempt: Callable[[Repetition, float | None], Trial], repetitions: list[Repetition], effort: Effort
) -> Iterator[Trial]:
    spent, budget = 0.0, effort.budget_seconds
    for repetition in repetitions:
        *discarded, last = attempts(partial(attempt, repetition, budget))
        for trial in discarded:
            check_alike(last.result.algorithm, repetition.timed, trial.result.answers, last.result.answers)
        yield last
        seconds = last.result.ms.sum() / 1e3
        spent += seconds
        if budget is not None:
            budget -= seconds
            if len(last.result.ms) < len(repetition.timed.source) or budget < seconds:
                return
        if spent >= effort.repeat_seconds:
            return


def _trial(entrant: Entrant, arena: Arena, window: bool, repetition: Repetition, budget: float | None) -> Trial:
    def rehearse() -> None:
        compile_algorithms([entrant.name if entrant.is_built_in else "eat-stream-pruned"], window)

    def work() -> Trial:
        if not entrant.program:
            rehearse()  # a forked process maps its libraries' code anew, which is neither's preparation or memory
            for column in (*arena.instance.connections, *arena.instance.vehicles, *arena.instance.footpaths):
                column[::512].sum()
        return entrant.timer(arena, budget=budget, window=window).trial(repetition)

    if not entrant.program:
        rehearse()  # compiles once, for all the processes
    return isolated(work, Allowance() if entrant.program else entrant.allowance)
