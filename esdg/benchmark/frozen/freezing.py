"""The job that freezes a city: each track's timetable, the first repetition of each list, and its right answers.

Later repetitions are left out, as their number depends on the machine's speed. The right answers are those of an
algorithm that passed verification. For a list that no such algorithm has finished, the problem's judges are run.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from esdg.benchmark.frozen.manifest import MARK, table_digest, write_manifest
from esdg.benchmark.frozen.tables import answers_table, queries_table, timetable_tables
from esdg.benchmark.harness.measurement import RepetitionKey, TimingsFile
from esdg.benchmark.harness.target_lists import lists_in_track
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.judging import ask_judges
from esdg.benchmark.problems import Problem
from esdg.support.arrays import Array
from esdg.support.files import replacing
from esdg.support.tabular import write_parquet


def freeze(
    posed: Sequence[tuple[Track, Sequence[Problem]]],
    verified: Sequence[TimingsFile],
    pair_count: int,
    timeout_seconds: float | None,
    folder: Path,
) -> None:
    """Write an instance into a new folder. `posed` has each track with its problems."""
    digests = {}

    def write(path: str, table: pa.Table) -> None:
        digests[path] = table_digest(table)
        with replacing(folder / path) as temporary:
            write_parquet(iter([table]), temporary, MARK)

    tracks: dict[str, Any] = {}
    lists = []
    for track, problems in posed:
        tracks[track.name] = {key: track.contents.about[key] for key in ("date", "synthetic")}
        for name, table in timetable_tables(track):
            write(f"{track.name}/{name}.parquet", table)
        for problem, name, workload in _first_repetitions(track, problems, pair_count):
            answers = _verified_answers(verified, problem, RepetitionKey(track.name, name, 1), workload)
            if answers is None:
                answers = ask_judges(problem, track, name, workload, {}, timeout_seconds).answers
            file = f"{problem.key}-{name.replace(' ', '-')}.parquet"
            files = {kind: f"{track.name}/{kind}/{file}" for kind in ("queries", "answers")}
            write(files["queries"], queries_table(problem, workload))
            write(files["answers"], answers_table(problem, answers))
            lists.append({"track": track.name, "problem": problem.key, "list": name, **files})
    write_manifest(folder, digests, {"tracks": tracks, "lists": lists})


def _first_repetitions(
    track: Track, problems: Sequence[Problem], pair_count: int
) -> Iterator[tuple[Problem, str, Workload]]:
    """Yield each list of the problems: its problem, its name and the queries of its first repetition."""
    instance = track.instance()
    for problem in problems:
        for name, (first,) in lists_in_track(track, instance, problem, pair_count, repetitions=1).items():
            yield problem, name, first.timed


def _verified_answers(
    verified: Sequence[TimingsFile], problem: Problem, key: RepetitionKey, workload: Workload
) -> Array | None:
    """Return the answers of an algorithm that has finished just these queries, or None if none has."""
    for file in verified:
        has_the_list = file.facts["problem"] == problem.key and key in file.repetitions
        if has_the_list and file.workload(key).rows == workload.rows:
            return file.answers(key)
    return None
