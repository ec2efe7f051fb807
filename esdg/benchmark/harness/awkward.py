"""Small timetables on which algorithms tend to go wrong. Real feeds have all this, but random queries can miss it.

Checking an entrant against brute force on the awkward timetables, before it is timed on a city.
"""

import json
import random
import shutil
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np

from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import NEEDS, Entrant, inputs_for
from esdg.benchmark.harness.paired_timing import EntrantError, time_entrants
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


def awkward_timetables(tracks: Collection[str]) -> dict[str, Instance]:
    """Return them by what they are about. The rider's model must get the paper's timetables right too."""
    return _for_all() | (_for_riders() if "rider" in tracks else {})


def _for_all() -> dict[str, Instance]:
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


def _for_riders() -> dict[str, Instance]:
    line, onward = [(0, 100), (1, 200), (2, 300), (3, 400)], [(3, 400), (4, 500)]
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
    """The first two rules are pairs of a vehicle and a stop, and continuations are pairs of vehicles."""
    hops = [(number, *one, *other) for number, calls in enumerate(vehicles) for one, other in pairwise(calls)]
    _, origin, departure, destination, arrival = np.transpose(hops)
    stops = int(max(origin.max(), destination.max())) + 1
    barred = [NO_BOARDING * ((v, a) in no_boarding) | NO_ALIGHTING * ((v, b) in no_alighting) for v, a, _, b, _ in hops]
    running = Vehicles(
        np.cumsum([0, *(len(calls) - 1 for calls in vehicles)], dtype=np.uint32),
        np.arange(len(vehicles), dtype=np.uint32),
        np.array(barred if any(barred) else [], np.uint8),
        *np.array(continuations, np.uint32).reshape(-1, 2).T.copy(),
    )
    paths = np.array([(*ends, seconds) for ends, seconds in (walks or {}).items()], np.int64).reshape(-1, 3)
    same_stop = np.array([change_seconds.get(stop, 0) for stop in range(stops)] if change_seconds else [], np.int32)
    footpaths = Footpaths.of(stops, *paths.T)._replace(same_stop=same_stop)
    angle = 2 * np.pi * np.arange(stops) / stops
    positions = Positions(50 + 0.001 * np.sin(angle), 4 + 0.001 * np.cos(angle))
    return Instance(stops, Connections.of(origin, destination, departure, arrival), running, footpaths, 0, positions)


def admit(entrant: Entrant, tracks: Collection[str], arena: Arena, folder: Path) -> None:
    """Raise an EsdgError if it fails on one of them, and save that timetable and query in the folder."""
    shutil.rmtree(folder, ignore_errors=True)
    problem = entrant.problem
    for title, instance in awkward_timetables(tracks).items():
        small, workload = arena.with_instance(instance), _queries(instance, problem).distinct(problem.fields)[0]
        right = np.array([problem.referee(instance, *query) for query in workload.rows], np.int32)
        where = f'on the awkward timetable "{title}", which is saved in {folder}'
        try:
            answers = time_entrants([entrant], small, Pass(workload))[0].answers
        except EntrantError as error:
            if not error.was_loaded:
                raise
            _save(entrant, small, workload, right, folder)
            raise EsdgError(f"{error}. That was {where}") from None
        if wrong := difference(problem, workload, right, answers):
            count = int(np.argmax((right != answers).any(axis=1))) + 1
            _save(entrant, small, workload.first(count), right[:count], folder)
            raise EsdgError(f"{entrant.name} is wrong {where}: brute force and {entrant.name} disagree on {wrong}")


def _queries(instance: Instance, problem: Problem) -> Workload:
    """Return queries from each stop at midnight, and just in time and just too late for each of its departures.

    Those at midnight have every stop as their target. The others have one each, as brute force is slow.
    """
    edges, stops = instance.connections, range(instance.stops)
    departures = set(zip(edges.origin.tolist(), edges.departure.tolist(), strict=True))
    late = {(stop, time + 1) for stop, time in departures}
    queries: list[tuple[int, ...]] = sorted({(stop, 0) for stop in stops} | departures | late)
    if problem.has_target:
        in_turn = cycle(stops)
        queries = [(*start, target) for start in queries for target in ([next(in_turn)] if start[1] else stops)]
    return Workload(*np.array(queries).T.copy())


def _save(entrant: Entrant, arena: Arena, workload: Workload, right: Array, folder: Path) -> None:
    """The query that went wrong is the last. Those before it are kept, as what they left behind may be the cause."""
    connections, needed = inputs_for(arena.instance, ["positions"] if entrant.pruned else list(NEEDS), entrant.pruned)
    records = {"connections": connections} | needed
    arrays = {key: {name: each.tolist() for name, each in record._asdict().items()} for key, record in records.items()}
    write_text(folder / "timetable.json", json.dumps({"version": 1, "stops": arena.instance.stops} | arrays) + "\n")
    write_text(folder / "edges.txt", arena.edges(entrant.pruned).read_text())
    write_workload(workload, folder / "queries.txt")
    write_answers(right, folder / "answers.txt")
