"""Levels, water, islands and squares, in small layouts whose positions are metres east and north."""

import math
import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest
import shapely

from esdg.feeds.osm.reader import read_streets
from esdg.support import geography
from esdg.walking.ground import Ground
from esdg.walking.islands import without_fragments
from tests.helpers import seeds
from tests.helpers.streets import StreetMap, tagged, terrain_of, write_streets
from tests.helpers.towns import NEVER

MAINLAND = ["highway=residential", (-900, 0), (-300, 0), (0, 0), (300, 0), (900, 0), (900, -900)]


def position(east, north):
    return round(north / geography.DEGREE, 7), round(east / geography.DEGREE, 7)


class Layout:
    """Each way is its tags, followed by its nodes."""

    def __init__(self, folder, *ways, stops=(), ferry=False, gates=(), areas=()):
        ways = [([position(*node) for node in nodes], tagged(tags)) for tags, *nodes in ways]
        locked = {position(*gate): tagged("barrier=gate locked=yes") for gate in gates}
        terrain = read_streets(write_streets(folder / "city.osm.pbf", ways, locked, areas))
        lat, lon = np.reshape([position(*stop) for stop in stops], (-1, 2)).T
        self.ground = Ground(without_fragments(terrain, lat, lon, np.full(len(stops), ferry)))

    def spots(self, *places):
        return self.ground.spots(*zip(*(position(*place) for place in places), strict=True))

    def metres(self, one, other):
        """Return the length of the walk, which is the same both ways, or None."""
        spots = self.spots(one, other)
        walks = self.ground.walks(spots, spots, 5000)
        both_ways = walks.metres[walks.one != walks.other].round().tolist()
        assert both_ways in ([], both_ways[:1] * 2)
        return both_ways[0] if both_ways else None


def ring(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north), (west, south)


@pytest.mark.parametrize(
    ("tags", "is_off_level"),
    [
        ("highway=primary tunnel=yes", True),
        ("highway=primary bridge=viaduct", True),
        ("highway=corridor level=-1", True),
        ("highway=footway layer=-2", True),
        ("highway=service covered=yes layer=-1", True),
        ("railway=platform location=underground", True),
        ("highway=footway tunnel=building_passage", False),
        ("highway=footway covered=yes", False),
        ("highway=steps level=-1;0", False),
        ("highway=primary layer=-1 tunnel=no bridge=no", False),
    ],
)
def test_a_position_joins_another_level_only_where_the_ground_has_no_street(tmp_path, tags, is_off_level):
    ramp = "highway=service", (300, 0), (300, 200), (100, 200)
    layout = Layout(tmp_path, MAINLAND, ramp, [tags, (100, 200), (100, -200)])
    assert layout.metres((101, 8), (300, 0)) == (8 + 199 if is_off_level else 1 + 192 + 400)
    assert layout.metres((125, -150), (300, 0)) == (150 + 175 if is_off_level else 25 + 350 + 400)
    assert layout.metres((103, -150), (300, 0)) == 3 + 350 + 400


def test_a_position_near_the_end_of_a_bridge_is_on_it(tmp_path):
    ways = ["highway=primary bridge=yes", (900, 0), (960, 0)], ["highway=primary", (960, 0), (1100, 0)]
    assert Layout(tmp_path, MAINLAND, *ways).metres((920, 4), (1100, 0)) == 4 + 180


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ("railway=tram", 20),
        ("waterway=canal tunnel=culvert", 20),
        ("highway=motorway bridge=yes", 20),
        ("waterway=canal", 1820),
        ("waterway=river layer=-1", 1820),
        ("barrier=fence", 1820),
        ("railway=rail", 1820),
        ("highway=motorway", 1820),
    ],
)
def test_positions_beside_each_other_are_joined_unless_something_lies_between(tmp_path, between, expected):
    behind = "highway=service", (900, 0), (900, 20), (-900, 20)
    assert Layout(tmp_path, MAINLAND, behind, [between, (-800, 10), (800, 10)]).metres((0, 0), (0, 20)) == expected


