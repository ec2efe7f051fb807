"""Reading and writing edge files, which list a timetable's connections. docs/reference/formats.md has the formats.

CSV and the .txt format of the paper's authors hold only connections. Our parquet file, called the stream, also holds
the vehicles in further columns, and the stops and rules in its metadata. Temporal edge lists and event lists have
readers of their own.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from esdg.feeds import delimited, events, temporal
from esdg.feeds.delimited import Column, read_columns
from esdg.feeds.edge_text import edge_ending, read_counted, unpacked
from esdg.feeds.limits import Limits
from esdg.feeds.text import Reading, TextFile, read_blocks
from esdg.support.arrays import Array, group_offsets, owners, stable_order, starts_of_runs
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import check_writable, head, replacing
from esdg.support.tabular import check_table_path, from_cell, parquet_mark, write_table
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.model import TRIP_COLUMNS, Timetable, bare_stops, check_rules, check_stops
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, THROUGH_HOP, Headways, Vehicles, breaks

STREAM_VERSION = 5
"""The version of the parquet stream that is written. Every earlier one is read too."""

_CONNECTION_COLUMNS = ("from_stop_id", "to_stop_id", "departure_s", "arrival_s")
# The parquet stream's further columns. The last two groups are filled only on a vehicle's first row, and the last is
# there only if some vehicle has a headway.
_HOP_COLUMNS = ["vehicle", "can_board", "can_alight"]
_VEHICLE_COLUMNS = [*TRIP_COLUMNS, "continues_as"]
_HEADWAY_COLUMNS = ["headway_s", "slack_s", "line"]
_THROUGH_HOP_COLUMN = "is_through_hop"
"""This column is there only if the stream has a through hop."""

_TXT_START = re.compile(rb"\d+ \d+\n\d+ \d+ \d+ \d+\n")
_BLOCK = 1 << 20
"""The number of rows that are read or written at a time."""
_MOST_STOPS = 10**7


def read_edges(path: Path, reading: Reading, ending: str | None = None) -> Timetable:
    """Read an edge file in the format that `ending` names, by default the path's own."""
    ending = ending or edge_ending(path.name) or ""
    timetable = _read_parquet(path, reading.limits) if ending == ".parquet" else _read_text(path, ending, reading)
    if not len(timetable.connections.origin):
        raise EsdgError(f"{path} holds no connection")
    timetable.about = {"source": path.name, "warnings": reading.notes.warnings} | timetable.about
    return timetable


def write_edges(timetable: Timetable, path: Path) -> None:
    """Write every connection, in order of departure and then arrival, in the format that the path's ending names."""
    connections = timetable.connections
    order = stable_order(connections.departure, connections.arrival - connections.departure)
    blocks = [order[start : start + _BLOCK] for start in range(0, len(order), _BLOCK)]
    if path.suffix.lower() == ".txt":
        _write_txt(map(connections.take, blocks), f"{timetable.stop_count} {len(order)}\n", path)
        return
    stop_ids = pa.array(timetable.stops["stop_id"][: timetable.stop_count], pa.string())
    has_vehicles = path.suffix.lower() == ".parquet" and len(timetable.vehicles.trip) > 0
    vehicle_columns = _vehicle_columns(timetable) if has_vehicles else None

    def table(rows: Array) -> pa.Table:
        hops = connections.take(rows)
        origin = pa.DictionaryArray.from_arrays(hops.origin.view(np.int32), stop_ids)
        destination = pa.DictionaryArray.from_arrays(hops.destination.view(np.int32), stop_ids)
        columns = dict(zip(_CONNECTION_COLUMNS, [origin, destination, hops.departure, hops.arrival], strict=True))
        if vehicle_columns:
            columns |= vehicle_columns(rows)
        return pa.table(columns)

    mark = {"format": "connections", "version": STREAM_VERSION, "stop_count": timetable.stop_count, "rows": len(order)}
    tables = {name: getattr(timetable, name) for name in ("stops", "transfers", "pathways", "about")}
    write_table(map(table, blocks), path, mark | tables)


