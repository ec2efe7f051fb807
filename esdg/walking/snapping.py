"""Where a position joins the streets: at the nearest point of the nearest segment that it can step onto.

Snapping to shores in the same way tells whether a position lies in the water.
"""

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array
from esdg.support.jit import inner, kernel
from esdg.walking.nearby import Point, bands_near, chord, difference, entries_near, point_at
from esdg.walking.segments import SAMPLE_REACH, STEPS_PER_LINE, Samples, crosses, lengths
from esdg.walking.streets import BANK, OFF_LEVEL, SHORE, WATERWAY, Lines

NO_STREET = -1
PENDING = -2
SNAP = np.dtype(
    [
        ("segment", "i8"),  # the street's segment, or NO_STREET, or PENDING until the position is snapped
        ("along", "f8"),  # the metres from the segment's first node to the snapped point
        ("offset", "f8"),  # the metres from the position to the snapped point
        ("component", "u4"),  # the connected component of the streets to which the segment belongs
        ("kind", "u1"),  # the segment's flags
        ("outside", "?"),  # whether the position is outside the extract; while pending, outside the streets' box
    ],
    align=True,
)
"""The record of where a position joins the streets."""
_FARTHEST = 500.0
"""A position in the box around all streets is outside the extract if no street lies within this many metres."""
_FARTHEST_BEYOND = 100.0
"""A position beyond the box around all streets is outside the extract if no street lies within this many metres."""
SNAP_REACH = _FARTHEST + SAMPLE_REACH
"""A street that is more metres than this from a position has no bearing on where that position is snapped."""
ON_THE_STREET = 10.0
"""A position within this many metres of a street's middle is on that street, whatever water is mapped there."""
_ON_A_BRIDGE = 20.0
"""A position that is more metres than this from a bridge or a tunnel is not on it or in it."""
_CLEAR = 30.0
_CLEAR_PER_METRE = 4.0
"""A position is on a bridge or in a tunnel if it is clear of the streets on the ground: by _CLEAR metres, and by
_CLEAR_PER_METRE more for each metre that it lies off the bridge's or the tunnel's middle."""
_DRY_SIDE = 0.05
_WET_SIDE = -0.051
"""The metres to the left of a shore at which its two copies lie. The wet one is further out, so that it is the nearer
where two bodies of water touch."""


def pending_snaps(box: Array, lat: Array, lon: Array) -> Array:
    """Return the records of positions that are yet to be snapped, given the box around all streets."""
    (south, north), (west, east) = box
    snaps = np.zeros(len(lat), SNAP)
    snaps["segment"] = np.where(np.isnan(lat + lon), NO_STREET, PENDING)
    snaps["offset"] = _FARTHEST
    snaps["outside"] = ~((south <= lat) & (lat <= north) & (west <= lon) & (lon <= east))
    return snaps


def snap(streets: Samples, obstacles: Samples, points: Array, snaps: Array) -> None:
    """Fill in the points' pending `snaps`, except for the component. Of equally near segments, the first met wins."""
    pieces.run_in_pieces(_snap_each, len(points), streets, obstacles, points, snaps, np.zeros(1, SNAP))


def nearest_segments(samples: Samples, points: Array) -> Array:
    """Return the segment that is nearest to each point, or NO_STREET if none is within a snap's reach."""
    snaps = np.zeros(len(points), SNAP)
    snap(samples, Samples.of_lines(Lines.none()), points, snaps)
    return snaps["segment"]