def test_the_platforms_of_a_station_are_joined_across_its_tracks(tmp_path):
    behind, tracks = ["highway=service", (900, 0), (900, 200), (-900, 200)], ["railway=rail", (-800, 100), (800, 100)]
    assert Layout(tmp_path, MAINLAND, behind, tracks).metres((0, 90), (0, 110)) == 20


def test_nobody_steps_around_a_locked_gate(tmp_path):
    path = "highway=path", (0, 0), (0, 50), (0, 100), (300, 100), (300, 0)
    assert Layout(tmp_path, MAINLAND, path, gates=[(0, 50)]).metres((0, 42), (0, 58)) == 42 + 700 + 42


@pytest.mark.parametrize(
    ("tags", "gap", "length", "ferry", "is_island"),
    [
        ("highway=path", 250, 300, False, True),
        ("highway=path", 70, 80, True, True),
        ("highway=path", 70, 300, False, False),
        ("highway=path", 250, 80, False, False),
        ("highway=path", 20, 300, True, False),
        ("railway=platform", 150, 400, False, False),
        ("man_made=pier", 70, 100, True, False),
    ],
)
def test_an_island_is_told_from_a_scrap(tmp_path, tags, gap, length, ferry, is_island):
    apart, stop = [tags, (0, -gap), (length, -gap)], (0, -gap)
    layout = Layout(tmp_path, MAINLAND, apart, stops=[stop], ferry=ferry)
    assert layout.metres(stop, (-300, 0)) == (None if is_island else gap + 300)


def test_a_road_that_the_extract_cuts_off_is_no_island_for_a_stop_far_from_it(tmp_path):
    layout = Layout(tmp_path, MAINLAND, ["highway=primary", (0, -300), (400, -300)], stops=[(0, -200)])
    assert layout.metres((0, -200), (-300, 0)) == 500


def test_a_scrap_on_an_island_traps_nobody(tmp_path):
    ways = ["highway=path", (0, 300), (400, 300)], ["highway=path", (0, 280), (0, 200)]
    layout = Layout(tmp_path, MAINLAND, *ways, stops=[(0, 200)], ferry=True)
    assert (layout.metres((0, 200), (400, 300)), layout.metres((0, 200), (0, 0))) == (500, None)


def test_what_lies_outside_the_extract_keeps_to_its_own_land(tmp_path):
    layout = Layout(tmp_path, MAINLAND, ["highway=path", (0, 250), (0, 550)], stops=[(0, 250)])
    assert [layout.metres((0, 750), stop) for stop in ((0, 250), (0, 0))] == [500, None]
    assert [layout.metres((1100, 0), stop) for stop in ((0, 250), (0, 0))] == [None, 1100]


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("streets", [[], [["highway=path", (0, 45), (30, 45)]]], ids=["bare", "with a path"])
def test_nobody_walks_over_mapped_water_to_an_islet(tmp_path, streets, turn):
    coasts = ["natural=coastline", (900, 10), (-900, 10)], ["natural=coastline", *ring(-50, 30, 50, 90)[::turn]]
    layout = Layout(tmp_path, MAINLAND, *coasts, *streets, stops=[(0, 45)])
    assert [layout.metres((0, 45), place) for place in ((0, 0), (0, -600), (30, 45))] == [None, None, 30]
    assert layout.metres((200, 25), (300, 0)) == 125  # a ferry's stop, in the water


@pytest.mark.parametrize("tags", ["highway=pedestrian area=yes", "place=square", "highway=pedestrian"])
def test_a_square_is_crossed_and_a_loop_is_not(tmp_path, tags):
    ways = [tags, *ring(0, 0, 300, 400)], ["highway=path", (300, 400), (300, 500)]
    assert Layout(tmp_path, MAINLAND, *ways).metres((0, 0), (300, 500)) == (800 if tags.endswith("ian") else 600)


def star(rng, east, north, least, most):
    """Return a closed, jagged ring of 12 nodes."""
    turns = [(rng.uniform(least, most), math.radians(30 * step + rng.uniform(0, 20))) for step in range(12)]
    nodes = [(round(east + far * math.cos(turn)), round(north + far * math.sin(turn))) for far, turn in turns]
    return [*nodes, nodes[0]]


