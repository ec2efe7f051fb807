"""Where a position joins the streets: at the nearest point of the nearest segment that it can step onto.

Whether a position lies in the water, by the side of the nearest shore that it is on.
"""

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array
from esdg.support.jit import inner, kernel
from esdg.walking.nearby import Point, bands_near, chord, entries_near, point_at
from esdg.walking.segments import SAMPLE_REACH, STEPS_PER_LINE, Samples, crosses, lengths
from esdg.walking.streets import BANK, OFF_LEVEL, SHORE, WATERWAY, Lines

NO_STREET, PENDING = -1, -2
SNAP = np.dtype(
    [("segment", "i8"), ("along", "f8"), ("aside", "f8"), ("land", "u4"), ("kind", "u1"), ("outside", "?")], align=True
)
"""The segment or NO_STREET, the metres from its first node and from the position, its land and its flags, and whether
the position is outside the extract.

Until a position is snapped, its segment is PENDING, and `outside` says whether it is beyond the box around all streets.
"""
_FARTHEST, _FARTHEST_BEYOND = 500.0, 100.0
"""The metres to a street past which a position is outside the extract: within the box around all streets, and not."""
SNAP_REACH = _FARTHEST + SAMPLE_REACH
"""No street that is more metres than this from a position has any bearing on where that is snapped."""
ON_THE_STREET = 10.0
"""A position within these metres of a street's middle is on it, whatever water is mapped there."""
_ON_A_BRIDGE = 20.0
"""No position that is more metres than this from a bridge or a tunnel is on or in it."""
_CLEAR, _CLEAR_PER_METRE = 30.0, 4.0
"""Nor is one with a street on the ground within _CLEAR metres, and more for each metre that it is off the middle."""


def pending_snaps(box: Array, lat: Array, lon: Array) -> Array:
    """Return the SNAP of positions that are yet to be snapped. `box` is that of all streets."""
    (south, north), (west, east) = box
    snaps = np.zeros(len(lat), SNAP)
    snaps["segment"], snaps["aside"] = np.where(np.isnan(lat + lon), NO_STREET, PENDING), _FARTHEST
    snaps["outside"] = ~((south <= lat) & (lat <= north) & (west <= lon) & (lon <= east))
    return snaps


def snap(streets: Samples, obstacles: Samples, points: Array, snaps: Array) -> None:
    """Fill in the pending `snaps` of the points, but for their land. Of equally near segments, the first met counts."""
    pieces.resumed(_snap_each, len(points), streets, obstacles, points, snaps, np.zeros(1, SNAP))


def nearest_segments(samples: Samples, points: Array) -> Array:
    """Return the segment that is nearest to each point, or NO_STREET if none is within a snap's reach."""
    snaps = np.zeros(len(points), SNAP)
    snap(samples, Samples.of_lines(Lines.none()), points, snaps)
    return snaps["segment"]


@kernel
def _snap_each(
    row: int, steps: int, streets: Samples, obstacles: Samples, points: Array, snaps: Array, spare: Array
) -> int:
    """Search ever wider around each point, until no nearer segment can be left. See `pieces.resumed`."""
    bands, off_level = streets.bands, spare[0]
    while row < len(points) and steps > 0:
        point, best, metres = point_at(points, row), snaps[row], 0.0
        best["segment"], best["aside"] = NO_STREET, _FARTHEST
        off_level["segment"], off_level["aside"] = NO_STREET, _ON_A_BRIDGE
        while metres < best["aside"]:
            metres = min(3 * metres + SAMPLE_REACH - 1, best["aside"])
            low, high = bands_near(bands, point, metres + SAMPLE_REACH)
            for band in range(low, high):
                begin, end = entries_near(bands, point, metres + SAMPLE_REACH, band)
                for entry in range(begin, end):
                    if chord(point, point_at(bands.point, entry)) <= best["aside"] + SAMPLE_REACH:
                        segment = streets.segment[entry]
                        rival = off_level if streets.kind[segment] & OFF_LEVEL else best
                        steps -= _try_segment(streets, obstacles, segment, point, rival)
                steps -= 1 + end - begin
        if off_level["segment"] >= 0 and _is_off_level(streets, best, off_level):
            best["segment"], best["along"], best["aside"] = off_level["segment"], off_level["along"], off_level["aside"]
        best["kind"] = streets.kind[best["segment"]] if best["segment"] >= 0 else 0
        best["outside"] = best["aside"] >= (_FARTHEST_BEYOND if best["outside"] else _FARTHEST)
        row, steps = row + 1, steps - 1
    return row


