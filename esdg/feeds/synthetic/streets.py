"""Where a synthetic city's stops lie, and the lines that call at them.

Crossings lie on a jittered grid, and the corridors between them carry the other stops. Lines
follow corridors until all are served, and so come to share many. Then branches fan out from
hubs, and express variants skip stops, until the city has the links that its shape asks for.
"""

import math
import random
from collections import Counter
from itertools import pairwise

from esdg.feeds.synthetic.presets import Shape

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
