"""`esdg bench`: the quickest of a few passes over one list of queries, as the C++ yardstick takes it."""

import time
from collections.abc import Iterator, Sequence

from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.measurement import Measurement
from esdg.benchmark.harness.paired_timing import contest_of
from esdg.benchmark.harness.repetitions import with_warm_up
from esdg.benchmark.harness.verify import check_alike
from esdg.benchmark.harness.workload import Workload

_PASSES, _ENOUGH_SECONDS = 3, 5


def quickest_passes(entrants: Sequence[Entrant], arena: Arena, workload: Workload) -> Iterator[tuple[str, Measurement]]:
    """Yield the name and the result of each built-in algorithm. Those of one problem take turns."""
    for problem in dict.fromkeys(entrant.problem for entrant in entrants):
        own = [entrant for entrant in entrants if entrant.problem == problem]
        queries, passes = with_warm_up(workload, problem, arena.instance.real_stops), list[list[Measurement]]()
        with contest_of(own, arena) as contest:
            end = time.perf_counter() + _ENOUGH_SECONDS
            while len(passes) < _PASSES and time.perf_counter() < end:
                passes.append(contest.time(queries))
        for entrant, results in zip(own, zip(*passes, strict=True), strict=True):
            for later in results[1:]:
                check_alike(entrant.name, problem, workload, results[0].answers, later.answers)
            yield entrant.name, min(results, key=lambda result: (-len(result.ms), result.ms.sum()))
