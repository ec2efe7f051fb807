"""Walks between synthetic stops, against the haversine formula on every pair."""

from itertools import permutations
from math import asin, ceil, cos, radians, sin, sqrt

import numpy as np
import pytest

from esdg.support.geography import points
from esdg.walking.nearby import Bands, pairs_within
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


@pytest.mark.parametrize(("count", "most", "expected"), [(1, 9, 1), (2, 9, 4), (5, 25, 25), (5, 26, 25), (5, 4, 4)])
def test_the_search_ends_at_the_most_pairs_asked_for(count, most, expected):
    spots = points([1] * count, [2] * count)
    one, other, _ = pairs_within(spots, Bands.of(spots), 5, most)
    assert len(set(zip(one, other, strict=True))) == len(one) == expected
