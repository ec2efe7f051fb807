"""Inputs for the calls that the tools time: stops, points, and a feed that ferrobus can read."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esdg import Network
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
from esdg.support.arrays import owners
from esdg.support.times import DAY, format_time
from esdg.timetable.contents import FileContents

COPIES = 10
_SCATTER_DEGREES = 0.0015
"""How far the copies of a point may lie from it."""


def read_points(path: Path) -> pd.DataFrame:
    """Return the id, lat and lon of each point in a file."""
    found = Points.of(Sheet.read(path))
    return pd.DataFrame({"id": list(map(str, found.ids)), "lat": found.lat, "lon": found.lon})


def scattered(points: pd.DataFrame) -> pd.DataFrame:
    """Return ten synthetic points around each of some given ones."""
    more = pd.concat([points] * COPIES, ignore_index=True)
    more[["lat", "lon"]] += np.random.default_rng(1).uniform(-_SCATTER_DEGREES, _SCATTER_DEGREES, (len(more), 2))
    return more.assign(id=more.index)


def stop_ids(network: Path) -> list[str]:
    """Return the ids of the stops, without the stations."""
    stops = Network.load(network).stops()
    return sorted(set(stops["stop_id"]) - set(stops["station"]))


def stops_of_the_day(network: Path) -> list[str]:
    """Return the ids of the stops with a hop before midnight, which a release that holds no night serves too."""
    contents = FileContents(network)
    hops = contents.connections
    by_day = hops.departure < DAY
    return sorted(contents.stops["stop_id"][stop] for stop in np.union1d(hops.origin[by_day], hops.destination[by_day]))


def write_filled_feed(network: Path, folder: Path) -> None:
    """Write the day's timetable as a feed with a time at every stop, as ferrobus reads no other."""
    contents = FileContents(network)
    edges = contents.connections
    count = contents.stop_count
    day = contents.about["date"].replace("-", "")
    first = contents.vehicles.first.astype(np.int64)
    starts = first[:-1]
    ends = first[1:]
    vehicle = owners(first)
    # A vehicle has one more stop time than it has connections.
    arrival = np.insert(edges.arrival, starts, edges.departure[starts])
    departure = np.insert(edges.departure, ends, edges.arrival[ends - 1])
    trip = np.insert(vehicle, ends, vehicle[ends - 1])
    stop = np.insert(edges.origin, ends, edges.destination[ends - 1])
    # A route for each sequence of stops, which is the grouping that RAPTOR needs.
    route = pd.factorize(pd.Series(stop).groupby(trip).agg(tuple))[0]
    week = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), 1)
    tables: dict[str, dict[str, Any]] = {
        "stops": {
            "stop_id": range(count),
            "stop_lat": contents.stops["lat"][:count],
            "stop_lon": contents.stops["lon"][:count],
        },
        "routes": {"route_id": np.unique(route), "route_type": 3},
        "trips": {"route_id": route, "service_id": "day", "trip_id": range(len(route))},
        "calendar": {"service_id": ["day"], **week, "start_date": day, "end_date": day},
        "stop_times": {
            "trip_id": trip,
            "arrival_time": list(map(format_time, arrival.tolist())),
            "departure_time": list(map(format_time, departure.tolist())),
            "stop_id": stop,
            "stop_sequence": range(len(stop)),
        },
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.txt", index=False)
