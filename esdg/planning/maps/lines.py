"""The lines of a network on a map, straight from stop to stop, and the routes among them that edits have touched."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from esdg.planning.maps import colours
from esdg.planning.scenarios.edited_routes import route_links
from esdg.support.arrays import Array, sort_rows, starts_of_runs
from esdg.timetable.contents import Contents

_LOOKS = {
    "added": (colours.ADDED_LINE, 4.0),
    "changed": (colours.CHANGED_LINE, 2.7),
    "removed": (colours.REMOVED_LINE, 1.4),
}
"""The colour and the width in pixels of each kind of edited route. Narrow ones lie on wide ones, so that all show."""
_RIM = 1.6
"""The pixels by which a route's white rim makes it wider."""
_FEW_LINKS = 400
"""Routes with more links than this in all are drawn thinner, so that they do not hide the map."""
_MOST_NAMES = 3
"""The legend names up to so many routes of a kind, and otherwise counts them."""


class Highlight(NamedTuple):
    """The routes that edits have added, or those that they have changed, or removed."""

    paths: list[Array]
    """Their lines, each as rows of latitude and longitude."""
    label: str
    colour: str
    width: float
    is_removed: bool
    """Whether they are the removed ones, which are dashed."""


class Layer(NamedTuple):
    """Some paths that are drawn in one go."""

    paths: list[Array]
    colour: str
    width: float
    dashed: bool = False


def network_lines(contents: Contents) -> Array:
    """Return a line for each pair of stops with positions that a hop joins, in either direction."""
    hops = contents.connections
    low, high = sort_rows(np.minimum(hops.origin, hops.destination), np.maximum(hops.origin, hops.destination))
    return _lines(contents, np.column_stack([low, high])[starts_of_runs(low, high)])


def edited_lines(contents: Contents) -> list[Highlight]:
    """Return a highlight for each kind of edited route that a network has, from the bottom up.

    A changed route is drawn with the links that it has lost. A new route counts as added until it is removed.
    """
    if not (edits := contents.about.get("edits")):
        return []
    timetable = contents.timetable
    names = dict(zip(timetable.trips["route_id"], timetable.trips["route_name"], strict=True))
    added = {edit["add"] for edit in edits if "add" in edit} & names.keys()
    records = timetable.each_edited_route()
    running = route_links(timetable, added | {record.route_id for record in records})
    links = {kind: set[tuple[str, ...]]() for kind in _LOOKS}
    labels = {kind: set[str]() for kind in _LOOKS}

    def add(kind: str, name: str, its_links: Iterable[Iterable[str]]) -> None:
        links[kind].update(map(tuple, its_links))
        labels[kind].add(name)

    for route in added:
        add("added", route, running[route])
    for route, name, removed, lost_links in records:
        if removed or route not in names:
            add("removed", name or route, lost_links)
        elif route not in added:
            add("changed", name or route, [*running[route], *lost_links])
    highlights = [
        _highlight(contents, kind, sorted(labels[kind]), sorted(links[kind])) for kind in _LOOKS if links[kind]
    ]
    return [highlight for highlight in highlights if highlight.paths]


def layers(highlights: list[Highlight]) -> list[Layer]:
    """Return the layers that draw some highlights, from the bottom up. White rims set them off from any colour."""
    found = [Layer(each.paths, "#ffffff", each.width + min(_RIM, each.width)) for each in highlights]
    for paths, _, colour, width, is_removed in highlights:
        if not is_removed:
            found.append(Layer(paths, colour, width))
            continue
        for path in paths:  # with white in its gaps, which the way back along the same street would otherwise fill
            found += [Layer([path], "#ffffff", width), Layer([path], colour, width, dashed=True)]
    return found


def _highlight(contents: Contents, kind: str, names: list[str], links: list[tuple[str, ...]]) -> Highlight:
    """Return the highlight of one kind of routes. Its links are joined end to end, so that dashes run on past stops."""
    import shapely

    row_of_stop = {stop_id: row for row, stop_id in enumerate(contents.stops["stop_id"])}
    lines = _lines(contents, np.array([[row_of_stop[stop_id] for stop_id in link] for link in links]))
    joined = shapely.line_merge(shapely.MultiLineString(lines.tolist()))
    paths = [shapely.get_coordinates(path) for path in shapely.get_parts(joined)]
    label = f"{kind} {'line' if len(names) == 1 else 'lines'}: {', '.join(names)}"
    if len(names) > _MOST_NAMES:
        label = f"{len(names):,} {kind} lines"
    colour, width = _LOOKS[kind]
    thinning = float(np.clip(math.sqrt(_FEW_LINKS / len(links)), 0.25, 1))
    return Highlight(paths, label, colour, round(width * thinning, 2), kind == "removed")


def _lines(contents: Contents, pairs: Array) -> Array:
    """Return the latitude and the longitude of both stops of each pair, if both have a position."""
    lines = np.array([contents.stops["lat"], contents.stops["lon"]], float).T[pairs]
    return lines[~np.isnan(lines).any(axis=(1, 2))]
