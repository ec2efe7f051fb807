"""The timeline: every passage as one branch-free operation, in time order, for the sweeps.

A sweep keeps a row of state per junction. FPD also needs rows for travellers who are still under
way: a passage leaves its value in a cell of its last junction, and the first passage of the instant that
it catches picks it up. A junction reuses its cells without clearing them, as an old value there
belongs to a traveller who did arrive. So the state stays about as small as the fleet.

An order for hops that take no time, in which one pass carries a traveller along any string of them.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.passages import Instants, Neighbours, Paces, Passages
from esdg.routing.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, below, group_offsets, is_offsets, owners, stable_order
from esdg.support.jit import compiled


def order_zero_hops(start: Array, end: Array) -> Array:
    """Return hop numbers such that, whenever b can be reached from a, some path from a to b is a subsequence.

    Strongly connected components come in topological order (Kosaraju). Within one, hops first
    gather everything at a root and then spread it again, so a hop on a cycle may appear twice.
    """
    vertices, numbers = np.unique(np.concatenate([start, end]), return_inverse=True)
    start, end = numbers.astype(np.uint32).reshape(2, -1)
    leaving, entering = stable_order(start), stable_order(end)
    first_out, first_in = (
        group_offsets(start[leaving], len(vertices)),
        group_offsets(end[entering], len(vertices)),
    )
    finished = _finishing_order(first_out, end[leaving])
    return _gather_and_spread(finished, start, end, (first_out, leaving), (first_in, entering))


@compiled
def _finishing_order(first_out: Indexes, target: Indexes) -> Array:
    vertices = len(first_out) - 1
    cursor, seen = first_out.copy(), np.zeros(vertices, np.bool_)
    path, finished = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    done = 0
    for root in range(vertices):
        depth = 0 if seen[root] else 1
        path[0], seen[root] = root, True
        while depth:
            vertex = path[depth - 1]
            if cursor[vertex] == first_out[vertex + 1]:
                finished[done] = vertex
                done, depth = done + 1, depth - 1
                continue
            child = target[cursor[vertex]]
            cursor[vertex] += 1
            if not seen[child]:
                path[depth], seen[child] = child, True
                depth += 1
    return finished


@compiled
def _gather_and_spread(
    finished: Array, start: Indexes, end: Indexes, out: tuple[Indexes, Indexes], into: tuple[Indexes, Indexes]
) -> Array:
    (first_out, leaving), (first_in, entering) = out, into
    root_of, spread = np.full(len(finished), -1), np.zeros(len(finished), np.bool_)
    queue, towards_root = np.empty(len(finished), np.int64), np.empty(len(finished), np.int64)
    order, count = np.empty(2 * len(start), np.int64), 0
    for root in finished[::-1]:
        if root_of[root] >= 0:
            continue
        queue[0], root_of[root], head, tail = root, root, 0, 1
        while head < tail:
            for hop in entering[first_in[queue[head]] : first_in[queue[head] + 1]]:
                if root_of[start[hop]] < 0:
                    queue[tail], towards_root[tail], root_of[start[hop]] = start[hop], hop, root
                    tail += 1
            head += 1
        for member in range(tail - 1, 0, -1):
            order[count] = towards_root[member]
            count += 1
        spread[root], head, tail = True, 0, 1
        while head < tail:
            for hop in leaving[first_out[queue[head]] : first_out[queue[head] + 1]]:
                order[count] = hop
                count += 1
                if root_of[end[hop]] == root and not spread[end[hop]]:
                    queue[tail], spread[end[hop]] = end[hop], True
                    tail += 1
            head += 1
    return order[:count]


OPERATION = np.dtype([("junction", "u4"), ("departure", "i4"), ("arrival", "i4"), ("pace", "u4")], align=True)
"""A passage: where and when it leaves, its first arrival, and its pace."""
HANDOVER = np.dtype([("pick_up", "u4"), ("drop", "u4")], align=True)
"""For FPD: the rows that a passage reads beside its junction's, and writes."""
LANDING = np.dtype([("junction", "u4"), ("arrival", "i4")], align=True)
"""For EAT: where and when a passage ends. One that leads nowhere lands where and when it left."""


