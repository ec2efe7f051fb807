"""A city's lists of queries: the first repetition, the later ones, and what to warm up on.

All follow from the first repetition and the seed, so every algorithm gets the same.
"""

import json
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esdg.benchmark.workload import (
    READY_TIMES,
    Span,
    Workload,
    random_workload,
    read_workload,
    ready_times,
    write_workload,
)
from esdg.support.files import write_text
from esdg.timetable.connections import Array

_MOST_WARM_UP = 100

_Asked = set[tuple[int, int]]


class QueryFiles(NamedTuple):
    paper: str
    daytime: str
    drawing: str


class Repetition(NamedTuple):
    timed: Workload
    warm_up: Workload


def write_first(files: QueryFiles, stops: int, size: int, seed: int, given: str | None, span: Span | None) -> None:
    """Write the first repetition of both lists. They have the same sources."""
    early, by_day = span or READY_TIMES["paper"], span or READY_TIMES["daytime"]
    paper = read_workload(Path(given), stops) if given else random_workload(stops, size, early, seed)
    daytime = random_workload(stops, len(paper.source), by_day, seed)._replace(source=paper.source)
    write_workload(paper, Path(files.paper))
    write_workload(daytime, Path(files.daytime))
    drawing = {"version": 1, "seed": seed, "given": bool(given), "span": span}
    write_text(files.drawing, json.dumps(drawing, indent=1) + "\n")


def read_lists(
    files: QueryFiles, stops: int, problem: str, repetitions: int, track: str = "paper"
) -> dict[str, list[Repetition]]:
    """Return the repetitions of each list. FPD has no ready time, so one list serves it.

    The rider's track has the last of EAT's lists, and the first tenth of that again for the window.
    """
    drawing, lists = json.loads(Path(files.drawing).read_text()), {}
    spans = ready_times(drawing["span"]) if problem == "eat" else {"paper": READY_TIMES["paper"]}
    for kind, span in list(spans.items())[-1 if track == "rider" else 0 :]:
        first = read_workload(Path(files.daytime if kind == "daytime" else files.paper), stops)
        if drawing["given"] and kind != "daytime":
            timed = [first] * repetitions
        else:
            timed = _timed(first, span, stops, repetitions, drawing["seed"], drawing["given"])
        asked = {pair for workload in timed for pair in _pairs(workload)}
        rng = np.random.default_rng([drawing["seed"], 3])
        lists[kind] = [Repetition(each, _warm_up(each, problem, stops, asked, rng)) for each in timed]
    if track == "rider" and problem == "eat":
        lists["window"] = [Repetition(*(w.first(-(-len(w.source) // 10)) for w in each)) for each in lists[kind]]
    return lists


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


def _warm_up(timed: Workload, problem: str, stops: int, asked: _Asked, rng: np.random.Generator) -> Workload:
    """Return queries that no repetition times, from sources that this one does not use if there are any.

    If there are none, FPD has no other query. It then gets a single one, in which a plugin can compile.
    """
    spare = np.setdiff1d(np.arange(stops), timed.source)
    size = _MOST_WARM_UP if len(spare) or problem == "eat" else 1
    drawn = Workload(rng.choice(spare if len(spare) else stops, size), rng.choice(timed.ready, size))
    ready = [next(time for time in count(start) if (stop, time) not in asked) for stop, start in _pairs(drawn)]
    return drawn._replace(ready=np.array(ready, np.int64))


def _pairs(workload: Workload) -> Iterator[tuple[int, int]]:
    return zip(workload.source.tolist(), workload.ready.tolist(), strict=True)
