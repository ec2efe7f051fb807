"""Small synthetic street maps, and slow, plain distances on them."""

import math
import random
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import osmium

from esdg.feeds.osm.reader import read_streets
from esdg.walking.islands import without_fragments
from tests.helpers.towns import NEVER, metres

DETOUR = [([(1, 1), (1.01, 1), (1.01, 1.01), (1, 1.01)], {"highway": "residential"})]
"""From stop A of the clean feed to B, around three sides of a square. C lies outside it."""
_RADIUS = 6_371_008.8


def write_streets(path, ways, node_tags=None, areas=()):
    """Each way is its positions and its tags. Equal positions are one node, and None one that the extract lacks.

    `node_tags` are by position. An area is a multipolygon: the roles of its ways, by their index, and its tags.
    """
    ids = {position: n for n, position in enumerate(dict.fromkeys(p for nodes, _ in ways for p in nodes), 1)}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for position, number in ids.items():
            if position:
                tags = (node_tags or {}).get(position, {})
                writer.add_node(osmium.osm.mutable.Node(id=number, location=position[::-1], tags=tags))
        for number, (nodes, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[ids[node] for node in nodes], tags=tags))
        for number, (roles, tags) in enumerate(areas, 1):
            members = [("w", way + 1, role) for way, role in roles.items()]
            writer.add_relation(
                osmium.osm.mutable.Relation(id=number, members=members, tags={"type": "multipolygon", **tags})
            )
    return path


def tagged(text):
    """Return the tags that are written as "highway=path foot=yes"."""
    return dict(tag.split("=") for tag in text.split())


def terrain_of(path):
    """Return what a network without stops would keep of an extract."""
    return without_fragments(read_streets(path), np.zeros(0), np.zeros(0), np.zeros(0, bool))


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


def _left_of(start, end, position):
    """Return the sine of the angle by which a position lies to the left of a line, seen from its start."""
    return math.sin(_bearing(start, end) - _bearing(start, position))


def _crosses(line, obstacles, only_from_left=False):
    return any(
        _left_of(*line, a) * _left_of(*line, b) < 0
        and _left_of(a, b, line[0]) * _left_of(a, b, line[1]) < 0
        and (not only_from_left or _left_of(a, b, line[0]) > 0)
        for a, b in obstacles
    )


class Snap(NamedTuple):
    aside: float
    along: float
    segment: tuple


