"""A plain solver for a frozen instance, which knows only pyarrow and what docs/reference/formats.md says."""

import hashlib
import json
import math
import struct
from collections import defaultdict
from functools import cache
from statistics import median

import pyarrow.parquet as pq

NEVER = 2**31 - 1


def rows(path):
    return pq.ParquetFile(path).read().to_pylist()


class Solver:
    def __init__(self, folder):
        stops = rows(folder / "stops.parquet")
        self.real = [stop["stop"] for stop in stops if stop["stands_for"] == stop["stop"]]
        self.change = [stop["change_seconds"] for stop in stops]
        self.walks = defaultdict(list)
        for path in rows(folder / "footpaths.parquet"):
            self.walks[path["origin"]].append((path["destination"], path["seconds"]))
        self.vehicles = defaultdict(list)
        for hop in rows(folder / "connections.parquet"):
            self.vehicles[hop["vehicle"]].append(hop)
        self.goes_on_as = defaultdict(list)
        for each in rows(folder / "continuations.parquet"):
            self.goes_on_as[each["from_vehicle"]].append(each["to_vehicle"])
        self.by_rides = cache(self._by_rides)

    def _by_rides(self, source, ready):
        """Return the arrival at each stop with no ride, with up to one, and so on."""
        arrival = [NEVER] * len(self.change)
        can_board = arrival.copy()

        def reach(stop, time, change):
            arrival[stop] = min(arrival[stop], time)
            if change != 86_401:
                can_board[stop] = min(can_board[stop], time + change)
            for other, seconds in self.walks[stop]:
                arrival[other] = min(arrival[other], time + seconds)
                can_board[other] = min(can_board[other], time + seconds)

        reach(source, ready, 0)
        rounds = []
        before = None
        while before != can_board:
            rounds.append(arrival.copy())
            before = can_board.copy()
            aboard = [
                (vehicle, at)
                for vehicle, hops in self.vehicles.items()
                for at, hop in enumerate(hops)
                if hop["can_board"] and before[hop["origin"]] <= hop["departure"]
            ]
            ridden = set()
            while aboard:
                vehicle, at = aboard.pop()
                if at == len(self.vehicles[vehicle]):
                    aboard += [(other, 0) for other in self.goes_on_as[vehicle]]
                elif (vehicle, at) not in ridden:
                    ridden.add((vehicle, at))
                    aboard.append((vehicle, at + 1))
                    hop = self.vehicles[vehicle][at]
                    if hop["can_alight"]:
                        reach(hop["destination"], hop["arrival"], self.change[hop["destination"]])
        return [*rounds, arrival]

    def starts(self, source):
        """Return the times at which a rider sets out just in time for some vehicle."""
        walks = dict(self.walks[source]) | {source: 0}
        hops = [hop for hops in self.vehicles.values() for hop in hops if hop["origin"] in walks]
        return sorted({start for hop in hops if (start := hop["departure"] - walks[hop["origin"]]) >= 0})

    def eat(self, source, ready):
        return self.by_rides(source, ready)[-1][: len(self.real)]

    def travel_times(self, source, starts):
        """Return each stop's travel times from all the starts."""
        times = [[time - start if time < NEVER else NEVER for time in self.eat(source, start)] for start in starts]
        return zip(*times, strict=True)

    def window(self, source, ready):
        return list(map(median, self.travel_times(source, range(ready, ready + 7201, 60))))

    def fpd(self, source):
        return list(map(min, self.travel_times(source, [0, *self.starts(source)])))

    def pair(self, source, target, ready):
        return [self.eat(source, ready)[target]]

    def pareto(self, source, target, ready):
        answer = []
        for rides, arrival in enumerate(self.by_rides(source, ready)):
            if arrival[target] < (answer[-1] if answer else NEVER):
                answer += [rides, arrival[target]]
        return answer

    def profile(self, source, target, ready):
        answer = []
        for start in reversed(self.starts(source)):
            walking, *_, arrival = (each[target] for each in self.by_rides(source, start))
            if ready <= start <= ready + 7200 and arrival < min(walking, self.eat(source, start + 1)[target]):
                answer += [start, arrival]
        return answer


def solve(folder):
    """Return our own answers and the instance's, each by track, problem and list."""
    manifest = json.loads((folder / "manifest.json").read_text())
    solvers = {track: Solver(folder / track) for track in manifest["tracks"]}
    found = {}
    stored = {}
    for each in manifest["lists"]:
        ask = getattr(solvers[each["track"]], "window" if each["list"] == "window" else each["problem"])
        queries = rows(folder / each["queries"])
        key = each["track"], each["problem"], each["list"]
        found[key] = [ask(**{name: query[name] for name in query if name != "dijkstra_rank"}) for query in queries]
        stored[key] = [row["answer"] for row in rows(folder / each["answers"])]
    return found, stored


def digest(folder):
    """Return the digest of all the parquet files in an instance's folder."""

    def packed(kind, values):
        if kind == "string":
            texts = [text.encode() for text in values]
            return packed("int32", [len(text) for text in texts]) + b"".join(texts)
        if kind.startswith("list"):
            return packed("int32", [*map(len, values), *(number for each in values for number in each)])
        code = {"int32": "i", "bool": "?", "double": "d"}[kind]
        return struct.pack(f"<{len(values)}{code}", *(math.inf if value is None else value for value in values))

    lines = []
    for path in folder.rglob("*.parquet"):
        table = pq.ParquetFile(path).read()
        parts = [f"{f.name}\n".encode() + packed(str(f.type), table[f.name].to_pylist()) for f in table.schema]
        lines.append(f"{path.relative_to(folder).as_posix()} {hashlib.sha256(b''.join(parts)).hexdigest()}\n")
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()
