"""Telling whether two runs ask for the same matrix, however each was spelled, and saying how they differ if not."""

from typing import Any

import numpy as np

from esdg.planning.cluster import digest_of
from esdg.planning.ends import Ends
from esdg.planning.matrices import Matrix
from esdg.planning.request import EXPLANATIONS, short_time
from esdg.routing.query import OWN
from esdg.walking.ground import Access

_SIDES = ("origins", "destinations")


def question_fingerprint(matrix: Matrix) -> dict[str, Any]:
    """Return, as JSON would hold it, each option that bears on a matrix's rows, and digests of its ends.

    Two spellings of one question get the same fingerprint. A change here would keep earlier folders from resuming.
    """
    request = matrix.request
    query = matrix.query
    access = matrix.origins.access or matrix.destinations.access
    window = (query.times[0], query.times[-1]) if query.times else query.window
    in_one_spelling = {
        "at": None if request.at is None else short_time(window[0]),
        "by": None if request.by is None else short_time(window[0]),
        "between": None if request.between is None else " to ".join(map(short_time, window)),
        "percentiles": request.percents,
        "step": short_time(request.step_seconds) if request.percents else None,
        "draws": query.draws or None,
        "seed": query.seed if query.draws else None,
        "max_duration": None if request.max_duration is None else short_time(query.longest),
        "max_rides": None if request.max_rides is None else query.max_rides,
        "access": _access_fingerprint(access) if access else None,
        "breakdown": bool(request.breakdown),
    }
    options = {name: getattr(request, name) for name in EXPLANATIONS if name != "threads"} | in_one_spelling
    return {
        "options": {name: value for name, value in options.items() if value is not None},
        "origins": _ends_fingerprint(matrix.origins),
        "destinations": _ends_fingerprint(matrix.destinations),
    }


def _access_fingerprint(access: Access) -> float | str:
    """Return the metres of the longest walk, or both limits where straight walks have a shorter one."""
    if access.off_streets == access.metres:
        return float(access.metres)
    return f"{float(access.metres)} on streets and {float(access.off_streets)} off them"


def _ends_fingerprint(ends: Ends) -> dict[str, Any]:
    """Return the number of some origins or destinations, a digest of their ids, and one of where they are."""
    ids = ends.ids if isinstance(ends.ids, list) else ends.ids.tolist()
    own_stops = ends.places.stop[ends.places.access_time == OWN]
    # Positions count only to the millimetre, as their last digits depend on how a file was saved.
    millimetres = np.rint(1000 * ends.spots.point) if ends.spots else np.zeros(0)
    places = [array.astype(np.int64) for array in (own_stops, ends.positioned, millimetres)]
    return {"count": len(ids), "ids": digest_of(ids), "places": digest_of([], places)}


def without_draws(question: dict[str, Any]) -> dict[str, Any]:
    """Return a question's fingerprint as it would be without draws."""
    options = {name: value for name, value in question["options"].items() if name not in ("draws", "seed")}
    return question | {"options": options}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Say in words how two questions' fingerprints differ. The `old` one is "there", and the `new` one is "here"."""
    found = []
    for name in _changed_options(old, new):
        there = old["options"].get(name, "not given")
        here = new["options"].get(name, "not given")
        found.append(f"{name} is {there} there and {here} here")
    for side in _SIDES:
        there = old[side]
        here = new[side]
        if there["count"] != here["count"]:
            found.append(f"there are {there['count']:,} {side} there and {here['count']:,} here")
        elif there["ids"] != here["ids"]:
            found.append(f"the {side} have other ids, or another order")
        elif there["places"] != here["places"]:
            found.append(f"the {side} have other positions")
    return found


def way_to_resume(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Return a sentence with the options that turn the `new` question into the `old` one.

    It is for the walks and the draws, which the user may never have chosen. If anything else differs, return "".
    """
    changed = _changed_options(old, new)
    if set(changed) - {"access", "draws", "seed"} or any(old[side] != new[side] for side in _SIDES):
        return ""
    wanted = {"draws": 0} | old["options"]
    values = {name: str(wanted[name]).removesuffix(".0") for name in changed if name in wanted}
    steps = []
    if "access" in values and isinstance(wanted["access"], str):  # only the default has two limits
        del values["access"]
        steps.append("leave out --access")
    if values:
        options = " ".join(f"--{name} {value}" for name, value in values.items())
        keywords = ", ".join(f"{name}={value}" for name, value in values.items())
        steps.append(f"give {options} ({keywords} in Python)")
    return f"To resume it, {' and '.join(steps)}."


def _changed_options(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return the names of the options in which two questions' fingerprints differ."""
    there = old["options"]
    here = new["options"]
    return [name for name in there | here if there.get(name) != here.get(name)]
