"""Coordinates in the system that a file declares, as degrees of WGS 84."""

import json
import re
from typing import Any

import numpy as np

from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.gis import need_gis

WGS_84 = "OGC:CRS84"
UNKNOWN = "EPSG:0"
"""The system of a file which says that it does not know its own."""
LIKE_WGS_84 = (4326, 4979, 4269, 6318, 4258, 4171, 4619, 4674, 4283, 7844, 4167, 4612, 6668, 4737, 4148)
"""The EPSG codes of WGS 84, and of datums such as NAD83, ETRS89 and SIRGAS 2000 whose degrees need no conversion."""

_CRS84 = re.compile(r"(?:.*OGC.*[:/])?(?:CRS:?84h?|WGS ?84(?: \(CRS84\))?)", re.IGNORECASE)
_EPSG = re.compile(r"(?:SRID[:=]|[\w:/.#-]*?EPSG(?:\.xml)?[:/#](?:[\d.]*[:/])?)?(\d+)(?:/\w*)*", re.IGNORECASE)
_EPSG_OF_WKT = re.compile(r'.*(?:ID|AUTHORITY)\["EPSG", *"?(\d+)"?\]\s*\]', re.DOTALL)
_WGS_84_RADIUS = 6_378_137


def system_of(declared: Any) -> str:
    """Return a code such as EPSG:3857 for the ways in which files name a system, or else its definition as text."""
    if declared is None:
        return UNKNOWN
    if isinstance(declared, str) and declared.lstrip().startswith("{"):
        declared = json.loads(declared)
    if isinstance(declared, dict):
        if isinstance(code := declared.get("id"), dict):  # PROJJSON
            return system_of(f"{code['authority']}:{code['code']}")
        if declared.get("type") == "GeographicCRS" and _CRS84.fullmatch(declared.get("name", "")):
            return WGS_84
        properties = declared.get("properties") or {}  # GeoJSON of 2008, and its drafts
        names = [properties[key] for key in ("name", "code", "urn", "href", "url") if key in properties]
        return system_of(names[0]) if names else json.dumps(declared)
    text = str(declared).strip()
    if not (match := _EPSG.fullmatch(text) or _EPSG_OF_WKT.fullmatch(text)):
        return WGS_84 if _CRS84.fullmatch(text) else text
    return WGS_84 if int(match[1]) in LIKE_WGS_84 else f"EPSG:{match[1]}"


def system_name(system: str) -> str:
    """Return a system's code for a message, or the name in its definition as PROJJSON or well-known text."""
    match = re.search(r'(?:"name": |^\w+\[)"([^"]+)"', system)
    return quoted(match[1] if match else system, 100)


def to_degrees(xy: Array, system: str, table: str) -> Array:
    """Return rows of x and y as longitudes and latitudes, or refuse the system by name."""
    if system in (WGS_84, UNKNOWN):
        return xy
    fault, advice = f"{table} is in the coordinate system {system_name(system)}", "Save it in WGS 84 (EPSG:4326)"
    need_gis(f"{fault}. {advice}. Converting it here", "pyproj")
    import pyproj

    try:
        source = pyproj.CRS(system)
        # A "ballpark" conversion ignores the datum, which is harmless only on WGS 84's own ellipsoid or on a sphere.
        shape = source.ellipsoid
        is_harmless = shape is not None and (shape.semi_major_metre == _WGS_84_RADIUS or not shape.inverse_flattening)
        transformer = pyproj.Transformer.from_crs(source, WGS_84, always_xy=True, allow_ballpark=is_harmless)
    except pyproj.exceptions.ProjError:
        raise EsdgError(f"{fault}, from which no conversion is known. {advice}.") from None
    degrees = np.column_stack(transformer.transform(*xy.T.tolist()))
    degrees[np.isnan(xy).any(axis=1)] = np.nan  # which a shift of the datum makes infinite
    if np.isinf(degrees).any():
        raise EsdgError(f"{fault}, but its coordinates do not fit that. {advice}.")
    return degrees.round(9)  # to a tenth of a millimetre, so that a point which lay on a stop does so again
