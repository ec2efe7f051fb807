"""The tables of a frozen instance: making them from a track, and reading a timetable back from them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from esdg.benchmark.frozen.manifest import joint_digest, table_digest
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import Problem
from esdg.routing.instance import Instance, Positions
from esdg.support.arrays import Array, group_offsets, offsets, owners, stable_order
from esdg.support.errors import EsdgError
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Vehicles

_TIMETABLE = ("stops", "connections", "vehicles", "continuations", "footpaths")


def timetable_tables(track: Track) -> Iterator[tuple[str, pa.Table]]:
    """Yield each table of a track's timetable, with its name."""
    instance = track.instance()
    vehicles = instance.vehicles
    paths = instance.footpaths
    yield "stops", _stops(instance, track.contents.stops["stop_id"])
    yield "connections", _connections(instance)
    yield "vehicles", _vehicles(vehicles, track.contents.timetable.trips)
    yield "continuations", _numbers(from_vehicle=vehicles.from_vehicle, to_vehicle=vehicles.to_vehicle)
    yield "footpaths", _numbers(origin=owners(paths.first_path), destination=paths.stop, seconds=paths.seconds)


def _stops(instance: Instance, stop_ids: list[str]) -> pa.Table:
    stands_for = instance.stands_for
    change_seconds = instance.footpaths.change_times(instance.min_change)
    table = _numbers(stop=np.arange(instance.stops), stands_for=stands_for, change_seconds=change_seconds)
    table = table.append_column("stop_id", pa.array(stop_ids, pa.string()).take(stands_for))
    for name, degrees in instance.positions._asdict().items():
        table = table.append_column(name, pa.array(degrees, mask=np.isnan(degrees)))
    return table


def _connections(instance: Instance) -> pa.Table:
    """Return the connections in the order in which plugins get them. Without trips, each is a vehicle of its own."""
    connections = instance.connections
    order = stable_order(connections.departure, connections.arrival)
    vehicle = owners(instance.vehicles.first)[order] if instance.has_trips else np.arange(len(order))
    barred = instance.vehicles.restrictions(len(order))[order]
    table = _numbers(**connections.take(order)._asdict(), vehicle=vehicle)
    table = table.append_column("can_board", pa.array(barred & NO_BOARDING == 0))
    return table.append_column("can_alight", pa.array(barred & NO_ALIGHTING == 0))


def _vehicles(vehicles: Vehicles, trips: Mapping[str, list[str]]) -> pa.Table:
    table = _numbers(vehicle=np.arange(len(vehicles.trip)))
    for name in ("trip_id", "route_id"):
        table = table.append_column(name, pa.array(trips.get(name, []), pa.string()).take(vehicles.trip))
    return table


def queries_table(problem: Problem, workload: Workload) -> pa.Table:
    """Return a list's queries, with the fields that their problem has."""
    columns = {field: getattr(workload, field) for field in problem.fields}
    if workload.dijkstra_rank is not None:
        columns["dijkstra_rank"] = workload.dijkstra_rank
    return _numbers(**columns)


def answers_table(problem: Problem, answers: Array) -> pa.Table:
    """Return a list of numbers for each query. An answer that consists of entries has only those that it uses."""
    is_kept = answers != UNREACHED if problem.most_entries > 1 else np.ones(answers.shape, bool)
    first = offsets(is_kept.sum(axis=1)).astype(np.int32)
    return pa.table({"answer": pa.ListArray.from_arrays(first, answers[is_kept])})


def _numbers(**columns: Array) -> pa.Table:
    return pa.table({name: column.astype(np.int32, copy=False) for name, column in columns.items()})


def timetable_digest(track: Track) -> str:
    """Return one digest for all the tables of a track's timetable."""
    return joint_digest({name: table_digest(table) for name, table in timetable_tables(track)})


def read_timetable(folder: Path, digest: str) -> tuple[Instance, list[str]]:
    """Return the timetable in a track's folder, and its stops' ids. It must have this `timetable_digest`."""
    tables = {name: _read(folder / f"{name}.parquet") for name in _TIMETABLE}
    if joint_digest({name: table_digest(table) for name, table in tables.items()}) != digest:
        raise EsdgError(f"{folder} now holds another timetable. Run the pipeline again.")
    stops = _columns(tables["stops"])
    hops = _columns(tables["connections"])
    paths = _columns(tables["footpaths"])
    stop_count = len(stops["stop"])

    order = stable_order(hops["vehicle"])
    connections = Connections.of(*(hops[name][order] for name in Connections._fields))
    vehicles = Vehicles()
    if count := tables["vehicles"].num_rows:
        barred = (~hops["can_board"] * np.uint8(NO_BOARDING) | ~hops["can_alight"] * np.uint8(NO_ALIGHTING))[order]
        continuations = [column.astype(np.uint32) for column in _columns(tables["continuations"]).values()]
        first = group_offsets(hops["vehicle"][order], count)
        vehicles = Vehicles(first, np.arange(count, dtype=np.uint32), _unless_zero(barred), *continuations)
    footpaths = Footpaths.of(stop_count, paths["origin"], paths["destination"], paths["seconds"])
    footpaths = footpaths._replace(same_stop=_unless_zero(stops["change_seconds"]))
    twins = Twins(stops["stands_for"][stops["stands_for"] != stops["stop"]].astype(np.uint32))
    positions = Positions(stops["lat"], stops["lon"])
    return Instance(stop_count, connections, vehicles, footpaths, 0, positions, twins), stops["stop_id"].tolist()


def _read(path: Path) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            return file.read()
    except FileNotFoundError:
        raise EsdgError(f"there is no file {path}. Run the pipeline again, which writes it.") from None
    except (pa.ArrowException, OSError) as error:
        raise EsdgError(f"{path} is damaged: {error}") from None


def _columns(table: pa.Table) -> dict[str, Any]:
    return {name: table[name].to_numpy().copy() for name in table.column_names}


def _unless_zero(column: Array) -> Array:
    """Return a column as an instance holds it: without rows if all its values are 0."""
    return column if column.any() else column[:0]
