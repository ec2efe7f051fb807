"""Checking an entrant against brute force on small, awkward timetables, before it is timed on a city.

Each timetable is built around a case that algorithms tend to get wrong. Real feeds have them all, but random queries
can miss them.
"""

import json
import random
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np

from esdg.benchmark.harness.conditions import Conditions
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.paired_timing import EntrantError, time_entrants
from esdg.benchmark.harness.plugins import NEEDS, inputs_for
from esdg.benchmark.harness.programs import write_answers
from esdg.benchmark.harness.verify import difference
from esdg.benchmark.harness.workload import Pass, Workload, write_workload
from esdg.benchmark.problems import Problem
from esdg.routing.instance import Instance, Positions
from esdg.routing.query import PROFILE_SECONDS
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import FORBIDDEN, Footpaths
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Vehicles

_Calls = Sequence[tuple[int, int]]
"""The stops of a vehicle, each with the time at which it is there."""
_Pairs = Collection[tuple[int, int]]


def check_on_awkward_timetables(
    entrant: Entrant, tracks: Collection[str], conditions: Conditions, folder: Path
) -> None:
    """Raise an EsdgError if an entrant fails on an awkward timetable, and save the counterexample in `folder`."""
    problem = entrant.problem
    for title, instance in awkward_timetables(tracks).items():
        small = conditions.with_instance(instance)
        workload = _queries(instance, problem)
        right = np.array([problem.brute_force(instance, *query) for query in workload.rows], np.int32)
        where = f'on the awkward timetable "{title}", which is saved in {folder}'
        try:
            (result,) = time_entrants([entrant], small, Pass(workload))
        except EntrantError as error:
            if not error.was_loaded:
                raise
            _save_counterexample(entrant, small, workload, right, folder)
            raise EsdgError(f"{error}. That was {where}") from None
        if wrong := difference(problem, workload, ("brute force", right), (entrant.name, result.answers)):
            count = int(np.argmax((right != result.answers).any(axis=1))) + 1
            _save_counterexample(entrant, small, workload.first(count), right[:count], folder)
            raise EsdgError(f"{entrant.name} is wrong {where}: brute force and {entrant.name} disagree on {wrong}")


def _queries(instance: Instance, problem: Problem) -> Workload:
    """Return queries from each stop at midnight, and just in time and just too late for each of its departures.

    Those at midnight have every stop as their target. The others have one each, as brute force is slow.
    """
    stops = range(instance.stops)
    at_midnight = {(stop, 0) for stop in stops}
    in_time = set(zip(instance.connections.origin.tolist(), instance.connections.departure.tolist(), strict=True))
    too_late = {(stop, time + 1) for stop, time in in_time}
    next_target = cycle(stops)
    queries: list[tuple[int, ...]] = []
    for source, ready in sorted(at_midnight | in_time | too_late):
        if not problem.has_target:
            queries.append((source, ready))
        elif ready:
            queries.append((source, ready, next(next_target)))
        else:
            queries += [(source, ready, target) for target in stops]
    workload, _ = Workload(*np.array(queries).T.copy()).distinct(problem.fields)
    return workload


def _save_counterexample(
    entrant: Entrant, conditions: Conditions, workload: Workload, right: Array, folder: Path
) -> None:
    """Write a timetable, the queries up to the one that went wrong, and their right answers.

    The earlier queries are kept, as what they left behind may be the cause.
    """
    needs = ["positions"] if entrant.pruned else list(NEEDS)
    connections, needed = inputs_for(conditions.instance, needs, entrant.pruned)
    timetable: dict[str, object] = {"version": 1, "stops": conditions.instance.stops}
    for key, record in ({"connections": connections} | needed).items():
        timetable[key] = {name: array.tolist() for name, array in record._asdict().items()}
    write_text(folder / "timetable.json", json.dumps(timetable) + "\n")
    write_text(folder / "edges.txt", conditions.edge_file(entrant.pruned).read_text())
    write_workload(workload, folder / "queries.txt")
    write_answers(right, folder / "answers.txt")


def awkward_timetables(tracks: Collection[str]) -> dict[str, Instance]:
    """Return the timetables for some tracks, by what each is about. The rider's track gets the paper's too."""
    timetables = _without_rules()
    if "rider" in tracks:
        timetables |= _with_rules()
    return timetables


def _without_rules() -> dict[str, Instance]:
    # Each hop is a vehicle of its own. Whichever way ties are sorted, one of the chains is listed backwards.
    up = [[(stop, 100), (stop + 1, 100)] for stop in reversed(range(12))]
    down = [[(stop + 1, 500), (stop, 500)] for stop in range(12)]
    ring = [[(one, 60), (other, 60)] for one, other in [(3, 4), (2, 3), (4, 1), (1, 2), (2, 1)]]
    return {
        "chains of hops that take no time": _timetable([[(12, 100), (13, 160)], *up, *down]),
        "a cycle of hops that take no time": _timetable([[(2, 60), (5, 120)], *ring, [(0, 0), (3, 60)]]),
        "overtaking": _timetable(
            [
                [(0, 100), (1, 400), (2, 900), (3, 1000)],
                [(0, 200), (1, 300), (2, 500), (3, 1100)],
                [(0, 250), (1, 450), (2, 480), (3, 1200)],
                [(1, 300), (4, 350)],
                [(2, 490), (5, 600)],
                [(0, 2000), (3, 2100)],
            ]
        ),
        "ties and near misses": _timetable(
            [
                [(0, 100), (1, 300)],
                [(0, 100), (1, 200)],
                [(0, 100), (1, 200)],
                [(0, 150), (1, 200)],
                [(1, 200), (2, 260)],
                [(1, 199), (3, 220)],
                [(1, 201), (3, 900)],
                [(2, 260), (0, 261), (4, 300)],
            ]
        ),
        "a loop, a long wait and a stop without service": _timetable(
            [[(0, 0), (1, 60), (2, 120), (1, 180), (3, 240), (0, 300)], [(3, 90_000), (5, 100_000)]]
        ),
        "a tangle of lines": _timetable(_tangle(random.Random(1))),
    }


