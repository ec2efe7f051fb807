"""The map of journeys, with a line for each leg.

A ride goes through each stop that it passes, and a walk along the streets that gave it its time.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from esdg.feeds.delimited import Codes
from esdg.planning import notes
from esdg.planning.ends import Ends
from esdg.planning.journeys import Legs
from esdg.planning.maps import colours
from esdg.planning.maps.output import Output, Page
from esdg.planning.maps.picture import Key, Picture, Stroke, check_drawable, time_of_travel
from esdg.planning.notes import timetable_facts
from esdg.planning.request import Request, short_time
from esdg.routing.journeys import WALK
from esdg.routing.query import NO_STOP
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.tabular import as_lists
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots

_WIDTH = 3.0
"""The width of a leg's line, in pixels."""
_WIDEST = 10.0
"""The greatest width of the first alternative, in pixels. Alternatives overlap, so each later one is narrower."""
_DECIMALS = 7
"""The decimals of a degree that a corner keeps, which are as many as streets have."""
_ROUNDING_SECONDS = 1e-6
"""The seconds by which a walk may differ from the same walk the other way round, as sums are rounded."""


def draw_legs(blocks: Iterable[Legs], request: Request, output: Output) -> Page:
    """Write the map of some blocks of legs to the output's files, and return its page.

    If the blocks come from an iterator and go to a single GeoJSON file, they are written as they come.
    """
    rest = iter(blocks)
    first = next(rest)
    contents = first.questions.contents
    check_drawable(contents)
    trips = "Worthwhile trips" if first.counter == "option" else "Fastest trip"
    facts = [time_of_travel(request, contents, trips), *timetable_facts(contents.about)]
    picture = Picture(contents, _title(first), facts)
    origins, destinations, _, _ = first.pairs
    if origins.places.size == 1:
        picture.origins = _position(origins)
    elif destinations.places.size == 1:
        picture.origins = _position(destinations)
        picture.origin_label = "destination"
    strokes = _strokes(chain([first], rest), picture)
    streamed = output.is_one_geojson and isinstance(blocks, Iterator)
    picture.strokes = strokes if streamed else list(strokes)
    return output.write(picture)


def _title(legs: Legs) -> str:
    origins, destinations, origin_of_pair, _ = legs.pairs
    if legs.counter == "option":
        title = "Alternatives"
    elif len(origin_of_pair) == 1:
        title = "Journey"
    else:
        title = f"Journeys of {len(origin_of_pair):,} pairs"
    if origins.places.size == 1:
        title += f" from {_name(origins)}"
    if destinations.places.size == 1:
        title += f" to {_name(destinations)}"
    return title


def _name(end: Ends) -> str:
    """Return what to call a single origin or destination: a position as it was given, and a stop by its name."""
    if end.spots:
        return str(end.ids[0])
    return str(end.contents.stops["stop_name"][end.places.stop[0]] or end.ids[0])


def _position(end: Ends) -> list[tuple[float, float]]:
    """Return where a single origin or destination is, in a list that is empty if it has no position."""
    points = end.spots.point if end.spots else end.contents.stop_spots.point[end.places.stop]
    lat, lon = geography.degrees(points[~np.isnan(points[:, 0])])
    return [(float(lat[0]), float(lon[0]))] if len(lat) else []


def _strokes(blocks: Iterable[Legs], picture: Picture) -> Iterator[Stroke]:
    """Yield a stroke for each leg, in the colour of its option or else of its route. Then set the picture's keys."""
    labels = Codes()
    any_walk = False
    without_line = 0
    for legs in blocks:
        table = as_lists(legs.table())
        rows = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
        options = _option_labels(rows) if legs.counter == "option" else []
        widths = np.linspace(_WIDTH, min(_WIDEST, _WIDTH * len(options)), len(options))[::-1].tolist()
        for row, corners in zip(rows, _leg_corners(legs), strict=True):
            is_walk = row["mode"] == "walk"
            if options:
                label = options[row["option"]]
            elif is_walk:
                label = None
            else:
                label = row["route_name"] or row["route_id"]
            colour = colours.WALK if label is None else colours.distinct(labels[label])
            width = widths[row["option"]] if options and not is_walk else _WIDTH
            any_walk |= is_walk
            without_line += len(corners) < 2
            yield Stroke(corners, _hover_text(row, legs.counter), colour, width, is_walk, row)
    if len(labels) > len(colours.DISTINCT):  # several share a colour
        picture.keys = [Key(colours.DISTINCT[0], "rides, in colours that take turns")]
    else:
        picture.keys = [Key(colours.distinct(number), label) for label, number in labels.items() if label]
    if any_walk:
        picture.keys.append(Key(colours.WALK, "walk", dotted=True))
    if without_line:
        notes.warn([f"legs whose stops have no position get no line: {without_line:,}"])


