"""transfers.txt. No connection depends on it, so a fault in it is a warning."""

import numpy as np
import pandas as pd

from esdg.feeds import values
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.tables import TEXT
from esdg.support.errors import EsdgError
from esdg.support.tabular import Table
from esdg.timetable.tables import PARTICULAR_TRANSFERS

_UNREAD = -2
_TIMED, _IMPOSSIBLE, _IN_SEAT, _NOT_IN_SEAT = 1, 3, 4, 5
_NUMBER = Column(lambda text: values.seconds(text) if text else values.BLANK, np.int64, required=False, instead=_UNREAD)
_RULE = {"from_stop_id": TEXT, "to_stop_id": TEXT, "transfer_type": _NUMBER, "min_transfer_time": _NUMBER}
_NARROWING = dict.fromkeys(("from_route_id", "to_route_id", "from_trip_id", "to_trip_id"), TEXT)


def read_transfers(archive: Archive, trips: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    """Return the rules that hold for every route and trip, and those on staying aboard from one trip to another."""
    notes = archive.reading.notes
    try:
        rows = pd.DataFrame(archive.read("transfers.txt", _RULE | _NARROWING).columns)
    except EsdgError as error:
        if notes.strict:
            raise
        notes.warn("unread_transfers", 1, str(error))
        rows = pd.DataFrame({name: np.zeros(0, column.dtype) for name, column in (_RULE | _NARROWING).items()})
    for name in _NARROWING:
        notes.check_references("transfers.txt", name, rows[name], "trips.txt", trips[name.partition("_")[2]].tolist())
    kind, seconds = rows["transfer_type"], rows["min_transfer_time"]
    narrow = (rows[list(_NARROWING)] != "").any(axis=1) | (kind > _IMPOSSIBLE)
    links = kind.isin([_IN_SEAT, _NOT_IN_SEAT]) & (rows["from_trip_id"] != "") & (rows["to_trip_id"] != "")
    notes.ignore(PARTICULAR_TRANSFERS, (narrow & ~links).any())
    rules = rows[~narrow & (kind != _UNREAD) & ((seconds != _UNREAD) | (kind == _IMPOSSIBLE))].sort_values(list(_RULE))
    blank = rules.index[(rules["from_stop_id"] == "") | (rules["to_stop_id"] == "")]
    notes.warn_of("rule_without_stop", blank, lambda row: f"row {row + 1} of transfers.txt")
    # At a timed transfer the vehicle waits.
    seconds = rules["min_transfer_time"].clip(lower=np.where(rules["transfer_type"] == _TIMED, 0, values.BLANK))
    return {
        "from_stop_id": rules["from_stop_id"].tolist(),
        "to_stop_id": rules["to_stop_id"].tolist(),
        "seconds": [None if time == values.BLANK else time for time in seconds.tolist()],
        "possible": (rules["transfer_type"] != _IMPOSSIBLE).tolist(),
    }, rows.assign(stays=kind == _IN_SEAT)[links]
