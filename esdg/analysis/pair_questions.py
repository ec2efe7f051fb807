"""The questions from one place to one other, whose answers are legs. `Network` documents each."""

from collections.abc import Iterator

import numpy as np

from esdg.algorithms.query import Query
from esdg.algorithms.rider.legs import Journeys
from esdg.analysis import notes
from esdg.analysis.alternatives import alternative_journeys
from esdg.analysis.ends import Ends, note_positions
from esdg.analysis.journeys import Pairs, best_journeys
from esdg.analysis.legs import Legs
from esdg.analysis.longer_walks import note_longer_walk, spread
from esdg.analysis.places import Where
from esdg.analysis.questions import Questions
from esdg.analysis.request import Request
from esdg.support.arrays import Array
from esdg.support.errors import quoted
from esdg.support.progress import progress
from esdg.timetable.connections import UNREACHED

_BLOCK_LEGS = 100_000
"""About how many legs are held at a time on their way to a file."""
_PAIRS_PER_TRIAL, _MOST_TRIALS = 1000, 10
"""A longer walk is tried for one in so many pairs, and so many at most: with a journey, and again without one."""
_FIRST = np.zeros(1, np.int64)


def journey(questions: Questions, stop: Where, to: Where, request: Request) -> Legs:
    pair = _pair(questions, stop, to, request)
    query, best = _best(questions, pair, request)
    _note_one(questions, pair, request, query, best, best)
    return Legs(questions, pair, best.legs)


def alternatives(questions: Questions, stop: Where, to: Where, request: Request) -> Legs:
    pair = _pair(questions, stop, to, request)
    query, best = _best(questions, pair, request)
    options = alternative_journeys(questions.instance, query, pair)
    if best.found[0] and not options.found.any():
        notes.warn([f"no departure {_route(pair)} in the window arrives sooner than one that leaves after it"])
    _note_one(questions, pair, request, query, best, options)
    return Legs(questions, pair, options.legs, "option")


def journeys(questions: Questions, pairs: Pairs, request: Request, whole: bool = False) -> Iterator[Legs]:
    """Yield the legs of the pairs' journeys in blocks, or if `whole` in one. Any warnings follow the last."""
    note_positions(request.access, False, origins=pairs.origins, destinations=pairs.destinations)
    query, found = _query(questions, pairs, request), np.zeros(len(pairs.origin), bool)
    held: list[Array] = []
    done = count = last_arrival = 0
    with progress("journeys", len(found), " pairs") as bar:
        for block in best_journeys(questions.instance, request, query, pairs):
            block.legs["journey"] += done
            found[done : done + len(block.found)] = block.found
            held.append(block.legs)
            done, count = done + len(block.found), count + len(block.legs)
            last_arrival = int(block.legs["arrival"].max(initial=last_arrival))
            bar.update(len(block.found))
            if done == len(found) or (count >= _BLOCK_LEGS and not whole):
                yield Legs(questions, pairs, np.concatenate(held), "pair")
                held, count = [], 0
    if len(lacking := np.flatnonzero(~found)):
        example = _only(pairs, lacking[0], request)
        counted = f"{len(lacking):,} of {len(found):,} pairs have no journey"
        notes.warn([f"{counted} (for example pair {lacking[0]}, {_route(example)}){_cause(example)}"])
    notes.note_request(questions.contents, request, query, last_arrival)
    _try_longer_walks(questions, pairs, request, found)


def _pair(questions: Questions, stop: Where, to: Where, request: Request) -> Pairs:
    origin, destination = (
        Ends.of_list(questions.contents, [questions.finder.find(where)], request.access) for where in (stop, to)
    )
    note_positions(request.access, False, origins=origin, destinations=destination)
    return Pairs(origin, destination, _FIRST, _FIRST)


def _only(pairs: Pairs, row: int, request: Request) -> Pairs:
    """Return one of the pairs, with no other ends than its own."""
    origin = pairs.origins.some(pairs.origin[row : row + 1], request.access)
    return Pairs(origin, pairs.destinations.some(pairs.destination[row : row + 1], request.access), _FIRST, _FIRST)


def _query(questions: Questions, pairs: Pairs, request: Request) -> Query:
    return request.query(questions.contents, *request.oriented(pairs.origins.places, pairs.destinations.places))


def _best(questions: Questions, pair: Pairs, request: Request) -> tuple[Query, Journeys]:
    """Return the query of a single pair, and its best journey."""
    query = _query(questions, pair, request)
    (best,) = best_journeys(questions.instance, request, query, pair)
    return query, best


def _route(pair: Pairs) -> str:
    return f"from {quoted(pair.origins.ids[0])} to {quoted(pair.destinations.ids[0])}"


def _cause(pair: Pairs) -> str:
    """Return the end of a message that a single pair has no journey, if one of its ends has no stop in reach."""
    return next((f": {end.why_stopless()}" for end in (pair.origins, pair.destinations) if len(end.stopless)), "")


def _note_one(
    questions: Questions, pair: Pairs, request: Request, query: Query, best: Journeys, answer: Journeys
) -> None:
    """Give the warnings and notes on the `answer` for a single pair."""
    if not best.found[0]:
        notes.warn([f"no journey leads {_route(pair)}{_cause(pair)}"])
    notes.note_request(questions.contents, request, query, max(answer.legs["arrival"].tolist(), default=0))
    _try_longer_walk(questions, pair, request, query, best)


def _try_longer_walks(questions: Questions, pairs: Pairs, request: Request, found: Array) -> None:
    """Try a longer walk for a few of the pairs with a position, first for those whose journey was not `found`."""
    if not request.walks_by_default(questions.contents):
        return
    walks = np.isin(pairs.origin, pairs.origins.positioned) | np.isin(pairs.destination, pairs.destinations.positioned)
    most = min(1 + len(found) // _PAIRS_PER_TRIAL, _MOST_TRIALS)
    for row in np.append(*(spread(np.flatnonzero(walks & kind), most) for kind in (~found, found))).tolist():
        pair = _only(pairs, row, request)
        if _try_longer_walk(questions, pair, request, *_best(questions, pair, request)):
            return


def _try_longer_walk(questions: Questions, pair: Pairs, request: Request, query: Query, best: Journeys) -> bool:
    """Give a note, and return True, if a longer walk than the default would improve on a single pair's journey."""
    source, target = request.oriented(pair.origins, pair.destinations)
    return note_longer_walk(questions.instance, request, source, target, np.array(_duration(query, best)))


def _duration(query: Query, best: Journeys) -> int:
    """Return the seconds of a journey as a matrix gives them, with the wait from or until the query's time."""
    if not len(best.legs):
        return 0 if best.found[0] else UNREACHED
    start, end = int(best.legs["departure"][0]), int(best.legs["arrival"][-1])
    if query.times:
        start, end = (start, query.times[0]) if query.backwards else (query.times[0], end)
    return end - start
