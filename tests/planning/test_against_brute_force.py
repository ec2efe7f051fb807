"""Every question on random towns, under all the rules at once."""

import math
import random
from collections import Counter
from typing import NamedTuple

import pandas as pd
import pytest

from esdg import Network
from esdg.planning import matrices
from esdg.routing.rider.search import engine
from tests.helpers.engines import WAYS, prefer
from tests.helpers.gtfs import quietly
from tests.helpers.journeys import check_journey, town_counts
from tests.helpers.towns import NEVER, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
ALL_TOWNS = 160


@pytest.fixture(scope="module", params=town_counts(24, ALL_TOWNS))
def towns(request, tmp_path_factory):
    """Each has been saved, and every third has also been through a parquet stream."""
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(request.param):
        town = Town(seed)
        network = town.build(folder)
        if seed % 3 == 0:
            network.export(folder / "stream.parquet")
            network = quietly(folder / "stream.parquet", **town.options)
        network.save(folder / str(seed))
        built.append((town, Network.load(folder / str(seed))))
    return built


@pytest.fixture(autouse=True)
def few_layers(monkeypatch):
    """Searches that count rides then run out of layers, and start again with more."""
    monkeypatch.setattr(engine, "_FIRST_LAYERS", 1)


class Case(NamedTuple):
    town: Town
    network: Network
    origin: object
    time: int
    window: tuple | None
    longest: int | None
    rides: int | None

    @property
    def limits(self):
        return {"max_duration": self.longest, "max_rides": self.rides, "access": self.town.access}

    def durations(self):
        return within(
            {s: d for s, (d, _) in self.town.fastest(self.origin, self.window, self.rides).items()}, self.longest
        )


@pytest.fixture
def cases(towns):
    rng = random.Random(1)
    return [
        Case(town, network, origin, time, rng.choice([None, (time, time + 600)]), *limits)
        for town, network in towns
        for origin in town.origins()[-4:]
        for time in [60 * rng.randint(0, 30)]
        for limits in [(rng.choice([None, None, None, 0, 300, 720]), rng.choice([None, None, None, 0, 1, 1, 2, 3]))]
    ]


def within(seconds, longest):
    return {key: value for key, value in seconds.items() if value < NEVER and (longest is None or value <= longest)}


