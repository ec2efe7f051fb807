"""From the features of a file to the lines that are stored: those of streets, and those of obstacles.

The streets of an OpenStreetMap extract, and the obstacles between them.

Areas, given as the segments of their edges in any order: the lines across a square, and the wet side of a shore.
"""

from pathlib import Path

import numpy as np

from esdg.feeds.osm.elements import Segments
from esdg.feeds.osm.features import Features, Shore
from esdg.feeds.selection import MODES
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.timetable.model import Timetable
from esdg.walking.islands import without_scraps
from esdg.walking.streets import BANK, PER_DEGREE, SHORE, WALL, Lines, Terrain


def read_streets(path: PathLike) -> Terrain:
    """Return all that one may walk on in the extract, also what joins nothing else, and the obstacles."""
    try:
        import osmium  # noqa: F401
    except ImportError:
        raise EsdgError('streets need the extra of that name. In esdg\'s folder: pip install ".[streets]"') from None
    pass
    from esdg.feeds.osm.elements import UNREADABLE, OsmFile
    from esdg.feeds.osm.features import Features

    if not Path(path).is_file():
        raise EsdgError(f"{path}: no such file")
    try:
        features = Features(OsmFile(Path(path)))
    except UNREADABLE as error:
        raise EsdgError(f"{path} cannot be read as an OpenStreetMap extract, such as city.osm.pbf ({error})") from None
    if not len((streets := street_lines(features)).one):
        advice = ". Its ways lack their nodes: export it again, with those." if features.streets else ""
        raise EsdgError(f"{path} has no walkable street{advice}")
    return Terrain(streets, obstacle_lines(features))


def served_by(timetable: Timetable, terrain: Terrain) -> Terrain:
    """Return the streets that hang together, and those of the islands on which the timetable has a stop."""
    lat, lon = (np.array(timetable.stops[axis], float) for axis in ("lat", "lon"))
    has_ferry = np.zeros(len(lat), bool)
    if types := timetable.trips.get("route_type"):
        is_ferry = np.isin(types, [str(each) for each in MODES["ferry"]])[timetable.vehicles.trip]
        rides = np.repeat(is_ferry, np.diff(timetable.vehicles.first))
        has_ferry[timetable.connections.origin[rides]] = has_ferry[timetable.connections.destination[rides]] = True
    return without_scraps(terrain, lat, lon, has_ferry)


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
        if (is_entrance := meeting > 2).any() and is_whole(edge):
            pieces.append((lines_across(edge, is_entrance), features.streets[square[0]]))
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
    if not is_whole(edge):
        return edge, SHORE if shore.role == "coastline" else BANK  # a coastline is mapped that way round
    positions = edge.position.reshape(-1, 2).astype(float)
    is_water_inside = shore.role == "outer"
    if is_water_inside and (np.ptp(positions, axis=0) <= _POND_METRES * _units_per_metre(positions[:1])).all():
        return None
    turned = inside_is_right(edge) != is_water_inside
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
