"""The map of journeys: a line for each leg.

Where legs go: a ride through each stop that it passes, and a walk along the streets that gave it its time.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from esdg.feeds.delimited import Codes
from esdg.planning import notes
from esdg.planning import request as clock
from esdg.planning.ends import Ends
from esdg.planning.journeys import Legs
from esdg.planning.maps import picture as colours
from esdg.planning.maps.output import Output, Page
from esdg.planning.maps.picture import Key, Picture, Stroke, check_drawable
from esdg.planning.notes import timetable_facts
from esdg.planning.request import NO_CHANGES, Request
from esdg.routing.query import NO_STOP
from esdg.routing.rider.journeys.legs import WALK
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.tabular import as_lists
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots

_DECIMALS = 7
"""Of a degree: as many as streets have."""
_SLACK = 1e-6
"""The seconds by which a walk may differ from the same walk the other way round, as sums are rounded."""


def leg_paths(legs: Legs) -> Iterator[Array]:
    """Yield the longitude and the latitude of the corners of each leg. Stops without a position are left out."""
    contents, is_walk = legs.questions.contents, legs.records["mode"] == WALK
    stops = np.column_stack(contents.stop_degrees[::-1])
    walks = iter(_walks(legs._replace(records=legs.records[is_walk])))
    for leg in legs.records:
        corners = next(walks) if leg["mode"] == WALK else stops[_stops_passed(contents, leg)]
        yield corners[~np.isnan(corners[:, 0])].round(_DECIMALS)


def _stops_passed(contents: Contents, ride: Array) -> Array:
    """Return the stops of a ride, its first and last included."""
    connections, hops, vehicle = contents.connections, int(ride["hops"]), int(ride["vehicle"])
    if vehicle < 0 or not contents.vehicles.trip.size:
        return np.array([ride["origin"], ride["destination"]])
    begin, end = contents.vehicles.first[vehicle : vehicle + 2].tolist()
    first, last = connections.take(slice(begin, end - hops + 1)), connections.take(slice(begin + hops - 1, end))
    leaves = (first.origin == ride["origin"]) & (first.departure == ride["departure"])
    row = begin + int(np.argmax(leaves & (last.destination == ride["destination"]) & (last.arrival == ride["arrival"])))
    return np.append(ride["origin"], connections.destination[row : row + hops])


def _walks(walks: Legs) -> list[Array]:
    """Return the corners of some walks. One whose time is not that along the streets, as in a station, is straight."""
    contents, records = walks.questions.contents, walks.records
    spots, ends = _spots(walks)
    distinct, which = np.unique([*ends, records["arrival"] - records["departure"]], axis=1, return_inverse=True)
    one, other, seconds = spots.take(distinct[0]), spots.take(distinct[1]), distinct[2]
    paths = list(np.stack([one.point, other.point], axis=1))
    placed = np.flatnonzero(~np.isnan(one.point + other.point)[:, 0])
    speed = (contents.changes or NO_CHANGES).walk_speed
    metres, found = contents.ground.paths(one.take(placed), other.take(placed), (seconds[placed] + _SLACK) * speed)
    for at in np.flatnonzero(metres / speed > seconds[placed] - 1 - _SLACK).tolist():
        paths[placed[at]] = found[at]
    corners = [np.column_stack(geography.degrees(path)[::-1]) for path in paths]
    return [corners[each] for each in which.ravel().tolist()]


def _spots(legs: Legs) -> tuple[Spots, list[Array]]:
    """Return the spots of the stops and of the ends that are positions, and at which each leg starts, and ends."""
    spots, numbers = legs.questions.contents.stop_spots, []
    for stop, ends, end in legs.sides:
        numbers.append(np.where(stop == NO_STOP, len(spots.point) + ends.positioned.searchsorted(end), stop))
        spots = spots.joined(ends.spots) if ends.spots else spots
    return spots, numbers


_WIDTH, _WIDEST = 3.0, 10.0
"""In pixels. Options share much of their way, so each is drawn narrower than the one before."""


def draw_legs(blocks: Iterable[Legs], request: Request, output: Output) -> Page:
    """Write the files, and return what makes the page. From an iterator, GeoJSON alone is written as it comes."""
    rest = iter(blocks)
    first = next(rest)
    contents, (origins, destinations, origin, _) = first.questions.contents, first.pairs
    check_drawable(contents)
    count = len(origin)
    kind = "Alternatives" if first.counter == "option" else "Journey" if count == 1 else f"Journeys of {count:,} pairs"
    sides = (("from", origins), ("to", destinations))
    title = " ".join([kind, *(f"{word} {_name(ends)}" for word, ends in sides if ends.places.size == 1)])
    picture = Picture(contents, title, [_when(request, first), *timetable_facts(contents.about)])
    if origins.places.size == 1:
        picture.origins = _position(origins)
    elif destinations.places.size == 1:
        picture.origins, picture.origin_label = _position(destinations), "destination"
    strokes = _strokes(chain([first], rest), picture)
    picture.strokes = strokes if output.is_one_geojson and isinstance(blocks, Iterator) else list(strokes)
    return output.write(picture)


def _strokes(blocks: Iterable[Legs], picture: Picture) -> Iterator[Stroke]:
    """Yield the legs in the colour of their option, or else of their route, and then fill in the picture's keys."""
    labels, walked, unplaced = Codes(), False, 0
    for legs in blocks:
        table = as_lists(legs.table())
        rows = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
        options = _options(rows) if legs.counter == "option" else []
        widths = np.linspace(_WIDTH, min(_WIDEST, _WIDTH * len(options)), len(options))[::-1].tolist()
        for row, corners in zip(rows, leg_paths(legs), strict=True):
            is_walk, width = row["mode"] == "walk", widths[row["option"]] if options else _WIDTH
            label = options[row["option"]] if options else None if is_walk else row["route_name"] or row["route_id"]
            colour = colours.WALK if label is None else colours.distinct(labels[label])
            walked, unplaced = walked or is_walk, unplaced + (len(corners) < 2)
            yield Stroke(corners, _text(row, legs.counter), colour, _WIDTH if is_walk else width, is_walk, row)
    if len(labels) > len(colours.DISTINCT):  # so several share a colour
        picture.keys = [Key(colours.DISTINCT[0], "rides, in colours that take turns")]
    else:
        picture.keys = [Key(colours.distinct(number), label) for label, number in labels.items() if label]
    picture.keys += [Key(colours.WALK, "walk", dotted=True)] if walked else []
    if unplaced:
        notes.warn([f"legs whose stops have no position get no line: {unplaced:,}"])


