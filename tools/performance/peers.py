"""The sections that set single searches beside other people's C++, in the benchmark's own harness.

FLASH-TB and KIT's code come as shared libraries with the interface of include/esdg.h, and the yardstick as a program.
"""

import math
import os
import statistics
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.paired_timing import start_entrants
from esdg.benchmark.harness.plugins import NEEDS
from esdg.benchmark.harness.tracks import with_warm_up
from esdg.benchmark.harness.workload import READY_TIMES, Span, random_workload
from esdg.routing.instance import Instance
from esdg.support.arrays import offsets, owners, ranges
from esdg.timetable.contents import FileContents
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.vehicles import Vehicles
from tools.driver import ESDG
from tools.performance.inputs import LARGE, LARGEST, MEDIUM, SMALL, Inputs, Row

_ROUNDS = 5
_PAIRS = 1000
_SOURCES = 256
_PEER_SECONDS = 7200
_SHORT_WALK_SECONDS = 80
"""The longest walk that is kept where walks must be transitive. Chains of longer ones would span whole cities."""
_MORNING = (7 * 3600, 9 * 3600)
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


class _FlashCase(NamedTuple):
    """An input for FLASH-TB."""

    network: str
    transitive: bool
    morning: bool = False
    """Whether only the vehicles that start in the morning are kept, as FLASH-TB prepares long for a whole day."""


_FLASH_CASES = [
    *(_FlashCase(name, transitive=True) for name in MEDIUM),
    _FlashCase("porto_alegre", transitive=True, morning=True),
    _FlashCase("zug", transitive=False),
]
_STOPS_PER_REGION = (4, 1)
"""FLASH-TB's regions are as large as ours on these inputs, and then as small as they can be."""


def beside_flash(inputs: Inputs) -> Iterator[Row]:
    """Time the queries and the preparation of `pair-flags` and of FLASH-TB."""
    for case in _FLASH_CASES:
        if not inputs.among(case.network):
            continue
        instance = without_rules(inputs.network(case.network))
        ready = READY_TIMES["daytime"]
        if case.transitive:
            instance.footpaths = transitive(instance.footpaths, _SHORT_WALK_SECONDS)
        if case.morning:
            instance = starting_within(instance, _MORNING)
            ready = (_MORNING[0], _MORNING[0] + 3600)
        entrants = [Entrant.built_in("pair-flags")]
        for size in _STOPS_PER_REGION:
            regions = max(2, math.ceil(instance.stops / size))
            entrants.append(_peer("FLASH-TB", "pair", inputs.flash, regions=regions, transitive=case.transitive))
        about = {"network": case.network, "transitive": case.transitive, "morning": case.morning}
        for row in side_by_side(entrants, instance, ready):
            yield about | row


def beside_kit(inputs: Inputs) -> Iterator[Row]:
    """Time our searches beside KIT's RAPTOR and its trip-based query."""
    raptor = [_peer("KIT's RAPTOR", "eat", inputs.kit), *map(Entrant.built_in, ("eat-rider", "eat-raptor"))]
    trip_based = [_peer("KIT's trip-based", "pair", inputs.kit), *map(Entrant.built_in, ("pair-tb", "pair-rider"))]
    for entrants, names in ((raptor, MEDIUM + LARGE + LARGEST), (trip_based, MEDIUM + LARGE)):
        for name in inputs.among(*names):
            for row in side_by_side(entrants, without_rules(inputs.network(name)), READY_TIMES["daytime"]):
                yield {"network": name} | row


def beside_yardstick(inputs: Inputs) -> Iterator[Row]:
    """Run `esdg compare` with AVX2, and give the median round of each of its ratios."""
    table = inputs.scratch / "yardstick.csv"
    for name in inputs.among(*SMALL, *MEDIUM, *LARGE):
        command = [*ESDG, "compare", inputs.yardstick, *inputs.feed(name), "-o", table]
        subprocess.run(list(map(str, command)), env=os.environ | _AVX2, stdout=subprocess.DEVNULL, check=True)
        times = pd.read_csv(table, keep_default_na=False)
        for (ours, against, ready_times), rounds in times.groupby(["ours", "against", "ready_times"], sort=False):
            ratio = float((rounds["their_ms"] / rounds["our_ms"]).median())
            yield {"network": name, "ours": ours, "against": against, "ready_times": ready_times, "ratio": ratio}