def check_edges_path(path: Path) -> None:
    """Refuse a path that `write_edges` may not replace."""
    if path.suffix.lower() == ".txt":
        check_writable(path, _is_our_txt)
    else:
        check_table_path(path, _CONNECTION_COLUMNS, {"format": "connections"})


def _read_text(path: Path, ending: str, reading: Reading) -> Timetable:
    """Read any of the text formats, which are told apart by their first lines, and then by the ending."""
    with unpacked(path, ending) as file, closing(read_blocks(file, Reading(reading.limits).for_ascii())) as blocks:
        start = next(blocks, "")
        if events.is_event_list(start):
            blocks.close()
            return events.read_events(file, reading)
        if timetable := temporal.read_temporal(path, ending, chain([start], blocks), reading.limits):
            return timetable
    return _read_csv(path, reading) if ending == ".csv" else _read_txt(path, reading.limits)


def _read_txt(path: Path, limits: Limits) -> Timetable:
    (stop_count, _), rows = read_counted(path, "stops connections", "from to departure duration", limits)
    if stop_count > _MOST_STOPS:
        raise EsdgError(f"{path} line 1: {stop_count:,} stops exceed the limit of {_MOST_STOPS:,}")
    origin, destination, departure, duration = rows.T
    is_unknown = np.maximum(origin, destination) >= stop_count
    _refuse_rows(path, is_unknown, f"stop numbers must lie below the {stop_count} of line 1")
    connections = _checked_connections(path, origin, destination, departure, departure + duration)
    return Timetable(stop_count, bare_stops([str(stop) for stop in range(stop_count)]), connections)


def _read_csv(path: Path, reading: Reading) -> Timetable:
    stop_codes = delimited.Codes()
    stop = Column(lambda text: stop_codes[from_cell(delimited.identifier(text))], np.uint32)
    time = Column(delimited.seconds, np.int32)
    wanted = dict(zip(_CONNECTION_COLUMNS, (stop, stop, time, time), strict=True))
    columns = read_columns(TextFile.on_disk(path), wanted, reading).columns
    reading.limits.check_connections(len(columns["arrival_s"]), str(path))
    return _bare_timetable(path, stop_codes, *columns.values())


def _read_parquet(path: Path, limits: Limits) -> Timetable:
    """Read our own stream, or any parquet file with the four columns of connections.

    The stops and rules in a stream's metadata are dropped if someone has added rows that name other stops.
    """
    try:
        mark = parquet_mark(path)
        if mark.get("version", 1) > STREAM_VERSION:
            raise EsdgError(f"{path} has the newer format version {mark['version']}. Upgrade esdg to read it.")
        known_stops = mark["stops"]["stop_id"][: mark["stop_count"]] if "stops" in mark else []
        stop_codes = delimited.Codes(known_stops)
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            names = file.schema_arrow.names
            if missing := [name for name in _CONNECTION_COLUMNS if name not in names]:
                raise EsdgError(f"{path} has no column {' or '.join(missing)}")
            limits.check_connections(file.metadata.num_rows, str(path))
            columns = [_parquet_column(path, file, name, stop_codes) for name in _CONNECTION_COLUMNS]
            if not known_stops or len(stop_codes) != len(known_stops):
                timetable = _bare_timetable(path, stop_codes, *columns)
            else:
                check_stops(mark["stops"], mark["stop_count"])
                rules = {name: mark.get(name, {}) for name in ("transfers", "pathways")}
                check_rules(**rules)
                timetable = Timetable(
                    len(known_stops),
                    mark["stops"],
                    _checked_connections(path, *columns),
                    **rules,
                    about=dict(mark["about"]),
                )
            del columns
            if file.metadata.num_rows and {*_HOP_COLUMNS, *_VEHICLE_COLUMNS} <= set(names):
                _restore_vehicles(timetable, file, mark.get("rows", -1))
        return timetable
    except EsdgError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise EsdgError(f"{path} is not a readable parquet edge file ({quoted(error, 200)})") from error


