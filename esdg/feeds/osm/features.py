"""What the tags of OpenStreetMap mean to someone on foot. docs/door-to-door.md has the table.

It follows OpenStreetMap's wiki, and was checked against R5's permissions and OSRM's foot profile.

Sorting the elements of a file into streets, squares, obstacles and shores.
"""

from typing import Any, NamedTuple

from esdg.feeds.osm.elements import OsmFile
from esdg.walking.streets import LANDING, OFF_LEVEL, SHORE, TRACKS, WALL, WATERWAY

WAY_KEYS = ("highway", "railway", "public_transport", "man_made", "place", "barrier", "natural", "waterway")
"""A way or a relation without any of these keys is neither a street nor an obstacle."""
NODE_KEYS = ("barrier", "entrance", "access", "foot", "locked")
"""A node without any of these keys is open."""

_MAIN_ROADS = ("trunk", "primary", "secondary", "tertiary")
_ROADS = {
    *("track", "living_street", "residential", "service", "unclassified", "road"),
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
}
_PATHS = {"footway", "pedestrian", "path", "steps", "corridor", "elevator", "crossing", "cycleway", "bridleway"}
_UNBUILT = {"construction", "proposed", "planned", "abandoned", "razed", "demolished", "dismantled", "no"}
_OPEN = {"yes", "designated", "permissive", "official", "destination", "customers", "public"}
_CLOSED = {
    *("no", "private", "use_sidepath", "permit", "license", "restricted", "prohibited"),
    *("agricultural", "forestry", "delivery", "emergency", "military", "psv", "bus"),
}
_SIDEWALKS = ("sidewalk", "sidewalk:both", "sidewalk:left", "sidewalk:right")
_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch"}
_RAILWAYS = {"rail", "subway", "light_rail", "narrow_gauge", "funicular"}


def kinds(tags: Any) -> tuple[int | None, int | None]:
    """Return the flags of a way or an area as a street, and its kind as an obstacle. Each is None if it is not one."""
    highway = tags.get("highway")
    is_motorway = highway is not None and (highway.startswith("motorway") or tags.get("motorroad") == "yes")
    if highway in _ROADS and not is_motorway:  # most ways are, and asking for a tag is slow
        street, obstacle = 0 if _may_walk(tags, True) else None, None
    else:
        street, obstacle = _street_kind(tags, highway, is_motorway), WALL if is_motorway else _obstacle_kind(tags)
    if (street is None and obstacle is None) or not _is_off_level(tags):
        return street, obstacle
    return None if street is None else street | OFF_LEVEL, None


def is_square(tags: Any) -> bool:
    """Return whether a walkable way, if it is closed, is an area that one may cross, and not just a loop."""
    return bool(tags.get("area", "no" if "highway" in tags else "yes") == "yes")


def is_closed(tags: Any) -> bool:
    """Return whether a node stops walkers, as a locked gate does."""
    barrier, foot = tags.get("barrier"), tags.get("foot")
    if barrier is None and ("highway" in tags or "railway" in tags):
        return False  # the tags of a crossing or a station are not about the street that it lies on
    if _any_of(foot, _OPEN):
        return False
    if _all_of(foot, _CLOSED) or _all_of(tags.get("access"), _CLOSED) or tags.get("locked") == "yes":
        return True
    is_solid = barrier in _WALLS or barrier == "yes" or tags.get("entrance") == "emergency"
    return is_solid and not _any_of(tags.get("access"), _OPEN)


def _street_kind(tags: Any, highway: str | None, is_motorway: bool) -> int | None:
    if highway in _UNBUILT:
        return None
    is_landing = _is_platform(tags) or tags.get("man_made") == "pier"
    if highway is None and not is_landing and tags.get("place") != "square":
        return None
    if not _may_walk(tags, not is_motorway and (is_landing or highway is None or highway in _PATHS)):
        return None
    return LANDING if is_landing else 0


def _obstacle_kind(tags: Any) -> int | None:
    natural, waterway = tags.get("natural"), tags.get("waterway")
    if natural in ("water", "coastline") or waterway in ("riverbank", "dock"):
        return SHORE
    if waterway in ("river", "canal", "tidal_channel"):
        return WATERWAY
    if tags.get("barrier") in _WALLS or waterway in ("stream", "drain", "ditch") or natural == "cliff":
        return WALL
    return TRACKS if tags.get("railway") in _RAILWAYS else None


def _is_platform(tags: Any) -> bool:
    return "platform" in (tags.get("highway"), tags.get("railway"), tags.get("public_transport"))