def _peer(name: str, problem: str, library: Path | None, **parameters: Any) -> Entrant:
    return Entrant(
        name, problem, SHARED_LIBRARY, str(library), parameters, needs=list(NEEDS), timeout_seconds=_PEER_SECONDS
    )


def side_by_side(entrants: Sequence[Entrant], instance: Instance, ready: Span) -> Iterator[Row]:
    """Yield each entrant's costs, and how its times and answers compare with those of the first."""
    problem = entrants[0].problem
    count = _ROUNDS * (_PAIRS if problem.has_target else _SOURCES)
    queries = random_workload(instance.stops, count, ready, seed=1)
    if problem.has_target:
        queries = queries._replace(target=np.random.default_rng(2).integers(instance.stops, size=count))
    with conditions_for(instance) as conditions, start_entrants(entrants, conditions) as timing:
        rounds = [timing.time(with_warm_up(part, problem, instance.stops)) for part in queries.split(_ROUNDS)]
        costs = timing.costs()
    for at, entrant in enumerate(entrants):
        pairs = [(results[at], results[0]) for results in rounds]
        yield {
            "entrant": entrant.name,
            **entrant.parameters,
            "stops": instance.stops,
            "connections": instance.connection_count,
            "seconds": statistics.median(float(own.ms.mean()) / 1e3 for own, _ in pairs),
            "times_the_first": statistics.median(float(own.ms.mean() / first.ms.mean()) for own, first in pairs),
            "preparation_seconds": costs[at].preparation_s,
            "megabytes": costs[at].memory_mb,
            "queries": count,
            "later": sum(int((own.answers > first.answers).any(axis=1).sum()) for own, first in pairs),
            "earlier": sum(int((own.answers < first.answers).any(axis=1).sum()) for own, first in pairs),
        }


def without_rules(network: Path) -> Instance:
    """Return a network's vehicles and walks, without boarding rules, through services, twins or change times."""
    contents = FileContents(network)
    instance = Instance.of(contents).bare()
    walks = contents.footpaths
    origin = owners(walks.first_path)
    real = (origin < instance.stops) & (walks.stop < instance.stops)
    instance.footpaths = Footpaths.of(instance.stops, origin[real], walks.stop[real], walks.seconds[real])
    return instance


def transitive(walks: Footpaths, longest: int) -> Footpaths:
    """Return the walks of up to so many seconds, and the quickest chain of them between any two stops."""
    steps = pd.DataFrame({"origin": owners(walks.first_path), "stop": walks.stop, "seconds": walks.seconds})
    steps = steps[steps["seconds"] <= longest].astype("int64")
    ends = ["origin", "stop"]
    chains = steps.sort_values(ends, ignore_index=True)
    while True:
        longer = chains.merge(steps, left_on="stop", right_on="origin", suffixes=("", "_next"))
        longer = longer.assign(stop=longer["stop_next"], seconds=longer["seconds"] + longer["seconds_next"])
        both = pd.concat([chains, longer[longer["origin"] != longer["stop"]]])
        quickest = both.groupby(ends, as_index=False)[["seconds"]].min()
        if quickest.equals(chains):
            return Footpaths.of(len(walks.first_path) - 1, *chains.to_numpy().T.copy())
        chains = quickest


def starting_within(instance: Instance, span: Span) -> Instance:
    """Return an instance without rules that has only the vehicles which start within a span of time."""
    first = instance.vehicles.first
    start = instance.connections.departure[first[:-1]]
    kept = (span[0] <= start) & (start < span[1])
    hops = np.diff(first)[kept]
    connections = instance.connections.take(ranges(first[:-1][kept], hops))
    vehicles = Vehicles(offsets(hops), instance.vehicles.trip[kept])
    return Instance(instance.stops, connections, vehicles, instance.footpaths, positions=instance.positions)
