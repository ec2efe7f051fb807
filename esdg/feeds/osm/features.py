"""What the elements of an OpenStreetMap file are to someone on foot: streets, squares, obstacles, shores or gates.

docs/reference/walking.md has the table of tags. It follows OpenStreetMap's wiki, and was checked against R5's
permissions and OSRM's foot profile.
"""

from typing import Any, NamedTuple

from esdg.feeds.osm.elements import OsmFile
from esdg.walking.streets import LANDING, OFF_LEVEL, SHORE, TRACKS, WALL, WATERWAY

_WAY_KEYS = ("highway", "railway", "public_transport", "man_made", "place", "barrier", "natural", "waterway")
"""A way or a relation without any of these keys is neither a street nor an obstacle."""
_NODE_KEYS = ("barrier", "entrance", "access", "foot", "locked")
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


class Shore(NamedTuple):
    """The ways along one edge of some water."""

    ways: list[int]
    role: str
    """The kind of edge: "outer" around water, "inner" around land in the water, or "coastline"."""


class _Kinds(NamedTuple):
    """What a way or an area is to a walker. It can be both a street and an obstacle, as a path on a wall is."""

    street: int | None
    """The flags that it has as a street, or None if one may not walk on it."""
    obstacle: int | None
    """The kind of obstacle that it is, or None if it is none."""

    @property
    def matters(self) -> bool:
        return self.street is not None or self.obstacle is not None


class _Area(NamedTuple):
    """A multipolygon relation that is walkable or an obstacle."""

    roles: dict[int, str]
    """The role of each of its ways, by id."""
    kinds: _Kinds


class Features:
    """Everything in a file that matters on foot. Ways go by the numbers that they have in `segments`."""

    def __init__(self, file: OsmFile) -> None:
        self.streets: dict[int, int] = {}
        """The flags of each walkable way."""
        self.squares: list[list[int]] = []
        """The ways around each walkable area, which are among the streets."""
        self.obstacles: dict[int, int] = {}
        """The kind of each obstacle that is no shore."""
        self.shores: list[Shore] = []
        self.closed_nodes: list[int] = []
        """The ids of the nodes that cannot be passed, such as locked gates."""
        areas = []
        for element in file.nodes_and_relations(_NODE_KEYS, _WAY_KEYS):
            if element.is_node():
                if _stops_walkers(element.tags):
                    self.closed_nodes.append(element.id)
            elif area := _as_area(element):
                areas.append(area)
        for way in file.ways_with_keys(_WAY_KEYS):
            self._add_way(file, way)
        member_ids = {way for area in areas for way in area.roles}
        members = {way.id: (file.record(way), way.is_closed()) for way in file.ways_with_ids(member_ids) if way.nodes}
        for area in areas:
            self._add_area(area, members)
        self.segments = file.segments()

    def _add_way(self, file: OsmFile, way: Any) -> None:
        tags = way.tags
        kinds = _kinds(tags)
        if not kinds.matters:
            return
        number = file.record(way)
        if kinds.street is not None:
            self.streets[number] = kinds.street
            if _is_square(tags):
                self.squares.append([number])
        if kinds.obstacle == SHORE:
            self.shores.append(Shore([number], "coastline" if tags.get("natural") == "coastline" else "outer"))
        elif kinds.obstacle is not None:
            self.obstacles[number] = kinds.obstacle

    def _add_area(self, area: _Area, members: dict[int, tuple[int, bool]]) -> None:
        """Add an area. `members` has the number of each way that the file holds, and whether it is a ring by itself."""
        ways = [(*members[way], role) for way, role in area.roles.items() if way in members]
        numbers = [number for number, _, _ in ways]
        street, obstacle = area.kinds
        if street is not None:
            self.streets.update(dict.fromkeys(numbers, street))
            self.squares.append(numbers)
        if obstacle == SHORE:
            # Each ring is a shore of its own, as an island is whole even where the extract cuts the lake around it.
            self.shores += [Shore([number], role) for number, is_ring, role in ways if is_ring]
            for side in ("outer", "inner"):
                pieces = [number for number, is_ring, role in ways if role == side and not is_ring]
                self.shores.append(Shore(pieces, side))
        elif obstacle is not None:
            self.obstacles.update(dict.fromkeys(numbers, obstacle))


def _as_area(relation: Any) -> _Area | None:
    """Return a relation that is a walkable area or an obstacle, and None for any other."""
    kinds = _kinds(relation.tags)
    if relation.tags.get("type") != "multipolygon" or not kinds.matters:
        return None
    roles = {way.ref: "inner" if way.role == "inner" else "outer" for way in relation.members if way.type == "w"}
    return _Area(roles, kinds)


def _kinds(tags: Any) -> _Kinds:
    """Return what a way or an area with these tags is to a walker. Nothing above or below ground is an obstacle."""
    highway = tags.get("highway")
    is_motorway = highway is not None and (highway.startswith("motorway") or tags.get("motorroad") == "yes")
    if highway in _ROADS and not is_motorway:  # a shortcut for most ways, as asking for a tag is slow
        street = 0 if _may_walk(tags, by_default=True) else None
        obstacle = None
    else:
        street = _street_flags(tags, highway, is_motorway)
        obstacle = WALL if is_motorway else _obstacle_kind(tags)
    kinds = _Kinds(street, obstacle)
    if kinds.matters and _is_off_level(tags):
        return _Kinds(None if street is None else street | OFF_LEVEL, None)
    return kinds


def _is_square(tags: Any) -> bool:
    """Return whether a walkable way, if it is closed, is an area that one may cross, and not just a loop."""
    default = "no" if "highway" in tags else "yes"
    return bool(tags.get("area", default) == "yes")


def _stops_walkers(tags: Any) -> bool:
    """Return whether a node cannot be passed, as a locked gate cannot."""
    barrier = tags.get("barrier")
    foot = tags.get("foot")
    if barrier is None and ("highway" in tags or "railway" in tags):
        return False  # the tags of a crossing or a station are not about the street that it lies on
    if _any_of(foot, _OPEN):
        return False
    if _all_of(foot, _CLOSED) or _all_of(tags.get("access"), _CLOSED) or tags.get("locked") == "yes":
        return True
    is_solid = barrier in _WALLS or barrier == "yes" or tags.get("entrance") == "emergency"
    return is_solid and not _any_of(tags.get("access"), _OPEN)


def _street_flags(tags: Any, highway: str | None, is_motorway: bool) -> int | None:
    """Return the flags of a way that is no ordinary road, or None if one may not walk on it."""
    if highway in _UNBUILT:
        return None
    is_landing = _is_platform(tags) or tags.get("man_made") == "pier"
    if highway is None and not is_landing and tags.get("place") != "square":
        return None
    is_for_walkers = not is_motorway and (is_landing or highway is None or highway in _PATHS)
    if not _may_walk(tags, by_default=is_for_walkers):
        return None
    return LANDING if is_landing else 0


def _obstacle_kind(tags: Any) -> int | None:
    """Return the kind of obstacle that a way or an area is, or None."""
    natural = tags.get("natural")
    waterway = tags.get("waterway")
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
    """Return whether a way is open to walkers. `by_default` is the answer if its tags do not say."""
    if tags.get("impassable") == "yes":
        return False
    foot = tags.get("foot")
    access = tags.get("access")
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
