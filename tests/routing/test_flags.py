"""Arc flags, on timetables with many regions and groups. benchmark/test_pairs.py checks them on small ones."""

import random
from functools import cache

import numpy as np
import pytest

from esdg.benchmark import brute_force
from esdg.benchmark.harness.awkward import _timetable
from esdg.routing.instance import Instance
from esdg.routing.query import PROFILE_ENTRIES
from esdg.routing.rider.flags.search import pair, prepare, profile
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.footpaths import FORBIDDEN
from tests.helpers import seeds

STOPS = 140


@cache
def tangle(seed):
    """Return lines with every rule among STOPS stops. Times are few, so that many journeys tie or take no time."""
    rng = random.Random(seed)
    vehicles = [[(STOPS - 1, 0), (0, 60)]]
    for _ in range(45):
        stops = rng.sample(range(STOPS), 7)
        for _ in range(2):
            times = np.cumsum([rng.randrange(8), *rng.choices([0, 0, 1, 2], k=6)]) * 60
            vehicles.append(list(zip(stops, times.tolist(), strict=True)))
    calls = [(number, stop) for number, vehicle in enumerate(vehicles) for stop, _ in vehicle]
    pairs = {tuple(rng.sample(range(len(vehicles)), 2)) for _ in range(120)}
    instance = _timetable(
        vehicles,
        no_boarding=set(rng.sample(calls, 40)),
        no_alighting=set(rng.sample(calls, 40)),
        continuations=sorted((one, other) for one, other in pairs if vehicles[one][-1][1] <= vehicles[other][0][1]),
        walks={tuple(rng.sample(range(STOPS), 2)): rng.choice([0, 60, 90]) for _ in range(100)},
        change_seconds={stop: rng.choice([60, FORBIDDEN]) for stop in rng.sample(range(STOPS), 20)},
    )
    instance.min_change = rng.choice([0, 0, 30])
    return instance


def arrival(search, source, target, ready):
    answer = np.full(1, UNREACHED, np.int32)
    pair(search, source, target, ready, answer)
    return answer[0]


def chain(hops):
    return Instance(1 + max(max(hop[:2]) for hop in hops), Connections.of(*zip(*hops, strict=True)))


@pytest.mark.parametrize("seed", seeds(2, 30))
@pytest.mark.parametrize(("region_size", "hub"), [(4, 128), (8, 0), (16, 1), (64, 128)])
def test_every_arrival_agrees_with_brute_force(seed, region_size, hub, monkeypatch):
    monkeypatch.setattr("esdg.routing.rider.flags.graph._region_size", lambda *_: region_size)
    monkeypatch.setattr("esdg.routing.rider.esdg._HUB", hub)
    instance = tangle(seed)
    search = prepare(instance)
    assert search.graph.region.max() == (STOPS - 1) // region_size
    reached = 0
    for source in range(0, STOPS, 7):
        ready = 60 * (source % 5)
        right = brute_force.earliest_arrival(instance, source, ready)
        assert [arrival(search, source, target, ready) for target in range(STOPS)] == right
        reached += sum(time != UNREACHED for time in right)
    assert reached > 300


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_profiles_agree_with_brute_force(seed):
    instance = tangle(seed)
    search = prepare(instance)
    rng = random.Random(seed)
    entries = 0
    for _ in range(25):
        query = rng.randrange(STOPS), rng.randrange(STOPS), rng.choice([0, 0, 61])
        answer = np.full(2 * PROFILE_ENTRIES, UNREACHED, np.int32)
        profile(search, *query, answer)
        assert answer.tolist() == brute_force.profile(instance, *query)
        entries += np.count_nonzero(answer != UNREACHED) // 2
    assert entries > 4


@pytest.mark.parametrize("start", [0, 2**26, 2**28, LATEST - 1000])
def test_a_second_sooner_beats_any_number_of_changes_at_any_time(start):
    """A hundred shuttles in a row arrive one second before the direct ride. Late times leave no bits for changes."""
    shuttles = [(stop, stop + 1, start + stop, start + stop + 1) for stop in range(100)]
    search = prepare(chain([*shuttles, (0, 100, start, start + 101)]))
    assert arrival(search, 0, 100, start) == start + 100


def test_a_chain_of_instant_hops_against_their_order_outgrows_the_first_log():
    """Each repeat of the second gets one hop further, and logs all the starts again."""
    hops = [(stop + 1, stop, 60, 60) for stop in range(60)]
    search = prepare(chain(hops))
    assert [arrival(search, 60, target, 0) for target in range(60)] == [60] * 60


def test_a_search_keeps_to_the_branch_that_leads_to_its_target():
    """Twenty branches of 64 shuttles each leave from stop 0, and a branch's stops have numbers in a row."""
    hops = [(0, 1 + 64 * branch, 0, 1) for branch in range(20)]
    hops += [(stop, stop + 1, 1 + (stop - 1) % 64, 2 + (stop - 1) % 64) for stop in range(1, 1281) if stop % 64]
    answer = np.full(1, UNREACHED, np.int32)
    rides = pair(prepare(chain(hops)), 0, 64 * 7 + 30, 0, answer)
    assert answer[0] == 30
    assert rides <= 32


def test_a_timetable_that_nobody_may_board_leaves_the_walks():
    search = prepare(_timetable([[(0, 0), (1, 60), (2, 120)]], no_boarding={(0, 0), (0, 1)}, walks={(0, 1): 500}))
    assert [arrival(search, 0, target, 0) for target in range(3)] == [0, 500, UNREACHED]
