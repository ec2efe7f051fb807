"""The questions from one place to one other, whose answers are legs. `Network` documents each.

The legs of journeys as users' table, made column by column.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.choices import Pairs, alternative_journeys, best_journeys
from esdg.planning.columns import Numbers, Picked, Seconds, Texts, time_columns
from esdg.planning.ends import Ends, note_positions
from esdg.planning.longer_walks import note_longer_walk, spread
from esdg.planning.one_to_all import Questions
from esdg.planning.places import Where
from esdg.planning.request import Request
from esdg.routing.query import NO_STOP, Query
from esdg.routing.rider.journeys.legs import MODES, Journeys
from esdg.support.arrays import NONE, Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import PathLike
from esdg.support.progress import progress
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED

_MODES = Texts(list(MODES))
_COLUMNS = (
    "mode route_id route_name trip_id headsign from_stop_id from_stop_name to_stop_id to_stop_name "
    "departure departure_s arrival arrival_s hops"
)
_TABLES, _MAPS = (".csv", ".json", ".parquet"), (".geojson", ".html", ".png")


def leg_columns(counter: str) -> list[str]:
    """Return the names of a table's columns, which are known before any work."""
    return f"{counter} {_COLUMNS}".split()


def is_map(path: PathLike) -> bool:
    """Return whether legs are drawn in a file of this name, and not listed. Refuse a name that means neither."""
    if (ending := Path(path).suffix.lower()) not in _TABLES + _MAPS:
        raise EsdgError(f"{path}: the name must end in .csv, .json or .parquet, or to draw in .geojson, .html or .png")
    return ending in _MAPS


class Legs(NamedTuple):
    """The legs of some journeys, in order, with the pairs that they were found for."""

    questions: Questions
    pairs: Pairs
    records: Array
    """Of the type LEG."""
    counter: str = ""
    """The column that numbers the journeys: "pair", "option", or none where there is only one."""

    @property
    def sides(self) -> list[tuple[Array, Ends, Array]]:
        """For the legs' starts and for their ends: each one's stop, and which of some `Ends` NO_STOP stands for."""
        pairs, records = self.pairs, self.records
        pair = records["journey"] if self.counter == "pair" else np.zeros(len(records), np.intp)
        return [
            (records["origin"], pairs.origins, pairs.origin[pair]),
            (records["destination"], pairs.destinations, pairs.destination[pair]),
        ]

    def table(self) -> Table:
        records, trips = self.records, self._trips()
        table: Table = {self.counter: Numbers(records["journey"].astype(np.int64))} if self.counter else {}
        table["mode"] = Picked(_MODES, records["mode"].astype(np.uint32))
        table |= {key: Picked(texts, trips) for key, texts in self.questions.trip_texts.items()}
        for prefix, (stop, ends, end) in zip(("from", "to"), self.sides, strict=True):
            table[f"{prefix}_stop_id"] = Picked(self.questions.stop_texts["stop_id"], stop.astype(np.uint32))
            table[f"{prefix}_stop_name"] = self._names(stop, ends, end)
        table |= time_columns(departure=records["departure"], arrival=records["arrival"])
        table["hops"] = Numbers(records["hops"].astype(np.int64))
        return table if self.counter else {name: _untyped_if_blank(column) for name, column in table.items()}

    def arrow(self) -> Any:
        """Return the table in Arrow, with types that do not depend on the legs, as the blocks of a file need."""
        import pyarrow as pa

        def column(each: Any) -> Any:
            return pa.array(each.toarray(), pa.int64() if isinstance(each, Numbers | Seconds) else pa.large_string())

        return pa.table({name: column(each) for name, each in self.table().items()})

    def _trips(self) -> Array:
        """Return each leg's row in the table of trips, or NONE."""
        trip, vehicle = self.questions.contents.vehicles.trip, self.records["vehicle"]
        return np.where(vehicle < 0, np.uint32(NONE), trip[vehicle] if len(trip) else np.uint32(NONE))

    def _names(self, stop: Array, ends: Ends, end: Array) -> Picked:
        """Return the names of some stops, and for NO_STOP what the user called that end."""
        names = self.questions.stop_texts["stop_name"]
        if not len(ends.positioned):
            return Picked(names, stop.astype(np.uint32))
        used, rows = np.unique(np.where(stop == NO_STOP, -1 - end.astype(np.int64), stop), return_inverse=True)
        texts = [ends.ids[-1 - each] if each < 0 else names.values[each] for each in used.tolist()]
        return Picked(Texts(texts), rows.astype(np.uint32))


def _untyped_if_blank(column: Any) -> Any:
    """Return a column of text or hops that holds no value with the type object, as the frame of `journey` has it."""
    if isinstance(column, Picked) and set(column.rows.tolist()) <= {NONE}:
        return Numbers(np.full(len(column.rows), None))
    return Numbers(np.empty(0, object)) if isinstance(column, Numbers) and not len(column.values) else column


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
