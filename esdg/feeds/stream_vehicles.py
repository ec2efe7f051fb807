"""The columns of the parquet stream that say which vehicle makes each connection. See docs/formats.md."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from esdg.support.arrays import Array, changes, group_offsets, owners, stable_order
from esdg.timetable.headways import Headways
from esdg.timetable.tables import TRIP_COLUMNS, Timetable
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Vehicles, breaks

_EACH_ROW = ["vehicle", "can_board", "can_alight"]
_FIRST_ROW = [*TRIP_COLUMNS, "continues_as"]
COLUMNS = [*_EACH_ROW, *_FIRST_ROW]
_OF_HEADWAYS = ["headway_s", "slack_s", "line"]
"""These too are on a vehicle's first row, in a stream that has any vehicle with a headway."""


def columns_of(timetable: Timetable) -> Callable[[Array], dict[str, pa.Array]]:
    """Return a function from some of the timetable's connections to their columns."""
    vehicles = timetable.vehicles
    if not len(vehicles.trip):
        return lambda rows: {}
    vehicle, restriction = owners(vehicles.first), vehicles.restrictions(int(vehicles.first[-1]))
    described = {name: pa.array(timetable.trips[name], pa.string()).take(vehicles.trip) for name in TRIP_COLUMNS}
    first_onward = group_offsets(vehicles.from_vehicle, len(vehicles.trip)).astype(np.int32)
    described["continues_as"] = pa.ListArray.from_arrays(first_onward, vehicles.to_vehicle)
    if len(timetable.headways.seconds):
        described |= zip(_OF_HEADWAYS, map(pa.array, timetable.headways), strict=True)

    def columns(rows: Array) -> dict[str, pa.Array]:
        each = vehicle[rows], restriction[rows] & NO_BOARDING == 0, restriction[rows] & NO_ALIGHTING == 0
        opening = pa.array(each[0], mask=vehicles.first[each[0]] != rows)
        return dict(zip(_EACH_ROW, each, strict=True)) | {name: all_.take(opening) for name, all_ in described.items()}

    return columns


def restore(timetable: Timetable, file: pq.ParquetFile, written: int) -> None:
    """Put a timetable that was read from the file into riding order, and give it its vehicles and trips.

    If rows have been taken out since it was `written`, a vehicle ends at each gap, and none continues.
    """
    each, edges = file.read(_EACH_ROW), timetable.connections
    number = each["vehicle"].cast(pa.uint32()).to_numpy()
    order = stable_order(number, edges.departure, edges.arrival > edges.departure)
    timetable.connections = edges = edges.take(order)
    boards, alights = (each[name].cast(pa.bool_()).fill_null(True).to_numpy() for name in _EACH_ROW[1:])
    restriction = (~boards * np.uint8(NO_BOARDING) | ~alights * np.uint8(NO_ALIGHTING))[order]
    first = np.union1d(np.flatnonzero(changes(number[order])), breaks(edges))
    number = number[order[first]]

    of_headways = _OF_HEADWAYS if set(_OF_HEADWAYS) <= set(file.schema_arrow.names) else []
    batches = file.iter_batches(columns=["vehicle", *_FIRST_ROW, *of_headways])
    described = pa.Table.from_batches([batch.filter(batch["trip_id"].is_valid()) for batch in batches])
    described = described.take(pc.index_in(pa.array(number), described["vehicle"].cast(pa.uint32()).combine_chunks()))
    names = {name: described[name].cast(pa.string()).fill_null("") for name in TRIP_COLUMNS}
    ids = names["trip_id"].combine_chunks().dictionary_encode().indices.to_numpy()
    _, rows, trip = np.unique(ids, return_index=True, return_inverse=True)
    timetable.trips = {name: column.take(rows).to_pylist() for name, column in names.items()}

    whole = len(order) == written and np.array_equal(number, np.arange(len(number)))
    onward = described["continues_as"].combine_chunks()[: len(number) * whole]
    links = (column.to_numpy().astype(np.uint32) for column in (onward.value_parent_indices(), onward.flatten()))
    bounds = np.append(first, len(order)).astype(np.uint32)
    timetable.vehicles = Vehicles(bounds, trip.astype(np.uint32), restriction[: len(order) * restriction.any()], *links)
    if not timetable.vehicles.is_safe(edges):
        raise ValueError("a vehicle continues as one that it cannot meet")
    if of_headways:
        columns = (described[name].cast(pa.uint32()).fill_null(0).to_numpy() for name in of_headways)
        timetable.headways = Headways.of(*columns)
    if not timetable.headways.is_safe(len(trip)):
        raise ValueError("a vehicle has more slack than its headway")
