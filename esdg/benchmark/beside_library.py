"""`esdg compare --algorithm`: built-in algorithms for queries with a target, beside a shared library."""

from collections.abc import Sequence
from dataclasses import dataclass

from esdg.algorithms.instance import Instance
from esdg.algorithms.problems import Problem
from esdg.benchmark.checks.verify import Verifier, difference
from esdg.benchmark.comparison import Comparison
from esdg.benchmark.entrants.entrant import SHARED_LIBRARY, Entrant
from esdg.benchmark.entrants.inputs import NEEDS
from esdg.benchmark.target_lists import target_lists
from esdg.benchmark.timing.arena import arena_for
from esdg.benchmark.timing.turns import contest_of
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents


@dataclass(kw_only=True)
class BesideLibrary(Comparison):
    """A library's model may differ from the rider's, so answers that differ from ours are counted, and end nothing."""

    ours: Sequence[Entrant]
    library_seconds: float

    def __post_init__(self) -> None:
        if unfit := [entrant.name for entrant in self.ours if not entrant.problem.has_target]:
            raise EsdgError(f"--algorithm takes those of pair, pareto and profile. Leave it out to compare {unfit[0]}.")

    def _measure(self, network: str, contents: Contents) -> None:
        if not Instance.of(contents).has_trips:
            raise EsdgError(f"{network} has no trips, which --algorithm needs")
        for problem in dict.fromkeys(entrant.problem for entrant in self.ours):
            self.say(f"{network}: {problem.key}")
            self._measure_problem(network, contents, problem)

    def _measure_problem(self, network: str, contents: Contents, problem: Problem) -> None:
        """Each side prepares once, for all lists and rounds."""
        ours = [entrant for entrant in self.ours if entrant.problem == problem]
        name, path, seconds = self.yardstick.name, str(self.yardstick), self.library_seconds
        library = Entrant(name, problem.key, SHARED_LIBRARY, path, needs=list(NEEDS), timeout_seconds=seconds)
        instance, stop_ids = Instance.of(contents, "rider"), contents.stops["stop_id"]
        lists = target_lists(instance, problem, self.queries, self.rounds, 1, contents.about["span"])
        differing, first = 0, None
        with arena_for(instance) as arena, contest_of([library, *ours], arena) as contest:
            for kind, rounds in lists.items():
                for number, queries in enumerate(rounds, 1):
                    (theirs, *results), verifier = contest.time(queries), Verifier(problem, stop_ids)
                    for entrant, result in zip(ours, results, strict=True):
                        verifier.check(entrant.name, queries.timed, result.answers)
                        times = result.ms.mean(), theirs.ms.mean()
                        self.rows.append((network, entrant.name, name, kind, number, *times))
                    differing += (theirs.answers != results[0].answers).any(axis=1).sum()
                    first = first or difference(problem, queries.timed, theirs.answers, results[0].answers, stop_ids)
        if differing:
            share = f"{differing:,} of {len(lists) * self.rounds * self.queries:,} {problem.key} answers"
            self.remarks.append(f"{name} on {network}: {share} differ from ours, first on {first}")

    def _footnotes(self) -> list[str]:
        return self.remarks or [f"All our answers agree with those of {self.yardstick.name}."]
