"""Telling whether two runs ask the same question of the same network, however each was spelled or stored."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
from xxhash import xxh3_128

from esdg.algorithms.query import OWN
from esdg.analysis.clock import shown
from esdg.analysis.ends import Ends
from esdg.analysis.matrix import Matrix
from esdg.analysis.request import EXPLANATIONS
from esdg.support.arrays import Array
from esdg.timetable import stored
from esdg.timetable.contents import Contents


def of_network(contents: Contents) -> str:
    """Return a digest of all that a network holds, without its derived graphs and the names of its sources."""
    sections = stored.sections(contents.timetable, contents.footpaths, contents.twins, contents.service_hours)
    sections |= stored.street_sections(contents.ground.terrain)
    changes = contents.changes and [float(each) for each in asdict(contents.changes).values()]
    held = {name: array for name, array in sorted(sections.items()) if array.size}  # a later format may add sections
    return _digest([changes, contents.min_change, list(held)], held.values())


def of_question(matrix: Matrix) -> dict[str, Any]:
    """Return, as JSON would hold it, each option that bears on the rows, and digests of the ends."""
    request, query = matrix.request, matrix.query
    walking, is_drawn = matrix.origins.walking or matrix.destinations.walking, bool(request.percents and request.draws)
    window = (query.times[0], query.times[-1]) if query.times else query.window
    spelled = {
        "at": None if request.at is None else shown(window[0]),
        "by": None if request.by is None else shown(window[0]),
        "between": None if request.between is None else " to ".join(map(shown, window)),
        "percentiles": request.percents,
        "step": shown(request.step_seconds) if request.percents else None,
        "draws": int(request.draws or 0) if is_drawn else None,
        "seed": int(request.seed or 0) if is_drawn else None,
        "max_duration": None if request.max_duration is None else shown(query.longest),
        "max_rides": None if request.max_rides is None else query.max_rides,
        "access": float(walking.walk) if walking else None,
        "breakdown": bool(request.breakdown),
    }
    options = {name: getattr(request, name) for name in EXPLANATIONS if name != "threads"} | spelled
    given = {name: value for name, value in options.items() if value is not None}
    return {"options": given, "origins": _of_ends(matrix.origins), "destinations": _of_ends(matrix.destinations)}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Say how an `old` question differs from a `new` one."""
    found = []
    for name in old["options"] | new["options"]:
        there, here = (each["options"].get(name, "not given") for each in (old, new))
        if there != here:
            found.append(f"{name} is {there} there and {here} here")
    for side in ("origins", "destinations"):
        there, here = old[side], new[side]
        if there["count"] != here["count"]:
            found.append(f"there are {there['count']:,} {side} there and {here['count']:,} here")
        elif there["ids"] != here["ids"]:
            found.append(f"the {side} have other ids, or another order")
        elif there["places"] != here["places"]:
            found.append(f"the {side} have other positions")
    return found


def _of_ends(ends: Ends) -> dict[str, Any]:
    """Positions count to the millimetre, as their last digits depend on how a file was saved."""
    points = np.rint(1000 * ends.spots.point) if ends.spots else np.zeros(0)
    arrays = ends.places.stop[ends.places.lead == OWN], ends.positioned, points
    ids = ends.ids if isinstance(ends.ids, list) else ends.ids.tolist()
    return {"count": len(ids), "ids": _digest(ids), "places": _digest([], (each.astype(np.int64) for each in arrays))}


def _digest(values: list[Any], arrays: Iterable[Array] = ()) -> str:
    digest = xxh3_128(json.dumps(values, default=str).encode())
    for array in arrays:
        digest.update(xxh3_128(np.ascontiguousarray(array).view(np.uint8).data).digest())
    return digest.hexdigest()
