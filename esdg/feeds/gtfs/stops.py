"""Reading stops.txt, and blanking the positions and parents in it that cannot be right."""

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import QUOTE_IT, Column
from esdg.feeds.gtfs.archive import ID, TEXT, Archive, one_row_per_id
from esdg.feeds.gtfs.trips import Calls
from esdg.feeds.notes import Notes
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.model import PARTS_OF_PARENT, STATION, STATION_METRES

_NUMBER = Column(delimited.optional_number, np.float64, required=False)
_LOCATION_TYPE = Column(lambda text: delimited.choice(text) if text else delimited.BLANK, np.int16, required=False)
_ON_STREET = Column(lambda text: delimited.choice(text) == 1, bool, required=False)
_TOP_SPEED = 500 / 3.6
"""The highest plausible speed of a vehicle, in metres a second."""
_ROUNDING_SECONDS = 120
"""The seconds that a feed's rounding may take from a hop."""


def read_stops(archive: Archive) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the stops in order of id, and the line number, by stop id, of each row with too many fields."""
    columns = {"stop_id": ID, "stop_name": TEXT, "stop_lat": _NUMBER, "stop_lon": _NUMBER, "parent_station": TEXT}
    columns |= {"location_type": _LOCATION_TYPE, "stop_access": _ON_STREET}
    rows, overlong, _ = archive.read("stops.txt", columns)
    stops = one_row_per_id("stops.txt", rows, archive.notes, ignoring=["location_type"])
    stops.columns = ["stop_id", "stop_name", "lat", "lon", "parent", "location_type", "on_street"]
    return stops, {rows["stop_id"][row]: line for row, line in overlong.items()}


def repair_stops(stops: pd.DataFrame, overlong: dict[str, int], calls: Calls, usable: Array, notes: Notes) -> None:
    """Warn of faulty positions and parents, and blank them in place.

    A faulty position in an `overlong` row is refused, since an unquoted separator has then shifted the row's values.
    """
    ids = stops["stop_id"].to_numpy()
    lat = stops["lat"].to_numpy()
    lon = stops["lon"].to_numpy()
    is_placeholder = (lat == 0) & (lon == 0)
    is_impossible = (abs(lat) > 90) | (abs(lon) > 180) | (np.isnan(lat) != np.isnan(lon))
    stops.loc[is_impossible | is_placeholder, ["lat", "lon"]] = np.nan
    points = geography.points(stops["lat"], stops["lon"])

    # Of a hop that no vehicle could make, blame the stop that lies further from the middle of the feed.
    origin, destination, seconds = _sample_hops(calls, usable, len(stops))
    is_too_fast = geography.metres(points[origin], points[destination]) > _TOP_SPEED * (seconds + _ROUNDING_SECONDS)
    from_middle = np.linalg.norm(points - pd.DataFrame(points).median().to_numpy(), axis=1)
    outer_stop = np.where(from_middle[origin] > from_middle[destination], origin, destination)
    far = np.unique(outer_stop[is_too_fast])
    if shifted := [stop for stop in (*ids[far], *ids[is_impossible]) if stop in overlong]:
        raise EsdgError(
            f"stops.txt line {overlong[shifted[0]]} has more fields than the header, and stop {quoted(shifted[0])} "
            f"a position that cannot be right. {QUOTE_IT}"
        )
    is_served = np.isin(np.arange(len(stops)), np.append(origin, destination))
    for kind, faulty in (("bad_position", ids[is_impossible | (is_placeholder & is_served)]), ("far_stop", ids[far])):
        notes.warn_of(kind, faulty, lambda stop: f"stop {quoted(stop)} in stops.txt")
    _repair_parents(stops, points, is_served, notes)


def _repair_parents(stops: pd.DataFrame, points: Array, is_served: Array, notes: Notes) -> None:
    """Blank each parent_station that is no station, unless its stops all lie close together.

    Many feeds leave out their stations, or do not mark them. In a feed that marks none, any stop without service and
    without a location_type may be one.
    """
    location_type = stops["location_type"]
    parent = stops["parent"]
    is_station = location_type == STATION
    if not is_station.any():
        is_station = (location_type == delimited.BLANK) & ~is_served
    siblings = pd.DataFrame(points).groupby(parent)
    extent = np.linalg.norm(siblings.transform("max") - siblings.transform("min"), axis=1)
    are_close = extent <= STATION_METRES
    is_wrong = ~parent.isin(["", *stops["stop_id"][is_station]]) & ~location_type.isin(PARTS_OF_PARENT) & ~are_close
    notes.warn_of("unknown_parent", parent[is_wrong], lambda text: f"parent_station {quoted(text)}")
    notes.check_references("stops.txt", "parent_station", parent[~is_wrong], "stops.txt", stops["stop_id"].tolist())
    stops.loc[is_wrong, "parent"] = ""


def _sample_hops(calls: Calls, usable: Array, stop_count: int) -> tuple[Array, Array, Array]:
    """Return the origin, the destination and the seconds of one hop out of each stop, and of one into it."""
    starts_a_hop = np.repeat(usable, np.diff(calls.first))
    starts_a_hop[calls.first[1:][usable] - 1] = False
    rows = np.flatnonzero(starts_a_hop)
    out_and_in = np.full((2, stop_count), -1)
    out_and_in[0, calls.stop[rows]] = rows
    out_and_in[1, calls.stop[1:][rows]] = rows
    rows = out_and_in[out_and_in >= 0]
    return calls.stop[rows], calls.stop[rows + 1], calls.arrival[rows + 1] - calls.departure[rows]
