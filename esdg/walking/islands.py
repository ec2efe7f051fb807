"""Which disconnected parts of a street network are kept: an island's streets are, and stray fragments are not.

A fragment would trap whoever stands nearest to it. It is told from an island by how near it comes to the kept streets.
"""

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import inner, kernel
from esdg.walking.ground import Ground
from esdg.walking.segments import Samples, lengths
from esdg.walking.streets import LANDING, Lines, Terrain

_DISTRICT_METRES = 10_000
"""A part with this many metres of streets is always kept, and so is one with half as many as the largest part."""
_VILLAGE_METRES = 1000
"""Parts with this many metres of streets are judged before the smaller ones."""
_STREET_METRES = 200
_GAP = 100
"""A part with _STREET_METRES of streets is an island if it stays _GAP metres from the kept streets."""
_PATH_METRES = 50
_FERRY_GAP = 50
"""A part at which a ferry calls needs only _PATH_METRES of streets, and a gap of _FERRY_GAP metres."""
_STOP_METRES = 50
"""A stop that is more metres than this from a part does not lie on it, unless it is a ferry's."""


def without_fragments(terrain: Terrain, lat: Array, lon: Array, has_ferry: Array) -> Terrain:
    """Return the terrain with only its large connected parts, and the islands with one of the stops at `lat`, `lon`."""
    streets = terrain.streets
    part = _parts(streets)
    length = lengths(streets.points, streets.ends)
    metres = np.bincount(part, length)
    is_kept = metres >= min(_DISTRICT_METRES, metres.max() / 2)
    # A platform or a pier is often mapped apart from its street, and says nothing about an island.
    is_street = streets.kind & LANDING == 0
    size = np.bincount(part, length * is_street)
    kept = _ground(terrain, is_kept[part])
    # The large go first, so that a fragment on an island is seen to be near the island's streets.
    for least, most in ((_VILLAGE_METRES, np.inf), (_STREET_METRES, _VILLAGE_METRES), (0, _STREET_METRES)):
        is_tried = (~is_kept & (least <= size) & (size < most))[part]
        if not is_tried.any():
            continue
        stops, segments = _stops_on(_ground(terrain, is_tried), kept, lat, lon, has_ferry)
        part_of_stop = part[is_tried][segments]
        found = np.unique(part_of_stop)
        is_ferried = np.isin(found, part_of_stop[has_ferry[stops]]) & (size[found] >= _PATH_METRES)
        needed_gap = np.select([is_ferried, size[found] >= _STREET_METRES], [_FERRY_GAP, _GAP], np.inf)
        is_measured = np.isin(part, found) & (is_street | (size[part] == 0))
        gaps = _gaps(streets, part, is_measured, kept)
        islands = found[gaps[found] >= needed_gap]
        if len(islands):
            is_kept[islands] = True
            kept = _ground(terrain, is_kept[part])
    return _by_component(terrain, part, np.flatnonzero(is_kept), metres)


def _ground(terrain: Terrain, is_chosen: Array) -> Ground:
    return Ground(terrain._replace(streets=terrain.streets.part(np.flatnonzero(is_chosen))))


def _snaps(ground: Ground, lat: Array, lon: Array) -> Array:
    snaps = ground.spots(lat, lon).snap
    assert snaps is not None
    return snaps


def _stops_on(tried: Ground, kept: Ground, lat: Array, lon: Array, has_ferry: Array) -> tuple[Array, Array]:
    """Return the stops that lie on the tried streets and are nearer to them than to the kept, and their segments."""
    snaps = _snaps(tried, lat, lon)
    stops = np.flatnonzero(has_ferry | (snaps["offset"] <= _STOP_METRES))
    stops = stops[snaps["offset"][stops] < _snaps(kept, lat[stops], lon[stops])["offset"]]
    return stops, snaps["segment"][stops]


def _gaps(streets: Lines, part: Indexes, is_measured: Array, kept: Ground) -> Array:
    """Return the least metres from each part's measured segments to a kept street, or infinity if none is in reach."""
    segments = np.flatnonzero(is_measured)
    samples = Samples.of_lines(streets, segments)
    points = np.vstack([samples.bands.point, samples.point[samples.ends.ravel()]])
    snaps = _snaps(kept, *geography.degrees(points))
    gap = np.full(part.max() + 1, np.inf)
    owner = np.append(segments[samples.segment], segments.repeat(2))
    np.minimum.at(gap, part[owner], np.where(snaps["segment"] >= 0, snaps["offset"], np.inf))
    return gap


def _by_component(terrain: Terrain, part: Indexes, kept: Array, metres: Array) -> Terrain:
    """Return the terrain with only the `kept` parts, the largest first."""
    rank = np.full(len(metres), len(kept), np.uint32)
    rank[kept[np.argsort(-metres[kept], kind="stable")]] = np.arange(len(kept))
    first, order = pieces.grouped(pieces.taken(rank, part), len(kept) + 1)
    return Terrain(terrain.streets.part(order[: first[-2]]), terrain.obstacles, first[1:-2])


def _parts(streets: Lines) -> Indexes:
    """Return each segment's connected part, named by its lowest node. The parts are found by union-find."""
    parent = np.arange(len(streets.lat), dtype=np.uint32)
    for rows in pieces.slices(len(streets.one)):
        _join(parent, streets.one[rows], streets.other[rows])
    for rows in pieces.slices(len(parent)):
        _flatten(parent, rows.start, rows.stop)
    return pieces.taken(parent, streets.one)


@kernel
def _join(parent: Indexes, one: Indexes, other: Indexes) -> None:
    """Merge the trees of the two nodes of each segment. A tree's root is its lowest node."""
    for segment in range(len(one)):
        root = _root(parent, one[segment])
        other_root = _root(parent, other[segment])
        parent[max(root, other_root)] = min(root, other_root)


@kernel
def _flatten(parent: Indexes, begin: int, end: int) -> None:
    """Point the nodes from `begin` to `end` at their roots. All lower nodes must point at theirs already."""
    for node in range(begin, end):
        parent[node] = parent[parent[node]]


@inner
def _root(parent: Array, node: int) -> int:
    """Return the root of the node's tree, and halve the way there."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
