"""Saving a wrong answer on a city, and `esdg replay`, which asks the entrant again on the city's frozen instance.

The whole list of queries is saved and asked again, as what other queries leave behind may be the cause.
"""

import json
import os
import shlex
import sys
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from esdg.benchmark.frozen.manifest import FOLDER, read_marked
from esdg.benchmark.frozen.tables import read_timetable, timetable_digest
from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.paired_timing import time_entrants
from esdg.benchmark.harness.programs import read_answers, write_answers
from esdg.benchmark.harness.tracks import Track, with_warm_up
from esdg.benchmark.harness.verify import count_differing, difference
from esdg.benchmark.harness.workload import Workload, read_workload, write_workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, naming
from esdg.support.files import write_text

_MARK = {"format": "replay", "version": 1}
_SCRIPT = """#!/bin/sh
export PYTHONPATH={checkout}"${{PYTHONPATH:+:$PYTHONPATH}}"
exec {python} -m esdg replay -- "$(dirname -- "$0")"
"""


class WrongAnswer(NamedTuple):
    """A list of queries on a city, one of which an entrant answered wrongly."""

    track: Track
    list_name: str
    workload: Workload
    row: int
    """The row of the first query that went wrong."""
    right: Array
    """The right answers to the whole list."""


def save_wrong_answer(entrant: Entrant, wrong: WrongAnswer, folder: Path) -> str:
    """Write a wrong answer's folder, which lies two levels below its city's. Return the command that replays it."""
    workload = wrong.workload
    write_workload(workload.take(slice(wrong.row, wrong.row + 1)), folder / "query.txt")
    write_workload(workload, folder / "queries.txt")
    write_answers(wrong.right, folder / "answers.txt")
    record = {
        **_MARK,
        "entrant": vars(entrant),
        "working_folder": os.path.relpath(Path.cwd(), folder.resolve()),
        "track": wrong.track.name,
        "list": wrong.list_name,
        "timetable": timetable_digest(wrong.track),
    }
    write_text(folder / "replay.json", json.dumps(record, indent=1, default=str) + "\n")
    script = folder / "replay.sh"
    checkout = shlex.quote(str(Path(__file__).parents[3]))  # the pipeline runs this copy, installed or not
    write_text(script, _SCRIPT.format(checkout=checkout, python=shlex.quote(sys.executable)))
    script.chmod(0o755)
    return shlex.join(["esdg", "replay", str(folder)])


def replay(folder: Path) -> str:
    """Ask an entrant the saved queries again. Return a line if it is right now, and else raise an EsdgError."""
    record = read_marked(folder / "replay.json", _MARK)
    entrant = Entrant(**record["entrant"])
    problem = entrant.problem
    city = folder.resolve().parents[1]
    instance, stop_ids = read_timetable(city / FOLDER / record["track"], record["timetable"])
    workload = read_workload(folder / "queries.txt", instance.real_stops, problem.has_target)
    with naming(folder):
        right = read_answers(folder / "answers.txt", problem.width(instance.real_stops))
    if len(right) != len(workload.source):
        raise EsdgError(f"{folder / 'answers.txt'} has {len(right):,} answers for {len(workload.source):,} queries")

    # A plugin's paths are relative to the folder in which the pipeline ran.
    with chdir(folder / record["working_folder"]), conditions_for(instance) as conditions:
        conditions = conditions._replace(window=record["list"] == "window")
        (result,) = time_entrants([entrant], conditions, with_warm_up(workload, problem, instance.real_stops))

    queries = f"{len(result.answers):,} queries of the {record['list']} list"
    if where := difference(problem, workload, (entrant.name, result.answers), ("the judges", right), stop_ids):
        count = count_differing(result.answers, right)
        raise EsdgError(f"{entrant.name} is wrong on {count:,} of {queries}, first on {where}")
    return f"{entrant.name} is right on all {queries}."