def multipolygon(rng, tags):
    """Return an area with a hole as shapely has it, its ways, which are turned at random, and its relation."""
    outer, inner = star(rng, 0, 0, 90, 300), star(rng, 0, 0, 20, 60)
    edges = [outer[:4], outer[3:9], outer[8:], *([inner] if rng.random() < 0.5 else [inner[:6], inner[5:]])]
    roles = {way: "outer" if way < 3 else "inner" for way in range(len(edges))}
    ways = [["", *edge[:: rng.choice([1, -1])]] for edge in edges]
    return shapely.Polygon(outer, [inner]), ways, (roles, tagged(tags))


@pytest.mark.parametrize("seed", range(8))
def test_a_square_is_crossed_where_its_entrances_see_each_other(tmp_path, seed):
    square, ways, relation = multipolygon(rng := random.Random(seed), "highway=pedestrian")
    nodes = square.exterior.coords[:-1]
    entrances = rng.sample(nodes, 6)
    paths = [["highway=path", (east, north), (2 * east, 2 * north)] for east, north in entrances]
    lines = [line for line in combinations(entrances, 2) if square.covers(shapely.LineString(line))]
    best = {(a, b): 0 if a == b else NEVER for a, b in product(nodes, repeat=2)}
    best |= {way: math.dist(*way) for line in [*lines, *pairwise(square.exterior.coords)] for way in (line, line[::-1])}
    for via, a, b in product(nodes, repeat=3):
        best[a, b] = min(best[a, b], best[a, via] + best[via, b])
    layout = Layout(tmp_path, *ways, *paths, areas=[relation])
    for a, b in combinations(entrances, 2):
        assert layout.metres(a, b) == pytest.approx(best[a, b], abs=0.6)


@pytest.mark.parametrize("seed", range(8))
def test_what_is_in_water_lies_in_the_lake(tmp_path, seed):
    lake, ways, relation = multipolygon(random.Random(seed), "natural=water")
    layout = Layout(tmp_path, *ways, ["highway=path", (-400, -400), (400, -400)], areas=[relation])
    places = np.random.default_rng(seed).uniform(-350, 350, (500, 2))
    assert layout.spots(*places).in_water.tolist() == shapely.contains_xy(lake, places).tolist()


def test_land_beside_a_lake_that_the_extract_cuts_is_dry(tmp_path):
    ways = ["", (-900, 50), (900, 50)], ["", *ring(-100, 200, 100, 300)], [""]
    lake = {0: "outer", 1: "inner", 2: "outer", 9: "outer"}, tagged("natural=water")
    spots = Layout(tmp_path, *ways, MAINLAND, areas=[lake]).spots((0, 30), (0, 170), (0, 250))
    assert spots.in_water.tolist() == [False, True, False]


@pytest.mark.parametrize("seed", range(6))
def test_walks_between_neighbours_are_those_of_brute_force(tmp_path, seed):
    """The positions come in threes, a few metres from one another and from some way."""
    town, rng = StreetMap(seed), np.random.default_rng(seed)
    ground = Ground(terrain_of(write_streets(tmp_path / "town.osm.pbf", town.ways)))
    for nodes, _ in town.ways[-10:] * 5:
        middle = nodes[0] + rng.choice([0.03, rng.random()]) * np.subtract(nodes[1], nodes[0])
        positions = list(map(tuple, (middle + rng.normal(0, 0.00012, (3, 2))).tolist()))
        spots = ground.spots(*zip(*positions, strict=True))
        found = {(a, b): length for a, b, length in zip(*ground.walks(spots, spots, 9000), strict=True)}
        right = {(a, b): town.distance(positions[a], positions[b]) for a, b in product(range(3), repeat=2)}
        assert found == pytest.approx({pair: length for pair, length in right.items() if length < NEVER}, abs=1e-3)


