"""The timeline: every passage as one branch-free operation, in time order, for the sweeps.

A sweep keeps a row of state for each junction. The FPD sweep also needs rows, called cells, for travellers who are
still under way. A passage drops its value in a cell of its last junction, and the first passage of the instant that it
catches picks that up. A junction reuses its cells without clearing them, as an old value there belongs to a traveller
who did arrive. So the state stays about as small as the fleet.

Passages that take no time come first among those that leave at one time, in an order in which one pass carries a
traveller along any string of them.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.passages import Instants, Neighbours, Paces, Passages
from esdg.routing.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, all_below, group_offsets, is_offsets, owners, stable_order
from esdg.support.jit import compiled

OPERATION = np.dtype([("junction", "u4"), ("departure", "i4"), ("arrival", "i4"), ("pace", "u4")], align=True)
"""The record of a passage: where and when it leaves, its first arrival, and its pace."""
HANDOVER = np.dtype([("pick_up", "u4"), ("drop", "u4")], align=True)
"""The FPD sweep's record of a passage: the row that it reads beside its junction's, and the row that it writes."""
LANDING = np.dtype([("junction", "u4"), ("arrival", "i4")], align=True)
"""The EAT sweep's record of where and when a passage ends. One that leads nowhere lands where and when it left."""


class Timeline(NamedTuple):
    """The passages in order of component and then of departure, each with an OPERATION, a HANDOVER and a LANDING."""

    first_operation: Indexes
    """Per component: where its passages start."""
    operations: Array
    handovers: Array
    landings: Array
    first_cell: Indexes
    """Per component: its first cell. The rows of state are the junctions, one for dead ends, and then the cells."""
    predecessors: Indexes
    """Per node: how many nodes of the link before it in its corridor can catch it."""

    def is_safe(self, corridors: Corridors, paces: Paces, nodes: int) -> bool:
        """Return whether every record points within the arrays, so that no kernel reads out of bounds."""
        components = len(corridors.first_member) - 1
        junctions = len(corridors.first_corridor) - 1
        cells = self.first_cell - np.uint32(junctions + 1)
        return (
            len(self.predecessors) == nodes
            and len(self.operations) == len(self.handovers) == len(self.landings)
            and is_offsets(self.first_operation, components, len(self.operations))
            and len(cells) > 0
            and is_offsets(cells, components, min(int(cells[-1]), len(self.operations)))
            and all_below(self.operations["junction"], junctions)
            and all_below(self.operations["pace"], len(paces.first_delay) - 1)
            and all_below(self.handovers.view(np.uint32), int(self.first_cell[-1]))
            and all_below(self.landings["junction"], junctions)
        )


def build_timeline(
    links: Links, corridors: Corridors, neighbours: Neighbours, passages: Passages, instants: Instants
) -> Timeline:
    """Put the passages in the order of the sweeps, and write their records."""
    components = len(corridors.first_member) - 1
    junctions = len(corridors.first_corridor) - 1
    junction = instants.junction[instants.of_passage]
    departure = links.departure[passages.node]
    last_node = np.where(passages.last_node == NONE, passages.node, passages.last_node)
    caught = np.where(passages.last_node == NONE, np.uint32(NONE), instants.after_node[last_node])
    landing = np.where(caught == NONE, departure, links.arrival[last_node])
    at_once = (caught != NONE) & (landing == departure)

    zero = np.flatnonzero(at_once)
    zero = zero[order_zero_hops(instants.of_passage[zero], caught[zero])]
    order = np.append(zero, np.flatnonzero(~at_once))
    component = owners(corridors.first_junction)[junction]
    order = order[stable_order(component[order], departure[order])]
    first_operation = group_offsets(component[order], components)

    operations = np.empty(len(order), OPERATION)
    operations["junction"] = junction[order]
    operations["departure"] = departure[order]
    operations["arrival"] = links.arrival[passages.node][order]
    operations["pace"] = passages.pace[order]
    leaves = instants.of_passage[order]
    caught = caught[order]
    landings = np.empty(len(order), LANDING)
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
    """Fill in `handovers`, and return each component's first cell.

    `leaves` and `caught` are the instants at each passage's two ends, and `junction` is that of each instant. An
    instant gets a cell when a passage first heads for it, and frees it when its own first passage leaves.
    """
    first_cell = np.full(len(first_operation), junctions + 1, np.uint32)
    cell_of = np.full(len(junction), NONE, np.uint32)
    started = np.zeros(len(junction), np.bool_)
    # One array holds the head of each junction's list of free cells, and each cell's successor in it.
    next_free = np.full(junctions + 1 + len(leaves), NONE, np.uint32)
    rows = junctions + 1
    for component in range(len(first_operation) - 1):
        for at in range(first_operation[component], first_operation[component + 1]):
            handover = handovers[at]
            instant = leaves[at]
            target = caught[at]
            here = junction[instant]
            cell = cell_of[instant]
            handover["pick_up"] = handover["drop"] = here
            if cell != NONE and not started[instant]:
                handover["pick_up"] = cell
                next_free[cell] = next_free[here]
                next_free[here] = cell
            started[instant] = True
            if target == NONE:
                continue
            there = junction[target]
            if started[target]:  # only a passage that takes no time can catch an instant that has begun
                handover["drop"] = there
                continue
            if cell_of[target] == NONE and next_free[there] == NONE:
                cell_of[target] = rows
                rows += 1
            elif cell_of[target] == NONE:
                cell_of[target] = next_free[there]
                next_free[there] = next_free[cell_of[target]]
            handover["drop"] = cell_of[target]
        first_cell[component + 1] = rows
    return first_cell


