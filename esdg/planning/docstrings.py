"""Completing the docstrings of `Network`, so that `help()` on a method explains every one of its parameters.

A method's own docstring lists under "Args:" only the parameters that are special to it. The options of a question are
explained where `Request` declares them, and the other shared parameters here.
"""

import inspect
import re
import textwrap
from functools import cache

from esdg.planning.request import EXPLANATIONS

_SHARED = EXPLANATIONS | {
    "stop": "The origin: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "to": "The destination: a stop's or a station's id or name, or (latitude, longitude) in degrees.",
    "origins": "A list of ids, names and (latitude, longitude), or points: a frame with `id`, `lat` and `lon`, "
    "or a GeoDataFrame. Default: all stops.",
    "destinations": "A list or points, in the same forms as `origins`. Default: all stops.",
    "paths": "Any number of files to write, each ending in .html, .png, .svg, .pdf, .geojson or .gpkg.",
    "executor": "Any `concurrent.futures.Executor`, such as Dask's, whose workers share the blocks of origins. "
    "Each worker opens the network's file by its path. `threads` then counts for each block, and is 1 unless given. "
    "Default: none, so that this process does the work.",
    "baseline": "Another network, or its file, such as this one before an edit. It is asked the same question with the "
    "same draws, and its answers are added in columns that end in `_before`, with the differences in `_change`.",
    "geometry": "Whether to return a GeoDataFrame, with each origin's polygon or position in WGS 84.",
    "cell": "The spacing of the grid on which isochrones are exact, in metres. "
    "Default: 40, or less for a short `access`, or more for a large area.",
    "breaks": "The limits between the map's classes, in the units of its legend, such as [15, 30, 45]. "
    "Default: round numbers that fit the values.",
    "title": "The map's heading, as plain text. Default: what it shows.",
    "tiles": 'The background of a page: the address of a style, a {z}/{x}/{y} template, or "" for none. '
    "Default: OpenFreeMap.",
    "tiles_credit": "The source of `tiles`, which the page names.",
}
_PAIRED = {
    "origins": "Each pair's origin: a list, array or Series of ids, names and (latitude, longitude), or points, as a "
    "frame with `lat` and `lon` or a GeoDataFrame. A single origin serves every pair.",
    "destinations": "Each pair's destination, in the same forms as `origins`.",
}
"""The meanings of two parameters in the methods whose names end in "journeys", which pair them row by row."""

_HEADING = "\n\nArgs:\n"
_ENTRY = re.compile(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


@cache  # a second call changes nothing
def explain_parameters(cls: type) -> None:
    """List every parameter, with its default, under "Args:" at the end of each public method's docstring."""
    for name, member in vars(cls).items():
        method = getattr(member, "__func__", member)  # a classmethod wraps its function
        if name.startswith("_") or not method.__doc__:  # python -OO drops docstrings
            continue
        description, own = split_docstring(method.__doc__)
        shared = _SHARED | _PAIRED if name.endswith("journeys") else _SHARED
        explanations = shared | own
        entries = [
            _entry(parameter.name, explanations[parameter.name], parameter.default)
            for parameter in inspect.signature(method).parameters.values()
            if parameter.name in explanations
        ]
        if entries:
            method.__doc__ = description + _HEADING + "\n".join(entries)


def split_docstring(docstring: str) -> tuple[str, dict[str, str]]:
    """Return the text of a docstring before "Args:", and the explanation of each parameter that is listed there."""
    description, _, entries = inspect.cleandoc(docstring).partition(_HEADING)
    return description, {name: " ".join(text.split()) for name, text in _ENTRY.findall(entries)}


@cache
def _entry(name: str, explanation: str, default: object) -> str:
    """Return a parameter's lines under "Args:". Its default is added, unless the explanation states it."""
    if default is not inspect.Parameter.empty and "Default:" not in explanation:
        explanation += " Optional." if default in (None, ()) else f" Default: {default!r}."
    return textwrap.fill(f"{name}: {explanation}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
