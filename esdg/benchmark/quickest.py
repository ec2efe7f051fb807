"""`esdg bench`: the quickest of a few passes over one list of queries, as the C++ yardstick takes it."""

import time
from collections.abc import Iterator, Sequence

from esdg.benchmark.checks.verify import check_alike
from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.repetitions import with_warm_up
from esdg.benchmark.timing.arena import Arena
from esdg.benchmark.timing.measurement import Measurement
from esdg.benchmark.timing.turns import time_entrants
from esdg.benchmark.workload import Pass, Workload

_PASSES, _ENOUGH_SECONDS = 3, 5


def quickest_passes(entrants: Sequence[Entrant], arena: Arena, workload: Workload) -> Iterator[tuple[str, Measurement]]:
    """Yield the name and the result of each built-in algorithm. Those of one problem take turns."""
    for problem in dict.fromkeys(entrant.problem for entrant in entrants):
        own = [entrant for entrant in entrants if entrant.problem == problem]
        passes = _while_there_is_time(with_warm_up(workload, problem, arena.instance.stops), _ENOUGH_SECONDS * len(own))
        for entrant, trial in zip(own, time_entrants(own, arena, passes), strict=True):
            for later in trial.passes[1:]:
                check_alike(entrant.name, workload, trial.passes[0].answers, later.answers)
            yield entrant.name, min(trial.passes, key=lambda result: (-len(result.ms), result.ms.sum()))


def _while_there_is_time(queries: Pass, seconds: float) -> Iterator[Pass]:
    end = time.perf_counter() + seconds
    for _ in range(_PASSES):
        yield queries
        if time.perf_counter() >= end:
            return
