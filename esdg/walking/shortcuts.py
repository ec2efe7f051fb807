"""Which walks are straight lines although there are streets. docs/door-to-door.md states the rules."""

import numpy as np

from esdg.support import pieces
from esdg.support.arrays import Array
from esdg.support.jit import inner, kernel
from esdg.walking.nearby import Walks, point_at
from esdg.walking.obstacles import STEPS_PER_LINE, crosses
from esdg.walking.samples import Samples
from esdg.walking.streets import LANDING, OFF_LEVEL, TRACKS, WALL, WATER

_BESIDE = 25.0
"""Positions up to these metres apart need no street between them."""
_NEVER = -1

_Both = tuple[Array, Array]
"""Of the starts, and of the ends."""


def direct(obstacles: Samples, points: _Both, snaps: _Both, lines: Walks, cuts_across: bool) -> Array:
    """Return a mask of the lines that are walked as they are. Without `cuts_across`, only those outside the extract."""
    is_direct = np.empty(len(lines.one), bool)
    pieces.resumed(_test_each, len(is_direct), obstacles, points, snaps, lines, cuts_across, is_direct)
    return is_direct


@kernel
def _test_each(
    row: int,
    steps: int,
    obstacles: Samples,
    points: _Both,
    snaps: _Both,
    lines: Walks,
    cuts_across: bool,
    is_direct: Array,
) -> int:
    """Fill in `is_direct`. See `pieces.resumed`."""
    while row < len(is_direct) and steps > 0:
        one, other = lines.one[row], lines.other[row]
        kinds = _stopped_by(snaps[0][one], snaps[1][other], lines.metres[row], cuts_across)
        is_direct[row] = kinds != _NEVER
        if kinds > 0:
            is_direct[row] = not crosses(obstacles, point_at(points[0], one), point_at(points[1], other), kinds, 0)
            steps -= STEPS_PER_LINE
        row, steps = row + 1, steps - 1
    return row


@inner
def _stopped_by(start: Array, end: Array, metres: float, cuts_across: bool) -> int:
    """Return the kinds of obstacle that stop the straight line between two snaps, or _NEVER if it is no walk anyway."""
    if metres == 0:
        return 0
    is_beside, is_one_land = metres <= _BESIDE, start["land"] == end["land"]
    if start["outside"] or end["outside"]:
        return WATER if is_one_land or is_beside else _NEVER
    if not cuts_across:
        return _NEVER
    # The way by the streets would cover at least as much unmapped ground, and may cross tracks as well.
    is_one_level = not (start["kind"] ^ end["kind"]) & OFF_LEVEL
    if metres <= start["aside"] + end["aside"] and (is_beside or (is_one_land and is_one_level)):
        return WATER | WALL
    if not is_beside:
        return _NEVER
    return WATER | WALL if (start["kind"] | end["kind"]) & LANDING else WATER | WALL | TRACKS