def _parquet_column(path: Path, file: pq.ParquetFile, name: str, stop_codes: delimited.Codes) -> Array:
    """Return a column of stop ids as their codes, or one of times as whole seconds."""
    parts = [np.zeros(0, np.uint32)]
    for batch in file.iter_batches(_BLOCK, columns=[name]):
        cells = batch[name]
        if cells.null_count:
            raise EsdgError(f"{path}: the column {name} has missing values")
        if name.endswith("_id"):
            coded = pc.dictionary_encode(cells.cast(pa.string()))
            codes = np.array([stop_codes[text] for text in coded.dictionary.to_pylist()], np.uint32)
            parts.append(codes[coded.indices])
        elif pa.types.is_temporal(cells.type):
            raise EsdgError(f"{path}: the column {name} must hold whole seconds, not {cells.type}")
        else:
            parts.append(cells.cast(pa.int64()).to_numpy())
    return np.concatenate(parts)


def _restore_vehicles(timetable: Timetable, file: pq.ParquetFile, written_rows: int) -> None:
    """Put a timetable that was read from a parquet stream into riding order, and give it its vehicles and trips.

    If rows have been taken out since the file was written, a vehicle ends at each gap, and none continues as another.
    """
    hop_table = file.read(_HOP_COLUMNS)
    hops = timetable.connections
    stored_vehicle = hop_table["vehicle"].cast(pa.uint32()).to_numpy()
    order = stable_order(stored_vehicle, hops.departure, hops.arrival > hops.departure)
    hops = hops.take(order)
    timetable.connections = hops
    can_board = hop_table["can_board"].cast(pa.bool_()).fill_null(True).to_numpy()
    can_alight = hop_table["can_alight"].cast(pa.bool_()).fill_null(True).to_numpy()
    restriction = (~can_board * np.uint8(NO_BOARDING) | ~can_alight * np.uint8(NO_ALIGHTING))[order]
    if _THROUGH_HOP_COLUMN in file.schema_arrow.names:
        is_through_hop = file.read([_THROUGH_HOP_COLUMN])[0].cast(pa.bool_()).fill_null(False).to_numpy()
        restriction |= is_through_hop[order] * np.uint8(THROUGH_HOP)
    if not restriction.any():
        restriction = restriction[:0]
    first_hop = np.union1d(np.flatnonzero(starts_of_runs(stored_vehicle[order])), breaks(hops))
    stored_vehicle = stored_vehicle[order[first_hop]]  # from here on, an entry for each vehicle

    has_headways = set(_HEADWAY_COLUMNS) <= set(file.schema_arrow.names)
    batches = file.iter_batches(columns=["vehicle", *_VEHICLE_COLUMNS, *(_HEADWAY_COLUMNS if has_headways else [])])
    first_rows = pa.Table.from_batches([batch.filter(batch["trip_id"].is_valid()) for batch in batches])
    listed_vehicles = first_rows["vehicle"].cast(pa.uint32()).combine_chunks()
    vehicle_table = first_rows.take(pc.index_in(pa.array(stored_vehicle), listed_vehicles))
    trip_columns = {name: vehicle_table[name].cast(pa.string()).fill_null("") for name in TRIP_COLUMNS}
    trip_codes = trip_columns["trip_id"].combine_chunks().dictionary_encode().indices.to_numpy()
    _, vehicle_of_trip, trip = np.unique(trip_codes, return_index=True, return_inverse=True)
    timetable.trips = {name: column.take(vehicle_of_trip).to_pylist() for name, column in trip_columns.items()}

    continues_as = vehicle_table["continues_as"].combine_chunks()
    is_intact = len(order) == written_rows and np.array_equal(stored_vehicle, np.arange(len(stored_vehicle)))
    if not is_intact:
        continues_as = continues_as[:0]
    timetable.vehicles = Vehicles(
        np.append(first_hop, len(order)).astype(np.uint32),
        trip.astype(np.uint32),
        restriction,
        continues_as.value_parent_indices().to_numpy().astype(np.uint32),
        continues_as.flatten().to_numpy().astype(np.uint32),
    )
    if not timetable.vehicles.is_safe(hops):
        raise ValueError("a vehicle continues as one that it cannot meet")
    if has_headways:
        columns = [vehicle_table[name].cast(pa.uint32()).fill_null(0).to_numpy() for name in _HEADWAY_COLUMNS]
        timetable.headways = Headways.of(*columns)
    if not timetable.headways.is_safe(len(trip)):
        raise ValueError("a vehicle has more slack than its headway")


