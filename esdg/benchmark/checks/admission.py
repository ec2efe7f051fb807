"""Checking an entrant against brute force on the awkward timetables, before it is timed on a city."""

import json
import shutil
from collections.abc import Collection
from itertools import cycle
from pathlib import Path

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.problems import Problem
from esdg.benchmark.checks.awkward import awkward_timetables
from esdg.benchmark.checks.verify import difference
from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.entrants.inputs import NEEDS, inputs_for
from esdg.benchmark.listing import write_answers
from esdg.benchmark.timing.arena import Arena
from esdg.benchmark.timing.turns import EntrantError, time_entrants
from esdg.benchmark.workload import Pass, Workload, write_workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text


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
