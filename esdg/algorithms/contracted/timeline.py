"""The timeline: every passage as one branch-free operation, in time order, for the sweeps.

A sweep keeps a row of state per junction. FPD also needs rows for travellers who are still under
way: a passage leaves its value in a cell of its last junction, and the first passage of the instant that
it catches picks it up. A junction reuses its cells without clearing them, as an old value there
belongs to a traveller who did arrive. So the state stays about as small as the fleet.
"""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.contracted.corridors import Corridors
from esdg.algorithms.contracted.instants import Instants
from esdg.algorithms.contracted.passages import Neighbours, Paces, Passages
from esdg.algorithms.contracted.zero_hops import order_zero_hops
from esdg.algorithms.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, group_offsets, owners, stable_order
from esdg.support.checks import below, is_offsets
from esdg.support.jit import compiled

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