def _bare_timetable(
    path: Path, stop_codes: delimited.Codes, origin: Array, destination: Array, departure: Array, arrival: Array
) -> Timetable:
    """Return a timetable of connections alone, whose stops are numbered in order of id."""
    ids = sorted(stop_codes)
    stop_of_code = np.argsort([stop_codes[text] for text in ids]).astype(np.uint32)
    connections = _checked_connections(path, stop_of_code[origin], stop_of_code[destination], departure, arrival)
    return Timetable(len(ids), bare_stops(ids), connections)


def _checked_connections(
    path: Path, origin: Array, destination: Array, departure: Array, arrival: Array
) -> Connections:
    _refuse_rows(path, (departure < 0) | (arrival > LATEST), f"times must lie between 0 and {LATEST:,} seconds")
    _refuse_rows(path, arrival < departure, "it arrives before it departs")
    return Connections.of(origin, destination, departure, arrival)


def _refuse_rows(path: Path, is_wrong: Array, cause: str) -> None:
    """Raise an error that names the first wrong connection, if there is any."""
    if is_wrong.any():
        raise EsdgError(f"{path} connection {np.argmax(is_wrong) + 1}: {cause}")


def _vehicle_columns(timetable: Timetable) -> Callable[[Array], dict[str, pa.Array]]:
    """Return a function from some of the timetable's connections to their further columns in the parquet stream."""
    vehicles = timetable.vehicles
    vehicle_of_hop = owners(vehicles.first)
    restriction = vehicles.restrictions(int(vehicles.first[-1]))
    is_through_hop = restriction & THROUGH_HOP > 0
    by_hop = {"can_board": restriction & NO_BOARDING == 0, "can_alight": restriction & NO_ALIGHTING == 0}
    if is_through_hop.any():
        by_hop[_THROUGH_HOP_COLUMN] = is_through_hop
    by_vehicle = {name: pa.array(timetable.trips[name], pa.string()).take(vehicles.trip) for name in TRIP_COLUMNS}
    first_continuation = group_offsets(vehicles.from_vehicle, len(vehicles.trip)).astype(np.int32)
    by_vehicle["continues_as"] = pa.ListArray.from_arrays(first_continuation, vehicles.to_vehicle)
    if len(timetable.headways.seconds):
        by_vehicle |= zip(_HEADWAY_COLUMNS, map(pa.array, timetable.headways), strict=True)

    def columns(rows: Array) -> dict[str, pa.Array]:
        vehicle = vehicle_of_hop[rows]
        vehicle_on_first_row = pa.array(vehicle, mask=vehicles.first[vehicle] != rows)
        return {
            "vehicle": vehicle,
            **{name: column[rows] for name, column in by_hop.items()},
            **{name: column.take(vehicle_on_first_row) for name, column in by_vehicle.items()},
        }

    return columns


def _write_txt(blocks: Iterator[Connections], header: str, path: Path) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with replacing(path, _is_our_txt) as temporary, temporary.open("wb") as file:
        file.write(header.encode())
        for hops in blocks:
            columns = [hops.origin, hops.destination, hops.departure, hops.arrival - hops.departure]
            pyarrow.csv.write_csv(pa.table(columns, _CONNECTION_COLUMNS), file, options)


def _is_our_txt(path: Path) -> bool:
    """Return whether a file starts as `_write_txt` would start it, and so may be replaced."""
    return bool(_TXT_START.match(head(path)))
