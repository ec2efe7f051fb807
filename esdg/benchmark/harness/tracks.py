"""What a city's algorithms are timed on in one track: the network, and each repetition's list of queries.

Only the first repetition is stored. The later ones, and the queries to warm up on, follow from it and the seed. So
every algorithm gets the same. `target_lists` draws the queries that have a target.
"""

import json
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_hexdigest

from esdg.benchmark.harness.workload import (
    NO_QUERIES,
    READY_TIMES,
    Pass,
    Span,
    Workload,
    random_workload,
    read_workload,
    write_workload,
)
from esdg.benchmark.problems import Problem
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text
from esdg.timetable.contents import Contents, FileContents

_MOST_WARM_UP_QUERIES = 100
_LEAST_TIMEOUT_SECONDS = 600
_TIMEOUT_SECONDS_A_QUERY = 5
"""A built-in algorithm's time limit grows by this for each query and million connections. The slowest baseline in the
paper takes 0.9 s for that."""


class QueryFiles(NamedTuple):
    """The paths of the first repetition of two lists, and of the record of how they were drawn."""

    paper: str
    daytime: str
    drawing: str

    def how_drawn(self) -> dict[str, Any]:
        """Return the seed, whether a file was given, and a temporal graph's span."""
        return dict(json.loads(Path(self.drawing).read_text()))


class Track(NamedTuple):
    """A city's network and queries in one track, which is the paper's model or the rider's."""

    name: str
    contents: FileContents
    queries: QueryFiles

    @classmethod
    def of(cls, city: Path, name: str) -> "Track":
        """Open a track in a city's folder of results."""
        network, *queries = files_of(str(city), name)
        return cls(name, FileContents(network), QueryFiles(*queries))

    def instance(self) -> Instance:
        return Instance.of(self.contents, self.name)

    def digest(self) -> str:
        """Return a text that changes when the network or the queries do."""
        queries = b"".join(Path(file).read_bytes() for file in self.queries)
        return f"{self.contents.source.digest} {xxh3_64_hexdigest(queries)}"

    def timeout_seconds(self, queries: int = 0) -> int:
        """Return a limit that a built-in algorithm reaches only if it hangs, by default for the track's own queries."""
        queries = queries or len(read_workload(Path(self.queries.paper), self.contents.stop_count).source)
        millions = self.contents.connection_count / 1e6
        return round(_LEAST_TIMEOUT_SECONDS + _TIMEOUT_SECONDS_A_QUERY * queries * millions)


def files_of(city: str, track: str) -> list[str]:
    """Return the paths of a track's network and `QueryFiles`, in a city's folder of results."""
    folder = f"{city}/rider" if track == "rider" else city
    names = "network.esdg", "queries/paper.txt", "queries/daytime.txt", "queries/drawing.json"
    return [f"{folder}/{name}" for name in names]


def read_given(path: str, numbering: Contents, network: Contents) -> Workload:
    """Return a user's queries for a network, without those whose source has no service in it.

    The file has the stop numbers of `numbering`, which is the paper's network. The rider's day may have fewer stops.
    """
    given = read_workload(Path(path), numbering.stop_count)
    numbers = {stop: number for number, stop in enumerate(network.stops["stop_id"][: network.stop_count])}
    source = np.array([numbers.get(numbering.stops["stop_id"][stop], -1) for stop in given.source.tolist()])
    if (source < 0).all():
        raise EsdgError(f"{path}: none of its sources has service on {network.about['date']}. Give the city a date.")
    return given._replace(source=source).take(source >= 0)


def write_first(files: QueryFiles, stops: int, size: int, seed: int, given: Workload | None, span: Span | None) -> None:
    """Write the first repetition of the paper's list and of the daytime list. They have the same sources."""
    paper = given or random_workload(stops, size, span or READY_TIMES["paper"], seed)
    daytime = random_workload(stops, len(paper.source), span or READY_TIMES["daytime"], seed)
    write_workload(paper, Path(files.paper))
    write_workload(daytime._replace(source=paper.source), Path(files.daytime))
    drawing = {"version": 1, "seed": seed, "given": bool(given), "span": span}
    write_text(files.drawing, json.dumps(drawing, indent=1) + "\n")


