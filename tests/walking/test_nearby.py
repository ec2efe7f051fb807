"""Walks between synthetic stops, against the haversine formula on every pair."""

from itertools import chain, permutations
from math import asin, ceil, cos, radians, sin, sqrt

import numpy as np
import pytest

from esdg.support.geography import RADIUS, points
from esdg.walking import nearby
from esdg.walking.nearby import Bands, Budgets, neighbours_together, pairs_within
from tests.helpers.gtfs import STOP_TIMES, quietly, write_feed


def haversine(one, other):
    north, east = (radians(a - b) / 2 for a, b in zip(one, other, strict=True))
    share = sin(north) ** 2 + cos(radians(one[0])) * cos(radians(other[0])) * sin(east) ** 2
    return 2 * 6_371_008.8 * asin(sqrt(share))


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize(
    "centre", [(47, 8), (-23, -46), (0, 90), (-17, 180), (89.99, 0)], ids=["north", "south", "equator", "180", "pole"]
)
@pytest.mark.parametrize("spread", [(0.01, 0.01), (0, 0.02), (0.005, 0)], ids=["area", "parallel", "meridian"])
def test_walks_join_exactly_the_stops_within_reach(tmp_path, centre, spread):
    random = np.random.default_rng(7)
    lat, lon = (centre + random.uniform(-1, 1, (40, 2)) * spread).T
    places = list(zip(lat.tolist(), ((lon + 180) % 360 - 180).tolist(), strict=True))
    places.append(places[0])
    stops = "stop_id,stop_lat,stop_lon" + "".join(f"\n{n},{y:.12f},{x:.12f}" for n, (y, x) in enumerate(places))
    times = STOP_TIMES + "".join(f"\nt,8:00,8:00,{n},{n}" for n in range(len(places)))
    contents = quietly(write_feed(tmp_path, stops=stops, stop_times=times), walk=400, walk_speed=1)._contents
    ids = [int(stop_id) for stop_id in contents.stops["stop_id"]]
    found = {(ids[a], ids[b]): time for a in range(len(ids)) for b, time in contents.footpaths.leaving(a).items()}
    metres = {(a, b): haversine(places[a], places[b]) for a, b in permutations(range(len(places)), 2)}
    assert found == {pair: ceil(distance) for pair, distance in metres.items() if distance <= 400}


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_pairs_come_in_pieces_of_whole_points_and_within_their_budgets(monkeypatch, piece):
    monkeypatch.setattr(nearby, "_PAIRS_IN_A_PIECE", piece)
    random = np.random.default_rng(piece)
    one, other = (points(*random.uniform(0, 0.01, (2, count))) for count in (30, 20))
    budgets = Budgets(random.uniform(0, 900, 30), random.uniform(0, 300, 20))
    found = [np.column_stack(each[:2]).tolist() for each in pairs_within(one, Bands.of(other), 600, budgets)]
    chords = np.linalg.norm(one[:, None] - other, axis=2)
    right = np.argwhere(chords <= np.minimum(600, budgets.spare[:, None] - budgets.used)).tolist()
    assert sorted(chain(*found)) == right != []
    assert sum(len({a for a, _ in pairs}) for pairs in found) == len({a for a, _ in right})
    assert (len(found) > 1) == (piece < len(right))


def test_each_point_of_a_square_grid_is_followed_by_one_beside_it():
    east, north = np.random.default_rng(0).permutation(np.indices((16, 16)).reshape(2, -1), axis=1)
    grid = np.column_stack([np.full(256, RADIUS), 64.0 * east + 8, 64.0 * north + 8])
    assert np.linalg.norm(np.diff(grid[neighbours_together(grid)], axis=0), axis=1).tolist() == [64] * 255
