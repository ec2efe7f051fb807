"""What the small files of a feed share, and its trips and routes."""

from contextlib import suppress

import numpy as np
import pandas as pd

from esdg.feeds import values
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.notes import Notes
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table

SYNTHETIC_PUBLISHER = "esdg synthetic timetable generator"
ID, TEXT = Column(values.identifier), Column(required=False)
CONTINUOUS = dict.fromkeys(
    ("continuous_pickup", "continuous_drop_off"), Column(lambda text: values.choice(text or "1") != 1, bool, False)
)
"""The columns of routes.txt and stop_times.txt that let riders on or off between stops."""


def read_trips(archive: Archive) -> pd.DataFrame:
    """Return the trips in order of id, with their routes' names and types."""
    columns = {"trip_id": ID, "service_id": Column(), "route_id": TEXT, "trip_headsign": TEXT, "block_id": TEXT}
    trips = by_id("trips.txt", archive.read("trips.txt", columns).columns, archive.reading.notes, ignoring="block_id")
    if trips.empty:
        raise EsdgError("trips.txt has no rows, so the feed has no connection")
    described = dict.fromkeys(("route_short_name", "route_long_name", "route_type"), TEXT)
    routes = archive.read("routes.txt", {"route_id": Column(), **described, **CONTINUOUS}).columns
    for name in CONTINUOUS:
        archive.reading.notes.ignore(name, trips["route_id"].isin(routes["route_id"][routes.pop(name)]).any())
    names = {route: (short or long, kind) for route, short, long, kind in zip(*routes.values(), strict=True)}
    if "routes.txt" in archive.files:
        archive.reading.notes.check_references("trips.txt", "route_id", trips["route_id"].tolist(), "routes.txt", names)
    trips[["route_name", "route_type"]] = [names.get(route, ("", "")) for route in trips["route_id"].tolist()]
    return trips.rename(columns={"trip_headsign": "headsign"})


def read_rules(archive: Archive, name: str, columns: dict[str, Column]) -> pd.DataFrame:
    """Return the rows of a file that no connection depends on, so that a fault in it is only a warning."""
    try:
        return pd.DataFrame(archive.read(name, columns).columns)
    except EsdgError as error:
        if archive.reading.notes.strict:
            raise
        archive.reading.notes.warn("unread_transfers", 1, str(error))
        return pd.DataFrame({key: np.zeros(0, column.dtype) for key, column in columns.items()})


def is_synthetic(archive: Archive) -> bool:
    with suppress(EsdgError):  # a feed can do without this file
        return SYNTHETIC_PUBLISHER in mentioned(archive, "feed_info.txt", "feed_publisher_name")
    return False


def mentioned(archive: Archive, name: str, column: str) -> list[str]:
    return list(filter(None, archive.read(name, {column: TEXT}, archive.reading.for_ascii()).columns[column].tolist()))


def as_table(frame: pd.DataFrame) -> Table:
    return {str(name): column.astype(object).where(column.notna(), None).tolist() for name, column in frame.items()}


def by_id(name: str, rows: dict[str, Array], notes: Notes, ignoring: str) -> pd.DataFrame:
    """Return a row for each id, in order. Rows that differ only in the column `ignoring` are the same."""
    key = next(iter(rows))
    frame = pd.DataFrame(rows).drop_duplicates([column for column in rows if column != ignoring])
    repeated = frame[key].duplicated()
    notes.warn_of("repeated_id", frame[key][repeated], lambda text: f"{key} {quoted(text)} in {name}")
    return frame[~repeated].sort_values(key, ignore_index=True)