def order_zero_hops(start: Array, end: Array) -> Array:
    """Return an order of hops in which, whenever b can be reached from a, some path from a to b is a subsequence.

    Strongly connected components come in topological order (Kosaraju). Within one, hops first
    gather everything at a root and then spread it again, so a hop on a cycle may appear twice.
    """
    vertices, numbers = np.unique(np.concatenate([start, end]), return_inverse=True)
    start, end = numbers.astype(np.uint32).reshape(2, -1)
    leaving = stable_order(start)
    first_out = group_offsets(start[leaving], len(vertices))
    entering = stable_order(end)
    first_in = group_offsets(end[entering], len(vertices))
    finished = _finishing_order(first_out, end[leaving])
    return _gather_and_spread(finished, start, end, (first_out, leaving), (first_in, entering))


@compiled
def _finishing_order(first_out: Indexes, target: Indexes) -> Array:
    """Return the vertices in the order in which a depth-first search finishes them."""
    vertices = len(first_out) - 1
    cursor = first_out.copy()
    seen = np.zeros(vertices, np.bool_)
    path = np.empty(vertices, np.int64)
    finished = np.empty(vertices, np.int64)
    done = 0
    for root in range(vertices):
        depth = 0 if seen[root] else 1
        path[0] = root
        seen[root] = True
        while depth:
            vertex = path[depth - 1]
            if cursor[vertex] == first_out[vertex + 1]:
                finished[done] = vertex
                done += 1
                depth -= 1
                continue
            child = target[cursor[vertex]]
            cursor[vertex] += 1
            if not seen[child]:
                path[depth] = child
                seen[child] = True
                depth += 1
    return finished


@compiled
def _gather_and_spread(
    finished: Array, start: Indexes, end: Indexes, out: tuple[Indexes, Indexes], into: tuple[Indexes, Indexes]
) -> Array:
    """Return the hops component by component: first a tree of hops towards its root, and then all from the root on.

    `out` and `into` list the hops that leave and that enter each vertex, as offsets and hop numbers.
    """
    first_out, leaving = out
    first_in, entering = into
    root_of = np.full(len(finished), -1)
    spread = np.zeros(len(finished), np.bool_)
    queue = np.empty(len(finished), np.int64)
    towards_root = np.empty(len(finished), np.int64)
    order = np.empty(2 * len(start), np.int64)
    count = 0
    for root in finished[::-1]:
        if root_of[root] >= 0:
            continue
        # A search backwards from the root finds its component.
        queue[0] = root
        root_of[root] = root
        head = 0
        tail = 1
        while head < tail:
            for hop in entering[first_in[queue[head]] : first_in[queue[head] + 1]]:
                if root_of[start[hop]] < 0:
                    queue[tail] = start[hop]
                    towards_root[tail] = hop
                    root_of[start[hop]] = root
                    tail += 1
            head += 1
        for member in range(tail - 1, 0, -1):
            order[count] = towards_root[member]
            count += 1
        # A search forwards lists every hop that leaves one of the component's vertices.
        spread[root] = True
        head = 0
        tail = 1
        while head < tail:
            for hop in leaving[first_out[queue[head]] : first_out[queue[head] + 1]]:
                order[count] = hop
                count += 1
                if root_of[end[hop]] == root and not spread[end[hop]]:
                    queue[tail] = end[hop]
                    spread[end[hop]] = True
                    tail += 1
            head += 1
    return order[:count]