def read_lists(
    files: QueryFiles, stops: int, problem: Problem, repetitions: int, track: str = "paper"
) -> dict[str, list[Pass]]:
    """Return the repetitions of each list. The list "window" has the first tenth of the previous list's queries."""
    drawing = files.how_drawn()
    lists: dict[str, list[Pass]] = {}
    for name in list_names(problem, track, drawing["span"]):
        if name == "window":
            *_, before = lists.values()
            lists[name] = [Pass(_first_tenth(timed), _first_tenth(warm_up)) for timed, warm_up in before]
            continue
        first = read_workload(Path(files.daytime if name == "daytime" else files.paper), stops)
        if drawing["given"] and name != "daytime":
            timed = [first] * repetitions
        else:
            span = READY_TIMES.get(name, drawing["span"])
            timed = _draw_repetitions(first, span, stops, repetitions, drawing["seed"], keep_sources=drawing["given"])
        asked = {pair for workload in timed for pair in _pairs(workload)}
        lists[name] = [with_warm_up(each, problem, stops, asked) for each in timed]
    return lists


def list_names(problem: Problem, track: str, span: Span | None) -> list[str]:
    """Return the names of a problem's lists in a track.

    A temporal graph has no day, so one list over its whole span takes the place of those with times of day.
    """
    names = problem.lists[track]
    if span and problem.has_ready_time:
        return list(dict.fromkeys("span" if name in READY_TIMES else name for name in names))
    return list(names)


def with_warm_up(timed: Workload, problem: Problem, stops: int, asked: Collection[tuple[int, int]] = ()) -> Pass:
    """Return the `timed` queries together with others to warm up on, which are neither timed nor `asked`.

    They start at other stops, if there are any. If there are none, a problem without a ready time has no other query,
    and gets no warm-up.
    """
    other_stops = np.setdiff1d(np.arange(stops), timed.source)
    if not (len(other_stops) or problem.has_ready_time):
        return Pass(timed, NO_QUERIES)
    rng = np.random.default_rng(timed.source)
    size = min(_MOST_WARM_UP_QUERIES, len(timed.source))
    source = rng.choice(other_stops if len(other_stops) else stops, size)
    ready = rng.choice(timed.ready, size).astype(np.int64)
    taken = {*asked, *_pairs(timed)}
    for at, stop in enumerate(source.tolist()):
        while (stop, int(ready[at])) in taken:
            ready[at] += 1
    target = rng.integers(stops, size=size) if problem.has_target else None
    return Pass(timed, Workload(source, ready, target))


def _draw_repetitions(
    first: Workload, span: Span, stops: int, repetitions: int, seed: int, keep_sources: bool
) -> list[Workload]:
    """Return the first repetition and the later ones. No query comes twice, unless its stop has no other time left."""
    earliest, latest = span
    sources = _later_sources(first.source, stops, seed)
    rng = np.random.default_rng([seed, 2])
    asked = set(_pairs(first))
    drawn = [first]
    for _ in range(repetitions - 1):
        source = first.source if keep_sources else next(sources)
        ready = rng.integers(earliest, latest + 1, len(source))
        for at, (stop, wished) in enumerate(_pairs(Workload(source, ready))):
            candidates = chain(range(wished, latest + 1), range(earliest, wished))
            time = next((time for time in candidates if (stop, time) not in asked), wished)
            ready[at] = time
            asked.add((stop, time))
        drawn.append(Workload(source, ready))
    return drawn


def _later_sources(first: Array, stops: int, seed: int) -> Iterator[Array]:
    """Yield the sources of each later repetition. No stop is used again until every stop has been used."""
    rng = np.random.default_rng([seed, 1])
    waiting = rng.permutation(np.setdiff1d(np.arange(stops), first))
    while True:
        while len(waiting) < len(first):
            shuffled = rng.permutation(stops)
            waiting_last = np.argsort(np.isin(shuffled, waiting), kind="stable")
            waiting = np.concatenate([waiting, shuffled[waiting_last]])
        sources, waiting = np.split(waiting, [len(first)])
        yield sources


def _first_tenth(workload: Workload) -> Workload:
    return workload.first((len(workload.source) + 9) // 10)


def _pairs(workload: Workload) -> Iterator[tuple[int, int]]:
    """Return the source and the ready time of each query."""
    return zip(workload.source.tolist(), workload.ready.tolist(), strict=True)
