"""Which vehicles go on as which: by transfers.txt (types 4 and 5), and by block_id.

transfers.txt: the rules on changing vehicles, and those on staying aboard.

pathways.txt, as links in one direction.
"""

import math

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import TEXT, Archive, as_table, read_rules
from esdg.feeds.gtfs.trips import Calls
from esdg.feeds.gtfs.vehicles import Departures
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import DAY, LATEST
from esdg.timetable.model import Pathway


def continuations(
    departures: Departures, calls: Calls, trips: pd.DataFrame, stops: pd.DataFrame, linked: pd.DataFrame
) -> Array:
    """Return two rows of vehicles: each of the first goes on as the one below it.

    `linked` has from_trip_id, to_trip_id and `stays`, which is true for type 4 and false for type 5. Where a rule says
    what a vehicle goes on as, or what it was before, its block does not.
    """
    if linked.empty and not (trips["block_id"] != "").any():
        return np.zeros((2, 0), np.uint32)
    trip, first, last = departures.trip, calls.first[departures.trip], calls.first[departures.trip + 1] - 1
    station = pd.factorize(stops["parent"].where(stops["parent"] != "", stops["stop_id"]))[0]
    vehicles = pd.DataFrame(
        {
            "trip": trip.astype(np.int64),
            "day": departures.day,
            "leaves": calls.departure[first] + departures.shift,
            "arrives": calls.arrival[last] + departures.shift,
            "start": station[calls.stop[first]],
            "end": station[calls.stop[last]],
            "block": pd.factorize(trips["block_id"].where(trips["block_id"] != ""))[0][trip],
        }
    ).reset_index(names="vehicle")
    number = pd.Index(trips["trip_id"]).get_indexer
    rules = pd.DataFrame({"trip": number(linked["from_trip_id"]), "onward_trip": number(linked["to_trip_id"])})
    stays = linked["stays"].to_numpy(bool)
    by_block, by_rule = _by_block(vehicles, rules[~stays]), _by_rule(vehicles, rules[stays])
    overruled = np.isin(by_block[0], by_rule[0]) | np.isin(by_block[1], by_rule[1])
    return np.unique(np.hstack([by_block[:, ~overruled], by_rule]).astype(np.uint32), axis=1)


def _by_block(vehicles: pd.DataFrame, forbidden: pd.DataFrame) -> Array:
    ordered = vehicles[vehicles["block"] >= 0].sort_values(["block", "day", "leaves", "arrives"])
    one, other = (part.reset_index(drop=True) for part in (ordered.iloc[:-1], ordered.iloc[1:]))
    meet = (one["block"] == other["block"]) & (one["day"] == other["day"]) & (one["end"] == other["start"])
    allowed = ~pd.MultiIndex.from_arrays([one["trip"], other["trip"]]).isin(pd.MultiIndex.from_frame(forbidden))
    return np.array([one["vehicle"], other["vehicle"]])[:, meet & allowed & (one["arrives"] <= other["leaves"])]


def _by_rule(vehicles: pd.DataFrame, rules: pd.DataFrame) -> Array:
    """Take the other trip's next vehicle, which may be of the next service day, but not half a day away."""
    pairs = pd.merge_asof(
        vehicles.merge(rules, on="trip").sort_values("arrives"),
        vehicles[["vehicle", "trip", "leaves"]].set_axis(["onward", "onward_trip", "time"], axis=1).sort_values("time"),
        left_on="arrives",
        right_on="time",
        by="onward_trip",
        direction="forward",
        tolerance=DAY // 2,
    )
    return pairs[["vehicle", "onward"]].dropna().to_numpy(np.int64).T


_UNREAD = -2
_TIMED, _IMPOSSIBLE, _IN_SEAT, _NOT_IN_SEAT = 1, 3, 4, 5
_NUMBER = Column(
    lambda text: delimited.seconds(text) if text else delimited.BLANK, np.int64, required=False, instead=_UNREAD
)
_RULE = {"from_stop_id": TEXT, "to_stop_id": TEXT, "transfer_type": _NUMBER, "min_transfer_time": _NUMBER}
_NARROWING = dict.fromkeys(("from_route_id", "to_route_id", "from_trip_id", "to_trip_id"), TEXT)


