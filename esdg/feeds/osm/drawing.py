"""From the features of a file to the lines that are stored: those of streets, and those of obstacles."""

import numpy as np

from esdg.feeds.osm import areas
from esdg.feeds.osm.elements import Segments
from esdg.feeds.osm.features import Features, Shore
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.walking.streets import BANK, PER_DEGREE, SHORE, WALL, Lines

_GATE_METRES = 10
"""A closed gate stands in a fence that is often not mapped. That is taken to reach this far all round."""
_POND_METRES = 50
"""Water that is no larger than this from north to south and from east to west is walked around."""
_PER_METRE = PER_DEGREE / geography.DEGREE

_Piece = tuple[Segments, Array | int]
"""Some segments, and the kind of each or of all."""


def street_lines(features: Features) -> Lines:
    """Return the walkable segments. Each that ends at a closed gate gets a node of its own there."""
    ways, kinds = _of_kinds(features.segments, features.streets)
    pieces: list[_Piece] = [(ways, kinds)]
    sorted_nodes = np.sort(ways.node, axis=None)
    for square in features.squares:
        edge = features.segments.of_ways(square)
        meeting = sorted_nodes.searchsorted(edge.node, "right") - sorted_nodes.searchsorted(edge.node, "left")
        if (is_entrance := meeting > 2).any() and areas.is_whole(edge):
            pieces.append((areas.lines_across(edge, is_entrance), features.streets[square[0]]))
    segments, kinds = _joined(pieces)
    closed = np.isin(segments.node, features.closed_nodes)
    segments.node[closed] = _unused_ids(features, int(closed.sum()))
    return _lines(segments, kinds)


def obstacle_lines(features: Features) -> Lines:
    shores = (_shore(features.segments.of_ways(shore.ways), shore) for shore in features.shores if shore.ways)
    pieces: list[_Piece] = [_of_kinds(features.segments, features.obstacles), (_fences_at_gates(features), WALL)]
    return _lines(*_joined([*pieces, *filter(None, shores)]))


def _shore(edge: Segments, shore: Shore) -> _Piece | None:
    """Turn the edge so that the water is on its right. A pond gives None."""
    if not areas.is_whole(edge):
        return edge, SHORE if shore.role == "coastline" else BANK  # a coastline is mapped that way round
    positions = edge.position.reshape(-1, 2).astype(float)
    is_water_inside = shore.role == "outer"
    if is_water_inside and (np.ptp(positions, axis=0) <= _POND_METRES * _units_per_metre(positions[:1])).all():
        return None
    turned = areas.inside_is_right(edge) != is_water_inside
    edge.node[turned], edge.position[turned] = edge.node[turned, ::-1], edge.position[turned, ::-1]
    return edge, SHORE


def _fences_at_gates(features: Features) -> Segments:
    """Return a cross of two segments at each closed node."""
    segments = features.segments
    gates = np.unique(segments.position[np.isin(segments.node, features.closed_nodes)], axis=0)
    arms = _GATE_METRES * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])
    ends = (gates[:, None, None] + arms * _units_per_metre(gates)[:, None, None]).reshape(-1, 2, 2)
    ends[..., 0] = ends[..., 0].clip(-90 * PER_DEGREE, 90 * PER_DEGREE)
    nodes = _unused_ids(features, 2 * len(ends)).reshape(-1, 2)
    return Segments(np.zeros(len(ends), np.int32), nodes, ends.astype(np.int32))


def _units_per_metre(positions: Array) -> Array:
    """Return by how much a metre changes the latitude and the longitude, at each position."""
    squeeze = np.cos(np.radians(positions[:, 0] / PER_DEGREE)).clip(0.01)
    return _PER_METRE / np.column_stack([np.ones(len(positions)), squeeze])


def _unused_ids(features: Features, count: int) -> Array:
    return features.segments.node.max(initial=0) + 1 + np.arange(count)


def _of_kinds(segments: Segments, kinds: dict[int, int]) -> tuple[Segments, Array]:
    """Return the segments of the ways that have a kind, and the kind of each."""
    ways = sorted(kinds)
    own = segments.of_ways(ways)
    return own, np.array([kinds[way] for way in ways], np.uint8)[np.searchsorted(ways, own.way)]


def _joined(pieces: list[_Piece]) -> tuple[Segments, Array]:
    columns = zip(*(segments for segments, _ in pieces), strict=True)
    kinds = [np.full(len(segments.way), kind, np.uint8) for segments, kind in pieces]
    return Segments(*map(np.concatenate, columns)), np.concatenate(kinds)


def _lines(segments: Segments, kinds: Array) -> Lines:
    """Number the nodes in the order of their ids."""
    ids, ends = np.unique(segments.node, return_inverse=True)
    positions = np.empty((len(ids), 2), np.int32)
    positions[ends] = segments.position
    (lat, lon), (one, other) = positions.T.copy(), ends.T.astype(np.uint32, order="C")
    return Lines(lat, lon, one, other, kinds)
