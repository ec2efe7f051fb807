"""Reading an OpenStreetMap extract into the lines that are stored: those of streets, and those of obstacles.

Most ways become lines as they are. A square gains lines across it, a closed gate cuts its street and gains a short
fence, and a shore is turned so that the water lies on its right. An area is known only by the segments of its edge,
in any order.
"""

from pathlib import Path
from xml.parsers.expat import ExpatError

import numpy as np

from esdg.feeds.osm.elements import OsmFile, Segments
from esdg.feeds.osm.features import Features, Shore
from esdg.feeds.selection import MODES
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.timetable.model import Timetable
from esdg.walking.islands import without_fragments
from esdg.walking.streets import BANK, PER_DEGREE, SHORE, WALL, Lines, Terrain

_MOST_ENTRANCES = 32
"""The most entrances of a square that are joined across it. Any others are reached along its edge."""
_GATE_METRES = 10
"""A closed gate stands in a fence that is often not mapped. That fence is taken to reach this far all round."""
_POND_METRES = 50
"""Water that is no larger than this from north to south and from east to west is walked around."""
_UNITS_PER_METRE = PER_DEGREE / geography.DEGREE

_Piece = tuple[Segments, Array | int]
"""Some segments, and the kind of each or of all."""


def read_streets(path: PathLike) -> Terrain:
    """Return the extract's obstacles and all its walkable streets, including those that join no other."""
    try:
        from osmium import InvalidLocationError
    except ImportError:
        raise EsdgError('streets need the extra of that name. In esdg\'s folder: pip install ".[streets]"') from None
    if not Path(path).is_file():
        raise EsdgError(f"{path}: no such file")
    try:
        features = Features(OsmFile(Path(path)))
    except (RuntimeError, ValueError, OSError, EOFError, ExpatError, InvalidLocationError) as error:
        raise EsdgError(f"{path} cannot be read as an OpenStreetMap extract, such as city.osm.pbf ({error})") from None
    streets = _street_lines(features)
    if not len(streets.one):
        advice = ". Its ways lack their nodes: export it again, with those." if features.streets else ""
        raise EsdgError(f"{path} has no walkable street{advice}")
    return Terrain(streets, _obstacle_lines(features))


def reachable_streets(timetable: Timetable, terrain: Terrain) -> Terrain:
    """Return the connected street network, and the streets of the islands on which the timetable has a stop."""
    lat = np.array(timetable.stops["lat"], float)
    lon = np.array(timetable.stops["lon"], float)
    has_ferry = np.zeros(len(lat), bool)
    if route_types := timetable.trips.get("route_type"):
        is_ferry_trip = np.isin(route_types, list(map(str, MODES["ferry"])))
        is_ferry_hop = np.repeat(is_ferry_trip[timetable.vehicles.trip], np.diff(timetable.vehicles.first))
        has_ferry[timetable.connections.origin[is_ferry_hop]] = True
        has_ferry[timetable.connections.destination[is_ferry_hop]] = True
    return without_fragments(terrain, lat, lon, has_ferry)


def _street_lines(features: Features) -> Lines:
    """Return the walkable segments. Each that ends at a closed gate gets a node of its own there."""
    ways, kinds = _with_kinds(features.segments, features.streets)
    pieces: list[_Piece] = [(ways, kinds)]
    sorted_nodes = np.sort(ways.node, axis=None)
    for square in features.squares:
        edge = features.segments.of_ways(square)
        degree = sorted_nodes.searchsorted(edge.node, "right") - sorted_nodes.searchsorted(edge.node, "left")
        is_entrance = degree > 2
        if is_entrance.any() and _is_whole(edge):
            pieces.append((_lines_across(edge, is_entrance), features.streets[square[0]]))
    segments, kinds = _concatenated(pieces)
    is_closed = np.isin(segments.node, features.closed_nodes)
    segments.node[is_closed] = _unused_ids(features, int(is_closed.sum()))
    return _as_lines(segments, kinds)


def _obstacle_lines(features: Features) -> Lines:
    """Return the segments of the obstacles, of the fences at closed gates, and of the shores."""
    pieces: list[_Piece] = [_with_kinds(features.segments, features.obstacles), (_fences_at_gates(features), WALL)]
    for shore in features.shores:
        if not shore.ways:
            continue
        piece = _oriented_shore(features.segments.of_ways(shore.ways), shore)
        if piece:
            pieces.append(piece)
    return _as_lines(*_concatenated(pieces))


def _lines_across(edge: Segments, is_entrance: Array) -> Segments:
    """Return the straight lines between a square's entrances that stay inside it. The mask is shaped as `edge.node`."""
    nodes, first_seen = np.unique(edge.node[is_entrance], return_index=True)
    positions = edge.position[is_entrance][first_seen]
    pairs = np.column_stack(np.triu_indices(min(len(nodes), _MOST_ENTRANCES), 1))
    if len(nodes) > _MOST_ENTRANCES:
        pairs = pairs * len(nodes) // _MOST_ENTRANCES  # which spreads the chosen entrances over all
    lines = Segments(np.full(len(pairs), edge.way[0]), nodes[pairs], positions[pairs])
    chords = _relative_to(edge, lines.position)
    sides = _relative_to(edge, edge.position)
    crosses_side = _separates(chords, sides) & _separates(sides, chords).T
    return lines.take(~crosses_side.any(axis=1) & _are_inside(chords.mean(axis=1), sides))


