"""The legs of journeys as users' table, made column by column."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.algorithms.query import NO_STOP
from esdg.algorithms.rider.legs import MODES
from esdg.analysis.columns import Numbers, Picked, Seconds, Texts, time_columns
from esdg.analysis.ends import Ends
from esdg.analysis.journeys import Pairs
from esdg.analysis.questions import Questions
from esdg.support.arrays import NONE, Array
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.support.tabular import Table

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