def column(frame, name):
    return dict(zip(frame["stop_id"], frame[name], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("towns", [ALL_TOWNS], indirect=True)
def test_the_towns_use_every_rule(towns):
    def share(has):
        return sum(bool(has(town)) for town, _ in towns) / len(towns)

    assert share(lambda town: town.continuations) > 0.3
    assert share(lambda town: any(town.between(None, stop, None, stop) == NEVER for stop in town.stops)) > 0.2
    assert share(lambda town: town.pathways and town.radius is not None) > 0.3
    assert sum(len(network._contents.twins.stop) > 0 for _, network in towns) / len(towns) > 0.25
    assert share(lambda town: town.starts(town.stops[0], (-NEVER, -1))) > 0.03
    assert 0.03 < sum(network._instance.is_plain for _, network in towns) / len(towns) < 0.3


def test_earliest_arrival(cases):
    for case in cases:
        found = case.network.earliest_arrival(case.origin, case.time, **case.limits)
        assert column(found, "duration_s") == within(case.town.travel_times(*case[2:4], case.rides), case.longest)
        assert (found["arrival_s"] == case.time + found["duration_s"]).all()


def test_latest_departure(cases):
    for case in cases:
        town, deadline = case.town, 2 * case.time
        if isinstance(case.origin, str):
            rows = {stop: town.times_before(stop, deadline, case.rides) for stop in town.stops}
            expected = {stop: min(row[end] for end in town.own(case.origin)) for stop, row in rows.items()}
            found = case.network.latest_departure(case.origin, deadline, **case.limits)
            assert column(found, "duration_s") == within(expected, case.longest)
            assert (found["departure_s"] == deadline - found["duration_s"]).all()


def test_fastest_durations_and_the_papers_applications(cases):
    for case in cases:
        network, origin, options, expected = *case[1:3], case.limits | {"between": case.window}, case.durations()
        assert column(network.fastest_duration(origin, **options), "duration_s") == expected
        assert column(network.coverage(origin, 0.1, **options), "duration_s") == within(expected, 360)
        farthest = network.farthest(origin, **options)
        assert farthest["duration_s"].tolist() == sorted(expected.values())[-1:]
        assert all(
            expected[row.stop_id] == row.duration_s and row.reached == len(expected) for row in farthest.itertuples()
        )

        best = case.town.fastest(origin, case.window, case.rides)
        starts = {stop: start for stop, (_, start) in best.items() if stop in expected and start > -NEVER}
        assert column(network.best_departures(origin, **options).dropna(), "departure_s") == starts
        counts = network.best_start_counts(origin, **options)
        assert dict(zip(counts["departure_s"], counts["stops"], strict=True)) == Counter(starts.values())


def test_maps(cases):
    for case in cases[::7]:
        drawn = case.network.map(case.origin, between=case.window, **case.limits)
        assert column(drawn.dropna(), "duration_s") == case.durations()


@pytest.mark.parametrize("percent", [30, 60, 100])
def test_time_to_cover(cases, percent):
    def needed(seconds):
        return [*sorted(within(seconds, case.longest).values()), *[NEVER] * count][count - 1]

    for case in cases:
        town, network, origin = case[:3]
        count, leads = math.ceil(len(town.stops) * percent / 100), town.access_times(origin)
        single = {
            start: needed({stop: min(leads[stop], *(row[stop] - start for row in later)) for stop in leads})
            for start in town.starts(origin, case.window)
            for later in [
                [town.arrivals(origin, s, case.rides) for s in town.starts(origin, case.window) if s >= start]
            ]
        }
        row = network.time_to_cover(origin, percent, between=case.window, **case.limits).iloc[0]
        found = [NEVER if pd.isna(row[key]) else row[key] for key in ("duration_s", "single_duration_s")]
        assert found == [needed(case.durations()), min([needed(leads), *single.values()])]
        if found[1] < needed(leads):
            assert single[row["single_departure_s"]] == found[1]


@pytest.mark.parametrize("kind", ["at", "by", "between"])
def test_journeys_can_be_ridden_and_are_the_best(towns, cases, kind):
    modes = Counter()
    for case in cases:
        asked = {"at": case.time, "by": 1200 + case.time, "between": case.window}[kind]
        for destination in [place for place in case.town.origins() if isinstance(place, str)][-4:]:
            modes.update(check_journey(*case[:3], destination, kind, asked, **case.limits))
    if len(towns) == ALL_TOWNS:
        assert min(modes["change"], modes["stay"], modes["walk"]) >= 15


@pytest.mark.parametrize("rides", [None, 2])
def test_matrices(towns, monkeypatch, tmp_path, rides):
    def cells(frame, name="duration_s"):
        frame = frame.dropna(subset=name)
        return dict(zip(zip(frame["from_stop_id"], frame["to_stop_id"], strict=True), frame[name], strict=True))

    def expected(seconds_from, *more):
        rows = {o if isinstance(o, str) else f"{o[0]},{o[1]}": seconds_from(o, *more) for o in origins or town.stops}
        pairs = {
            (o, d): min(row.get(s, NEVER) for s in town.own(d)) for o, row in rows.items() for d in ends or town.stops
        }
        return within(pairs, longest)

    def durations(origin, window):
        return {stop: seconds for stop, (seconds, _) in town.fastest(origin, window, rides).items()}

    monkeypatch.setattr(matrices, "_ROWS_IN_A_BATCH", 10)
    for number, (town, network) in enumerate(towns):
        prefer(monkeypatch, *WAYS[number // 4 % len(WAYS)])
        origins, longest = town.origins() if number % 5 > 1 else None, 600 if number % 3 == 0 else None
        ends = origins and [place for place in origins if isinstance(place, str)][::-1]
        options = {"origins": origins, "destinations": ends, "max_duration": longest, "max_rides": rides}
        options |= {"access": town.access, "threads": 1 + number % 7 % 2}
        for window in (None, (900, 1500)):
            assert cells(network.matrix(between=window, **options)) == expected(durations, window)
        minutes = [expected(town.travel_times, time, rides) for time in range(1200, 1441, 60)]
        assert cells(network.matrix(at=1200, **options)) == minutes[0]
        assert cells(network.matrix(by=2000, **options)) == expected(town.times_before, 2000, rides)
        options |= {"between": (1200, 1440), "percentiles": [90, 0, 50]}
        network.write_matrix(tmp_path / "matrix.parquet", **options)
        for found in (network.matrix(**options), pd.read_parquet(tmp_path / "matrix.parquet")):
            for name, rank in (("p0_s", 0), ("p50_s", 2), ("p90_s", 4)):
                ranked = {
                    pair: sorted(row.get(pair, NEVER) for row in minutes)[rank] for row in minutes for pair in row
                }
                assert cells(found, name) == within(ranked, None)