def _oriented_shore(edge: Segments, shore: Shore) -> _Piece | None:
    """Return a shore's segments, turned so that the water is on their right, or None for a pond.

    Where the extract cuts the edge, nobody can tell which side is wet, and the segments are a BANK.
    """
    if not _is_whole(edge):
        return edge, SHORE if shore.role == "coastline" else BANK  # a coastline is mapped with the water on its right
    positions = edge.position.reshape(-1, 2).astype(float)
    is_water_inside = shore.role == "outer"
    is_small = (np.ptp(positions, axis=0) <= _POND_METRES * _units_per_metre(positions[:1])).all()
    if is_water_inside and is_small:
        return None
    is_backwards = _inside_is_right(edge) != is_water_inside
    edge.node[is_backwards] = edge.node[is_backwards, ::-1]
    edge.position[is_backwards] = edge.position[is_backwards, ::-1]
    return edge, SHORE


def _fences_at_gates(features: Features) -> Segments:
    """Return a cross of two segments at each closed node."""
    segments = features.segments
    gates = np.unique(segments.position[np.isin(segments.node, features.closed_nodes)], axis=0)
    arms = _GATE_METRES * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])
    tips = (gates[:, None, None] + arms * _units_per_metre(gates)[:, None, None]).reshape(-1, 2, 2)
    tips[..., 0] = tips[..., 0].clip(-90 * PER_DEGREE, 90 * PER_DEGREE)
    nodes = _unused_ids(features, 2 * len(tips)).reshape(-1, 2)
    return Segments(np.zeros(len(tips), np.int32), nodes, tips.astype(np.int32))


def _is_whole(edge: Segments) -> bool:
    """Return whether the segments form closed rings. An extract may lack a part of an area's edge."""
    nodes = np.sort(edge.node, axis=None)
    return len(nodes) > 0 and bool((nodes[::2] == nodes[1::2]).all())


def _inside_is_right(edge: Segments) -> Array:
    """Return for each segment of a whole edge whether the area lies to its right. One segment of each way is tested."""
    sides = _relative_to(edge, edge.position)
    is_right = np.empty(len(sides), bool)
    for way in np.unique(edge.way):
        is_of_way = edge.way == way
        steps = sides[is_of_way, 1] - sides[is_of_way, 0]
        longest = abs(steps).sum(axis=1).argmax()
        north, east = np.sign(steps[longest]) / 100
        just_right = sides[is_of_way][longest].mean(axis=0) + np.array([[-east, north]])
        is_right[is_of_way] = _are_inside(just_right, sides)
    return is_right


def _relative_to(edge: Segments, positions: Array) -> Array:
    """Return positions as north and east of an edge's first node, also across longitude 180°."""
    half_turn = 180 * PER_DEGREE
    return (positions.astype(float) - edge.position[0, 0] + half_turn) % (2 * half_turn) - half_turn


def _separates(lines: Array, others: Array) -> Array:
    """Return, by line and other line, whether the other's two nodes lie on opposite sides of the line."""
    step = lines[:, 1] - lines[:, 0]
    normal = np.column_stack([step[:, 1], -step[:, 0]])
    offset = (normal * lines[:, 0]).sum(axis=1, keepdims=True)
    return (normal @ others[:, 0].T - offset) * (normal @ others[:, 1].T - offset) < 0


def _are_inside(points: Array, sides: Array) -> Array:
    """Return which points lie inside an area: those with an odd number of its sides to their east."""
    # How far each node lies from each point, by the side's node, the point and the side.
    north = sides[..., 0].T[:, None] - points[:, 0, None]
    east = sides[..., 1].T[:, None] - points[:, 1, None]
    spans_latitude = (north[0] > 0) != (north[1] > 0)
    is_east = (east[0] * north[1] > east[1] * north[0]) == (north[1] > north[0])
    return (spans_latitude & is_east).sum(axis=1) % 2 == 1


def _units_per_metre(positions: Array) -> Array:
    """Return by how much a metre changes the latitude and the longitude, at each position."""
    cosine = np.cos(np.radians(positions[:, 0] / PER_DEGREE)).clip(0.01)
    return _UNITS_PER_METRE / np.column_stack([np.ones(len(positions)), cosine])


def _unused_ids(features: Features, count: int) -> Array:
    """Return ids for new nodes."""
    return features.segments.node.max(initial=0) + 1 + np.arange(count)


def _with_kinds(segments: Segments, kind_of_way: dict[int, int]) -> tuple[Segments, Array]:
    """Return the segments of the ways that have a kind, and the kind of each."""
    ways = sorted(kind_of_way)
    chosen = segments.of_ways(ways)
    kinds = np.array([kind_of_way[way] for way in ways], np.uint8)
    return chosen, kinds[np.searchsorted(ways, chosen.way)]


def _concatenated(pieces: list[_Piece]) -> tuple[Segments, Array]:
    """Return the segments of all pieces, and the kind of each."""
    columns = zip(*(segments for segments, _ in pieces), strict=True)
    kinds = [np.full(len(segments.way), kind, np.uint8) for segments, kind in pieces]
    return Segments(*map(np.concatenate, columns)), np.concatenate(kinds)


def _as_lines(segments: Segments, kinds: Array) -> Lines:
    """Return segments as they are stored, with the nodes numbered in the order of their ids."""
    ids, nodes = np.unique(segments.node, return_inverse=True)
    positions = np.empty((len(ids), 2), np.int32)
    positions[nodes] = segments.position
    lat, lon = positions.T.copy()
    one, other = nodes.T.astype(np.uint32, order="C")
    return Lines(lat, lon, one, other, kinds)
