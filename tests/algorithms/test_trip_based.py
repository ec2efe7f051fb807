"""Trip-based routing where little timetables do not take it: through hubs."""

from itertools import product

import numpy as np

from esdg.algorithms import brute_force
from esdg.algorithms.baselines import trip_based
from esdg.algorithms.pair_answers import PARETO_ENTRIES
from esdg.algorithms.rider import esdg
from esdg.benchmark.checks.awkward import awkward_timetables
from esdg.timetable.connections import UNREACHED


def test_changes_at_hubs_lose_no_journey_and_add_no_ride(monkeypatch):
    monkeypatch.setattr(esdg, "_HUB", 0)
    instance = awkward_timetables(["rider"])["a tangle with every rule"]
    data, stops = trip_based.prepare_counting(instance), range(instance.real_stops)
    for query in product(stops, stops, [0, 120, 240]):
        answer = np.full(2 * PARETO_ENTRIES, UNREACHED, np.int32)
        trip_based.pareto(data, *query, answer)
        assert answer.tolist() == brute_force.pareto(instance, *query), query
