"""`esdg bench`: timing built-in algorithms on one file of queries, and checking that they agree.

Like the C++ yardstick in examples/, it reports the quickest of a few passes over the queries, and in the same table.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from esdg.benchmark.harness.conditions import Budget, Conditions, conditions_for
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.measurement import Measurement
from esdg.benchmark.harness.paired_timing import start_entrants
from esdg.benchmark.harness.programs import holds_answers, write_answers
from esdg.benchmark.harness.tracks import with_warm_up
from esdg.benchmark.harness.verify import Verifier, check_alike
from esdg.benchmark.harness.workload import Workload, read_workload
from esdg.benchmark.preprocessing import build_seconds
from esdg.routing.instance import Instance, NetworkInstance
from esdg.support.errors import EsdgError
from esdg.support.files import check_writable
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents, FileContents

_PASSES = 3
_ENOUGH_SECONDS = 5
"""No further pass is begun after this long."""


def bench_table(
    network: Path,
    names: Sequence[str],
    queries: Path,
    *,
    threads: int,
    answers: Path | None,
    budget: float | None,
    track: str | None,
    say: Callable[[str], None],
) -> Iterator[str]:
    """Time some algorithms, and yield the heading and then the rows of their table. Notes go to `say`.

    The options are those of the command. An algorithm that disagrees with an earlier one raises an EsdgError, once its
    row and its answers are out.
    """
    entrants = [Entrant.built_in(name, threads) for name in names]
    has_target = any(entrant.problem.has_target for entrant in entrants)
    track = track or ("rider" if has_target else "paper")
    for entrant in entrants:
        if track == "rider" and "rider" not in entrant.tracks:
            raise EsdgError(f"{entrant.name} knows only the paper's model. Use --track paper.")
    if threads > 1 and not any(entrant.batch for entrant in entrants):
        say("Note: --threads has no effect without a -batch algorithm")
    if budget is not None and not any(entrant.budgeted for entrant in entrants):
        say("Note: --budget has no effect without a -naive algorithm")
    if answers:
        for entrant in entrants:
            check_writable(answers / f"{entrant.name}.txt", holds_answers)

    contents = FileContents(network)
    workload = read_workload(queries, contents.stop_count, has_target)
    instance = Instance.of(contents, track)
    if contents.changes and track == "paper":
        say("The paper's model does not use this network's changes between stops. --track rider does.")
    yield _heading(contents)

    with conditions_for(instance) as conditions:
        conditions = conditions._replace(budget=Budget() if budget is None else Budget(budget))
        applicable = [entrant for entrant in entrants if not entrant.why_not_applicable(instance)]
        results = dict(_quickest_passes(applicable, conditions, workload))

    verifiers = {entrant.problem: Verifier(entrant.problem, contents.stops["stop_id"]) for entrant in entrants}
    for entrant in entrants:
        result = results.get(entrant.name)
        if result is None:
            say(f"{entrant.name} is not applicable: {entrant.why_not_applicable(instance)}")
            continue
        if result.disturbed:
            say(f"Other work had the processor while {entrant.name} ran, so its time is too high.")
        if entrant.budgeted:
            say(f"{entrant.name} finished {len(result.ms)} of {len(workload.source)} queries")
        yield _row(entrant.name, result)
        if answers:
            write_answers(result.answers, answers / f"{entrant.name}.txt")
        verifiers[entrant.problem].check(entrant.name, workload, result.answers)


def _quickest_passes(
    entrants: Sequence[Entrant], conditions: Conditions, workload: Workload
) -> Iterator[tuple[str, Measurement]]:
    """Yield each algorithm's name and its quickest pass, among those that answered the most queries.

    The algorithms of one problem are timed together.
    """
    for problem in dict.fromkeys(entrant.problem for entrant in entrants):
        together = [entrant for entrant in entrants if entrant.problem == problem]
        queries = with_warm_up(workload, problem, conditions.instance.real_stops)
        passes: list[list[Measurement]] = []
        with start_entrants(together, conditions) as timing:
            end = time.perf_counter() + _ENOUGH_SECONDS
            while len(passes) < _PASSES and time.perf_counter() < end:
                passes.append(timing.time(queries))
        for at, entrant in enumerate(together):
            results = [each[at] for each in passes]
            for later in results[1:]:
                check_alike(entrant.name, problem, workload, results[0].answers, later.answers)
            yield entrant.name, min(results, key=lambda result: (-len(result.ms), result.ms.sum()))


def _heading(contents: Contents) -> str:
    facts = NetworkInstance(contents).facts
    return (
        f"# stops {facts['stops']} edges {facts['connections']} nodes {facts['nodes']} "
        f"dependencies {facts['dependencies']} build_s {build_seconds(Instance.of(contents)):.3f}\n"
        "algorithm\tms\tnodes\treached\tsum"
    )


def _row(name: str, result: Measurement) -> str:
    ms = result.ms.mean() if len(result.ms) else np.nan
    nodes = result.nodes.mean() if len(result.nodes) else np.nan
    reached = result.answers != UNREACHED
    total = result.answers.sum(dtype=np.int64, where=reached)
    return f"{name}\t{ms:.6f}\t{nodes:.1f}\t{reached.sum()}\t{total}"