@inner
def _try_segment(streets: Samples, obstacles: Samples, segment: int, point: Point, best: Array) -> int:
    """Move `best` to the segment's nearest point, if that is nearer and not over water. Return the steps taken.

    One may come out of the water, as a ferry's stop often lies there.
    """
    start, end = point_at(streets.point, streets.ends[segment, 0]), point_at(streets.point, streets.ends[segment, 1])
    x, y, z = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    towards, length = (
        (point[0] - start[0]) * x + (point[1] - start[1]) * y + (point[2] - start[2]) * z,
        chord(start, end),
    )
    share = min(max(towards / max(length * length, 1e-12), 0.0), 1.0)
    x, y, z = start[0] + share * x, start[1] + share * y, start[2] + share * z
    up = geography.RADIUS / np.sqrt(x * x + y * y + z * z)
    foot = x * up, y * up, z * up
    aside = chord(point, foot)
    if aside >= best["aside"]:
        return 1
    if aside <= ON_THE_STREET or not crosses(obstacles, point, foot, WATERWAY, SHORE):
        best["segment"], best["along"], best["aside"] = segment, chord(start, foot), aside
    return STEPS_PER_LINE


@inner
def _is_off_level(streets: Samples, ground: Array, off_level: Array) -> bool:
    """Return whether a position is on the nearest bridge or tunnel, and not on the nearest street on the ground.

    It is if the ground has no street near it, or only the one that leads onto the bridge or into the tunnel there.
    """
    if ground["aside"] > _CLEAR + _CLEAR_PER_METRE * off_level["aside"]:
        return True
    nodes, own, other = streets.ends, ground["segment"], off_level["segment"]
    length = chord(point_at(streets.point, nodes[own, 0]), point_at(streets.point, nodes[own, 1]))
    for side in range(2):
        is_shared = nodes[own, side] == nodes[other, 0] or nodes[own, side] == nodes[other, 1]
        if is_shared and abs(side * length - ground["along"]) <= ON_THE_STREET:
            return bool(off_level["aside"] < ground["aside"])
    return False


_DRY_SIDE, _WET_SIDE = 0.05, -0.051
"""The metres to the left of a shore. The wet side is further out, so it wins where two bodies of water touch."""


def are_wet(obstacles: Samples, points: Array) -> Array:
    """Return a mask of the points that lie on the wet side of the nearest shore within a snap's reach.

    Each shore is doubled, just to its left and just to its right. The nearer copy tells the side, even at a sharp cape.
    """
    shores = np.flatnonzero((obstacles.kind & (SHORE | BANK) > 0) & (lengths(obstacles.point, obstacles.ends) > 0))
    if not len(shores):
        return np.zeros(len(points), bool)

    def doubled(some: Array) -> Array:
        ends = obstacles.point[obstacles.ends[some]]
        left = np.cross(ends[:, 0], ends[:, 1] - ends[:, 0])
        left /= np.linalg.norm(left, axis=1, keepdims=True)
        return np.stack([ends + side * left[:, None] for side in (_DRY_SIDE, _WET_SIDE)], axis=1)

    nodes = pieces.mapped(doubled, shores).reshape(-1, 3)
    ends = np.arange(len(nodes), dtype=np.uint32).reshape(-1, 2)
    copies = Samples.of(nodes, ends, np.zeros(len(ends), np.uint8), lengths(nodes, ends))
    nearest = nearest_segments(copies, points)
    return (nearest >= 0) & (nearest % 2 == 1) & (obstacles.kind[shores[nearest // 2]] == SHORE)
