"""The nodes, ways and relations of a file, in whatever order it has them, and as an editor such as JOSM saves them."""

import bz2
import gzip
from array import array
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np
import osmium

from esdg.support.arrays import Array, ranges
from esdg.walking.streets import PER_DEGREE

UNREADABLE = (RuntimeError, ValueError, OSError, EOFError, expat.ExpatError, osmium.InvalidLocationError)
"""What reading a damaged file raises."""
_NOWHERE = 2**31 - 1
"""The coordinate that osmium gives a node which it does not know."""


class Segments(NamedTuple):
    """The straight pieces of some ways. Those of which the file lacks a node are left out."""

    way: Array
    """Per segment, rising: the number that `OsmFile.record` gave its way."""
    node: Array
    """Per segment: the ids of its two nodes."""
    position: Array
    """Per segment and node: the latitude and the longitude, in 1 / PER_DEGREE."""

    def take(self, rows: Array) -> "Segments":
        return Segments(*(column[rows] for column in self))

    def of_ways(self, ways: list[int]) -> "Segments":
        numbers = np.array(ways, self.way.dtype)
        begin, end = self.way.searchsorted(numbers, "left"), self.way.searchsorted(numbers, "right")
        return self.take(ranges(begin, end - begin))


class OsmFile:
    """A file that is read in passes, of which `nodes_and_relations` must be the first. Deleted elements are skipped."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()  # osmium would download from a name that looks like an address
        self._deleted = _deleted_in_xml(path)
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()
        self._nodes, self._ends = array("q"), array("q")
        """The id, latitude and longitude of each node of the recorded ways, and after how many nodes each way ends."""

    def nodes_and_relations(self, node_keys: Collection[str], relation_keys: Collection[str]) -> Iterator[Any]:
        """Yield those that have one of the keys, and note where all nodes lie."""
        nodes, relations = osmium.filter.KeyFilter(*node_keys), osmium.filter.KeyFilter(*relation_keys)
        nodes.enable_for(osmium.osm.NODE)
        relations.enable_for(osmium.osm.RELATION)
        return self._read(osmium.osm.NODE | osmium.osm.RELATION, self._locations, nodes, relations)

    def ways_with_keys(self, keys: Collection[str]) -> Iterator[Any]:
        return self._read(osmium.osm.WAY, osmium.filter.KeyFilter(*keys), self._locations)

    def ways_with_ids(self, ids: Collection[int]) -> Iterator[Any]:
        if ids:
            filters = [osmium.filter.IdFilter(ids)] if min(ids) >= 0 else []  # it takes no negative ids
            yield from (way for way in self._read(osmium.osm.WAY, *filters, self._locations) if way.id in ids)

    def record(self, way: Any) -> int:
        """Keep the nodes of a way for `segments`, and return how many ways were recorded before it."""
        for node in way.nodes:
            location = node.location
            self._nodes.extend((node.ref, location.y, location.x))
        self._ends.append(len(self._nodes) // 3)
        return len(self._ends) - 1

    def segments(self) -> Segments:
        """Return the segments of all recorded ways. An extract may cut a way, and leave out its further nodes."""
        nodes = np.frombuffer(self._nodes, np.int64).reshape(-1, 3)
        ids, positions = nodes[:, 0], nodes[:, 1:].astype(np.int32)
        positions[ids < 0] = self._positions_of_new_nodes(ids[ids < 0].tolist())
        known = (abs(positions[:, 0]) <= 90 * PER_DEGREE) & ~np.isin(ids, list(self._deleted["n"]))
        way = np.repeat(np.arange(len(self._ends), dtype=np.int32), np.diff(self._ends, prepend=0))
        first = np.flatnonzero((way[1:] == way[:-1]) & known[1:] & known[:-1] & (ids[1:] != ids[:-1]))
        ends = np.column_stack([first, first + 1])
        return Segments(way[first], ids[ends], positions[ends])

    def _positions_of_new_nodes(self, ids: list[int]) -> Array:
        """Look up nodes with negative ids, which osmium's index does not hold."""
        found, missing = dict.fromkeys(ids, (_NOWHERE, _NOWHERE)), set(ids)
        for node in self._read(osmium.osm.NODE) if missing else ():
            if node.id in missing:
                found[node.id] = node.location.y, node.location.x
                missing.remove(node.id)
                if not missing:
                    break
        return np.array([found[each] for each in ids], np.int32).reshape(-1, 2)

    def _read(self, entities: Any, *handlers: Any) -> Iterator[Any]:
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
