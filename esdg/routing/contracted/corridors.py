"""Contraction: the links strung into corridors between junctions.

A quickest journey never has to visit a stop twice, so U-turns can be ignored. Most stops then
offer no choice: each link into them leads on to at most one link, and each link out is fed by at
most one. The remaining stops are junctions. A corridor is a longest string of links with no junction
inside it. The contracted kernels search among junctions only, and fill in the stops along the corridors.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, all_below, group_offsets, is_offsets, owners, stable_order
from esdg.support.jit import compiled


class Corridors(NamedTuple):
    """The junctions and the corridors of a timetable. They and the stops are each grouped by connected component.

    A step is a link's place in its corridor. Corridors that start at no junction come last. Only a journey that starts
    on such a corridor can travel it.
    """

    component: Indexes
    """Per stop: its connected component."""
    first_member: Indexes
    """Per component: where its stops start in `member`."""
    member: Indexes
    """All stops, in order of component."""
    first_junction: Indexes
    """Per component: the number of its first junction."""
    first_corridor: Indexes
    """Per junction: where the corridors that leave it start."""
    end: Indexes
    """Per corridor: its last junction. A dead end has the number after the last junction's."""
    first_step: Indexes
    """Per corridor: where its steps start."""
    link: Indexes
    """Per step: its link."""
    stop: Indexes
    """Per step: where it arrives."""
    corridor: Indexes
    """Per step: its corridor."""
    step: Indexes
    """Per link: its step, or NONE for a link from a stop to itself."""

    def is_safe(self, stops: int, links: int) -> bool:
        """Return whether the arrays fit together and fit these counts, so that no kernel reads out of bounds."""
        components = len(self.first_member) - 1
        junctions = len(self.first_corridor) - 1
        corridors = len(self.end)
        steps = len(self.link)
        if not (
            junctions >= 0
            and len(self.component) == len(self.member) == stops
            and len(self.stop) == len(self.corridor) == steps
            and len(self.step) == links
            and is_offsets(self.first_member, components, stops)
            and is_offsets(self.first_junction, components, junctions)
            and is_offsets(self.first_corridor, junctions, min(corridors, int(self.first_corridor[-1])))
            and is_offsets(self.first_step, corridors, steps, filled=True)
        ):
            return False
        return (
            all_below(self.component, components)
            and all_below(self.member, stops)
            and all_below(self.end, junctions + 1)
            and all_below(self.link, links)
            and all_below(self.stop, stops)
            and np.array_equal(self.corridor, owners(self.first_step))
            and all_below(self.step[self.step != NONE], steps)
        )


def contract(links: Links) -> Corridors:
    """Find the junctions, and string the links between them into corridors."""
    stops = len(links.first_link) - 1
    origin = owners(links.first_link)
    destination = links.destination
    is_junction, onward = _find_junctions(origin, destination, stops)
    _cut_rings(destination, onward, is_junction)
    onward[is_junction[destination]] = NONE

    component = np.unique(_roots(origin, destination, stops), return_inverse=True)[1].astype(np.uint32)
    components = int(component.max()) + 1
    member = stable_order(component)
    junction_stop = member[is_junction[member]]
    junctions = len(junction_stop)
    junction = np.full(stops, junctions, np.uint32)
    junction[junction_stop] = np.arange(junctions)

    opens = origin != destination  # a link opens a corridor unless another leads on to it
    opens[onward[onward != NONE]] = False
    opening = np.flatnonzero(opens)
    opening = opening[stable_order(junction[origin[opening]])]
    first_step, link = _follow_corridors(opening, onward)
    step = np.full(len(destination), NONE, np.uint32)
    step[link] = np.arange(len(link))
    return Corridors(
        component=component,
        first_member=group_offsets(component[member], components),
        member=member,
        first_junction=group_offsets(component[junction_stop], components),
        first_corridor=group_offsets(junction[origin[opening]], junctions),
        end=junction[destination[link[first_step[1:] - 1]]],
        first_step=first_step,
        link=link,
        stop=destination[link],
        corridor=owners(first_step),
        step=step,
    )


def _find_junctions(origin: Indexes, destination: Indexes, stops: int) -> tuple[Array, Indexes]:
    """Return which stops offer a choice, and per link the one onward link, where there is just one."""
    link = np.flatnonzero(origin != destination)
    start = origin[link].astype(np.int64)
    end = destination[link].astype(np.int64)
    pair = start * stops + end
    back = np.minimum(np.searchsorted(pair, end * stops + start), len(link) - 1)
    two_way = pair[back] == end * stops + start
    ways_on = np.bincount(start, minlength=stops)[end] - two_way
    ways_in = np.bincount(end, minlength=stops)[start] - two_way
    is_junction = np.zeros(stops, bool)
    is_junction[end[ways_on > 1]] = is_junction[start[ways_in > 1]] = True
    first_out = np.searchsorted(start, end)
    only = ways_on == 1
    onward = np.full(len(origin), NONE, np.uint32)
    first_is_a_u_turn = two_way & (back == first_out)
    onward[link[only]] = link[(first_out + first_is_a_u_turn)[only]]
    return is_junction, onward


@compiled
def _cut_rings(destination: Indexes, onward: Indexes, is_junction: Array) -> None:
    """Make a junction on each ring of links that has none."""
    walked_from = np.full(len(onward), NONE, np.uint32)
    for start in range(len(onward)):
        link = np.uint32(start)
        while link != NONE and walked_from[link] == NONE and not is_junction[destination[link]]:
            walked_from[link] = start
            link = onward[link]
        if link != NONE and walked_from[link] == start:
            is_junction[destination[link]] = True


@compiled
def _roots(origin: Indexes, destination: Indexes, stops: int) -> Array:
    """Return the lowest stop of each stop's component, by union-find."""
    parent = np.arange(stops)
    for link in range(len(origin)):
        one = np.int64(origin[link])
        other = np.int64(destination[link])
        while parent[one] != parent[other]:
            if parent[one] < parent[other]:
                one, other = other, one
            above = parent[one]
            parent[one] = parent[other]
            one = above
    for stop in range(stops):
        parent[stop] = parent[parent[stop]]
    return parent


@compiled
def _follow_corridors(opening: Array, onward: Indexes) -> tuple[Indexes, Indexes]:
    """Follow each opening link to the end of its corridor. Return the corridors' offsets, and their links."""
    first_step = np.zeros(len(opening) + 1, np.uint32)
    links = np.empty(len(onward), np.uint32)
    steps = 0
    for corridor in range(len(opening)):
        link = np.uint32(opening[corridor])
        while link != NONE:
            links[steps] = link
            steps += 1
            link = onward[link]
        first_step[corridor + 1] = steps
    return first_step, links[:steps]
