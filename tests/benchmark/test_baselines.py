"""What the baselines with a target do beyond what test_pairs.py checks."""

from itertools import product

import numpy as np
import pytest

from esdg.benchmark import brute_force
from esdg.benchmark.harness.awkward import awkward_timetables
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.routing.instance import Instance
from esdg.routing.rider import esdg
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Vehicles


def measure(name, instance, source, targets, ready):
    workload = Workload(np.full(len(targets), source), np.full(len(targets), ready), np.array(targets))
    return Timer(ALGORITHMS[name], instance).measure(workload)


@pytest.mark.parametrize(
    "name", ["pair-dijkstra", "pair-csa", "pair-raptor", "pareto-raptor", "profile-csa", "profile-raptor"]
)
def test_a_near_target_takes_a_fraction_of_the_work_of_a_far_one(name):
    """A chain of 100 shuttles, each of which runs every ten minutes and takes as long."""
    hops = [(stop, stop + 1, 600 * n, 600 * (n + 1)) for stop in range(100) for n in range(120)]
    near, far = measure(name, Instance(101, Connections.of(*zip(*hops, strict=True))), 0, [1, 100], 0).nodes
    assert 5 * near < far


def test_repeating_a_second_of_the_profile_scan_does_not_ride_a_vehicle_backwards():
    """Within one second a vehicle goes 0, 1, 2, 3. From 2 it does not lead to 1, but a slow one does."""
    hops = [(0, 1, 60, 60), (1, 2, 60, 60), (2, 3, 60, 60), (2, 0, 50, 60), (2, 1, 70, 900)]
    first, trips = np.array([0, 3, 4, 5], np.uint32), np.arange(3, dtype=np.uint32)
    instance = Instance(4, Connections.of(*zip(*hops, strict=True)), Vehicles(first, trips, np.zeros(5, np.uint8)))
    assert measure("profile-csa", instance, 2, [1], 0).answers[0, :4].tolist() == [70, 900, 50, 60]


def test_the_profile_scan_makes_room_for_more_journeys_than_it_keeps_room_for():
    hops = [(0, 1, second, second + 9) for second in range(500)]
    answer = measure("profile-csa", Instance(2, Connections.of(*zip(*hops, strict=True))), 0, [1], 0).answers[0]
    assert answer[:1000].tolist() == [time for second in reversed(range(500)) for time in (second, second + 9)]


def test_trip_based_changes_at_hubs_lose_no_journey_and_add_no_ride(monkeypatch):
    monkeypatch.setattr(esdg, "_HUB", 0)
    instance = awkward_timetables(["rider"])["a tangle with every rule"]
    stops = list(range(instance.real_stops))
    for source, ready in product(stops, [0, 120, 240]):
        right = [brute_force.pareto(instance, source, target, ready) for target in stops]
        assert measure("pareto-tb", instance, source, stops, ready).answers.tolist() == right
