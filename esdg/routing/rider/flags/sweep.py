"""Finding arc flags: which edges of the rider's ESDG some best journey to each region of targets takes.

One sweep serves 64 targets, each in a vector lane. It goes through the nodes from the last to the first. A
node's label is its earliest arrival at the target, which is the least of its exit's and its successors'. Ties go to
fewer changes, as those make short searches, and then to the exit or the first edge. Labels lie in the ESDG's cells,
which serve backwards as they do forwards. Nodes that take no time are repeated within their second until none improves.

The sweep logs every edge that lowers a label, with the lanes in which it does. It also logs where journeys start: at
each node that no later departure from its stop beats. The log is then replayed from its end, which is forwards in time.
Each start brings in its lanes, and each edge that last lowered a lane takes that lane on to its head, and is flagged.
So from every start a whole best journey is flagged. Only strict improvements are logged, so no journey runs in a cycle.

That takes O(nodes + edges) vector operations for each 64 targets.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.graph import aligned_array
from esdg.support.arrays import Array, Indexes, Times, owners
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, inner, kernel
from esdg.support.lanes import (
    FAR,
    Vector,
    any_lane,
    bits,
    bitwise_or,
    exceeds,
    least,
    load,
    minus,
    plus,
    prefetch_row,
    store,
    zeros,
)
from esdg.support.machine import stay_rolled

LANES = 64
"""One sweep serves so many targets."""
FLAGS = np.uint16
REGIONS = 16
"""A group of targets has so many regions, and an edge's FLAGS have a bit for each."""
_CHANGE_BITS = 5
"""A label holds the arrival in its high bits, and the number of changes in up to so many low ones."""
_PREFETCH_AHEAD = 16
"""The label at an edge's head starts loading so many edges ahead."""
_ENTRY = np.dtype([("lanes", "i8"), ("flags", "u4"), ("tail", "u4"), ("head", "u4")])
"""An entry of the log has the lanes that improved, the index of the edge's flags, and the cells at its two ends."""


class Flags(NamedTuple):
    """What is flagged for one group of targets, with a bit for each region. The indexes are those of the ESDG."""

    edges: Array
    exits: Array
    """Per node: whether to alight after it, and walk to the target."""
    starts: Array
    """Per node: whether to start a journey with it."""


@by_reference
class _Workspace(NamedTuple):
    """What a sweep reads beside the ESDG, and the arrays that it writes to. A row has a label for each target."""

    start_stop: Indexes
    """Per node: the stop from which a journey can start with it, or else the number of stops."""
    change_bits: int
    last_walks: Times
    """A row for each stop: what its walk to the target adds to a label, or FAR."""
    is_near: Array
    """Per stop: whether any target can be reached on foot from there."""
    labels: Times
    """A row for each cell."""
    later: Times
    """A row for each stop: the least labels of its departures so far."""
    wanted: Array
    """Per cell: the lanes whose journeys have got there in the replay. Two more cells stand for sources and targets."""
    flags: Array
    """The flags of the edges, of the exits and of the starts, one after the other."""


