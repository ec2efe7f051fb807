"""Completing the docstrings of public methods, so that `help()` explains every parameter."""

import inspect
import re
import textwrap
from functools import cache
from typing import TypeVar

from esdg.analysis.request import EXPLANATIONS

_Class = TypeVar("_Class", bound=type)
_HEADING = "\n\nArgs:\n"
_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)
_SHARED = EXPLANATIONS | {
    "stop": "The origin: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "to": "The destination: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "origins": "A list of ids, names and (latitude, longitude), or points: a frame with `id`, `lat` and `lon`, "
    "or a GeoDataFrame. Default: all stops.",
    "destinations": "A list or points, in the same forms as `origins`. Default: all stops.",
    "paths": "Any number of files to write, each ending in .html, .png, .geojson or .gpkg.",
    "executor": "Any `concurrent.futures.Executor`, such as Dask's, among whose workers blocks of origins are shared. "
    "Each opens the network's file by its path, and `threads` is then for each block, and 1 unless given. "
    "Default: none, so that this process does the work.",
    "cell": "The spacing of the grid on which isochrones are exact, in metres. "
    "Default: 40, or less for a short `access`, or more for a large area.",
    "title": "The map's heading, as plain text. Default: what it shows.",
    "tiles": 'The background of a page: the address of a style, a {z}/{x}/{y} template, or "" for none. '
    "Default: OpenFreeMap.",
    "tiles_credit": "Whom the page names as the source of `tiles`.",
}
_OF_PAIRS = {
    "origins": "Each pair's origin: a list, array or Series of ids, names and (latitude, longitude), or points, as a "
    "frame with `lat` and `lon` or a GeoDataFrame. A single one serves every pair.",
    "destinations": "Each pair's destination, in the same forms as `origins`.",
}
"""What these mean in the methods whose names end in "journeys"."""


def explained(cls: _Class) -> _Class:
    """List every parameter, with its default, under "Args:" at the end of each public method's docstring.

    A method explains only its own parameters there. The shared ones are explained above, and in `Request`.
    """
    for name, member in vars(cls).items():
        method = getattr(member, "__func__", member)
        if name.startswith("_") or not method.__doc__:  # python -OO drops docstrings
            continue
        summary, _, own = inspect.cleandoc(method.__doc__).partition(_HEADING)
        texts = _SHARED | (_OF_PAIRS if name.endswith("journeys") else {}) | dict(_ENTRY.findall(own))
        parameters = [each for each in inspect.signature(method).parameters.values() if each.name in texts]
        if parameters:
            entries = (_entry(each.name, texts[each.name], each.default) for each in parameters)
            method.__doc__ = summary + _HEADING + "\n".join(entries)
    return cls


@cache
def _entry(name: str, text: str, default: object) -> str:
    if default is not inspect.Parameter.empty and "Default:" not in text:
        text += " Optional." if default in (None, ()) else f" Default: {default!r}."
    return textwrap.fill(f"{name}: {' '.join(text.split())}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