def _with_rules() -> dict[str, Instance]:
    line = [(0, 100), (1, 200), (2, 300), (3, 400)]
    onward = [(3, 400), (4, 500)]
    rng = random.Random(2)
    tangle = _tangle(rng)
    calls = [(vehicle, stop) for vehicle, each in enumerate(tangle) for stop, _ in each]
    return {
        "no boarding and no alighting": _timetable(
            [line, [(1, 250), (2, 350), (3, 450)], [(2, 310), (4, 320)], [(2, 360), (4, 370)]],
            no_boarding={(0, 1)},
            no_alighting={(0, 2)},
        ),
        "staying aboard": _timetable(
            [line, onward, [(5, 500), (6, 500)], [(6, 500), (7, 600)]],
            no_boarding={(1, 3), (2, 5)},
            no_alighting={(0, 3)},
            continuations=[(0, 1), (1, 2), (2, 3)],
            change_seconds={3: 300, 6: FORBIDDEN},
        ),
        "change times and forbidden changes": _timetable(
            [line, [(1, 259), (4, 300)], [(1, 260), (4, 400)], [(2, 90_000), (5, 90_100)], onward],
            change_seconds={0: 500, 1: 60, 2: FORBIDDEN},
        ),
        "walks, which go one way and never follow one another": _timetable(
            [
                [(1, 100), (2, 200)],
                [(3, 229), (5, 300)],
                [(3, 230), (5, 400)],
                [(4, 290), (7, 300)],
                [(1, 20), (2, 30)],
            ],
            walks={(0, 1): 50, (2, 3): 30, (3, 4): 30, (5, 6): 0, (6, 0): 10, (1, 2): 400},
        ),
        "a walk that comes sooner than a ride, where only the ride may walk on": _timetable(
            [[(0, 10), (1, 100)], [(2, 120), (3, 200)], [(1, 60), (4, 70)]],
            walks={(0, 1): 30, (1, 2): 20},
            change_seconds={1: 600},
        ),
        "the last departures of a window, and those just after it": _timetable(
            [
                [(0, PROFILE_SECONDS - 1), (1, 9000)],
                [(0, PROFILE_SECONDS + 1), (1, 8000)],
                [(0, PROFILE_SECONDS), (2, 8000)],
                [(0, PROFILE_SECONDS + 1), (2, 9000)],
            ]
        ),
        "a tangle with every rule": _timetable(
            tangle,
            no_boarding=set(rng.sample(calls, 8)),
            no_alighting=set(rng.sample(calls, 8)),
            continuations=[(a, b) for a, b in pairwise(range(len(tangle))) if tangle[a][-1][1] <= tangle[b][0][1]],
            walks={(stop, (3 * stop + 1) % 8): 60 * (stop % 3) for stop in range(8)},
            change_seconds={1: 60, 4: 120, 6: FORBIDDEN},
        ),
    }


def _tangle(rng: random.Random) -> list[_Calls]:
    """Return lines among eight stops, with times so few and close that the other timetables' traps come together."""
    vehicles: list[_Calls] = []
    for _ in range(5):
        stops = rng.sample(range(8), 4)
        for _ in range(3):
            times = np.cumsum([rng.randrange(6), *rng.choices([0, 0, 1, 3], k=3)]) * 60
            vehicles.append(list(zip(stops, times.tolist(), strict=True)))
    return vehicles


def _timetable(
    vehicles: Sequence[_Calls],
    no_boarding: _Pairs = (),
    no_alighting: _Pairs = (),
    continuations: _Pairs = (),
    walks: Mapping[tuple[int, int], int] | None = None,
    change_seconds: Mapping[int, int] | None = None,
) -> Instance:
    """Return an instance of some vehicles, with its stops on a small circle.

    `no_boarding` and `no_alighting` are pairs of a vehicle and a stop, and `continuations` are pairs of vehicles.
    """
    hops = []
    barred = []
    for number, calls in enumerate(vehicles):
        for (origin, departure), (destination, arrival) in pairwise(calls):
            hops.append((origin, destination, departure, arrival))
            boarding = NO_BOARDING if (number, origin) in no_boarding else 0
            alighting = NO_ALIGHTING if (number, destination) in no_alighting else 0
            barred.append(boarding | alighting)
    connections = Connections.of(*np.transpose(hops))
    stops = int(max(connections.origin.max(), connections.destination.max())) + 1
    from_vehicle, to_vehicle = np.array(continuations, np.uint32).reshape(-1, 2).T.copy()
    running = Vehicles(
        np.cumsum([0, *(len(calls) - 1 for calls in vehicles)], dtype=np.uint32),
        np.arange(len(vehicles), dtype=np.uint32),
        np.array(barred if any(barred) else [], np.uint8),
        from_vehicle,
        to_vehicle,
    )
    paths = np.array([(*ends, seconds) for ends, seconds in (walks or {}).items()], np.int64).reshape(-1, 3)
    same_stop = np.array([change_seconds.get(stop, 0) for stop in range(stops)] if change_seconds else [], np.int32)
    footpaths = Footpaths.of(stops, *paths.T)._replace(same_stop=same_stop)
    angle = 2 * np.pi * np.arange(stops) / stops
    positions = Positions(50 + 0.001 * np.sin(angle), 4 + 0.001 * np.cos(angle))
    return Instance(stops, connections, running, footpaths, 0, positions)