def _options(rows: list[dict[str, Any]]) -> list[str]:
    """Return a label for each option."""
    options: dict[int, list[dict[str, Any]]] = {}
    for row in rows:
        options.setdefault(row["option"], []).append(row)
    labels = []
    for number, legs in options.items():
        rides = sum(leg["mode"] == "ride" for leg in legs)
        times = f"{clock.shown(legs[0]['departure_s'])} to {clock.shown(legs[-1]['arrival_s'])}"
        labels.append(f"option {number}: {times}, {rides} {'ride' if rides == 1 else 'rides'}")
    return labels


def _text(row: dict[str, Any], counter: str) -> str:
    what = " ".join(filter(None, [row["mode"], row["route_name"] or row["route_id"]]))
    start, end = clock.shown(row["departure_s"]), clock.shown(row["arrival_s"])
    leg = f"{what}: {row['from_stop_name']} {start} to {row['to_stop_name']} {end}"
    return f"{counter} {row[counter]}, {leg}" if counter else leg


def _name(end: Ends) -> str:
    """Return what to call the only end: a position as it was given, and a stop by its name."""
    return str(end.ids[0] if end.spots else end.contents.stops["stop_name"][end.places.stop[0]] or end.ids[0])


def _position(end: Ends) -> list[tuple[float, float]]:
    """Return where the only end is, in a list that is empty if it has no position."""
    points = end.spots.point if end.spots else end.contents.stop_spots.point[end.places.stop]
    lat, lon = geography.degrees(points[~np.isnan(points[:, 0])])
    return [(float(lat[0]), float(lon[0]))] if len(lat) else []


def _when(request: Request, legs: Legs) -> str:
    contents = legs.questions.contents
    if request.at is not None:
        return f"Ready at {clock.shown(clock.moment(request.at, contents))}"
    if request.by is not None:
        return f"Arriving by {clock.shown(clock.moment(request.by, contents))}"
    which = "Worthwhile trips" if legs.counter == "option" else "Fastest trip"
    if request.between is None:
        return f"{which} of the day"
    return f"{which} leaving between {' and '.join(map(clock.shown, clock.parse_window(request.between, contents)))}"
