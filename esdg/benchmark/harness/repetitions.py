"""A city's lists of queries: the first repetition, the later ones, and what to warm up on.

All follow from the first repetition and the seed, so every algorithm gets the same.

The lists of queries that have a target: random pairs, and pairs by Dijkstra rank. Both follow from the seed.

A target's Dijkstra rank is its place among the stops in order of earliest arrival, where the source is the first.
Random pairs are mostly far apart, and so say little of local trips.

A city in one track: the network and the queries that its algorithms are timed on.
"""

import json
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_hexdigest

from esdg.benchmark.harness.timer import Timer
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
from esdg.benchmark.problems import BY_RANK, Problem
from esdg.benchmark.registry import find
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents, FileContents

_MOST_WARM_UP = 100


class QueryFiles(NamedTuple):
    paper: str
    daytime: str
    drawing: str

    def how_drawn(self) -> dict[str, Any]:
        """Return the seed, whether a file was given, and a temporal graph's span."""
        return dict(json.loads(Path(self.drawing).read_text()))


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
    """Write the first repetition of both lists. They have the same sources."""
    early, by_day = span or READY_TIMES["paper"], span or READY_TIMES["daytime"]
    paper = given or random_workload(stops, size, early, seed)
    daytime = random_workload(stops, len(paper.source), by_day, seed)._replace(source=paper.source)
    write_workload(paper, Path(files.paper))
    write_workload(daytime, Path(files.daytime))
    drawing = {"version": 1, "seed": seed, "given": bool(given), "span": span}
    write_text(files.drawing, json.dumps(drawing, indent=1) + "\n")


def list_names(problem: Problem, track: str, span: Span | None) -> list[str]:
    """A temporal graph has no day, so one list over its whole span takes the place of those with times of day."""
    is_spanned = span and problem.has_ready_time
    return list(dict.fromkeys("span" if is_spanned and name in READY_TIMES else name for name in problem.lists[track]))


def read_lists(
    files: QueryFiles, stops: int, problem: Problem, repetitions: int, track: str = "paper"
) -> dict[str, list[Pass]]:
    """Return the repetitions of each list. The window's are the first tenth of those of the list before it."""
    drawing, lists = files.how_drawn(), dict[str, list[Pass]]()
    for name in list_names(problem, track, drawing["span"]):
        if name == "window":
            lists[name] = [Pass(*map(_first_tenth, each)) for each in list(lists.values())[-1]]
            continue
        first = read_workload(Path(files.daytime if name == "daytime" else files.paper), stops)
        if drawing["given"] and name != "daytime":
            timed = [first] * repetitions
        else:
            span = READY_TIMES.get(name, drawing["span"])
            timed = _timed(first, span, stops, repetitions, drawing["seed"], drawing["given"])
        asked = {pair for workload in timed for pair in _pairs(workload)}
        lists[name] = [with_warm_up(each, problem, stops, asked) for each in timed]
    return lists


def with_warm_up(timed: Workload, problem: Problem, stops: int, asked: Collection[tuple[int, int]] = ()) -> Pass:
    """Add queries that are neither timed nor `asked`, from other sources if there are any.

    If there are none, a problem without a ready time has no other query, and gets no warm-up.
    """
    spare, rng = np.setdiff1d(np.arange(stops), timed.source), np.random.default_rng(timed.source)
    if not (len(spare) or problem.has_ready_time):
        return Pass(timed, NO_QUERIES)
    size, taken = min(_MOST_WARM_UP, len(timed.source)), {*asked, *_pairs(timed)}
    drawn = Workload(rng.choice(spare if len(spare) else stops, size), rng.choice(timed.ready, size))
    ready = [next(time for time in count(start) if (stop, time) not in taken) for stop, start in _pairs(drawn)]
    target = rng.integers(stops, size=size) if problem.has_target else None
    return Pass(timed, Workload(drawn.source, np.array(ready, np.int64), target))


