"""The questions whose answers are legs: one journey, its alternatives, and the journeys of many pairs.

Each finds its ends, makes a query of them, and has routing/journeys.py find the legs. It then warns of pairs without a
journey. `Legs` turns the answer into the table that users see. `Network` documents each question.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Numbers, Picked, Seconds, Texts, time_columns
from esdg.planning.ends import Ends, Pairs, note_positions
from esdg.planning.one_to_all import Questions
from esdg.planning.places import Where
from esdg.planning.request import Request
from esdg.routing.journeys import MODES, BestJourneys, Journeys, alternative_journeys, new_goals
from esdg.routing.query import NO_STOP, Query
from esdg.support.arrays import NONE, Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import PathLike
from esdg.support.progress import progress
from esdg.support.tabular import Table

_PAIRS_IN_A_BLOCK = 2048
"""The journeys of this many pairs are searched for at a time."""
_BLOCK_LEGS = 100_000
"""About this many legs are held at a time on their way to a file."""
_MODES = Texts(list(MODES))
_COLUMNS = (
    "mode route_id route_name trip_id headsign from_stop_id from_stop_name to_stop_id to_stop_name "
    "departure departure_s arrival arrival_s hops"
)
_TABLE_ENDINGS = ".csv", ".json", ".parquet"
_MAP_ENDINGS = ".geojson", ".html", ".png", ".svg", ".pdf"


def journey(questions: Questions, stop: Where, to: Where, request: Request) -> "Legs":
    """Return the legs of the best journey from one place to another."""
    pair = _find_pair(questions, stop, to, request)
    query, best = _best_journey(questions, pair, request)
    _note_single_pair(questions, pair, request, query, best, best.legs)
    return Legs(questions, pair, best.legs)


def alternatives(questions: Questions, stop: Where, to: Where, request: Request) -> "Legs":
    """Return the legs of the journeys from one place to another of which none beats another."""
    pair = _find_pair(questions, stop, to, request)
    query, best = _best_journey(questions, pair, request)
    options = alternative_journeys(questions.instance, query, _goals(pair))
    if best.found[0] and not options.found.any():
        notes.warn([f"no departure {_from_to(pair)} in the window arrives sooner than one that leaves after it"])
    _note_single_pair(questions, pair, request, query, best, options.legs)
    return Legs(questions, pair, options.legs, "option")


def journeys(questions: Questions, pairs: Pairs, request: Request, whole: bool = False) -> Iterator["Legs"]:
    """Yield the legs of each pair's best journey, in blocks or if `whole` in one. Any warnings follow the last."""
    note_positions(request.access, without_stops=False, origins=pairs.origins, destinations=pairs.destinations)
    query = _query(questions, pairs, request)
    found = np.zeros(len(pairs.origin), bool)
    held: list[Array] = []
    last_arrival = 0
    with progress("journeys", len(found), " pairs") as bar:
        best = BestJourneys(questions.instance, query, request.thread_count)
        for first in range(0, max(len(found), 1), _PAIRS_IN_A_BLOCK):
            rows = slice(first, first + _PAIRS_IN_A_BLOCK)
            block = best.find(_goals(pairs.part(rows)))
            block.legs["journey"] += first
            found[rows] = block.found
            held.append(block.legs)
            last_arrival = int(block.legs["arrival"].max(initial=last_arrival))
            bar.update(len(block.found))
            is_last = rows.stop >= len(found)
            if is_last or (not whole and sum(map(len, held)) >= _BLOCK_LEGS):
                yield Legs(questions, pairs, np.concatenate(held), "pair")
                held = []
    _warn_of_missing(pairs, found)
    notes.note_request(questions.contents, request, query, last_arrival)


def _find_pair(questions: Questions, stop: Where, to: Where, request: Request) -> Pairs:
    """Return the single pair of two places that a user names."""
    access = request.allowed_access(questions.contents)
    origin = Ends.of_list(questions.contents, [questions.finder.find(stop)], access)
    destination = Ends.of_list(questions.contents, [questions.finder.find(to)], access)
    note_positions(request.access, without_stops=False, origins=origin, destinations=destination)
    return Pairs.single(origin, destination)


def _best_journey(questions: Questions, pair: Pairs, request: Request) -> tuple[Query, Journeys]:
    """Return the query of a single pair, and its best journey."""
    query = _query(questions, pair, request)
    return query, BestJourneys(questions.instance, query, request.thread_count).find(_goals(pair))


def _query(questions: Questions, pairs: Pairs, request: Request) -> Query:
    """Return the query between all the ends of some pairs."""
    sources, targets = request.oriented(pairs.origins.places, pairs.destinations.places)
    return request.query(questions.contents, sources, targets)


def _goals(pairs: Pairs) -> Array:
    """Return some pairs as the journeys that routing is to find."""
    return new_goals(pairs.origin, pairs.destination, pairs.direct_walks())


def _note_single_pair(
    questions: Questions, pair: Pairs, request: Request, query: Query, best: Journeys, legs: Array
) -> None:
    """Give the warnings and notes for a single pair, whose answer has these `legs`."""
    if not best.found[0]:
        notes.warn([f"no journey leads {_from_to(pair)}{_why_no_journey(pair)}"])
    notes.note_request(questions.contents, request, query, max(legs["arrival"].tolist(), default=0))


