"""Finding the same places in a network and in its baseline, which may differ in their stops.

A place is the stops that its name means in either network, as far as each serves them. If one network serves none of
them, a destination does not exist there. But people still live at an origin, so that is taken as its position. It is a
position in both networks, since one may walk much further from a position than from a stop, and a new line would
otherwise seem to be a loss.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from esdg.planning import notes
from esdg.planning.places import End, PlaceFinder
from esdg.support import geography
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, Note, quoted
from esdg.timetable.contents import Contents

_MOST_METRES = 500
"""Stops with one id or name are different places if they lie further apart than this in the two networks."""


def same_places(finders: Sequence[PlaceFinder], given: Any, are_origins: bool) -> list[list[End]]:
    """Return for each of two networks the ends that a list of places means. None means the stops that either serves."""
    networks = [finder.contents for finder in finders]
    numbers = [stop_numbers(contents) for contents in networks]
    if given is None:
        ids = numbers[0] | numbers[1]
        found = [[End(each, [number[each]] if each in number else []) for number in numbers] for each in ids]
    else:
        found = [_in_either(finders, where) for where in listed(given)]
    if not found:
        raise EsdgError("the list of origins or of destinations is empty")

    pairs = {ends[0].label: ends for ends in found}
    only_in_one = []
    for label, ends in pairs.items():
        if all(end.position for end in ends):
            continue
        pairs[label] = ends = _with_the_same_stops(networks, numbers, ends)
        if not all(end.stops for end in ends):
            only_in_one.append(label)
            if are_origins:
                pairs[label] = [_as_position(networks, ends)] * 2
    if only_in_one:
        side = "origins" if are_origins else "destinations"
        outcome = "so both take them as positions" if are_origins else "and cannot be reached in the other"
        count = f"{len(only_in_one):,} of {len(pairs):,} {side} have service in only one of the two networks"
        notes.warn([f"{count}, {outcome} (for example {quoted(only_in_one[0])})"])
    return [list(ends) for ends in zip(*pairs.values(), strict=True)]


def stop_numbers(contents: Contents) -> dict[str, int]:
    """Return the number of each stop with service, by its id."""
    return {stop_id: stop for stop, stop_id in enumerate(contents.stops["stop_id"][: contents.stop_count])}


def _in_either(finders: Sequence[PlaceFinder], where: Any) -> list[End]:
    """Return what a place means in each network. It may mean nothing in one, which gives an end without stops."""
    errors = []

    def find(side: int) -> End:
        try:
            return finders[side].find(where)
        except EsdgError as error:
            errors.append(error)
            return End(str(where), [])

    ends = notes.for_each_network(find, len(finders))
    if len(errors) == len(finders):
        raise errors[0]
    return ends


def _with_the_same_stops(networks: list[Contents], numbers: list[dict[str, int]], ends: list[End]) -> list[End]:
    """Return a place in each network with all the stops that it has in either, as far as that network serves them."""
    ids = {contents.stops["stop_id"][stop] for contents, end in zip(networks, ends, strict=True) for stop in end.stops}
    label = ends[0].label
    joined = [End(label, sorted(number[each] for each in ids if each in number)) for number in numbers]
    if all(end.stops for end in ends):
        _check_near(networks, ends)
    elif all(end.stops for end in joined):
        _check_near(networks, joined)
        where = "this network" if ends[0].stops else "the baseline"
        notes.warn([f"taking {quoted(label)} to mean the stops that it means in {where}, in both networks"], Note)
    return joined


def _check_near(networks: list[Contents], ends: list[End]) -> None:
    """Refuse a place whose stops in one network are all far from those in the other."""
    here, there = (contents.stop_spots.point[end.stops] for contents, end in zip(networks, ends, strict=True))
    if np.array_equal(here, there):
        return
    metres = min(geography.metres(there, point).min() for point in here)
    if metres > _MOST_METRES:
        raise EsdgError(
            f"{quoted(ends[0].label)} means another place in the baseline, {metres:,.0f} m away. "
            "Give a position, as LAT,LON."
        )


def _as_position(networks: list[Contents], ends: list[End]) -> End:
    """Return the middle of a place that has stops in only one of the networks."""
    side = 0 if ends[0].stops else 1
    label, stops, _ = ends[side]
    lat, lon = (float(axis[stops].mean()) for axis in networks[side].stop_degrees)
    if np.isnan(lat + lon):
        raise EsdgError(f"{quoted(label)} has service in only one of the two networks, and no position. Leave it out.")
    return End(label, [], (lat, lon))