class FlagSweep:
    """The sweeps of one ESDG, which share their workspace.

    `start_stop` is as in `_Workspace`, and no journey arrives after the time `latest`.
    """

    def __init__(self, esdg: RiderEsdg, stops: int, start_stop: Indexes, latest: int) -> None:
        self._esdg = esdg
        cells = int(esdg.cells[0])
        self._work = _Workspace(
            start_stop,
            change_bits=int(np.clip(FAR.bit_length() - 1 - (latest + 1).bit_length(), 0, _CHANGE_BITS)),
            last_walks=aligned_array((stops + 1, LANES), np.int32),
            is_near=np.zeros(stops + 1, bool),
            labels=aligned_array((cells, LANES), np.int32),
            later=aligned_array((stops, LANES), np.int32),
            wanted=np.zeros(cells + 2, np.int64),
            flags=np.zeros(len(esdg.edges) + 2 * len(esdg.nodes), FLAGS),
        )
        self._log = np.empty(4 * len(esdg.nodes), _ENTRY)

    def flags_for(self, last_walks: Places, region_size: int) -> Flags:
        """Return the flags of a group of targets, given with their last walks. The next call overwrites them.

        Each `region_size` targets in a row are a region. That is a power of two, and at most LANES.
        """
        work = self._work
        work.flags.fill(0)
        regions = LANES // region_size
        for begin in range(0, last_walks.size, LANES):
            self._set_targets(last_walks.part(begin, min(begin + LANES, last_walks.size)), region_size)
            while (size := _sweep(self._esdg, work, self._log)) < 0:
                self._log = np.empty(2 * len(self._log), _ENTRY)
            _replay(work, self._log[:size], begin // region_size, regions)
        first_exit = len(self._esdg.edges)
        return Flags(*np.split(work.flags, [first_exit, first_exit + len(self._esdg.nodes)]))

    def _set_targets(self, last_walks: Places, region_size: int) -> None:
        """Give each target a lane. The regions take turns, so that folding the lanes in half keeps them apart."""
        work = self._work
        region, place_in_region = np.divmod(owners(last_walks.first), region_size)
        lane = place_in_region * (LANES // region_size) + region
        work.last_walks.fill(FAR)
        np.minimum.at(work.last_walks, (last_walks.stop, lane), last_walks.access_time << work.change_bits)
        work.is_near.fill(False)
        work.is_near[last_walks.stop] = True


@kernel
def _sweep(esdg: RiderEsdg, work: _Workspace, log: Array) -> int:
    """Label every node, from the last to the first. Return the size of the log, or -1 if it was too short."""
    nodes = esdg.nodes
    none = plus(zeros(LANES), FAR)
    fill(work.later, FAR - 1)
    size = int64(0)
    end = len(nodes) - 1
    while end:
        # The nodes begin..end are those of one second that take no time, or else a single node.
        begin = end - 1
        while begin and nodes[index(begin - 1)]["departure"] == nodes[index(end - 1)]["arrival"]:
            begin -= 1
        may_repeat = nodes[index(begin)]["departure"] == nodes[index(begin)]["arrival"]
        if may_repeat:
            for at in range(index(begin), index(end)):
                store(work.labels, nodes[at]["cell"], none)
        repeat = True
        while repeat:
            repeat = False
            for at in range(end - 1, begin - 1, -1):
                node = nodes[index(at)]
                if size + int64(nodes[index(at + 1)]["first_edge"] - node["first_edge"]) + 2 > len(log):
                    return int64(-1)
                is_kept = may_repeat and node["cell"] != 0
                before = load(work.labels, node["cell"], none) if is_kept else none
                label, size = _relax(esdg, work, at, before, log, size)
                store(work.labels, node["cell"], label)
                if is_kept and end - begin > 1:
                    repeat |= any_lane(exceeds(before, label))
        end = begin
    return size


@inner
def _relax(esdg: RiderEsdg, work: _Workspace, at: int, label: Vector, log: Array, size: int) -> tuple[Vector, int]:
    """Lower a node's label by its exit and its edges, and log what improves. Return it, and the size of the log."""
    node = esdg.nodes[index(at)]
    cell = int64(node["cell"])
    source_cell = len(work.wanted) - 2
    target_cell = len(work.wanted) - 1
    first_exit = len(esdg.edges)
    first_start = first_exit + len(esdg.nodes)
    change_cost = min(work.change_bits, 1)

    stop = esdg.calls[node["call"]]["exit"]
    if work.is_near[stop]:
        on_foot = plus(load(work.last_walks, stop, label), node["arrival"] << work.change_bits)
        size = _note(log, size, bits(exceeds(label, on_foot)), first_exit + at, cell, target_cell)
        label = least(label, on_foot)
    for edge in range(node["first_edge"], esdg.nodes[index(at + 1)]["first_edge"]):
        stay_rolled()
        prefetch_row(work.labels, esdg.edges[index(max(int64(edge) - _PREFETCH_AHEAD, 0))] >> 1, label)
        head = int64(esdg.edges[edge] >> 1)
        onward = plus(load(work.labels, head, label), esdg.edges[edge] & change_cost)
        size = _note(log, size, bits(exceeds(label, onward)), int64(edge), cell, head)
        label = least(label, onward)
    # The count of changes stops short of its top, so that one more change cannot carry into the arrival.
    label = least(label, minus(bitwise_or(label, (1 << work.change_bits) - 1), change_cost))

    prefetch_row(work.later, work.start_stop[index(max(at - 4, 0))], label)
    stop = work.start_stop[index(at)]
    if stop < len(work.is_near) - 1:
        later = load(work.later, stop, label)
        size = _note(log, size, ~bits(exceeds(label, later)), first_start + at, source_cell, cell)
        store(work.later, stop, least(later, label))
    return label, size


@inner
def _note(log: Array, size: int, lanes: int, flags: int, tail: int, head: int) -> int:
    """Append an entry to the log, unless it has no lanes. Return the size of the log."""
    entry = log[index(size)]
    entry["lanes"] = lanes
    entry["flags"] = flags
    entry["tail"] = tail
    entry["head"] = head
    return size + (lanes != 0)


@kernel
def _replay(work: _Workspace, log: Array, first_region: int, regions: int) -> None:
    """Carry the lanes of the starts along the logged edges, and flag each edge for the regions of the lanes it takes.

    The sweep's lanes stand for so many `regions` of their group, from `first_region` on.
    """
    wanted = work.wanted
    source_cell = index(len(wanted) - 2)
    for at in range(len(log) - 1, -1, -1):
        entry = log[index(at)]
        wanted[source_cell] = -1
        lanes = wanted[entry["tail"]] & entry["lanes"]
        wanted[entry["tail"]] ^= lanes
        wanted[entry["head"]] |= lanes
        for half in (32, 16, 8, 4, 2, 1):
            if half >= regions:
                lanes |= lanes >> half
        work.flags[entry["flags"]] |= (lanes & (1 << regions) - 1) << first_region