def _first_tenth(workload: Workload) -> Workload:
    return workload.first(-(-len(workload.source) // 10))


def _timed(first: Workload, span: Span, stops: int, repetitions: int, seed: int, given: bool) -> list[Workload]:
    """The daytime list of a given file keeps its sources."""
    sources, rng = _dealt(first.source, stops, seed), np.random.default_rng([seed, 2])
    (earliest, latest), asked, timed = span, set(_pairs(first)), [first]
    for _ in range(repetitions - 1):
        source = first.source if given else next(sources)
        ready = rng.integers(earliest, latest + 1, len(source))
        for at, (stop, drawn) in enumerate(_pairs(Workload(source, ready))):
            others = chain(range(drawn, latest + 1), range(earliest, drawn))
            ready[at] = time = next((time for time in others if (stop, time) not in asked), drawn)
            asked.add((stop, time))
        timed.append(Workload(source, ready))
    return timed


def _dealt(first: Array, stops: int, seed: int) -> Iterator[Array]:
    """Yield lists of sources like hands of cards: no stop comes again while another has not come."""
    rng = np.random.default_rng([seed, 1])
    deck = rng.permutation(np.setdiff1d(np.arange(stops), first))
    while True:
        while len(deck) < len(first):
            shuffled = rng.permutation(stops)
            deck = np.concatenate([deck, shuffled[np.argsort(np.isin(shuffled, deck), kind="stable")]])
        hand, deck = np.split(deck, [len(first)])
        yield hand


def _pairs(workload: Workload) -> Iterator[tuple[int, int]]:
    return zip(workload.source.tolist(), workload.ready.tolist(), strict=True)


def target_lists(
    instance: Instance, problem: Problem, count: int, repetitions: int, seed: int, span: Span | None
) -> dict[str, list[Pass]]:
    """Return the repetitions of each list, of so many queries each. A temporal graph has a `span`, and no day."""
    stops, total = instance.real_stops, count * repetitions
    starts = random_workload(stops, total, span or READY_TIMES["daytime"], seed)
    at_random = starts._replace(target=np.random.default_rng([seed, 3]).integers(stops, size=total))
    lists = {}
    for name in list_names(problem, "rider", span):
        whole = _by_rank(instance, starts) if name == BY_RANK else at_random
        lists[name] = [with_warm_up(timed, problem, stops) for timed in whole.split(repetitions)]
    return lists


def _by_rank(instance: Instance, starts: Workload) -> Workload:
    """Give each query the 2nd, 4th, 8th or a later such stop: of the ranks that it reaches, the rarest so far.

    Each has a source of its own, so none finds the cache warm. A source that reaches nothing is its own target.
    """
    search = Timer(find("eat-raptor"), instance.bare())  # a copy, or the entrants would find its graphs built
    asked, targets, ranks = Counter[int](), [], []
    for query, source in enumerate(starts.source):
        (arrival,) = search.measure(starts.take(slice(query, query + 1))).answers
        reached = _in_order_of_arrival(source, arrival)
        within_reach = [2**power for power in range(1, len(reached).bit_length())]
        rank = min(reversed(within_reach), key=asked.__getitem__, default=1)
        asked[rank] += 1
        targets.append(reached[rank - 1])
        ranks.append(rank)
    return starts._replace(target=np.array(targets, np.int64), dijkstra_rank=np.array(ranks, np.int64))


def _in_order_of_arrival(source: int, arrival: Array) -> Array:
    """Return the stops that are reached. The source comes first, and other ties go to the lower number."""
    reached = np.flatnonzero(arrival != UNREACHED)
    return reached[np.lexsort([reached != source, arrival[reached]])]


_LEAST_SECONDS, _SECONDS_A_QUERY = 600, 5
"""A built-in algorithm's time limit: for any city, and more for each query and million connections. The slowest
baseline in the paper takes 0.9 s for that."""


def files_of(city: str, track: str) -> list[str]:
    """Return the network and the `QueryFiles` of a track, in a city's folder of results."""
    folder = f"{city}/rider" if track == "rider" else city
    names = "network.esdg", "queries/paper.txt", "queries/daytime.txt", "queries/drawing.json"
    return [f"{folder}/{name}" for name in names]


class Track(NamedTuple):
    name: str
    contents: FileContents
    queries: QueryFiles

    @classmethod
    def of(cls, city: Path, name: str) -> "Track":
        """Open it in a city's folder of results."""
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
        return round(_LEAST_SECONDS + _SECONDS_A_QUERY * queries * self.contents.connection_count / 1e6)
