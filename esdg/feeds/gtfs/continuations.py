"""Staying aboard: which vehicle goes on as which, and how it gets from the end of one trip to the start of the next.

A vehicle goes on as another if a transfer of type 4 says so, or if they follow each other in a block.
"""

import numpy as np
import pandas as pd

from esdg.feeds.gtfs.trips import Calls
from esdg.feeds.gtfs.vehicles import Departures, ThroughHops
from esdg.support.arrays import Array
from esdg.support.times import DAY
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, THROUGH_HOP


def find_continuations(
    departures: Departures, calls: Calls, trips: pd.DataFrame, stops: pd.DataFrame, in_seat_rules: pd.DataFrame
) -> Array:
    """Return two rows of vehicles: each in the first goes on as the one below it.

    Where an in-seat rule says what a vehicle goes on as, or what it was before, its block has no say. A rule with
    a `day` holds only for the vehicles of its first trip on that service day.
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
            "stays": in_seat_rules["stays"].to_numpy(bool),
            "only_day": in_seat_rules["day"].to_numpy(float),
        }
    )
    ruled = vehicles.merge(rules, on="trip")
    ruled = ruled[ruled["only_day"].isna() | (ruled["only_day"] == ruled["day"])]
    by_block = _continuations_by_block(vehicles, forbidden=ruled.loc[~ruled["stays"], ["vehicle", "next_trip"]])
    by_rule = _continuations_by_rule(vehicles, ruled[ruled["stays"]])
    is_overruled = np.isin(by_block[0], by_rule[0]) | np.isin(by_block[1], by_rule[1])
    return np.unique(np.hstack([by_block[:, ~is_overruled], by_rule]).astype(np.uint32), axis=1)


def _continuations_by_block(vehicles: pd.DataFrame, forbidden: pd.DataFrame) -> Array:
    """Pair each vehicle with the next of its block and day, if that leaves from its last station after it arrives."""
    ordered = vehicles[vehicles["block"] >= 0].sort_values(["block", "day", "leaves", "arrives"])
    earlier = ordered.iloc[:-1].reset_index(drop=True)
    later = ordered.iloc[1:].reset_index(drop=True)
    share_a_block = (earlier["block"] == later["block"]) & (earlier["day"] == later["day"])
    meet = (earlier["last_station"] == later["first_station"]) & (earlier["arrives"] <= later["leaves"])
    vehicle_and_next_trip = pd.MultiIndex.from_arrays([earlier["vehicle"], later["trip"]])
    is_allowed = ~vehicle_and_next_trip.isin(pd.MultiIndex.from_frame(forbidden))
    return np.array([earlier["vehicle"], later["vehicle"]])[:, share_a_block & meet & is_allowed]


def _continuations_by_rule(vehicles: pd.DataFrame, ruled: pd.DataFrame) -> Array:
    """Pair each `ruled` vehicle with the next one of its `next_trip` within half a day, on any service day."""
    candidates = vehicles[["vehicle", "trip", "leaves"]].set_axis(["next_vehicle", "next_trip", "next_leaves"], axis=1)
    pairs = pd.merge_asof(
        ruled.sort_values("arrives"),
        candidates.sort_values("next_leaves"),
        left_on="arrives",
        right_on="next_leaves",
        by="next_trip",
        direction="forward",
        tolerance=DAY // 2,
    )
    return pairs[["vehicle", "next_vehicle"]].dropna().to_numpy(np.int64).T


def find_through_hops(departures: Departures, calls: Calls, continuations: Array) -> ThroughHops:
    """Return a through hop for each continuation from one stop to another, unless nobody may board or alight for it.

    Like any hop, it is left out if it leaves before midnight.
    """
    before, after = continuations
    last_call = calls.first[departures.trip[before] + 1] - 1
    first_call = calls.first[departures.trip[after]]
    # A feed may have the vehicle stand at both stops at once, so these times are put in order.
    next_departure = calls.departure[first_call] + departures.shift[after]
    departure = np.minimum(calls.departure[last_call] + departures.shift[before], next_departure)
    arrival = np.maximum(calls.arrival[first_call] + departures.shift[after], departure)
    hops = Connections.of(calls.stop[last_call], calls.stop[first_call], departure, arrival)
    restriction = calls.restriction[last_call] & NO_BOARDING | calls.restriction[first_call] & NO_ALIGHTING
    is_useful = (hops.origin != hops.destination) & (restriction != NO_BOARDING | NO_ALIGHTING) & (departure >= 0)
    return ThroughHops(before[is_useful], after[is_useful], hops.take(is_useful), restriction[is_useful] | THROUGH_HOP)