class StreetMap:
    """A crooked grid with gaps over most of a random town, with ways across it that nobody can use.

    It has a tunnel, a bridge, a platform, a canal, a lake, a fence and a railway.
    """

    def __init__(self, seed):
        rng, cells = random.Random(seed), list(product(range(5), repeat=2))

        def near(row, column):
            return round(50 + 0.002 * (row + rng.random() / 2), 7), round(4 + 0.002 * (column + rng.random() / 2), 7)

        node = {cell: near(*cell) for cell in cells}
        ways = [[node[row, column] for column in range(5)] for row in range(5)]
        ways += [[node[r, c], node[r + 1, c]] for r, c in cells if r < 4 and (c == r or rng.random() < 0.3)]
        tunnel, bridge, platform = (node[0, 1], node[2, 3]), (node[2, 0], node[4, 2]), (node[3, 3], node[2, 4])
        motorway = node[0, 4], node[4, 0]
        self.ways = [(nodes, {"highway": rng.choice(["footway", "primary"])}) for nodes in ways] + [
            ([near(1, 1), near(2, 2)], {"highway": "footway"}),
            (motorway, {"highway": "motorway"}),
            ([node[0, 0], node[4, 4]], {"highway": "service", "access": "private"}),
            (tunnel, {"highway": "footway", "tunnel": "yes"}),
            (bridge, {"highway": "primary", "bridge": "viaduct"}),
            (platform, {"railway": "platform"}),
            (canal := [near(3.4, -0.5), near(3.4, 1), near(3.4, 2)], {"waterway": "canal"}),
            (fence := [near(0.3, 0), near(1.3, 4)], {"barrier": "fence"}),
            (railway := [near(2, 0), near(2.3, 4.5)], {"railway": "rail"}),
        ]
        lake = [near(0.5, 2.6), near(1.3, 2.6), near(1.3, 3.5), near(0.5, 3.5)]  # clockwise
        lake.append(lake[0])
        self.ways.append((lake[:: rng.choice([1, -1])], {"natural": "water"}))
        self._canal, self._lake, self._tracks = list(pairwise(canal)), list(pairwise(lake)), [railway]
        self._walls, self._off_level, self._platform = [fence, motorway], [tunnel, bridge], platform
        self._ground = [*(pair for nodes in ways for pair in pairwise(nodes)), platform]
        self._nodes = list(node.values())
        self._between = {(a, b): 0 if a == b else NEVER for a, b in product(self._nodes, repeat=2)}
        self._between |= {way: metres(*pair) for pair in self._ground + self._off_level for way in (pair, pair[::-1])}
        for via, a, b in product(self._nodes, repeat=3):
            self._between[a, b] = min(self._between[a, b], self._between[a, via] + self._between[via, b])
        self.snap, self.distance = cache(self._snap), cache(self._distance)

    def _nearest(self, segments, position, farthest):
        """Return the Snap on the nearest of the segments that the position reaches without going into water."""
        for snap in sorted(Snap(*foot_on(*segment, position), segment) for segment in segments):
            share = snap.along / metres(*snap.segment)
            line = position, tuple(a + share * (b - a) for a, b in zip(*snap.segment, strict=True))
            is_dry = not (_crosses(line, self._canal) or _crosses(line, self._lake, only_from_left=True))
            if snap.aside < farthest and (snap.aside <= 10 or is_dry):
                return snap
        return None

    def _snap(self, position):
        """Return where a position joins the streets, or None if it joins none."""
        ground, above = self._nearest(self._ground, position, 500), self._nearest(self._off_level, position, 20)
        if not (ground and above):
            return ground or above
        ends = zip(ground.segment, (ground.along, metres(*ground.segment) - ground.along), strict=True)
        leads_onto_it = any(node in above.segment and away <= 10 for node, away in ends)
        is_above = ground.aside > 30 + 4 * above.aside or (leads_onto_it and above.aside < ground.aside)
        return above if is_above else ground

    def is_outside(self, position):
        axes = zip(position, zip(*self._nodes, strict=True), strict=True)
        is_in_box = all(min(all_) <= own <= max(all_) for own, all_ in axes)
        return not self.snap(position) or (not is_in_box and self.snap(position).aside >= 100)

    def is_in_water(self, position):
        is_on_a_street = self.snap(position) and self.snap(position).aside <= 10
        return not is_on_a_street and sum(_crosses((position, (50.1, 4.1)), [shore]) for shore in self._lake) == 1

    def _is_direct(self, *line):
        if _crosses(line, self._canal + self._lake):
            return False
        if any(map(self.is_outside, line)):
            return True
        length, (one, other) = metres(*line), map(self.snap, line)
        if _crosses(line, self._walls):
            return False
        is_one_level = (one.segment in self._off_level) == (other.segment in self._off_level)
        if length <= one.aside + other.aside and (is_one_level or length <= 25):
            return True
        return length <= 25 and (self._platform in (one.segment, other.segment) or not _crosses(line, self._tracks))

    def _distance(self, one, other):
        if one == other or self._is_direct(one, other):
            return metres(one, other)
        if not (self.snap(one) and self.snap(other)):
            return NEVER
        (aside, along, segment), (off, further, last) = self.snap(one), self.snap(other)
        exits = zip(segment, (along, metres(*segment) - along), strict=True)
        entries = zip(last, (further, metres(*last) - further), strict=True)
        ways = [out + self._between[a, b] + into for (a, out), (b, into) in product(exits, entries)]
        return aside + off + min(ways + [abs(along - further)] * (segment == last))
