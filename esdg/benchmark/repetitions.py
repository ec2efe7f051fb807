"""A city's lists of queries: the first repetition, the later ones, and what to warm up on.

All follow from the first repetition and the seed, so every algorithm gets the same.
"""

import json
from collections.abc import Collection, Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.algorithms.problems import Problem
from esdg.benchmark.workload import (
    NO_QUERIES,
    READY_TIMES,
    Pass,
    Span,
    Workload,
    random_workload,
    read_workload,
    write_workload,
)
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text
from esdg.timetable.contents import Contents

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
