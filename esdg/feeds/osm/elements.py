"""Reading the nodes, ways and relations of an OpenStreetMap file, through osmium.

They may come in any order, and as an editor such as JOSM saves them: with negative ids, or marked as deleted.
osmium is an optional dependency, so it is imported only once a file is opened.
"""

import bz2
import gzip
from array import array
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from esdg.support.arrays import Array, ranges
from esdg.walking.streets import PER_DEGREE

_NOWHERE = 2**31 - 1
"""The coordinate that osmium gives a node which it does not know."""


class Segments(NamedTuple):
    """The straight pieces of some ways. A piece is left out if the file lacks one of its nodes."""

    way: Array
    """The number that `OsmFile.record` gave each segment's way, in rising order."""
    node: Array
    """The ids of each segment's two nodes."""
    position: Array
    """The latitude and the longitude of each segment's two nodes, in units of 1 / PER_DEGREE degrees."""

    def take(self, rows: Array) -> "Segments":
        return Segments(*(column[rows] for column in self))

    def of_ways(self, ways: list[int]) -> "Segments":
        """Return the segments of some ways."""
        numbers = np.array(ways, self.way.dtype)
        begin = self.way.searchsorted(numbers, "left")
        end = self.way.searchsorted(numbers, "right")
        return self.take(ranges(begin, end - begin))


class OsmFile:
    """A file that is read in passes, of which `nodes_and_relations` must be the first. Deleted elements are skipped."""

    def __init__(self, path: Path) -> None:
        import osmium

        self._path = path.absolute()  # osmium would download from a name that looks like an address
        self._deleted = _deleted_in_xml(path)
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()
        self._nodes = array("q")
        """The id, the latitude and the longitude of each node of the recorded ways."""
        self._way_ends = array("q")
        """The number of nodes after which each recorded way ends."""

    def nodes_and_relations(self, node_keys: Collection[str], relation_keys: Collection[str]) -> Iterator[Any]:
        """Yield the nodes and the relations that have a tag with one of the keys, and note where all nodes lie."""
        import osmium

        nodes = osmium.filter.KeyFilter(*node_keys)
        nodes.enable_for(osmium.osm.NODE)
        relations = osmium.filter.KeyFilter(*relation_keys)
        relations.enable_for(osmium.osm.RELATION)
        return self._read(osmium.osm.NODE | osmium.osm.RELATION, self._locations, nodes, relations)

    def ways_with_keys(self, keys: Collection[str]) -> Iterator[Any]:
        """Yield the ways that have a tag with one of the keys."""
        import osmium

        return self._read(osmium.osm.WAY, osmium.filter.KeyFilter(*keys), self._locations)

    def ways_with_ids(self, ids: Collection[int]) -> Iterator[Any]:
        import osmium

        if ids:
            filters = [osmium.filter.IdFilter(ids)] if min(ids) >= 0 else []  # it takes no negative ids
            yield from (way for way in self._read(osmium.osm.WAY, *filters, self._locations) if way.id in ids)

    def record(self, way: Any) -> int:
        """Keep the nodes of a way for `segments`, and return how many ways were recorded before it."""
        for node in way.nodes:
            location = node.location
            self._nodes.extend((node.ref, location.y, location.x))
        self._way_ends.append(len(self._nodes) // 3)
        return len(self._way_ends) - 1

    def segments(self) -> Segments:
        """Return the segments of all recorded ways. An extract may cut a way, and leave out its further nodes."""
        nodes = np.frombuffer(self._nodes, np.int64).reshape(-1, 3)
        ids = nodes[:, 0]
        positions = nodes[:, 1:].astype(np.int32)
        positions[ids < 0] = self._positions_of_new_nodes(ids[ids < 0].tolist())
        known = (abs(positions[:, 0]) <= 90 * PER_DEGREE) & ~np.isin(ids, list(self._deleted["n"]))
        way = np.repeat(np.arange(len(self._way_ends), dtype=np.int32), np.diff(self._way_ends, prepend=0))
        starts_a_segment = (way[1:] == way[:-1]) & known[1:] & known[:-1] & (ids[1:] != ids[:-1])
        first = np.flatnonzero(starts_a_segment)
        pairs = np.column_stack([first, first + 1])
        return Segments(way[first], ids[pairs], positions[pairs])

    def _positions_of_new_nodes(self, ids: list[int]) -> Array:
        """Return the positions of nodes with negative ids, which osmium's index does not hold."""
        import osmium

        positions = dict.fromkeys(ids, (_NOWHERE, _NOWHERE))
        missing = set(ids)
        for node in self._read(osmium.osm.NODE) if missing else ():
            if node.id in missing:
                positions[node.id] = node.location.y, node.location.x
                missing.remove(node.id)
                if not missing:
                    break
        return np.array([positions[each] for each in ids], np.int32).reshape(-1, 2)

    def _read(self, entities: Any, *handlers: Any) -> Iterator[Any]:
        """Make one pass over the file, and yield the elements of some types that pass all of osmium's `handlers`."""
        import osmium

        elements: Any = osmium.FileProcessor(self._path, entities)
        for handler in handlers:
            elements.with_filter(handler)
        if any(self._deleted.values()):
            return (each for each in elements if each.id not in self._deleted[each.type_str()])
        return (each for each in elements if each.visible)


def _deleted_in_xml(path: Path) -> dict[str, set[int]]:
    """Return the ids of the deleted nodes, ways and relations, under "n", "w" and "r". osmium ignores `action`."""
    deleted: dict[str, set[int]] = {"n": set(), "w": set(), "r": set()}

    def note(name: str, attributes: dict[str, str]) -> None:
        is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        if is_deleted and name in ("node", "way", "relation"):
            deleted[name[0]].add(int(attributes.get("id", 0)))

    if path.name.removesuffix(".gz").removesuffix(".bz2").endswith((".osm", ".xml")):
        parser = expat.ParserCreate()
        parser.StartElementHandler = note
        opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix, open)
        with opener(path, "rb") as file:
            parser.ParseFile(file)
    return deleted
