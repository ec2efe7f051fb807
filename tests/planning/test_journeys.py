"""Many journeys at once, and alternatives, on random towns with stops, stations and positions as ends."""

import random
from collections import Counter

import pandas as pd
import pytest

from tests.helpers.journeys import check_alternatives, check_best, town_counts
from tests.helpers.towns import Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
ALL_TOWNS = 24


@pytest.fixture(scope="module", params=town_counts(6, ALL_TOWNS))
def towns(request, tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(2000, 2000 + request.param):
        town = Town(seed)
        town.add_points(2)
        built.append((town, town.build(folder)))
    return built


def question(town, rng, kind, count):
    """Return some random origins and destinations, a time of that kind, and limits."""
    places = [*town.stops * 3, *(station for station in "PQ" if town.own(station)), *town.points]
    time = rng.randint(0, 1500)
    asked = {"at": time, "by": time + 1500, "between": (time, time + 1200)}[kind]
    limits = {"max_duration": rng.choice([None, None, 1200]), "max_rides": rng.choice([None, None, 1, 2])}
    return rng.choices(places, k=count), rng.choices(places, k=count), asked, limits | {"access": town.access}


def cells(frame):
    return [[None if pd.isna(cell) else cell for cell in row] for row in frame.to_numpy(object).tolist()]


@pytest.mark.parametrize("kind", ["at", "by", "between"])
def test_each_pair_gets_the_best_journey_which_is_that_of_a_question_of_its_own(towns, kind):
    rng, modes = random.Random(kind), Counter()
    for town, network in towns:
        origins, destinations, asked, limits = question(town, rng, kind, 10)
        found = network.journeys(origins, destinations, **{kind: asked}, **limits, threads=rng.choice([1, 2]))
        assert found["pair"].is_monotonic_increasing
        for row, pair in enumerate(zip(origins, destinations, strict=True)):
            legs = found[found["pair"] == row].drop(columns="pair")
            modes.update(check_best(town, legs, *pair, kind, asked, **limits))
            assert cells(legs) == cells(network.journey(*pair, **{kind: asked}, **limits))
    assert min(modes[mode] for mode in ("ride", "walk", "change")) > 3 * len(towns) // ALL_TOWNS


@pytest.mark.parametrize("kind", ["at", "between"])
def test_alternatives_are_all_the_journeys_that_nothing_beats(towns, kind):
    rng, counts = random.Random(kind), Counter()
    for town, network in towns:
        origins, destinations, asked, limits = question(town, rng, kind, 16)
        for pair in zip(origins, destinations, strict=True):
            counts[min(2, check_alternatives(town, network, *pair, kind, asked, **limits))] += 1
    assert min(counts[count] for count in range(3)) > 3 * len(towns) // ALL_TOWNS
