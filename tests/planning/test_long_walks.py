"""The shortcuts that make long walks quick change no answer. The town is synthetic."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from esdg import Network
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import CityShape
from esdg.planning import isochrones, matrices
from esdg.routing import engine, planner
from tests.helpers import seeds
from tests.helpers.engines import WAYS, prefer

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
MORNING = 7 * 3600
NEVER = 2**31 - 1


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    feed = tmp_path_factory.mktemp("town") / "feed.zip"
    write_city(CityShape(stops=300, connections=20_000), 1, feed)
    return Network.from_gtfs(feed)


def points_in(network, count, seed):
    rng = np.random.default_rng(seed)
    stops = network.stops()[["lat", "lon"]].to_numpy()
    lat, lon = (rng.choice(stops, count) + rng.normal(0, 0.002, (count, 2))).T
    return pd.DataFrame({"id": range(count), "lat": lat, "lon": lon, "jobs": rng.integers(1, 10**6, count)})


def as_square(frame, count, column="duration_s"):
    seconds = np.full((count, count), NEVER)
    seconds[frame["from_id"].astype(int), frame["to_id"].astype(int)] = frame[column].fillna(NEVER)
    return seconds


def one_departure_at_a_time(monkeypatch, network, points, times, **options):
    """Return the sorted travel times by origin and destination, from the search, which tries every last walk."""
    with monkeypatch.context() as patch:
        prefer(patch, planner.SEARCH)
        patch.setattr(matrices, "_ANSWERS_IN_A_STRETCH", 0)
        return np.sort([as_square(network.matrix(points, points, at=at, **options), len(points)) for at in times], 0)


@pytest.mark.parametrize("seed", seeds(4, 24))
def test_percentiles_are_those_of_every_last_walk(town, monkeypatch, seed):
    points = points_in(town, 70 + 30 * (seed % 4), seed)
    start = [MORNING, 22 * 3600 + 1800][seed % 4 == 3]  # late at night, some departures reach nothing
    times = range(start, start + 19 * 240, 240)
    options = {"access": [2500, 6000][seed % 2], "max_duration": [None, 2400, None][seed % 3]}
    right = one_departure_at_a_time(monkeypatch, town, points, times, **options)

    asked = {"between": (times[0], times[-1]), "step": 240, "percentiles": [[50], [0, 25, 100]][seed // 2 % 2]}
    monkeypatch.setattr(matrices, "_ANSWERS_IN_A_STRETCH", 128 * len(points) * len(asked["percentiles"]))
    monkeypatch.setattr(engine, "MANY_WALKS", 0)
    used = Counter()
    for way in WAYS:
        prefer(monkeypatch, *way, used)
        found = town.matrix(points, points, **asked, **options, threads=1 + seed % 2)
        assert found["from_id"].astype(int).is_monotonic_increasing
        for percent in asked["percentiles"]:
            rank = max(1, -(-percent * len(times) // 100))
            assert (as_square(found, len(points), f"p{percent}_s") == right[rank - 1]).all(), (way[0].name, percent)
    assert used["sweep", "times"] and used["profiles", "turned"]


@pytest.mark.parametrize(("departures", "step"), [(2, 600), (30, 77), (255, 7), (256, 7)])
@pytest.mark.parametrize("minutes", [[20], [10, 25.5, 40], range(5, 45, 5)])
def test_counting_departures_gives_the_sums_of_the_ranked_times(town, monkeypatch, departures, step, minutes):
    """A sweep numbers up to 255 departures in 8 bits. With eight cutoffs it ranks, and does not count."""
    points = points_in(town, 70, departures)
    asked = {"between": (MORNING, MORNING + (departures - 1) * step), "step": step, "max_duration": "00:35"}
    asked["access"] = 400 if departures == 30 else 2500
    prefer(monkeypatch, planner.SEARCH)
    ranked = town.matrix(points, points, percentiles=[0, 60, 100], **asked)
    used = prefer(monkeypatch, planner.SWEEP)
    for percent in (0, 60, 100):
        seconds = as_square(ranked, len(points), f"p{percent}_s")
        right = np.column_stack([(seconds <= 60 * each) @ points["jobs"] for each in minutes])
        found = town.accessibility(points, None, "jobs", list(minutes), percentile=percent, **asked)
        assert found["jobs"].tolist() == right.ravel().tolist()
    assert used["sweep", "cutoffs"] == 3


@pytest.mark.parametrize("when", [{"at": "07:00"}, {"by": "08:00"}, {"between": ("07:00", "07:30"), "percentile": 70}])
def test_isochrones_are_those_of_every_last_walk(town, monkeypatch, when):
    centre = tuple(points_in(town, 1, 0).loc[0, ["lat", "lon"]])
    found = town.isochrones(centre, [12, 13, 30], cell=100, **when)
    monkeypatch.setattr(isochrones, "_SHORT_WALK", 10**6)
    assert found == town.isochrones(centre, [12, 13, 30], cell=100, **when)
    assert found != town.isochrones(centre, [12, 13, 30], cell=100, access=400, **when)


def test_a_long_walk_does_not_coarsen_the_default_cell(town):
    centre = tuple(points_in(town, 1, 0).loc[0, ["lat", "lon"]])
    (area,) = town.isochrones(centre, 60, at="07:00", access=4500)["features"]
    assert area["properties"]["cell_m"] == 40


def test_two_tables_of_the_same_positions_keep_their_own_ids(town):
    points = points_in(town, 5, 0)
    renamed = points.assign(id=list("abcde"))
    moved = renamed.assign(lat=renamed["lat"] + [0, 0, 0, 0, 0.003])
    same, shared, apart = (town.matrix(points, each, at=MORNING) for each in (points, renamed, moved))
    assert shared["to_id"].tolist() == ["abcde"[each] for each in same["to_id"]]
    assert shared["duration_s"].tolist() == same["duration_s"].tolist() != apart["duration_s"].tolist()