class Timeline(NamedTuple):
    first_operation: Indexes
    """Per component."""
    operations: Array
    handovers: Array
    landings: Array
    first_cell: Indexes
    """Per component. Rows of state are the junctions, one for dead ends, and then the cells."""
    predecessors: Indexes
    """As in `Neighbours`."""

    def is_safe(self, corridors: Corridors, paces: Paces, nodes: int) -> bool:
        components, junctions = len(corridors.first_member) - 1, len(corridors.first_corridor) - 1
        cells = self.first_cell - np.uint32(junctions + 1)
        return (
            len(self.predecessors) == nodes
            and len(self.operations) == len(self.handovers) == len(self.landings)
            and is_offsets(self.first_operation, components, len(self.operations))
            and len(cells) > 0
            and is_offsets(cells, components, min(int(cells[-1]), len(self.operations)))
            and below(self.operations["junction"], junctions)
            and below(self.operations["pace"], len(paces.first_delay) - 1)
            and below(self.handovers.view(np.uint32), int(self.first_cell[-1]))
            and below(self.landings["junction"], junctions)
        )


def build_timeline(
    links: Links, corridors: Corridors, neighbours: Neighbours, passages: Passages, instants: Instants
) -> Timeline:
    components, junctions = len(corridors.first_member) - 1, len(corridors.first_corridor) - 1
    junction, departure = instants.junction[instants.of_passage], links.departure[passages.node]
    last_node = np.where(passages.last_node == NONE, passages.node, passages.last_node)
    caught = np.where(passages.last_node == NONE, np.uint32(NONE), instants.after_node[last_node])
    landing = np.where(caught == NONE, departure, links.arrival[last_node])
    at_once = (caught != NONE) & (landing == departure)

    zero = np.flatnonzero(at_once)
    order = np.append(zero[order_zero_hops(instants.of_passage[zero], caught[zero])], np.flatnonzero(~at_once))
    component = owners(corridors.first_junction)[junction]
    order = order[stable_order(component[order], departure[order])]
    first_operation = group_offsets(component[order], components)

    operations, landings = np.empty(len(order), OPERATION), np.empty(len(order), LANDING)
    operations["junction"], operations["departure"] = junction[order], departure[order]
    operations["arrival"], operations["pace"] = links.arrival[passages.node][order], passages.pace[order]
    leaves, caught = instants.of_passage[order], caught[order]
    landings["junction"] = instants.junction[np.where(caught == NONE, leaves, caught)]
    landings["arrival"] = landing[order]
    handovers = np.empty(len(order), HANDOVER)
    first_cell = _assign_cells(first_operation, leaves, caught, instants.junction, junctions, handovers)
    return Timeline(first_operation, operations, handovers, landings, first_cell, neighbours.predecessors)


@compiled
def _assign_cells(
    first_operation: Indexes,
    leaves: Indexes,
    caught: Indexes,
    junction: Indexes,
    junctions: int,
    handovers: Array,
) -> Indexes:
    first_cell = np.full(len(first_operation), junctions + 1, np.uint32)
    cell_of = np.full(len(junction), NONE, np.uint32)
    started = np.zeros(len(junction), np.bool_)
    # One array holds the head of each junction's list of free cells, and each cell's successor in it.
    next_free = np.full(junctions + 1 + len(leaves), NONE, np.uint32)
    rows = junctions + 1
    for component in range(len(first_operation) - 1):
        for at in range(first_operation[component], first_operation[component + 1]):
            handover, instant, target = handovers[at], leaves[at], caught[at]
            here, cell = junction[instant], cell_of[instant]
            handover["pick_up"] = handover["drop"] = here
            if cell != NONE and not started[instant]:
                handover["pick_up"] = cell
                next_free[cell], next_free[here] = next_free[here], cell
            started[instant] = True
            if target == NONE:
                continue
            there = junction[target]
            if started[target]:  # only a passage that takes no time can catch an instant that has begun
                handover["drop"] = there
                continue
            if cell_of[target] == NONE and next_free[there] == NONE:
                cell_of[target], rows = rows, rows + 1
            elif cell_of[target] == NONE:
                cell_of[target] = next_free[there]
                next_free[there] = next_free[cell_of[target]]
            handover["drop"] = cell_of[target]
        first_cell[component + 1] = rows
    return first_cell
