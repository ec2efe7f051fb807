"""Walks are the same on a part of the streets, on all of them, in tiny pieces, and by brute force."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from esdg.support import geography, pieces
from esdg.walking import neighbourhoods
from esdg.walking.ground import Ground
from esdg.walking.islands import without_fragments
from esdg.walking.segments import Samples, sample_axes
from esdg.walking.streets import PER_DEGREE, SHORE, TRACKS, WALL, WATERWAY, Lines, Terrain
from tests.helpers.streets import StreetMap, terrain_of, write_streets

CENTRES = {"south": (-30, -51), "zero": (0, 0), "180": (-17, 180), "arctic": (78, 15), "between axes": (20, 45)}
SIDE, STEP = 150, 0.002


def around(centre, north, east):
    """Return positions that are some degrees of latitude, or as far, from the centre."""
    return centre[0] + north, (centre[1] + east / np.cos(np.radians(centre[0])) + 180) % 360 - 180


def region(centre, random):
    """A shuffled grid of 33 km with gaps, doubled segments, loops, and a few long segments. It is full of ties.

    Its streets are of all kinds, and a sparser grid of obstacles lies between them.
    """
    lat, lon = around(centre, *(np.indices((SIDE, SIDE)).reshape(2, -1) - SIDE // 2) * STEP)
    node = np.arange(SIDE**2).reshape(SIDE, SIDE)
    ends = np.vstack([np.c_[node[:, :-1].ravel(), node[:, 1:].ravel()], np.c_[node[:-1].ravel(), node[1:].ravel()]])
    ends = ends[random.random(len(ends)) < 0.65]
    ends = np.vstack([ends, ends[::50, ::-1], ends[::90, [0, 0]], random.integers(0, SIDE**2, (20, 2))])
    one, other = random.permutation(ends).T.astype(np.uint32, order="C")
    lat, lon = (np.round(axis * PER_DEGREE).astype(np.int32) for axis in (lat, lon))
    streets = Lines(lat, lon, one, other, random.choice(np.uint8([0, 0, 0, 1, 2]), len(one)))
    kinds = random.choice(np.uint8([WALL, TRACKS, WATERWAY, SHORE]), len(one))
    obstacles = Lines(lat + 3000, lon + 7000, one, other, kinds).part(np.arange(0, len(one), 3))
    return Terrain(streets, obstacles, np.uint32([len(one) * 0.9]))


def cluster(centre, random, middle, count=40):
    """Positions within a kilometre or so: half of them on nodes or midway between, and one that is missing."""
    offsets = middle + random.uniform(-0.008, 0.008, (count, 2))
    offsets[::2] = np.round(offsets[::2] / STEP * 2) * STEP / 2
    offsets[1] = np.nan
    return around(centre, *offsets.T)


def answers(ground, one, other, limit):
    one, other = ground.spots(*one), ground.spots(*other)
    columns = *ground.walks(one, other, limit), *ground.walks(other, one, limit), one.snap, other.snap, other.in_water
    return [column.tolist() for column in columns]


@pytest.mark.parametrize("centre", CENTRES.values(), ids=CENTRES)
def test_a_neighbourhood_answers_exactly_as_the_whole_extract(monkeypatch, centre):
    random = np.random.default_rng(3)
    terrain = region(centre, random)
    whole = Ground(terrain)
    whole.spots([centre[0]], [centre[1]]).outside  # noqa: B018 (prepares all of it)
    monkeypatch.setattr(neighbourhoods, "_SMALL", 0)
    for middle, limit in product([(0, 0), (0.15, 0.02), (-0.07, -0.15), (0.05, 0.09)], (300, 1500)):
        one, other, ground = cluster(centre, random, middle, 9), cluster(centre, random, middle), Ground(terrain)
        assert answers(ground, one, other, limit) == answers(whole, one, other, limit)
        assert ground.neighbourhoods._streets._whole is None


@pytest.mark.parametrize("centre", [*CENTRES.values(), (35.26, 45), (20, 44.99)])
def test_a_neighbourhood_breaks_ties_along_the_axes_of_the_whole_extract(centre):
    streets = region(centre, np.random.default_rng(4)).streets
    bands = Samples.of_lines(streets).bands
    assert sample_axes(streets) == (bands.along, bands.across)


def test_one_position_prepares_little_though_the_stops_are_everywhere(monkeypatch):
    monkeypatch.setattr(neighbourhoods, "_SMALL", 0)
    random = np.random.default_rng(5)
    ground = Ground(terrain := region((0, 0), random))
    stops = ground.spots(*random.uniform(-0.15, 0.15, (2, 9000)))
    for _ in range(2):
        assert len(ground.walks(ground.spots([0.01], [0.02]), stops, 800).one)
    ((_, part),) = ground.neighbourhoods._streets._kept
    assert len(part.segments) < len(terrain.streets.one) / 20


def test_threads_share_spots_while_the_parts_grow_into_the_whole(monkeypatch):
    random = np.random.default_rng(6)
    terrain, positions = region((0, 0), random), random.uniform(-0.16, 0.16, (2, 3000))

    def walks(ground, threads):
        spots = ground.spots(*positions)
        with ThreadPoolExecutor(threads) as pool:
            blocks = pool.map(lambda row: ground.walks(spots.take(np.arange(row, row + 2)), spots, 900), range(60))
            return [[column.tolist() for column in block] for block in blocks]

    expected = walks(Ground(terrain), 1)
    monkeypatch.setattr(neighbourhoods, "_SMALL", 0)
    assert walks(ground := Ground(terrain), 4) == expected
    assert ground.neighbourhoods._streets._whole and not ground.neighbourhoods._streets._kept


@pytest.mark.parametrize("small", [0, 10**9], ids=["part", "whole"])
def test_small_pieces_change_nothing(monkeypatch, small):
    random = np.random.default_rng(7)
    terrain, one, other = region((0, 0), random), *(cluster((0, 0), random, (0.15, 0), count) for count in (150, 200))
    stops = *one, np.ones(150, bool)
    expected, kept = answers(Ground(terrain), one, other, 900), without_fragments(terrain, *stops).streets
    monkeypatch.setattr(neighbourhoods, "_SMALL", small)
    monkeypatch.setattr(pieces, "ROWS", 97)
    monkeypatch.setattr(pieces, "STEPS", 1)
    assert answers(Ground(terrain), one, other, 900) == expected
    assert all(map(np.array_equal, without_fragments(terrain, *stops).streets, kept))


def test_a_halted_thread_stops_and_leaves_the_ground_usable():
    random = np.random.default_rng(7)
    terrain, positions, halt = region((0, 0), random), cluster((0, 0), random, (0, 0)), np.ones(1, np.uint8)
    spots = (ground := Ground(terrain)).spots(*positions)
    with ThreadPoolExecutor(1, initializer=pieces.watch, initargs=(halt,)) as pool:
        assert isinstance(pool.submit(lambda: spots.outside).exception(), KeyboardInterrupt)
    assert all(
        map(np.array_equal, ground.walks(spots, spots, 900), answers(Ground(terrain), positions, positions, 900))
    )


@pytest.mark.parametrize("seed", range(4))
def test_walks_in_tiny_pieces_are_those_of_brute_force(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(pieces, "ROWS", 3)
    monkeypatch.setattr(pieces, "STEPS", 1)
    town = StreetMap(seed)
    ground = Ground(terrain_of(write_streets(tmp_path / "town.osm.pbf", town.ways)))
    positions = list(
        map(tuple, np.random.default_rng(seed).uniform((49.998, 3.998), (50.011, 4.011), (30, 2)).tolist())
    )
    spots = ground.spots(*zip(*positions, strict=True))
    walks = ground.walks(spots.take(slice(9)).joined(spots.take(np.arange(9, 30))), spots, 700)
    metres = {(a, b): town.distance(positions[a], positions[b]) for a, b in product(range(30), repeat=2)}
    found = {(a, b): length for a, b, length in zip(*(column.tolist() for column in walks), strict=True)}
    assert found == pytest.approx({pair: length for pair, length in metres.items() if length <= 700}, abs=1e-3)


def test_streets_around_a_pole_are_found_at_every_longitude(monkeypatch):
    lon = np.linspace(-180, 180, 80_000, endpoint=False)
    lat = np.repeat([89.998, 89.5, 89.4], len(lon))
    nodes = np.arange(len(lat), dtype=np.uint32)
    lat, lon = ((axis * PER_DEGREE).astype(np.int32) for axis in (lat, np.tile(lon, 3)))
    terrain = Terrain(Lines(lat, lon, nodes[:-1], nodes[1:], np.zeros(len(lat) - 1, np.uint8)))
    monkeypatch.setattr(neighbourhoods, "_SMALL", 0)
    ground = Ground(terrain)
    (metres,) = ground.walks(ground.spots([89.998], [-80]), ground.spots([89.998], [80]), 1000).metres
    assert metres == pytest.approx(0.002 * geography.DEGREE * np.radians(160), abs=0.1)
    assert ground.neighbourhoods._streets._whole is None


def test_no_positions_have_no_walks():
    ground = Ground(region((0, 0), np.random.default_rng(8)))
    assert answers(ground, ([], []), ([0], [0]), 400)[:7] == [[]] * 7


def test_streets_beyond_a_pole_count_as_damaged():
    streets = region((0, 0), np.random.default_rng(9)).streets
    assert streets.is_safe()
    streets.lat[5] = 91 * PER_DEGREE
    assert not streets.is_safe()