def _warn_of_missing(pairs: Pairs, found: Array) -> None:
    """Give one warning for all the pairs whose journey was not `found`."""
    missing = np.flatnonzero(~found)
    if len(missing):
        example = pairs.only(missing[0])
        counted = f"{len(missing):,} of {len(found):,} pairs have no journey"
        notes.warn([f"{counted} (for example pair {missing[0]}, {_from_to(example)}){_why_no_journey(example)}"])


def _from_to(pair: Pairs) -> str:
    """Return the words that name a single pair in a message."""
    return f"from {quoted(pair.origins.ids[0])} to {quoted(pair.destinations.ids[0])}"


def _why_no_journey(pair: Pairs) -> str:
    """Return the end of a message that a single pair has no journey, if one of its ends has no stop in reach."""
    for end in (pair.origins, pair.destinations):
        if len(end.without_stops):
            return f": {end.why_no_stop()}"
    return ""


class Legs(NamedTuple):
    """The legs of some journeys, in order, with the pairs that they were found for."""

    questions: Questions
    pairs: Pairs
    records: Array
    """A record for each leg, of the type LEG (see routing/journeys.py)."""
    counter: str = ""
    """The name of the column that numbers the journeys: "pair" or "option", or empty for a single journey."""

    @property
    def sides(self) -> list[tuple[Array, Ends, Array]]:
        """The two sides of the legs: where they start, and where they end.

        A side holds each leg's stop, the `Ends` on that side, and the number of the end that is meant where a leg's
        stop is NO_STOP.
        """
        pairs = self.pairs
        pair = self.records["journey"] if self.counter == "pair" else np.zeros(len(self.records), np.intp)
        return [
            (self.records["origin"], pairs.origins, pairs.origin[pair]),
            (self.records["destination"], pairs.destinations, pairs.destination[pair]),
        ]

    def table(self) -> Table:
        """Return the table that users see, with a row for each leg."""
        records = self.records
        table: Table = {self.counter: Numbers(records["journey"].astype(np.int64))} if self.counter else {}
        table["mode"] = Picked(_MODES, records["mode"].astype(np.uint32))
        trips = self._trips()
        table |= {key: Picked(texts, trips) for key, texts in self.questions.trip_texts.items()}
        for prefix, (stop, ends, end) in zip(("from", "to"), self.sides, strict=True):
            table[f"{prefix}_stop_id"] = Picked(self.questions.stop_texts["stop_id"], stop.astype(np.uint32))
            table[f"{prefix}_stop_name"] = self._stop_names(stop, ends, end)
        table |= time_columns(departure=records["departure"], arrival=records["arrival"])
        table["hops"] = Numbers(records["hops"].astype(np.int64))
        return table if self.counter else {name: _untyped_if_blank(column) for name, column in table.items()}

    def arrow(self) -> Any:
        """Return the table in Arrow, with types that do not depend on the legs, as the blocks of a file need."""
        import pyarrow as pa

        arrays = {}
        for name, column in self.table().items():
            kind = pa.int64() if isinstance(column, Numbers | Seconds) else pa.large_string()
            arrays[name] = pa.array(column.toarray(), kind)
        return pa.table(arrays)

    def _trips(self) -> Array:
        """Return each leg's row in the table of trips, or NONE."""
        trip_of_vehicle = self.questions.contents.vehicles.trip
        vehicle = self.records["vehicle"]
        if not len(trip_of_vehicle):
            return np.full(len(vehicle), NONE, np.uint32)
        return np.where(vehicle < 0, np.uint32(NONE), trip_of_vehicle[vehicle])

    def _stop_names(self, stop: Array, ends: Ends, end: Array) -> Picked:
        """Return the names of the stops on one of the `sides`, and for NO_STOP what the user called that end."""
        names = self.questions.stop_texts["stop_name"]
        if not len(ends.positioned):
            return Picked(names, stop.astype(np.uint32))
        stop_or_end = np.where(stop == NO_STOP, -1 - end.astype(np.int64), stop)  # the end e is written as -1 - e
        used, rows = np.unique(stop_or_end, return_inverse=True)
        texts = [ends.ids[-1 - each] if each < 0 else names.values[each] for each in used.tolist()]
        return Picked(Texts(texts), rows.astype(np.uint32))


def _untyped_if_blank(column: Any) -> Any:
    """Give the type object to a column of text or of hops that holds no value, as the frame of `journey` has it."""
    if isinstance(column, Picked) and set(column.rows.tolist()) <= {NONE}:
        return Numbers(np.full(len(column.rows), None))
    if isinstance(column, Numbers) and not len(column.values):
        return Numbers(np.empty(0, object))
    return column


def leg_columns(counter: str) -> list[str]:
    """Return the names of the columns in a table of legs, which are known before any work."""
    return f"{counter} {_COLUMNS}".split()


def is_map(path: PathLike) -> bool:
    """Return whether legs are drawn in a file of this name, and not listed. Refuse a name that means neither."""
    ending = Path(path).suffix.lower()
    if ending not in _TABLE_ENDINGS + _MAP_ENDINGS:
        raise EsdgError(
            f"{path}: the name must end in .csv, .json or .parquet, or to draw in .geojson, .html, .png, .svg or .pdf"
        )
    return ending in _MAP_ENDINGS
