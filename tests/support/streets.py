"""Small synthetic street maps, and slow, plain distances on them."""

import math
import random
from functools import cache
from itertools import pairwise, product

import osmium

from tests.support.towns import NEVER, metres

DETOUR = [([(1, 1), (1.01, 1), (1.01, 1.01), (1, 1.01)], {"highway": "residential"})]
"""From stop A of the clean feed to B, around three sides of a square. C lies outside it."""
_RADIUS = 6_371_008.8


def write_streets(path, ways):
    """Each way is its positions and its tags. Equal positions are one node, and None one that the extract lacks."""
    ids = {position: n for n, position in enumerate(dict.fromkeys(p for nodes, _ in ways for p in nodes), 1)}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for position, number in ids.items():
            if position:
                writer.add_node(osmium.osm.mutable.Node(id=number, location=position[::-1]))
        for number, (nodes, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[ids[node] for node in nodes], tags=tags))
    return path


def _bearing(one, other):
    (a, x), (b, y) = (map(math.radians, point) for point in (one, other))
    north = math.sin(b - a) + 2 * math.sin(a) * math.cos(b) * math.sin((y - x) / 2) ** 2
    return math.atan2(math.sin(y - x) * math.cos(b), north)


def foot_on(start, end, position):
    """Return the metres to a segment, and along it, by spherical trigonometry."""
    away, turn = metres(start, position) / _RADIUS, _bearing(start, position) - _bearing(start, end)
    along = _RADIUS * math.atan(math.tan(away) * math.cos(turn))
    if 0 < along < metres(start, end):
        return abs(_RADIUS * math.asin(math.sin(away) * math.sin(turn))), along
    return min((metres(start, position), 0), (metres(end, position), metres(start, end)))


class StreetMap:
    """A crooked grid with gaps over most of a random town, with ways across it that nobody can use."""

    def __init__(self, seed):
        rng, cells = random.Random(seed), list(product(range(5), repeat=2))

        def near(row, column):
            return round(50 + 0.002 * (row + rng.random() / 2), 7), round(4 + 0.002 * (column + rng.random() / 2), 7)

        node = {cell: near(*cell) for cell in cells}
        ways = [[node[row, column] for column in range(5)] for row in range(5)]
        ways += [[node[r, c], node[r + 1, c]] for r, c in cells if r < 4 and (c == r or rng.random() < 0.3)]
        self.ways = [(nodes, {"highway": rng.choice(["footway", "primary"])}) for nodes in ways] + [
            ([near(1, 1), near(2, 2)], {"highway": "footway"}),
            ([node[0, 4], node[4, 0]], {"highway": "motorway"}),
            ([node[0, 0], node[4, 4]], {"highway": "service", "access": "private"}),
        ]
        self._segments, self._nodes = [pair for nodes in ways for pair in pairwise(nodes)], list(node.values())
        self._between = {(a, b): 0 if a == b else NEVER for a, b in product(self._nodes, repeat=2)}
        self._between |= {way: metres(*pair) for pair in self._segments for way in (pair, pair[::-1])}
        for via, a, b in product(self._nodes, repeat=3):
            self._between[a, b] = min(self._between[a, b], self._between[a, via] + self._between[via, b])
        self.snap = cache(self._snap)

    def _snap(self, position):
        """Return the metres aside and along, and the segment, or None outside the extract."""
        nearest = min((*foot_on(*segment, position), segment) for segment in self._segments)
        axes = zip(position, zip(*self._nodes, strict=True), strict=True)
        return (
            nearest if nearest[0] < (500 if all(min(all_) <= own <= max(all_) for own, all_ in axes) else 100) else None
        )

    def distance(self, one, other):
        if one == other or not (self.snap(one) and self.snap(other)):
            return metres(one, other)
        (aside, along, segment), (off, further, last) = self.snap(one), self.snap(other)
        exits = zip(segment, (along, metres(*segment) - along), strict=True)
        entries = zip(last, (further, metres(*last) - further), strict=True)
        ways = [out + self._between[a, b] + into for (a, out), (b, into) in product(exits, entries)]
        return aside + off + min(ways + [abs(along - further)] * (segment == last))
