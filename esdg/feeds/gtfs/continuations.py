"""Which vehicles go on as which: by transfers.txt (types 4 and 5), and by block_id."""

import numpy as np
import pandas as pd

from esdg.feeds.gtfs.repair import Calls
from esdg.feeds.gtfs.vehicles import Departures
from esdg.support.arrays import Array
from esdg.support.times import DAY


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
