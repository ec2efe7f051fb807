"""Edge files: connections as the authors' .txt or as CSV, or with their vehicles and rules as parquet.

The columns of the parquet stream that say which vehicle makes each connection. See docs/formats.md.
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
from esdg.support.arrays import Array, changes, group_offsets, owners, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import check_writable, head, replacing
from esdg.support.tabular import check_table_path, from_cell, parquet_mark, write_table
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.model import TRIP_COLUMNS, Timetable, bare_stops, check_rules, check_stops
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Headways, Vehicles, breaks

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


STREAM_VERSION = 4

_COLUMNS = ("from_stop_id", "to_stop_id", "departure_s", "arrival_s")
_TXT_START = re.compile(rb"\d+ \d+\n\d+ \d+ \d+ \d+\n")
_BLOCK = 1 << 20
_MOST_STOPS = 10**7


def read_edges(path: Path, reading: Reading, ending: str | None = None) -> Timetable:
    """Read the format that `ending` names, by default the path's own."""
    ending = ending or edge_ending(path.name) or ""
    timetable = _read_parquet(path, reading.limits) if ending == ".parquet" else _read_text(path, ending, reading)
    if not len(timetable.connections.origin):
        raise EsdgError(f"{path} holds no connection")
    timetable.about = {"source": path.name, "warnings": reading.notes.warnings} | timetable.about
    return timetable


def check_edges_path(path: Path) -> None:
    """Refuse a path that `write_edges` may not replace."""
    if path.suffix.lower() == ".txt":
        check_writable(path, _is_our_txt)
    else:
        check_table_path(path, _COLUMNS, {"format": "connections"})


def write_edges(timetable: Timetable, path: Path) -> None:
    """Write every connection, in order of departure and then arrival."""
    edges = timetable.connections
    order = stable_order(edges.departure, edges.arrival - edges.departure)
    blocks = [order[at : at + _BLOCK] for at in range(0, len(order), _BLOCK)]
    if path.suffix.lower() == ".txt":
        _write_txt(map(edges.take, blocks), f"{timetable.stop_count} {len(order)}\n", path)
        return
    ids = pa.array(timetable.stops["stop_id"][: timetable.stop_count], pa.string())
    more = columns_of(timetable) if path.suffix.lower() == ".parquet" else lambda rows: {}

    def table(rows: Array) -> pa.Table:
        block = edges.take(rows)
        ends = [pa.DictionaryArray.from_arrays(column.view(np.int32), ids) for column in block[:2]]
        return pa.table(dict(zip(_COLUMNS, [*ends, *block[2:]], strict=True)) | more(rows))

    mark = {"format": "connections", "version": STREAM_VERSION, "stop_count": timetable.stop_count, "rows": len(order)}
    tables = {name: getattr(timetable, name) for name in ("stops", "transfers", "pathways", "about")}
    write_table(map(table, blocks), path, mark | tables)


def _is_our_txt(path: Path) -> bool:
    return bool(_TXT_START.match(head(path)))


def _write_txt(blocks: Iterator[Connections], header: str, path: Path) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with replacing(path, _is_our_txt) as temporary, temporary.open("wb") as file:
        file.write(header.encode())
        for block in blocks:
            columns = [*block[:3], block.arrival - block.departure]
            pyarrow.csv.write_csv(pa.table(columns, _COLUMNS), file, options)


def _read_text(path: Path, ending: str, reading: Reading) -> Timetable:
    """Tell the formats apart by their first lines, and then by the ending."""
    with unpacked(path, ending) as file, closing(read_blocks(file, Reading(reading.limits).for_ascii())) as blocks:
        start = next(blocks, "")
        if events.is_event_list(start):
            blocks.close()
            return events.read_events(file, reading)
        if timetable := temporal.read_temporal(path, ending, chain([start], blocks), reading.limits):
            return timetable
    return _read_csv(path, reading) if ending == ".csv" else _read_txt(path, reading.limits)