@kernel
def _snap_each(
    row: int, steps: int, streets: Samples, obstacles: Samples, points: Array, snaps: Array, spare: Array
) -> int:
    """Snap each point, by searching ever wider until no nearer segment can be left. See `pieces.run_in_pieces`.

    Bridges and tunnels compete apart from the streets on the ground, in the one record of `spare`.
    """
    bands = streets.bands
    off_level = spare[0]
    while row < len(points) and steps > 0:
        point = point_at(points, row)
        best = snaps[row]
        metres = 0.0
        best["segment"] = NO_STREET
        best["offset"] = _FARTHEST
        off_level["segment"] = NO_STREET
        off_level["offset"] = _ON_A_BRIDGE
        while metres < best["offset"]:
            metres = min(3 * metres + SAMPLE_REACH - 1, best["offset"])
            low, high = bands_near(bands, point, metres + SAMPLE_REACH)
            for band in range(low, high):
                begin, end = entries_near(bands, point, metres + SAMPLE_REACH, band)
                for entry in range(begin, end):
                    if chord(point, point_at(bands.point, entry)) <= best["offset"] + SAMPLE_REACH:
                        segment = streets.segment[entry]
                        nearest = off_level if streets.kind[segment] & OFF_LEVEL else best
                        steps -= _try_segment(streets, obstacles, segment, point, nearest)
                steps -= 1 + end - begin
        if off_level["segment"] >= 0 and _is_off_level(streets, best, off_level):
            best["segment"] = off_level["segment"]
            best["along"] = off_level["along"]
            best["offset"] = off_level["offset"]
        best["kind"] = streets.kind[best["segment"]] if best["segment"] >= 0 else 0
        best["outside"] = best["offset"] >= (_FARTHEST_BEYOND if best["outside"] else _FARTHEST)
        row += 1
        steps -= 1
    return row


@inner
def _try_segment(streets: Samples, obstacles: Samples, segment: int, point: Point, best: Array) -> int:
    """Move `best` to the segment's nearest point, if that is nearer and not over water. Return the steps taken.

    A way out of the water is allowed, as a ferry's stop often lies there.
    """
    start = point_at(streets.point, streets.ends[segment, 0])
    end = point_at(streets.point, streets.ends[segment, 1])
    x, y, z = difference(end, start)
    u, v, w = difference(point, start)
    length = chord(start, end)
    projected = (u * x + v * y + w * z) / max(length * length, 1e-12)
    share = min(max(projected, 0.0), 1.0)
    x = start[0] + share * x
    y = start[1] + share * y
    z = start[2] + share * z
    to_surface = geography.RADIUS / np.sqrt(x * x + y * y + z * z)
    snapped = x * to_surface, y * to_surface, z * to_surface
    offset = chord(point, snapped)
    if offset >= best["offset"]:
        return 1
    if offset <= ON_THE_STREET or not crosses(obstacles, point, snapped, WATERWAY, SHORE):
        best["segment"] = segment
        best["along"] = chord(start, snapped)
        best["offset"] = offset
    return STEPS_PER_LINE


@inner
def _is_off_level(streets: Samples, ground: Array, off_level: Array) -> bool:
    """Return whether a position is on the nearest bridge or tunnel, and not on the nearest street on the ground.

    It is if the ground has no street near it, or only the one that leads onto the bridge or into the tunnel there.
    """
    if ground["offset"] > _CLEAR + _CLEAR_PER_METRE * off_level["offset"]:
        return True
    nodes = streets.ends
    street = ground["segment"]
    bridge = off_level["segment"]
    length = chord(point_at(streets.point, nodes[street, 0]), point_at(streets.point, nodes[street, 1]))
    for side in range(2):
        is_shared = nodes[street, side] == nodes[bridge, 0] or nodes[street, side] == nodes[bridge, 1]
        if is_shared and abs(side * length - ground["along"]) <= ON_THE_STREET:
            return bool(off_level["offset"] < ground["offset"])
    return False


def are_in_water(obstacles: Samples, points: Array) -> Array:
    """Return a mask of the points that lie on the wet side of the nearest shore within a snap's reach.

    Each shore is doubled, just to its left and just to its right. The nearer copy tells the side, even at a sharp cape.
    """
    is_edge_of_water = obstacles.kind & (SHORE | BANK) > 0
    shores = np.flatnonzero(is_edge_of_water & (lengths(obstacles.point, obstacles.ends) > 0))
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
    is_wet_copy = (nearest >= 0) & (nearest % 2 == 1)
    return is_wet_copy & (obstacles.kind[shores[nearest // 2]] == SHORE)
