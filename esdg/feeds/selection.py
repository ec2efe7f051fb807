"""A timetable without some of its routes. It keeps its date and its ids, so that it can be compared with the whole."""

import difflib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from esdg.feeds import delimited
from esdg.feeds.notes import Notes
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import renumbered, with_vehicles

MODES = {
    "tram": (0, *range(900, 1000)),
    "subway": (1, *range(400, 405), *range(500, 700)),
    "rail": (2, *range(100, 200), *range(300, 400)),
    "bus": (3, *range(200, 300), *range(700, 800)),
    "ferry": (4, *range(1000, 1100), 1200),
    "cable_tram": (5,),
    "aerial_lift": (6, *range(1300, 1400)),
    "funicular": (7, *range(1400, 1500)),
    "trolleybus": (11, 800),
    "monorail": (12, 405),
}
"""The values of route_type: GTFS's own, and then the extended ones."""
_ALSO = {"metro": "subway", "train": "rail", "light_rail": "tram", "gondola": "aerial_lift"}

Names = str | int | Iterable[str | int] | None


def select(timetable: Timetable, modes: Names, without_routes: Names, strict: bool) -> Timetable:
    texts = [] if without_routes is None else list(map(str, listed(without_routes)))
    if modes is None and not texts:
        return timetable
    if not timetable.trips or (modes is not None and "route_type" not in timetable.trips):
        raise EsdgError(f"an edge file has no {'routes' if modes is None else 'modes'} to choose from. Give the feed.")
    about, routes = dict(timetable.about), np.array(timetable.trips["route_id"], object)
    kept = np.ones(len(routes), bool)
    if modes is not None:
        about["modes"] = mode_names(modes)
        kept = of_modes(timetable.trips, about["modes"], Notes(strict, about["warnings"]))
    if texts:
        about["without_routes"] = sorted(
            {*about.get("without_routes", []), *(route for text in texts for route in routes_meant(timetable, text))}
        )
        kept &= ~np.isin(routes, about["without_routes"])
    if not kept.any():
        raise EsdgError("no route is left after --without-routes")
    return renumbered(with_vehicles(replace(timetable, about=about), kept[timetable.vehicles.trip]))


def mode_names(modes: Names) -> list[str]:
    """Return the modes as MODES spells them, or as numbers. A text may list several."""
    return [_mode(name) for text in listed(modes) for name in str(text).split(",") if name.strip()]


def _mode(text: str) -> str:
    name = text.strip().lower().replace(" ", "_").replace("-", "_")
    if (name := _ALSO.get(name, name)) not in MODES and not (name.isascii() and name.isdigit()):
        raise EsdgError(f"{quoted(text)} is not a mode (expected {', '.join(MODES)}, or a route_type's number)")
    return name


def of_modes(trips: Table, modes: list[str], notes: Notes) -> Array:
    """Return a mask of the trips that are of any of these `mode_names`."""
    texts, rows = np.unique(trips["route_type"], return_inverse=True)
    kinds = [_route_type(text) for text in texts.tolist()]
    names = [next((name for name, types in MODES.items() if kind in types), str(kind)) for kind in kinds]
    chosen = np.array([name in modes or str(kind) in modes for name, kind in zip(names, kinds, strict=True)])
    running = ", ".join(sorted(set(names) - {"None"})) or "unknown, as routes.txt gives no route_type"
    if not chosen.any():
        raise EsdgError(f"no route of the modes {quoted(','.join(modes))} runs. Those that do are {running}.")
    absent = [mode for mode in modes if mode not in (*names, *map(str, kinds))]
    notes.warn_of("absent_mode", absent, lambda mode: f"{mode}; those that run are {running}")
    untyped = {route: None for route, row in zip(trips["route_id"], rows, strict=True) if kinds[row] is None}
    notes.warn_of("no_route_type", untyped, lambda route: f"route {quoted(route)}")
    return chosen[rows]


def _route_type(text: str) -> int | None:
    try:
        return delimited.whole(text)
    except EsdgError:
        return None


def routes_meant(timetable: Timetable, text: str) -> list[str]:
    """Return the ids that a text means: as an id, as one without its feed, as a name, or as a list of those."""
    named, text = dict(zip(timetable.trips["route_id"], timetable.trips["route_name"], strict=True)), text.strip()
    if text in named:
        return [text]
    if found := [route for feed in timetable.about.get("feeds", []) if (route := f"{feed}:{text}") in named]:
        if len(found) > 1:
            raise EsdgError(f"several feeds have the route {quoted(text)}. Give {' or '.join(map(quoted, found))}.")
        return found
    if found := [route for route, name in named.items() if text and name.casefold() == text.casefold()]:
        return found
    if "," in text:
        return [route for part in text.split(",") if part.strip() for route in routes_meant(timetable, part)]
    nearest = difflib.get_close_matches(text, {*named, *named.values()} - {""}, 5, 0)
    raise EsdgError(
        f"no route with the id or name {quoted(text)} runs on this date. "
        f"The nearest are {', '.join(map(quoted, nearest))}."
    )