def _read_txt(path: Path, limits: Limits) -> Timetable:
    (stops, _), rows = read_counted(path, "stops connections", "from to departure duration", limits)
    if stops > _MOST_STOPS:
        raise EsdgError(f"{path} line 1: {stops:,} stops exceed the limit of {_MOST_STOPS:,}")
    origin, destination, departure, duration = rows.T
    _refuse(path, np.maximum(origin, destination) >= stops, f"stop numbers must lie below the {stops} of line 1")
    connections = _checked(path, origin, destination, departure, departure + duration)
    return Timetable(stops, bare_stops([str(stop) for stop in range(stops)]), connections)


def _read_csv(path: Path, reading: Reading) -> Timetable:
    codes = delimited.Codes()
    stop = Column(lambda text: codes[from_cell(delimited.identifier(text))], np.uint32)
    time = Column(delimited.seconds, np.int32)
    wanted = dict(zip(_COLUMNS, (stop, stop, time, time), strict=True))
    columns = read_columns(TextFile.on_disk(path), wanted, reading).columns
    reading.limits.check_connections(len(columns["arrival_s"]), str(path))
    return _numbered(path, codes, *columns.values())


def _read_parquet(path: Path, limits: Limits) -> Timetable:
    try:
        mark = parquet_mark(path)
        if mark.get("version", 1) > STREAM_VERSION:
            raise EsdgError(f"{path} has the newer format version {mark['version']}. Upgrade esdg to read it.")
        known = mark["stops"]["stop_id"][: mark["stop_count"]] if "stops" in mark else []
        codes = delimited.Codes(known)
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            if missing := [name for name in _COLUMNS if name not in file.schema_arrow.names]:
                raise EsdgError(f"{path} has no column {' or '.join(missing)}")
            limits.check_connections(file.metadata.num_rows, str(path))
            columns = [np.concatenate(list(_parquet_blocks(path, file, name, codes))) for name in _COLUMNS]
            if not known or len(codes) != len(known):
                timetable = _numbered(path, codes, *columns)
            else:
                check_stops(mark["stops"], mark["stop_count"])
                rules = {name: mark.get(name, {}) for name in ("transfers", "pathways")}
                check_rules(**rules)
                connections, about = _checked(path, *columns), dict(mark["about"])
                timetable = Timetable(len(known), mark["stops"], connections, **rules, about=about)
            del columns
            if file.metadata.num_rows and set(COLUMNS) <= set(file.schema_arrow.names):
                restore(timetable, file, mark.get("rows", -1))
        return timetable
    except EsdgError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise EsdgError(f"{path} is not a readable parquet edge file ({quoted(error, 200)})") from error


def _parquet_blocks(path: Path, file: pq.ParquetFile, name: str, codes: delimited.Codes) -> Iterator[Array]:
    yield np.zeros(0, np.uint32)
    for column in (batch[name] for batch in file.iter_batches(_BLOCK, columns=[name])):
        if column.null_count:
            raise EsdgError(f"{path}: the column {name} has missing values")
        if name.endswith("_id"):
            coded = pc.dictionary_encode(column.cast(pa.string()))
            yield np.array([codes[text] for text in coded.dictionary.to_pylist()], np.uint32)[coded.indices]
        elif pa.types.is_temporal(column.type):
            raise EsdgError(f"{path}: the column {name} must hold whole seconds, not {column.type}")
        else:
            yield column.cast(pa.int64()).to_numpy()


def _numbered(path: Path, codes: delimited.Codes, origin: Array, destination: Array, *times: Array) -> Timetable:
    """Return a timetable whose stops are numbered in order of id."""
    ids = sorted(codes)
    place = np.argsort([codes[text] for text in ids]).astype(np.uint32)
    return Timetable(len(ids), bare_stops(ids), _checked(path, place[origin], place[destination], *times))


def _checked(path: Path, origin: Array, destination: Array, departure: Array, arrival: Array) -> Connections:
    _refuse(path, (departure < 0) | (arrival > LATEST), f"times must lie between 0 and {LATEST:,} seconds")
    _refuse(path, arrival < departure, "it arrives before it departs")
    return Connections.of(origin, destination, departure, arrival)


def _refuse(path: Path, wrong: Array, cause: str) -> None:
    if wrong.any():
        raise EsdgError(f"{path} connection {np.argmax(wrong) + 1}: {cause}")
