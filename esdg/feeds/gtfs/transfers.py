"""How a rider gets from one vehicle to the next: transfers.txt, pathways.txt, and staying aboard.

A vehicle goes on as another if a transfer of type 4 says so, or if they follow each other in a block. No connection
depends on either file, so a fault in them is only a warning.
"""

import math

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import BLANK, Column
from esdg.feeds.gtfs.archive import TEXT, Archive, as_table
from esdg.feeds.gtfs.trips import Calls
from esdg.feeds.gtfs.vehicles import Departures
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import DAY, LATEST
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


def read_transfers(archive: Archive, trips: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    """Return the rules on changing vehicles, as `Timetable.transfers`, and the in-seat rules.

    An in-seat rule has from_trip_id, to_trip_id and `stays`, which is true for type 4 and false for type 5.
    """
    notes = archive.notes
    number = Column(_optional_seconds, np.int64, required=False, fallback=_UNREADABLE)
    columns = {
        **dict.fromkeys(_STOPS, TEXT),
        "transfer_type": number,
        "min_transfer_time": number,
        **dict.fromkeys(_ROUTES_AND_TRIPS, TEXT),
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
    transfers = {
        **{name: rules[name].tolist() for name in _STOPS},
        "seconds": [None if time == BLANK else time for time in seconds.tolist()],
        "possible": (rules["transfer_type"] != _IMPOSSIBLE).tolist(),
        **{name: rules[name].tolist() for name in _ROUTES_AND_TRIPS},
    }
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


def find_continuations(
    departures: Departures, calls: Calls, trips: pd.DataFrame, stops: pd.DataFrame, in_seat_rules: pd.DataFrame
) -> Array:
    """Return two rows of vehicles: each in the first goes on as the one below it.

    Where an in-seat rule says what a vehicle goes on as, or what it was before, its block has no say.
    """
    has_block = trips["block_id"] != ""
    if in_seat_rules.empty and not has_block.any():
        return np.zeros((2, 0), np.uint32)
    first_call = calls.first[departures.trip]
    last_call = calls.first[departures.trip + 1] - 1
    station_of_stop, _ = pd.factorize(stops["parent"].where(stops["parent"] != "", stops["stop_id"]))
    block_of_trip, _ = pd.factorize(trips["block_id"].where(has_block))
    vehicles = pd.DataFrame(
        {
            "trip": departures.trip.astype(np.int64),
            "day": departures.day,
            "leaves": calls.departure[first_call] + departures.shift,
            "arrives": calls.arrival[last_call] + departures.shift,
            "first_station": station_of_stop[calls.stop[first_call]],
            "last_station": station_of_stop[calls.stop[last_call]],
            "block": block_of_trip[departures.trip],
        }
    ).reset_index(names="vehicle")
    trip_ids = pd.Index(trips["trip_id"])
    rules = pd.DataFrame(
        {
            "trip": trip_ids.get_indexer(in_seat_rules["from_trip_id"]),
            "next_trip": trip_ids.get_indexer(in_seat_rules["to_trip_id"]),
        }
    )
    stays = in_seat_rules["stays"].to_numpy(bool)
    by_block = _continuations_by_block(vehicles, forbidden=rules[~stays])
    by_rule = _continuations_by_rule(vehicles, rules[stays])
    is_overruled = np.isin(by_block[0], by_rule[0]) | np.isin(by_block[1], by_rule[1])
    return np.unique(np.hstack([by_block[:, ~is_overruled], by_rule]).astype(np.uint32), axis=1)


def _continuations_by_block(vehicles: pd.DataFrame, forbidden: pd.DataFrame) -> Array:
    """Pair each vehicle with the next of its block and day, if that leaves from its last station after it arrives."""
    ordered = vehicles[vehicles["block"] >= 0].sort_values(["block", "day", "leaves", "arrives"])
    earlier = ordered.iloc[:-1].reset_index(drop=True)
    later = ordered.iloc[1:].reset_index(drop=True)
    share_a_block = (earlier["block"] == later["block"]) & (earlier["day"] == later["day"])
    meet = (earlier["last_station"] == later["first_station"]) & (earlier["arrives"] <= later["leaves"])
    trip_pairs = pd.MultiIndex.from_arrays([earlier["trip"], later["trip"]])
    is_allowed = ~trip_pairs.isin(pd.MultiIndex.from_frame(forbidden))
    return np.array([earlier["vehicle"], later["vehicle"]])[:, share_a_block & meet & is_allowed]


def _continuations_by_rule(vehicles: pd.DataFrame, rules: pd.DataFrame) -> Array:
    """Pair each vehicle with the next one of a rule's other trip, even on the next service day, within half a day."""
    candidates = vehicles[["vehicle", "trip", "leaves"]].set_axis(["next_vehicle", "next_trip", "next_leaves"], axis=1)
    pairs = pd.merge_asof(
        vehicles.merge(rules, on="trip").sort_values("arrives"),
        candidates.sort_values("next_leaves"),
        left_on="arrives",
        right_on="next_leaves",
        by="next_trip",
        direction="forward",
        tolerance=DAY // 2,
    )
    return pairs[["vehicle", "next_vehicle"]].dropna().to_numpy(np.int64).T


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
