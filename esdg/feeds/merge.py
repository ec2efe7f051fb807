"""Several feeds as one. Every id gains its feed's name, so that equal ids stay apart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from esdg.support import geography
from esdg.support.arrays import offsets
from esdg.support.tabular import Table
from esdg.timetable.headways import line_number
from esdg.timetable.reshaping import joined
from esdg.timetable.tables import STATION_METRES, Timetable


def merge(by_path: Mapping[Path, Timetable]) -> Timetable:
    named, parts = dict(zip(_names(by_path), by_path.values(), strict=True)), list(by_path.values())
    first_stop = offsets(np.array([part.stop_count for part in parts]))
    first_trip = offsets(np.array([len(part.trips["trip_id"]) for part in parts]))
    served = [_prefixed(name, part.stops, slice(part.stop_count)) for name, part in named.items()]
    others = [_prefixed(name, part.stops, slice(part.stop_count, None)) for name, part in named.items()]
    return replace(
        joined(list(map(_moved, named, parts, first_stop, first_trip))),
        stop_count=int(first_stop[-1]),
        stops=_stacked(served + others),
        trips=_stacked([_prefixed(name, part.trips, slice(None)) for name, part in named.items()]),
        transfers=_transfers(named),
        pathways=_stacked([_prefixed(name, part.pathways, slice(None)) for name, part in named.items()]),
        about=_about({name: part.about for name, part in named.items()}),
    )


def _moved(name: str, part: Timetable, stops: int, trips: int) -> Timetable:
    """Return a feed's timetable as it is numbered after so many stops and trips, and with lines of its own."""
    edges, fleet, headways = part.connections, part.vehicles, part.headways
    return replace(
        part,
        connections=edges._replace(origin=edges.origin + stops, destination=edges.destination + stops),
        vehicles=fleet._replace(trip=fleet.trip + trips),
        headways=headways._replace(line=(headways.line ^ line_number(name)).astype(np.uint32)),
    )


def _transfers(named: Mapping[str, Timetable]) -> Table:
    """A rule may name a stop that just one other feed serves, unless its own has that id for another place.

    The route or trip at either end of a rule is of that stop's feed.
    """
    serving, position = defaultdict(set), {}
    for name, part in named.items():
        ids, served = part.stops["stop_id"], slice(part.stop_count)
        position[name] = dict(zip(ids, geography.points(part.stops["lat"], part.stops["lon"]), strict=True))
        for stop_id in filter(None, ids[served] + part.stops["parent"][served]):
            serving[stop_id].add(name)

    @cache
    def feed_of(name: str, stop_id: str) -> str:
        (other,) = serving[stop_id] if len(serving[stop_id]) == 1 else (name,)
        here, there = (position[each].get(stop_id, np.full(3, np.nan)) for each in (name, other))
        return name if other == name or geography.metres(here, there) > STATION_METRES else other

    def resolved(name: str, rules: Table) -> Table:
        return rules | {
            column: [
                text and f"{feed_of(name, stop_id)}:{text}"
                for text, stop_id in zip(rules[column], rules[f"{end}_stop_id"], strict=True)
            ]
            for end in ("from", "to")
            for column in (f"{end}_stop_id", f"{end}_route_id", f"{end}_trip_id")
        }

    return _stacked([resolved(name, part.transfers) for name, part in named.items()])


def _names(paths: Iterable[Path]) -> list[str]:
    """Return the file names without their endings, numbered where they would repeat."""
    names: list[str] = []
    for path in paths:
        stem = (path.absolute().name if path.is_dir() else path.stem).replace(":", "_")
        names.append(next(name for n in count(1) if (name := stem + f"-{n}" * (n > 1)) not in names))
    return names


def _prefixed(name: str, table: Table, rows: slice) -> Table:
    return {
        key: [text and f"{name}:{text}" for text in column[rows]] if key.endswith(("_id", "parent")) else column[rows]
        for key, column in table.items()
    }


def _stacked(tables: list[Table]) -> Table:
    return {key: [value for table in tables for value in table[key]] for key in tables[0]}


def _about(abouts: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    first = next(iter(abouts.values()))
    days = [day for about in abouts.values() for day in about["service_dates"] or []]
    return {
        "source": ", ".join(about["source"] for about in abouts.values()),
        "feeds": list(abouts),
        **{key: first[key] for key in ("date", "days", "time_zone", "rules_read", "headways_read")},
        "service_dates": [min(days), max(days)] if days else None,
        "frequencies": all(about["frequencies"] for about in abouts.values()),
        "synthetic": any(about["synthetic"] for about in abouts.values()),
        "warnings": [
            warning | {"example": f"{warning['example']} of {name}"}
            for name, about in abouts.items()
            for warning in about["warnings"]
        ],
        "not_modelled": list(dict.fromkeys(item for about in abouts.values() for item in about["not_modelled"])),
    }
