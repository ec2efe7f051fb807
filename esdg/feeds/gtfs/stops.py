"""stops.txt, with the parents and positions that cannot be right."""

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import QUOTE_IT, Column
from esdg.feeds.gtfs.archive import ID, TEXT, Archive, by_id
from esdg.feeds.gtfs.trips import Calls
from esdg.feeds.notes import Notes
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.model import PARTS_OF_PARENT, STATION, STATION_METRES

_NUMBER = Column(delimited.optional_number, np.float64, required=False)
_KIND = Column(lambda text: delimited.choice(text) if text else delimited.BLANK, np.int16, required=False)
_TOP_SPEED, _SLACK = 500 / 3.6, 120
"""Metres a second, and the seconds that rounding may take from a hop."""


def read_stops(archive: Archive) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the stops in order of id, and the lines of those whose rows are overlong."""
    columns = {"stop_id": ID, "stop_name": TEXT, "stop_lat": _NUMBER, "stop_lon": _NUMBER, "parent_station": TEXT}
    rows, overlong, _ = archive.read("stops.txt", columns | {"location_type": _KIND})
    stops = by_id("stops.txt", rows, archive.reading.notes, ignoring="location_type")
    stops.columns = ["stop_id", "stop_name", "lat", "lon", "parent", "location_type"]
    return stops, {rows["stop_id"][row]: line for row, line in overlong.items()}


def repair_stops(stops: pd.DataFrame, overlong: dict[str, int], calls: Calls, usable: Array, notes: Notes) -> None:
    """Warn of faulty positions and parents, and blank them. Refuse a position that a shifted row explains."""
    ids, lat, lon = (stops[name].to_numpy() for name in ("stop_id", "lat", "lon"))
    origin, destination, seconds = _some_hops(calls, usable, len(stops))
    placeholder = (lat == 0) & (lon == 0)
    bad = (abs(lat) > 90) | (abs(lon) > 180) | (np.isnan(lat) != np.isnan(lon))
    stops.loc[bad | placeholder, ["lat", "lon"]] = np.nan
    points = geography.points(stops["lat"], stops["lon"])

    # Of a hop that no vehicle could make, blame the end that lies further from the middle of the feed.
    hasty = geography.metres(points[origin], points[destination]) > _TOP_SPEED * (seconds + _SLACK)
    out = np.linalg.norm(points - pd.DataFrame(points).median().to_numpy(), axis=1)
    far = np.unique(np.where(out[origin] > out[destination], origin, destination)[hasty])
    if shifted := [stop for stop in (*ids[far], *ids[bad]) if stop in overlong]:
        raise EsdgError(
            f"stops.txt line {overlong[shifted[0]]} has more fields than the header, and stop {quoted(shifted[0])} "
            f"a position that cannot be right. {QUOTE_IT}"
        )
    served = np.isin(np.arange(len(stops)), np.append(origin, destination))
    for kind, faulty in (("bad_position", ids[bad | placeholder & served]), ("far_stop", ids[far])):
        notes.warn_of(kind, faulty, lambda stop: f"stop {quoted(stop)} in stops.txt")
    _check_parents(stops, points, served, notes)


def _check_parents(stops: pd.DataFrame, points: Array, served: Array, notes: Notes) -> None:
    """Many feeds leave out their stations. A parent that is none still joins stops that all lie close together."""
    kind, parent = stops["location_type"], stops["parent"]
    unmarked = (kind == delimited.BLANK) & ~served & (kind != STATION).all()
    stations = stops["stop_id"][(kind == STATION) | unmarked]
    groups = pd.DataFrame(points).groupby(parent)
    apart = ~(np.linalg.norm(groups.transform("max") - groups.transform("min"), axis=1) <= STATION_METRES)
    orphan = ~parent.isin(["", *stations]) & ~kind.isin(PARTS_OF_PARENT) & apart
    notes.warn_of("unknown_parent", parent[orphan], lambda text: f"parent_station {quoted(text)}")
    notes.check_references("stops.txt", "parent_station", parent[~orphan], "stops.txt", stops["stop_id"].tolist())
    stops.loc[orphan, "parent"] = ""


def _some_hops(calls: Calls, usable: Array, stops: int) -> tuple[Array, Array, Array]:
    """Return the ends and the seconds of one hop out of each stop, and of one into it."""
    goes_on = np.repeat(usable, np.diff(calls.first))
    goes_on[calls.first[1:][usable] - 1] = False
    hops, chosen = np.flatnonzero(goes_on), np.full((2, stops), -1)
    chosen[0, calls.stop[hops]] = chosen[1, calls.stop[1:][hops]] = hops
    hops = chosen[chosen >= 0]
    return calls.stop[hops], calls.stop[hops + 1], calls.arrival[hops + 1] - calls.departure[hops]
