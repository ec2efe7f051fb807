"""Areas, given as the segments of their edges in any order: the lines across a square, and the wet side of a shore."""

import numpy as np

from esdg.feeds.osm.elements import Segments
from esdg.support.arrays import Array
from esdg.walking.streets import PER_DEGREE

_MOST_ENTRANCES = 32
"""Of a square with more, only some are joined across it. The others are reached along its edge."""


def is_whole(edge: Segments) -> bool:
    """Return whether the segments form closed rings. An extract may lack a part of an area's edge."""
    nodes = np.sort(edge.node, axis=None)
    return len(nodes) > 0 and bool((nodes[::2] == nodes[1::2]).all())


def lines_across(edge: Segments, is_entrance: Array) -> Segments:
    """Return the straight lines between a square's entrances that stay inside it. The mask is shaped as `edge.node`."""
    nodes, first = np.unique(edge.node[is_entrance], return_index=True)
    ends = np.column_stack(np.triu_indices(min(len(nodes), _MOST_ENTRANCES), 1))
    ends = ends * max(len(nodes), _MOST_ENTRANCES) // _MOST_ENTRANCES
    lines = Segments(np.full(len(ends), edge.way[0]), nodes[ends], edge.position[is_entrance][first][ends])
    own, sides = _flat(lines.position, edge), _flat(edge.position, edge)
    crossing = _separates(own, sides) & _separates(sides, own).T
    return lines.take(~crossing.any(axis=1) & _inside(own.mean(axis=1), sides))


def inside_is_right(edge: Segments) -> Array:
    """Return for each segment of a whole edge whether the area lies to its right. One segment of each way is tested."""
    sides = _flat(edge.position, edge)
    result = np.empty(len(sides), bool)
    for way in np.unique(edge.way):
        own = edge.way == way
        steps = sides[own, 1] - sides[own, 0]
        longest = abs(steps).sum(axis=1).argmax()
        north, east = np.sign(steps[longest]) / 100
        just_right = sides[own][longest].mean(axis=0) + np.array([[-east, north]])
        result[own] = _inside(just_right, sides)
    return result


def _flat(positions: Array, edge: Segments) -> Array:
    """Return positions as north and east of the edge's first node, also across longitude 180°."""
    half = 180 * PER_DEGREE
    return (positions.astype(float) - edge.position[0, 0] + half) % (2 * half) - half


def _separates(lines: Array, others: Array) -> Array:
    """Return, by line and other line, whether the other's ends lie on opposite sides of the line."""
    step = lines[:, 1] - lines[:, 0]
    normal = np.column_stack([step[:, 1], -step[:, 0]])
    own = (normal * lines[:, 0]).sum(axis=1, keepdims=True)
    return (normal @ others[:, 0].T - own) * (normal @ others[:, 1].T - own) < 0


def _inside(points: Array, sides: Array) -> Array:
    """Return which points lie inside: those with an odd number of the sides to their east."""
    north, east = (sides[..., axis].T[:, None] - points[:, axis, None] for axis in range(2))
    is_cut = (north[0] > 0) != (north[1] > 0)
    is_east = (east[0] * north[1] > east[1] * north[0]) == (north[1] > north[0])
    return (is_cut & is_east).sum(axis=1) % 2 == 1