def _option_labels(rows: list[dict[str, Any]]) -> list[str]:
    """Return the legend's label for each option, given the legs of some alternatives."""
    options: dict[int, list[dict[str, Any]]] = {}
    for row in rows:
        options.setdefault(row["option"], []).append(row)
    labels = []
    for number, legs in options.items():
        rides = sum(leg["mode"] == "ride" for leg in legs)
        times = f"{short_time(legs[0]['departure_s'])} to {short_time(legs[-1]['arrival_s'])}"
        labels.append(f"option {number}: {times}, {rides} {'ride' if rides == 1 else 'rides'}")
    return labels


def _hover_text(row: dict[str, Any], counter: str) -> str:
    """Return what a page says about a leg. `counter` is the column that numbers the journeys, if there are several."""
    what = " ".join(filter(None, [row["mode"], row["route_name"] or row["route_id"]]))
    start = f"{row['from_stop_name']} {short_time(row['departure_s'])}"
    end = f"{row['to_stop_name']} {short_time(row['arrival_s'])}"
    text = f"{what}: {start} to {end}"
    return f"{counter} {row[counter]}, {text}" if counter else text


def _leg_corners(legs: Legs) -> Iterator[Array]:
    """Yield each leg's corners, as rows of longitude and latitude. Stops without a position are left out."""
    contents = legs.questions.contents
    stops = np.column_stack(contents.stop_degrees[::-1])
    is_walk = legs.records["mode"] == WALK
    walks = iter(_walk_corners(legs._replace(records=legs.records[is_walk])))
    for leg in legs.records:
        corners = next(walks) if leg["mode"] == WALK else stops[_stops_passed(contents, leg)]
        yield corners[~np.isnan(corners[:, 0])].round(_DECIMALS)


def _stops_passed(contents: Contents, ride: Array) -> Array:
    """Return the stops of a ride, its first and last included."""
    vehicle = int(ride["vehicle"])
    if vehicle < 0 or not contents.vehicles.trip.size:
        return np.array([ride["origin"], ride["destination"]])
    connections = contents.connections
    hops = int(ride["hops"])
    begin, end = contents.vehicles.first[vehicle : vehicle + 2].tolist()
    # A vehicle may pass a stop twice, so look for the stretch of `hops` hops that fits the ride at both ends.
    first_hops = connections.take(slice(begin, end - hops + 1))
    last_hops = connections.take(slice(begin + hops - 1, end))
    leaves = (first_hops.origin == ride["origin"]) & (first_hops.departure == ride["departure"])
    arrives = (last_hops.destination == ride["destination"]) & (last_hops.arrival == ride["arrival"])
    row = begin + int(np.argmax(leaves & arrives))
    return np.append(ride["origin"], connections.destination[row : row + hops])


def _walk_corners(walks: Legs) -> list[Array]:
    """Return each walk's corners. A walk whose time is not that along the streets, as in a station, is straight."""
    contents = walks.questions.contents
    spots, (start_spot, end_spot) = _spots(walks)
    duration = walks.records["arrival"] - walks.records["departure"]
    (start_spot, end_spot, seconds), which = np.unique([start_spot, end_spot, duration], axis=1, return_inverse=True)
    starts = spots.take(start_spot)
    ends = spots.take(end_spot)
    paths = list(np.stack([starts.point, ends.point], axis=1))
    located = np.flatnonzero(~np.isnan(starts.point + ends.point)[:, 0])
    speed = contents.walk_speed
    longest = (seconds[located] + _ROUNDING_SECONDS) * speed
    metres, street_paths = contents.ground.paths(starts.take(located), ends.take(located), longest)
    took_streets = metres / speed > seconds[located] - 1 - _ROUNDING_SECONDS  # a walk's seconds are rounded up
    for at in np.flatnonzero(took_streets).tolist():
        paths[located[at]] = street_paths[at]
    corners = [np.column_stack(geography.degrees(path)[::-1]) for path in paths]
    return [corners[walk] for walk in which.ravel().tolist()]


def _spots(legs: Legs) -> tuple[Spots, list[Array]]:
    """Return the spots of all stops and positions, and the index among them of each leg's start and of its end."""
    spots = legs.questions.contents.stop_spots
    indexes = []
    for stop, ends, end in legs.sides:
        spot_of_position = len(spots.point) + ends.positioned.searchsorted(end)
        indexes.append(np.where(stop == NO_STOP, spot_of_position, stop))
        if ends.spots:
            spots = spots.joined(ends.spots)
    return spots, indexes
