"""Every question on random towns, with and without walking."""

import math
import random
from collections import Counter
from itertools import pairwise

import pandas as pd
import pytest

from esdg import Network
from esdg.analysis import matrix, solvers
from tests.support.towns import NEVER, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(120):
        town = Town(seed)
        town.build(folder).save(folder / str(seed))
        built.append((town, Network.load(folder / str(seed))))
    return built


@pytest.fixture
def cases(towns):
    """A town, its network, an origin, a window or None, and a longest duration or None."""
    rng = random.Random(1)
    return [
        (town, network, origin, rng.choice([None, (start, start + 600)]), rng.choice([None, None, 0, 300, 720]))
        for town, network in towns
        for origin in town.origins()[-4:]
        for start in [60 * rng.randint(5, 40)]
    ]


def within(seconds, longest):
    return {key: value for key, value in seconds.items() if value < NEVER and (longest is None or value <= longest)}


def column(frame, name):
    return dict(zip(frame["stop_id"], frame[name], strict=True))


def durations(town, origin, window, longest):
    return within({stop: seconds for stop, (seconds, _) in town.fastest(origin, window).items()}, longest)


def test_earliest_arrival(cases):
    for town, network, origin, window, longest in cases:
        ready = window[0] if window else 0
        found = network.earliest_arrival(origin, ready, max_duration=longest)
        assert column(found, "duration_s") == within(town.travel_times(origin, ready), longest)
        assert (found["arrival_s"] == ready + found["duration_s"]).all()


def test_fastest_durations_and_the_papers_applications(cases):
    for town, network, origin, window, longest in cases:
        options, expected = {"between": window, "max_duration": longest}, durations(town, origin, window, longest)
        assert column(network.fastest_duration(origin, **options), "duration_s") == expected
        assert column(network.coverage(origin, 0.1, **options), "duration_s") == within(expected, 360)
        farthest = network.farthest(origin, **options)
        assert farthest["duration_s"].tolist() == sorted(expected.values())[-1:]
        assert all(
            expected[row.stop_id] == row.duration_s and row.reached == len(expected) for row in farthest.itertuples()
        )

        starts = {stop: s for stop, (_, s) in town.fastest(origin, window).items() if stop in expected and s > -NEVER}
        assert column(network.best_departures(origin, **options).dropna(), "departure_s") == starts
        counts = network.best_start_counts(origin, **options)
        assert dict(zip(counts["departure_s"], counts["stops"], strict=True)) == Counter(starts.values())


@pytest.mark.parametrize("percent", [30, 60, 100])
def test_time_to_cover(cases, percent):
    def needed(seconds):
        return [*sorted(within(seconds, longest).values()), *[NEVER] * count][count - 1]

    for town, network, origin, window, longest in cases:
        count, leads = math.ceil(len(town.stops) * percent / 100), town.leads(origin)
        single = {
            start: needed(
                {stop: min(leads[stop], *(town.arrivals(origin, s)[-1][stop] - start for s in later)) for stop in leads}
            )
            for start in town.starts(origin, window)
            for later in [[s for s in town.starts(origin, window) if s >= start]]
        }
        row = network.time_to_cover(origin, percent, between=window, max_duration=longest).iloc[0]
        found = [NEVER if pd.isna(row[key]) else row[key] for key in ("duration_s", "single_duration_s")]
        assert found == [needed(durations(town, origin, window, longest)), min([needed(leads), *single.values()])]
        if found[1] < needed(leads):
            assert single[row["single_departure_s"]] == found[1]


def check_legs(town, legs, origin, destination):
    """Check each leg against the feed, and that the legs join up."""
    rows = list(legs.itertuples())
    for leg in rows:
        if leg.mode == "ride":
            calls = town.trips[leg.trip_id]
            ridden = [(a[0], a[2], b[0], b[1]) for a, b in zip(calls, calls[leg.hops :], strict=False)]
            assert (leg.from_stop_id, leg.departure_s, leg.to_stop_id, leg.arrival_s) in ridden
            assert leg.route_name == "Red"
        elif pd.isna(leg.from_stop_id):
            assert leg.arrival_s - leg.departure_s == town.leads(origin)[leg.to_stop_id]
        else:
            assert leg.arrival_s - leg.departure_s == town.walks[leg.from_stop_id, leg.to_stop_id]
    for one, other in pairwise(rows):
        assert one.to_stop_id == other.from_stop_id
        assert one.arrival_s <= other.departure_s
        assert "ride" in (one.mode, other.mode)
    assert pd.isna(rows[0].from_stop_id) if isinstance(origin, tuple) else rows[0].from_stop_id in town.own(origin)
    assert rows[-1].to_stop_id in town.own(destination)


