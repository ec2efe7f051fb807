"""Reading transfers.txt and pathways.txt. No trip depends on either file, so a fault in them is only a warning."""

import math

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import BLANK, Column
from esdg.feeds.gtfs.archive import TEXT, Archive, as_table
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.model import Pathway

# Values of transfer_type.
_TIMED = 1
_IMPOSSIBLE = 3
_IN_SEAT = 4
_NOT_IN_SEAT = 5

_UNREADABLE = -2
"""The value of a cell in transfers.txt that should be a number and is not."""
_STOPS = ["from_stop_id", "to_stop_id"]
_ROUTES_AND_TRIPS = ["from_route_id", "to_route_id", "from_trip_id", "to_trip_id"]


def read_transfers(archive: Archive, trips: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rules on changing vehicles, and the in-seat rules. Both have a service_id, which may be blank.

    The first have the columns of `Timetable.transfers` that the file gives. An in-seat rule has from_trip_id,
    to_trip_id and `stays`, which is true for type 4 and false for type 5.
    """
    notes = archive.notes
    number = Column(_optional_seconds, np.int64, required=False, fallback=_UNREADABLE)
    columns = {
        **dict.fromkeys(_STOPS, TEXT),
        "transfer_type": number,
        "min_transfer_time": number,
        **dict.fromkeys(_ROUTES_AND_TRIPS, TEXT),
        "service_id": TEXT,
    }
    rows = _read_or_warn(archive, "transfers.txt", columns)
    for name in _ROUTES_AND_TRIPS:
        known = trips[name.partition("_")[2]].tolist()
        notes.check_references("transfers.txt", name, rows[name], "trips.txt", known)
    kind = rows["transfer_type"]
    is_in_seat_rule = kind.isin([_IN_SEAT, _NOT_IN_SEAT]) & (rows["from_trip_id"] != "") & (rows["to_trip_id"] != "")
    is_readable = (kind != _UNREADABLE) & ((rows["min_transfer_time"] != _UNREADABLE) | (kind == _IMPOSSIBLE))
    rules = rows[is_readable & (kind <= _IMPOSSIBLE)].sort_values(list(columns))
    without_stop = rules.index[(rules["from_stop_id"] == "") | (rules["to_stop_id"] == "")]
    void = rows.index[(kind > _IMPOSSIBLE) & ~is_in_seat_rule]
    for fault, faulty in (("rule_without_stop", without_stop), ("void_rule", void)):
        notes.warn_of(fault, faulty, lambda row: f"row {row + 1} of transfers.txt")

    # At a timed transfer the vehicle waits, so a blank time means 0.
    seconds = rules["min_transfer_time"].clip(lower=np.where(rules["transfer_type"] == _TIMED, 0, BLANK))
    rules["seconds"] = seconds.astype(object).where(seconds != BLANK, None)
    rules["possible"] = rules["transfer_type"] != _IMPOSSIBLE
    transfers = rules[[*_STOPS, "seconds", "possible", *_ROUTES_AND_TRIPS, "service_id"]]
    return transfers, rows.assign(stays=kind == _IN_SEAT)[is_in_seat_rule]


def read_pathways(archive: Archive, stop_ids: list[str]) -> Table:
    """Return `Timetable.pathways`, which has a row for each direction of a pathway."""
    notes = archive.notes
    amount = Column(_optional_amount, np.float64, required=False, fallback=math.nan)
    columns = {
        **dict.fromkeys(_STOPS, TEXT),
        "traversal_time": amount,
        "length": amount,
        "is_bidirectional": Column(_optional_flag, np.int8, required=False, fallback=True),
    }
    rows = _read_or_warn(archive, "pathways.txt", columns)
    if rows.empty:
        return {name: [] for name in Pathway._fields}
    for name in _STOPS:
        notes.check_references("pathways.txt", name, rows[name], "stops.txt", stop_ids)
    has_stops = (rows[_STOPS] != "").all(axis=1)
    bidirectional = rows.pop("is_bidirectional")
    for fault, is_faulty in (("rule_without_stop", ~has_stops), ("undirected_pathway", bidirectional == BLANK)):
        notes.warn_of(fault, rows.index[is_faulty], lambda row: f"row {row + 1} of pathways.txt")
    rows = rows.rename(columns={"traversal_time": "seconds", "length": "metres"})
    back = rows[has_stops & (bidirectional != 0)]
    back = back.rename(columns={"from_stop_id": "to_stop_id", "to_stop_id": "from_stop_id"})
    return as_table(pd.concat([rows[has_stops], back]).sort_values(list(rows)))


def _read_or_warn(archive: Archive, name: str, columns: dict[str, Column]) -> pd.DataFrame:
    """Return the rows of a file. One that cannot be read gives a warning and no rows, except with --strict."""
    try:
        return pd.DataFrame(archive.read(name, columns).columns)
    except EsdgError as error:
        if archive.notes.strict:
            raise
        archive.notes.warn("unread_transfers", 1, str(error))
        return pd.DataFrame({key: np.zeros(0, column.dtype) for key, column in columns.items()})


def _optional_seconds(text: str) -> int:
    return delimited.seconds(text) if text else BLANK


def _optional_flag(text: str) -> int:
    return delimited.flag(text) if text else BLANK


def _optional_amount(text: str) -> float:
    """Return a pathway's seconds or metres, or NaN for a blank."""
    value = delimited.optional_number(text)
    if value < 0 or value > LATEST:
        raise EsdgError(f"{quoted(text)} is not between 0 and {LATEST:,}")
    return value