def test_a_path_steps_onto_the_street_and_passes_its_bends(tmp_path):
    layout = Layout(tmp_path, MAINLAND)
    starts, ends = layout.spots((200, 30), (100, 30), (200, 30)), layout.spots((920, -100), (200, -40), (920, -100))
    metres, paths = layout.ground.paths(starts, ends, np.array([900, 900, 800]))
    corners = [(np.transpose(geography.degrees(path)[::-1]) * geography.DEGREE).round().tolist() for path in paths]
    assert corners[0] == [[200, 30], [200, 0], [300, 0], [900, 0], [900, -100], [920, -100]]
    assert corners[1] == [[100, 30], [100, 0], [200, 0], [200, -40]]
    assert corners[2] == [[200, 30], [920, -100]]
    assert metres[:2].round().tolist() == [850, 170]
    assert metres[2] > 800


@pytest.mark.parametrize("seed", range(4))
def test_paths_are_as_long_as_the_walks_of_brute_force(tmp_path, seed):
    streets, rng = StreetMap(seed), random.Random(seed)
    ground = Ground(terrain_of(write_streets(tmp_path / "city.osm.pbf", streets.ways)))
    one, other = ([(50 + rng.uniform(0, 0.009), 4 + rng.uniform(0, 0.009)) for _ in range(60)] for _ in range(2))
    metres, paths = ground.paths(ground.spots(*np.transpose(one)), ground.spots(*np.transpose(other)), np.full(60, 900))
    expected = np.array(list(map(streets.distance, one, other)))
    lengths, near = np.array([geography.metres(path[1:], path[:-1]).sum() for path in paths]), expected <= 900
    assert (metres <= 900).tolist() == near.tolist()
    assert lengths[near] == pytest.approx(expected[near], abs=0.05)
    assert sum(len(path) > 5 for path in paths) > 10


def tangle(rng):
    """Return ways through a few junctions: with bends, side by side, back to their start, to dead ends, and a ring."""

    def anywhere():
        return rng.randrange(900), rng.randrange(900)

    junctions = [anywhere() for _ in range(6)]
    pairs = [*pairwise(junctions), *((rng.choice(junctions), rng.choice(junctions)) for _ in range(12))]
    pairs += [(rng.choice(junctions), anywhere()) for _ in range(4)]
    ways = [[start, *(anywhere() for _ in range(rng.randrange(2 * (start == end), 4))), end] for start, end in pairs]
    return [*ways, list(ring(1000, 0, 5500, 900))]


@pytest.mark.parametrize("seed", seeds(5, 40))
def test_walks_and_paths_through_a_tangle_are_those_of_floyd_and_warshall(tmp_path, seed):
    rng = random.Random(seed)
    ways = tangle(rng)
    layout = Layout(tmp_path, *(["highway=path", *way] for way in ways))
    nodes = sorted({node for way in ways for node in way})
    spots = layout.spots(*nodes)
    right = np.where(np.eye(len(nodes)), 0, np.inf)
    for a, b in (map(nodes.index, pair) for way in ways for pair in pairwise(way)):
        right[a, b] = right[b, a] = geography.metres(spots.point[a], spots.point[b])
    for via in range(len(nodes)):
        right = np.minimum(right, right[:, via, None] + right[via])
    is_apart = geography.metres(spots.point[:, None], spots.point) > 25  # nearer ones are joined directly

    limit = rng.choice([700, 1500, 5000])
    walks = layout.ground.walks(spots, spots, limit)
    found = np.full_like(right, np.inf)
    found[walks.one, walks.other] = walks.metres
    assert found[is_apart] == pytest.approx(np.where(right <= limit, right, np.inf)[is_apart], abs=1e-3)
    assert (found == found.T).all()

    one, other = np.nonzero(is_apart & (right <= limit))
    _, paths = layout.ground.paths(spots.take(one[::7]), spots.take(other[::7]), np.full(len(one[::7]), limit))
    lengths = [geography.metres(path[1:], path[:-1]).sum() for path in paths]
    assert lengths == pytest.approx(right[one[::7], other[::7]], abs=1e-3)