@pytest.mark.parametrize("kind", ["earliest", "fastest"])
def test_journeys_are_real_best_and_have_the_fewest_vehicles(cases, kind):
    changes = 0
    for town, network, origin, window, longest in cases:
        ready = window[0] if window else 0
        for destination in [place for place in town.origins() if isinstance(place, str)][-4:]:
            ends = town.own(destination)
            if kind == "earliest":
                legs = network.journey(origin, destination, ready, max_duration=longest)
                seconds = within(town.travel_times(origin, ready), longest)
            else:
                legs = network.journey(origin, destination, between=window, max_duration=longest)
                seconds = durations(town, origin, window, longest)
            best = min(seconds.get(end, NEVER) for end in ends)
            if best == NEVER or set(ends) & set(town.own(origin)):
                assert legs.empty
                continue
            check_legs(town, legs, origin, destination)
            start, arrival, rides = legs["departure_s"].iloc[0], legs["arrival_s"].iloc[-1], sum(legs["mode"] == "ride")
            assert arrival - (ready if kind == "earliest" else start) == best
            allowed = (ready, NEVER) if kind == "earliest" else window or (-NEVER, NEVER)
            assert allowed[0] <= start <= allowed[1]
            vehicles = [0] * (min(town.leads(origin)[end] for end in ends) == best) + [
                number
                for other in town.starts(origin, allowed)
                for number, row in enumerate(town.arrivals(origin, other), 1)
                if min(row[end] for end in ends) - (ready if kind == "earliest" else other) == best
            ]
            assert rides == min(vehicles)
            changes += rides > 1
    assert changes > 20


@pytest.mark.parametrize("fewest_for_batches", [0, 1000])
def test_matrices(towns, monkeypatch, fewest_for_batches):
    def cells(frame, name="duration_s"):
        frame = frame.dropna(subset=name)
        return dict(zip(zip(frame["from_stop_id"], frame["to_stop_id"], strict=True), frame[name], strict=True))

    def expected(seconds_from):
        rows = {o if isinstance(o, str) else f"{o[0]},{o[1]}": seconds_from(o) for o in origins or town.stops}
        pairs = {
            (o, d): min(row.get(s, NEVER) for s in town.own(d)) for o, row in rows.items() for d in ends or town.stops
        }
        return within(pairs, longest)

    monkeypatch.setattr(solvers, "_FEWEST_ORIGINS", fewest_for_batches)
    monkeypatch.setattr(matrix, "_CELLS", 30)
    for number, (town, network) in enumerate(towns):
        origins, longest = town.origins() if number % 2 else None, 600 if number % 3 == 0 else None
        ends = origins and [place for place in origins if isinstance(place, str)][::-1]
        options = {"origins": origins, "destinations": ends, "max_duration": longest, "threads": 1 + number % 2}
        for window in (None, (900, 1500)):
            found = cells(network.matrix(between=window, **options))
            assert found == expected(lambda origin: durations(town, origin, window, None))  # noqa: B023
        minutes = [expected(lambda origin: town.travel_times(origin, t)) for t in range(1200, 1441, 60)]  # noqa: B023
        assert cells(network.matrix(at=1200, **options)) == minutes[0]
        found = network.matrix(between=(1200, 1440), percentiles=[90, 0, 50], **options)
        for name, rank in (("p0_s", 0), ("p50_s", 2), ("p90_s", 4)):
            ranked = {pair: sorted(row.get(pair, NEVER) for row in minutes)[rank] for row in minutes for pair in row}
            assert cells(found, name) == within(ranked, None)
