"""Choosing a timetable's routes by mode, id or name.

A timetable without some of its routes keeps its date and its ids, so that it can be compared with the whole.
"""

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from esdg.feeds import delimited
from esdg.feeds.notes import Notes
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, EsdgWarning, Note, quoted
from esdg.support.tabular import Table
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import renumbered, with_vehicles
from esdg.timetable.through_hops import without_loose_hops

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
"""Each mode's values of route_type: GTFS's own, and then the extended ones."""
_SYNONYMS = {"metro": "subway", "train": "rail", "light_rail": "tram", "gondola": "aerial_lift"}
_MOST_IDS_SHOWN = 10

Names = str | int | Iterable[str | int] | None
"""Modes or routes as a user gives them: one, several, or none."""


def select_routes(timetable: Timetable, modes: Names, without_routes: Names, strict: bool) -> Timetable:
    """Return the timetable with only the routes of some `modes`, if any are given, and without some routes."""
    texts = [] if without_routes is None else list(map(str, listed(without_routes)))
    if modes is None and not texts:
        return timetable
    if not timetable.trips or (modes is not None and "route_type" not in timetable.trips):
        raise EsdgError(f"an edge file has no {'routes' if modes is None else 'modes'} to choose from. Give the feed.")
    about = dict(timetable.about)
    routes = np.array(timetable.trips["route_id"], object)
    kept = np.ones(len(routes), bool)
    if modes is not None:
        about["modes"] = mode_names(modes)
        kept = trips_of_modes(timetable.trips, about["modes"], Notes(strict, about["warnings"]))
    if texts:
        left_out = set(about.get("without_routes", []))
        for text in texts:
            left_out.update(matching_routes(timetable, text))
        about["without_routes"] = sorted(left_out)
        kept &= ~np.isin(routes, about["without_routes"])
    if not kept.any():
        raise EsdgError("no route is left after --without-routes")
    selected = with_vehicles(replace(timetable, about=about), kept[timetable.vehicles.trip])
    return renumbered(without_loose_hops(selected))


def mode_names(modes: Names) -> list[str]:
    """Return the modes as MODES spells them, or as numbers. A text may list several."""
    return [_mode_name(name) for text in listed(modes) for name in str(text).split(",") if name.strip()]


def trips_of_modes(trips: Table, modes: list[str], notes: Notes) -> Array:
    """Return a mask of the trips that are of any of the `modes`, which come from `mode_names`."""
    texts, type_of_trip = np.unique(trips["route_type"], return_inverse=True)
    route_types = list(map(_route_type, texts.tolist()))
    names = list(map(mode_of, texts.tolist()))
    numbers = list(map(str, route_types))
    is_chosen = np.array([name in modes or number in modes for name, number in zip(names, numbers, strict=True)])
    running = ", ".join(sorted(filter(None, set(names)))) or "unknown, as routes.txt gives no route_type"
    if not is_chosen.any():
        raise EsdgError(f"no route of the modes {quoted(','.join(modes))} runs. Those that do are {running}.")
    absent = [mode for mode in modes if mode not in names + numbers]
    notes.warn_of("absent_mode", absent, lambda mode: f"{mode}; those that run are {running}")
    untyped = [route for route, at in zip(trips["route_id"], type_of_trip, strict=True) if route_types[at] is None]
    notes.warn_of("no_route_type", dict.fromkeys(untyped), lambda route: f"route {quoted(route)}")
    return is_chosen[type_of_trip]


def matching_routes(timetable: Timetable, text: str) -> list[str]:
    """Return the ids of the routes that a text means: as an id, one without its feed, a name, or a list of those.

    An id counts before a name, and a name means all its routes. The user is told whenever that decides anything.
    """
    text = text.strip()
    names = dict(zip(timetable.trips["route_id"], timetable.trips["route_name"], strict=True))
    with_feed = [f"{feed}:{text}" for feed in timetable.about.get("feeds", [])]
    by_id = [text] if text in names else [route for route in with_feed if route in names]
    by_name = [route for route, name in names.items() if text and name.casefold() == text.casefold()]
    if len(by_id) > 1:
        raise EsdgError(f"several feeds have the route {quoted(text)}. Give {' or '.join(map(quoted, by_id))}.")
    if by_id:
        if others := [route for route in by_name if route not in by_id]:
            taken = f"{quoted(text)} is taken as the id of the route called {quoted(names[by_id[0]])}"
            advice = f"It is also the name of {_routes_in_words(others)}. If you mean that, give the id."
            warnings.warn(f"{taken}. {advice}", EsdgWarning, stacklevel=2)
        return by_id
    if len(by_name) > 1:
        warnings.warn(f"{quoted(text)} is the name of {_routes_in_words(by_name)}, and means all", Note, stacklevel=2)
    if by_name:
        return by_name
    if "," in text:
        return [route for part in text.split(",") if part.strip() for route in matching_routes(timetable, part)]
    nearest = difflib.get_close_matches(text, {*names, *names.values()} - {""}, n=5, cutoff=0)
    raise EsdgError(
        f"no route with the id or name {quoted(text)} runs on this date. "
        f"The nearest are {', '.join(map(quoted, nearest))}."
    )


def _routes_in_words(ids: list[str]) -> str:
    if len(ids) == 1:
        return f"the route with the id {quoted(ids[0])}"
    more = " and more" if len(ids) > _MOST_IDS_SHOWN else ""
    return f"{len(ids):,} routes, with the ids {', '.join(map(quoted, ids[:_MOST_IDS_SHOWN]))}{more}"


def _mode_name(text: str) -> str:
    """Return one mode that a user has typed as MODES spells it, or as the number of a route_type."""
    name = text.strip().lower().replace(" ", "_").replace("-", "_")
    name = _SYNONYMS.get(name, name)
    if name not in MODES and not (name.isascii() and name.isdigit()):
        raise EsdgError(f"{quoted(text)} is not a mode (expected {', '.join(MODES)}, or a route_type's number)")
    return name


def mode_of(text: str) -> str | None:
    """Return the mode that a feed's route_type belongs to, or else its number as text, or None if it is no number."""
    route_type = _route_type(text)
    if route_type is None:
        return None
    return next((mode for mode, route_types in MODES.items() if route_type in route_types), str(route_type))


def _route_type(text: str) -> int | None:
    try:
        return delimited.whole(text)
    except EsdgError:
        return None
