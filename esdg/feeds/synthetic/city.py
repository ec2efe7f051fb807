"""A synthetic city's timetable, written as a GTFS zip.

Where a synthetic city's stops lie, and the lines that call at them.

Crossings lie on a jittered grid, and the corridors between them carry the other stops. Lines
follow corridors until all are served, and so come to share many. Then branches fan out from
hubs, and express variants skip stops, until the city has the links that its shape asks for.
"""

import math
import random
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from esdg.feeds.gtfs.archive import SYNTHETIC_PUBLISHER
from esdg.feeds.gtfs.calendar import WEEKDAYS
from esdg.feeds.synthetic.presets import Shape
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, replacing
from esdg.support.progress import progress
from esdg.support.times import format_time

Line = list[int]
Corridor = tuple[int, int]

_STOPS_PER_LINE = 36


class Streets:
    def __init__(self, shape: Shape, seed: int) -> None:
        self.positions: list[tuple[float, float]] = []
        """In units of the usual distance between stops."""
        self.lines: list[Line] = []
        """The stops of each line, in one direction."""
        self.popularity: list[float] = []
        """Per line: its share of the service, on no particular scale."""
        self._shape, self._random = shape, random.Random(seed)
        self._onward: list[set[int]] = []
        self._links = 0
        self._neighbours: dict[int, list[int]] = {}
        self._between: dict[Corridor, Line] = {}
        self._lay_corridors()
        self._lay_lines()
        self._add_hubs()
        self._add_expresses()

    def _stop(self, x: float, y: float) -> int:
        self.positions.append((x, y))
        self._onward.append(set())
        return len(self.positions) - 1

    def _lay_corridors(self) -> None:
        shape, rng = self._shape, self._random
        # Bus cities have a stop on each side of the street. From two links a stop, one serves both ways.
        two_way = min(0.9, max(0.0, shape.degree - 1.35))
        most = min(4, shape.hub_degree)
        side = max(2, round(math.sqrt(shape.stops * min(0.16, (shape.degree - 1) * 0.3))))
        block = max(1.5, shape.stops / side**2 / 2.5)
        for cell in range(side * side):
            self._stop(*(block * (at + rng.uniform(-0.3, 0.3)) for at in divmod(cell, side)))
            self._neighbours[cell] = []
        rows = [(cell, cell + 1) for cell in range(side * side) if (cell + 1) % side]
        rungs = [(cell, cell + side) for cell in range(side * (side - 1))]
        # The rungs at alternate ends join the rows into one string, which keeps the city connected.
        joins = [(a, b) for a, b in rungs if a % side == (a // side % 2) * (side - 1)]
        corridors = []
        for a, b in rows + joins + [rung for rung in rungs if rng.random() < 0.6]:
            if b not in self._neighbours[a] and max(len(self._neighbours[c]) for c in (a, b)) < most:
                self._neighbours[a].append(b)
                self._neighbours[b].append(a)
                corridors.append((a, b))

        is_shared = {corridor: rng.random() < two_way for corridor in corridors}
        sites: Counter[Corridor] = Counter()
        left = shape.stops - side * side
        while left > 0:
            corridor = rng.choice(corridors)
            sites[corridor] += 1
            left -= 1 if is_shared[corridor] else 2
        for a, b in corridors:
            (ax, ay), (bx, by) = self.positions[a], self.positions[b]
            shares = [(site + 1) / (sites[a, b] + 1) for site in range(sites[a, b])]
            places = [(ax + share * (bx - ax), ay + share * (by - ay)) for share in shares]
            self._between[a, b] = [self._stop(x, y) for x, y in places]
            back = self._between[a, b] if is_shared[a, b] else [self._stop(x + 0.04, y + 0.04) for x, y in places]
            self._between[b, a] = back[::-1]

    def _lay_lines(self) -> None:
        unserved = set(self._between)
        for corridor in self._random.sample(sorted(unserved), len(unserved)):
            if corridor not in unserved:
                continue
            path = list(corridor)
            for _ in range(2):
                self._extend(path, unserved)
                path.reverse()
            popularity = self._random.lognormvariate(0, 0.6)
            for crossings in (path, path[::-1]):
                unserved -= set(pairwise(crossings))
                line = [stop for a, b in pairwise(crossings) for stop in (a, *self._between[a, b])]
                self._add([*line, crossings[-1]], popularity)

    def _extend(self, path: list[int], unserved: set[Corridor]) -> None:
        """Lengthen a path of crossings, mostly straight on and along corridors that no line serves yet."""
        left = _STOPS_PER_LINE / 2 * self._random.uniform(0.6, 1.2)
        while left > 0 and (choices := [c for c in self._neighbours[path[-1]] if c not in path]):
            here, straight = path[-1], 2 * path[-1] - path[-2]
            weights = [(3 if c == straight else 1) * (4 if (here, c) in unserved else 1) for c in choices]
            path.append(self._random.choices(choices, weights)[0])
            left -= len(self._between[here, path[-1]]) + 1

    def _add_hubs(self) -> None:
        """Give hubs, the most central first, lines that run non-stop to a nearby line and then follow it."""
        shape = self._shape
        middle = tuple(sum(axis) / len(axis) for axis in zip(*self.positions, strict=True))
        crossings = list(self._neighbours)
        hubs = [min(crossings, key=lambda crossing: math.dist(self.positions[crossing], middle))]
        hubs += self._random.sample(crossings, min(len(crossings), shape.stops // 400))
        calls = [(line, at) for line in self.lines for at in range(1, len(line) - 1)]
        for rank, hub in enumerate(hubs):
            degree = round(shape.hub_degree / math.sqrt(rank + 1))
            if degree <= len(self._onward[hub]):
                continue
            sample = self._random.sample(calls, min(len(calls), 4000))
            sample.sort(key=lambda call: math.dist(self.positions[call[0][call[1]]], self.positions[hub]))
            for line, at in sample:
                if len(self._onward[hub]) >= degree:
                    break
                if line[at] not in self._onward[hub] and hub not in line[at : at + 12]:
                    self._add([hub, *line[at : at + 12]], 0.4)
                    if hub not in line[max(0, at - 11) : at]:
                        self._add([*line[max(0, at - 11) : at + 1], hub], 0.4)

    def _add_expresses(self) -> None:
        shape, rng, local = self._shape, self._random, list(zip(self.lines, self.popularity, strict=True))
        skipping = min(0.5, (shape.degree - 1) / 4)
        for _ in range(50 * len(local)):
            if self._links >= shape.degree * len(self.positions):
                return
            line, popularity = rng.choice(local)
            self._add([line[0], *(s for s in line[1:-1] if rng.random() > skipping), line[-1]], popularity / 3)

    def _add(self, line: Line, popularity: float) -> None:
        """Add a line, unless it would give a stop more links than the largest hub has."""
        new = [(a, b) for a, b in pairwise(line) if b not in self._onward[a]]
        if all(len(self._onward[a]) < self._shape.hub_degree for a, _ in new):
            for a, b in new:
                self._onward[a].add(b)
            self._links += len(new)
            self.lines.append(line)
            self.popularity.append(popularity)


_HOURS = np.array([4.5, 6, 7, 9, 10, 15, 16, 18.5, 20, 23, 24.5])
_DEMAND = np.array([0.2, 0.7, 1.5, 1.5, 1, 1, 1.4, 1.4, 0.8, 0.5, 0.2])
# name: (days of the week, share of the trips, how strongly it follows the peaks)
_SERVICES = {
    "weekday": ("1111100", 0.45, 1.0),
    "saturday": ("0000010", 0.32, 0.5),
    "sunday": ("0000001", 0.23, 0.3),
}
_DEGREES_PER_STOP = 0.004
_COMMENT = b"Synthetic timetable generated by esdg"


def write_city(shape: Shape, seed: int, path: PathLike) -> None:
    if shape.stops < 10 or shape.connections < shape.stops:
        raise EsdgError("a synthetic city needs at least 10 stops, and as many connections as stops")
    with replacing(path, _is_ours) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        streets = Streets(shape, seed)
        archive.comment = _COMMENT
        trips: dict[str, list[Any]] = {"route_id": [], "service_id": [], "trip_id": []}
        _write(archive, "stop_times.txt", _stop_times(shape, streets, np.random.default_rng(seed), trips))
        for name, columns in [("trips.txt", trips), *_small_files(shape, streets)]:
            _write(archive, name, iter([columns]))


def _is_ours(path: Path) -> bool:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.comment == _COMMENT
    return False


def _write(archive: zipfile.ZipFile, name: str, blocks: Iterator[dict[str, Any]]) -> None:
    member = zipfile.ZipInfo(name)  # with no date, so that one seed gives one file
    member.compress_type, member._compresslevel = zipfile.ZIP_DEFLATED, 1  # type: ignore[attr-defined]
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with archive.open(member, "w", force_zip64=True) as file:
        for number, block in enumerate(blocks):
            if number == 0:
                file.write(",".join(block).encode() + b"\n")
            pyarrow.csv.write_csv(pa.table(block), file, options)


def _stop_times(
    shape: Shape, streets: Streets, rng: np.random.Generator, trips: dict[str, list[Any]]
) -> Iterator[dict[str, Any]]:
    """Yield the rows of each line and service, and add their trips to `trips`."""
    clock = pa.array([format_time(60 * minute) for minute in range(96 * 60)])
    positions = np.array(streets.positions)
    hops = np.array([len(line) - 1 for line in streets.lines])
    shares = hops * np.array(streets.popularity)
    owed = 0.0
    with progress("synthetic timetable", shape.connections, "connections") as bar:
        for route, (line, share) in enumerate(zip(streets.lines, shares / shares.sum(), strict=True)):
            distance = np.hypot(*np.diff(positions[line], axis=0).T)
            seconds = shape.hop_seconds * (0.35 + 0.65 * distance**0.8) * rng.uniform(0.8, 1.25, len(distance))
            for service, (_, part, peaks) in _SERVICES.items():
                owed += shape.connections * share * part
                count = max(round(owed / hops[route]), service == "weekday")
                if not count:
                    continue
                owed -= count * hops[route]
                minutes = _minutes(seconds, max(1, round(count / shape.seasons)), peaks, rng)
                season, row = np.divmod(np.arange(count), len(minutes))
                ids = np.arange(count) + len(trips["trip_id"])
                trips["route_id"] += [route] * count
                trips["service_id"] += [f"{service}-{min(s, math.ceil(shape.seasons) - 1)}" for s in season.tolist()]
                trips["trip_id"] += ids.tolist()
                times = clock.take(np.minimum(rng.permutation(minutes)[row].ravel(), len(clock) - 1))
                bar.update(count * hops[route])
                yield {
                    "trip_id": np.repeat(ids, len(line)),
                    "arrival_time": times,
                    "departure_time": times,
                    "stop_id": np.tile(line, count),
                    "stop_sequence": np.tile(np.arange(len(line)), count),
                }


def _minutes(seconds: Array, trips: int, peaks: float, rng: np.random.Generator) -> Array:
    """Return a row of whole minutes per trip. Headways shorten in the peaks, and each hour has its own pace."""
    hours = np.linspace(_HOURS[0], _HOURS[-1], 400)
    demand = np.interp(hours, _HOURS, np.minimum(_DEMAND, 1) + peaks * np.maximum(_DEMAND - 1, 0))
    start = np.interp((np.arange(trips) + rng.random()) / trips, np.cumsum(demand) / demand.sum(), hours)
    pace = 0.8 + 0.2 * np.interp(np.floor(start), hours, demand)
    ridden = np.outer(pace, np.append(0, np.cumsum(seconds))) / 60
    return (np.round(60 * start)[:, None] + np.round(ridden)).astype(np.int64)


def _small_files(shape: Shape, streets: Streets) -> Iterator[tuple[str, dict[str, Any]]]:
    y, x = (np.array(streets.positions) * _DEGREES_PER_STOP + 1).round(6).T
    stops, routes, url = np.arange(len(x)), np.arange(len(streets.lines)), ["https://example.org"]
    yield "agency.txt", {"agency_name": ["Synthetic Transit"], "agency_url": url, "agency_timezone": ["Etc/UTC"]}
    publisher = {"feed_publisher_name": [SYNTHETIC_PUBLISHER], "feed_publisher_url": url}
    yield "feed_info.txt", publisher | {"feed_lang": ["en"]}
    yield "stops.txt", {"stop_id": stops, "stop_name": [f"Synthetic {n}" for n in stops], "stop_lat": y, "stop_lon": x}
    names = [f"S{route}" for route in routes]
    yield "routes.txt", {"route_id": routes, "route_short_name": names, "route_type": np.full_like(routes, 3)}
    periods = [(name, season) for name in _SERVICES for season in range(math.ceil(shape.seasons))]
    starts = pd.Timestamp("2026-01-05") + pd.to_timedelta([28 * season for _, season in periods], "D")
    dates = {"start_date": starts.strftime("%Y%m%d"), "end_date": starts.shift(27, "D").strftime("%Y%m%d")}
    days = {day: [_SERVICES[name][0][at] for name, _ in periods] for at, day in enumerate(WEEKDAYS)}
    yield "calendar.txt", {"service_id": [f"{name}-{season}" for name, season in periods], **days, **dates}