def _may_walk(tags: Any, by_default: bool) -> bool:
    """Return whether a way is open to walkers. `by_default` says so for one of its sort that has no other tags."""
    if tags.get("impassable") == "yes":
        return False
    foot, access = tags.get("foot"), tags.get("access")
    if _any_of(foot, _OPEN) or (by_default and not _all_of(foot, _CLOSED) and not _all_of(access, _CLOSED)):
        return True
    has_sidewalk = any(_any_of(tags.get(key), {"yes", "both", "left", "right"}) for key in _SIDEWALKS)
    return has_sidewalk and "private" not in (foot, access)


def _is_off_level(tags: Any) -> bool:
    """Return whether a way runs above or below the ground.

    A layer only says what lies over what, and many a road or river under a bridge has one. So by itself it counts
    only for paths and platforms, which in stations often have no other tag.
    """
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return True
    if tags.get("bridge", "no") not in ("no", "boardwalk", "low_water_crossing"):
        return True
    if tags.get("location") in ("underground", "overground", "roof", "rooftop"):
        return True
    if (level := tags.get("level")) is not None:
        return not _any_of(level, {"0"})
    if tags.get("layer", "0") == "0":
        return False
    is_roofed = "yes" in (tags.get("covered"), tags.get("indoor"))
    return is_roofed or tags.get("highway") in _PATHS or _is_platform(tags)


def _any_of(value: str | None, values: set[str]) -> bool:
    """Return whether a tag, which may list several values, has one of these."""
    return value is not None and any(each.strip() in values for each in value.split(";"))


def _all_of(value: str | None, values: set[str]) -> bool:
    """Return whether a tag, which may list several values, is there and has only these."""
    return value is not None and all(each.strip() in values for each in value.split(";"))


class Shore(NamedTuple):
    ways: list[int]
    role: str
    """Either "outer" for an edge around water, "inner" for one around land in it, or "coastline"."""


class _Relation(NamedTuple):
    roles: dict[int, str]
    """The role of each of its ways, by id."""
    street: int | None
    obstacle: int | None
    """Its kind as a street and as an obstacle."""


class Features:
    """All in a file that matters on foot. Ways go by the numbers that they have in `segments`."""

    def __init__(self, file: OsmFile) -> None:
        self.streets: dict[int, int] = {}
        """The kind of each walkable way."""
        self.squares: list[list[int]] = []
        """The ways around each walkable area, which are among the streets."""
        self.obstacles: dict[int, int] = {}
        """The kind of each obstacle that is no shore."""
        self.shores: list[Shore] = []
        self.closed_nodes: list[int] = []
        """Their ids."""
        relations = []
        for element in file.nodes_and_relations(NODE_KEYS, WAY_KEYS):
            if element.is_node():
                if is_closed(element.tags):
                    self.closed_nodes.append(element.id)
            elif relation := _relation(element):
                relations.append(relation)
        for way in file.ways_with_keys(WAY_KEYS):
            self._add_way(file, way)
        wanted = {way for relation in relations for way in relation.roles}
        members = {way.id: (file.record(way), way.is_closed()) for way in file.ways_with_ids(wanted) if way.nodes}
        for relation in relations:
            self._add_relation(relation, members)
        self.segments = file.segments()

    def _add_way(self, file: OsmFile, way: Any) -> None:
        own = way.tags
        street, obstacle = kinds(own)
        if street is None and obstacle is None:
            return
        number = file.record(way)
        if street is not None:
            self.streets[number] = street
            if is_square(own):
                self.squares.append([number])
        if obstacle == SHORE:
            self.shores.append(Shore([number], "coastline" if own.get("natural") == "coastline" else "outer"))
        elif obstacle is not None:
            self.obstacles[number] = obstacle

    def _add_relation(self, relation: _Relation, members: dict[int, tuple[int, bool]]) -> None:
        """Add an area. `members` has the number of each way that the file holds, and whether it is a ring by itself."""
        ways = [(*members[way], role) for way, role in relation.roles.items() if way in members]
        numbers = [number for number, _, _ in ways]
        if relation.street is not None:
            self.streets.update(dict.fromkeys(numbers, relation.street))
            self.squares.append(numbers)
        if relation.obstacle == SHORE:
            # Rings go singly, as an island is whole even where the extract cuts the lake around it.
            self.shores += [Shore([number], role) for number, is_ring, role in ways if is_ring]
            for role in ("outer", "inner"):
                self.shores.append(Shore([way for way, is_ring, own in ways if own == role and not is_ring], role))
        elif relation.obstacle is not None:
            self.obstacles.update(dict.fromkeys(numbers, relation.obstacle))


def _relation(element: Any) -> _Relation | None:
    """Return a relation that is a walkable area or an obstacle, and None for any other."""
    street, obstacle = kinds(element.tags)
    if element.tags.get("type") != "multipolygon" or (street is None and obstacle is None):
        return None
    roles = {way.ref: "inner" if way.role == "inner" else "outer" for way in element.members if way.type == "w"}
    return _Relation(roles, street, obstacle)