def read_transfers(archive: Archive, trips: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    """Return the rules on changes, as `Timetable.transfers`, and those on staying aboard from one trip to another."""
    rows, notes = read_rules(archive, "transfers.txt", _RULE | _NARROWING), archive.reading.notes
    for name in _NARROWING:
        notes.check_references("transfers.txt", name, rows[name], "trips.txt", trips[name.partition("_")[2]].tolist())
    kind, seconds = rows["transfer_type"], rows["min_transfer_time"]
    links = kind.isin([_IN_SEAT, _NOT_IN_SEAT]) & (rows["from_trip_id"] != "") & (rows["to_trip_id"] != "")
    is_read = (kind != _UNREAD) & ((seconds != _UNREAD) | (kind == _IMPOSSIBLE))
    rules = rows[is_read & (kind <= _IMPOSSIBLE)].sort_values(list(_RULE | _NARROWING))
    blank = rules.index[(rules["from_stop_id"] == "") | (rules["to_stop_id"] == "")]
    for fault, faulty in (("rule_without_stop", blank), ("void_rule", rows.index[(kind > _IMPOSSIBLE) & ~links])):
        notes.warn_of(fault, faulty, lambda row: f"row {row + 1} of transfers.txt")
    # At a timed transfer the vehicle waits.
    seconds = rules["min_transfer_time"].clip(lower=np.where(rules["transfer_type"] == _TIMED, 0, delimited.BLANK))
    return {
        "from_stop_id": rules["from_stop_id"].tolist(),
        "to_stop_id": rules["to_stop_id"].tolist(),
        "seconds": [None if time == delimited.BLANK else time for time in seconds.tolist()],
        "possible": (rules["transfer_type"] != _IMPOSSIBLE).tolist(),
        **{name: rules[name].tolist() for name in _NARROWING},
    }, rows.assign(stays=kind == _IN_SEAT)[links]


def _amount(text: str) -> float:
    if (value := delimited.optional_number(text)) < 0 or value > LATEST:
        raise EsdgError(f"{quoted(text)} is not between 0 and {LATEST:,}")
    return value


_ENDS = ["from_stop_id", "to_stop_id"]
_AMOUNT = Column(_amount, np.float64, required=False, instead=math.nan)
_BOTH_WAYS = Column(
    lambda text: delimited.flag(text) if text else delimited.BLANK, np.int8, required=False, instead=True
)
_COLUMNS = {**dict.fromkeys(_ENDS, TEXT), "traversal_time": _AMOUNT, "length": _AMOUNT, "is_bidirectional": _BOTH_WAYS}


def read_pathways(archive: Archive, stop_ids: list[str]) -> Table:
    """Return `Timetable.pathways`."""
    rows, notes = read_rules(archive, "pathways.txt", _COLUMNS), archive.reading.notes
    if rows.empty:
        return {name: [] for name in Pathway._fields}
    for end in _ENDS:
        notes.check_references("pathways.txt", end, rows[end], "stops.txt", stop_ids)
    has_ends, both_ways = (rows[_ENDS] != "").all(axis=1), rows.pop("is_bidirectional")
    for fault, faulty in (("rule_without_stop", ~has_ends), ("undirected_pathway", both_ways == delimited.BLANK)):
        notes.warn_of(fault, rows.index[faulty], lambda row: f"row {row + 1} of pathways.txt")
    rows = rows.rename(columns={"traversal_time": "seconds", "length": "metres"})
    back = rows[has_ends & (both_ways != 0)].rename(columns=dict(zip(_ENDS, _ENDS[::-1], strict=True)))
    return as_table(pd.concat([rows[has_ends], back]).sort_values(list(rows)))
