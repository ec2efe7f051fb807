"""The walkable streets of an OpenStreetMap extract."""

from array import array
from pathlib import Path
from typing import Any

import numpy as np

from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.walking.streets import PER_DEGREE, Streets

_ROADS = ("trunk", "primary", "secondary", "tertiary")
_WALKABLE = {
    *("footway", "pedestrian", "path", "steps", "corridor", "elevator", "platform", "crossing", "cycleway"),
    *("bridleway", "track", "living_street", "residential", "service", "unclassified", "road"),
    *_ROADS,
    *(f"{road}_link" for road in _ROADS),
}
_UNBUILT = {"construction", "proposed", "planned", "abandoned", "razed"}
_OPEN, _CLOSED = {"yes", "designated", "permissive", "official", "destination"}, {"no", "private"}


def read_streets(path: PathLike) -> Streets:
    """Return the streets of the extract that one may walk on, without its isolated fragments."""
    try:
        import osmium
    except ImportError:
        raise EsdgError('streets need the extra of that name. In esdg\'s folder: pip install ".[streets]"') from None
    if not Path(path).is_file():
        raise EsdgError(f"{path}: no such file")
    rows = array("q")
    try:
        # The reader would download from a name that looks like an address.
        ways = osmium.FileProcessor(Path(path).absolute(), osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        way: Any
        for way in ways.with_filter(osmium.filter.KeyFilter("highway", "railway", "public_transport")):
            for number, node in enumerate(way.nodes if _is_walkable(way.tags) else ()):
                rows.extend((number, node.ref, node.y, node.x))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise EsdgError(f"{path} cannot be read as an OpenStreetMap extract, such as city.osm.pbf ({error})") from None
    place, node_id, lat, lon = np.frombuffer(rows, np.int64).reshape(-1, 4).T
    known = abs(lat) <= 90 * PER_DEGREE  # an extract may cut a way, and leave out its further nodes
    ends = np.flatnonzero((place[1:] > 0) & known[1:] & known[:-1] & (node_id[1:] != node_id[:-1]))
    if not len(ends):
        advice = ". Its ways lack their nodes: sort it, or give them positive ids, with osmium-tool." if rows else ""
        raise EsdgError(f"{path} has no walkable street{advice}")
    _, first, nodes = np.unique(node_id, return_index=True, return_inverse=True)
    one, other = nodes[[ends, ends + 1]].astype(np.uint32)
    return Streets(lat[first].astype(np.int32), lon[first].astype(np.int32), one, other).connected()


def _is_walkable(tags: Any) -> bool:
    kind, foot = tags.get("highway"), tags.get("foot")
    if kind is None and "platform" in (tags.get("railway"), tags.get("public_transport")):
        kind = "platform"
    if kind is None or kind in _UNBUILT or foot in _CLOSED:
        return False
    return foot in _OPEN or (kind in _WALKABLE and tags.get("access") not in _CLOSED and tags.get("motorroad") != "yes")
