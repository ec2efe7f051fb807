"""Door to door on random towns, under all the rules at once. Every other town has streets."""

import random
from collections import Counter

import pandas as pd
import pytest

from esdg import Network
from esdg.routing import engine, planner
from esdg.routing.rider import esdg
from esdg.routing.rider.sweep import setup
from tests.helpers.engines import WAYS, prefer
from tests.helpers.journeys import check_journey, town_counts
from tests.helpers.streets import StreetMap, write_streets
from tests.helpers.towns import NEVER, Town, metres

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
ALL_TOWNS = 70


@pytest.fixture(scope="module", params=town_counts(8, ALL_TOWNS))
def towns(request, tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(1000, 1000 + request.param):
        town, options = Town(seed), {}
        if seed // 4 % 2 and town.radius is not None:
            streets = StreetMap(seed)
            town, options = Town(seed, streets.distance), {"streets": write_streets(folder / "s.osm.pbf", streets.ways)}
        town.add_points(6)
        town.build(folder, **options).save(folder / str(seed))
        points = pd.DataFrame(town.points, columns=["lat", "lon"]).rename_axis("id").reset_index()
        built.append((town, Network.load(folder / str(seed)), points.assign(jobs=3 ** points["id"])))
    return built


def cells(frame, name="duration_s"):
    frame = frame.dropna(subset=name)
    return dict(zip(zip(frame.iloc[:, 0], frame.iloc[:, 1], strict=True), frame[name], strict=True))


def expected(town, origins, ends, seconds_from, longest=None):
    """Both sides map an id to a place."""
    rows = {name: seconds_from(place) for name, place in origins.items()}
    pairs = {
        (o, d): row.get(place, min(row[end] for end in town.own(place)))
        for o, row in rows.items()
        for d, place in ends.items()
    }
    return {pair: seconds for pair, seconds in pairs.items() if seconds < NEVER and seconds <= (longest or NEVER)}


def of_rank(town, times, rank, rides=None):
    def seconds_from(origin):
        rows = [town.travel_times(origin, time, rides) for time in times]
        ends = [end for end in (*town.ends, *"PQ") if town.own(end)]
        return {end: sorted(min(row[own] for own in town.own(end)) for row in rows)[rank] for end in ends}

    return seconds_from


def sides(town, points, number):
    """Return origins and destinations, each as it is given and by id: points, all stops, or a list of both kinds."""
    mixed = {
        p if isinstance(p, str) else f"{p[0]},{p[1]}": p
        for p in [town.points[0], *(o for o in town.origins() if isinstance(o, str)), town.points[-1]]
    }
    table, listed = (points, dict(enumerate(town.points))), (list(mixed.values()), mixed)
    stops = None, dict(zip(town.stops, town.stops, strict=True))
    return [(table, table), (stops, table), (table, table), (listed, table), (table, stops), (listed, listed)][
        number % 6
    ]


@pytest.mark.slow
@pytest.mark.parametrize("towns", [ALL_TOWNS], indirect=True)
def test_the_towns_have_detours_and_points_outside_the_streets(towns):
    pairs = [
        (t, a, b) for t, *_ in towns if t.distance is not metres for a in t.points[:6] for b in t.points[:6] if a != b
    ]
    detours = [town.distance(a, b) / metres(a, b) for town, a, b in pairs]
    assert 0.1 < detours.count(1) / len(detours) < 0.8
    assert sum(detour > 1.5 for detour in detours) > 50


@pytest.mark.parametrize("caps", [[None], [1, 2, 0, 2, 1, 3, 1]])
def test_every_engine_is_exact_in_all_that_it_declares(towns, monkeypatch, caps):
    def fastest(window):
        return lambda origin: {end: best[0] for end, best in town.fastest(origin, window, rides).items()}

    used = Counter()
    for number, (town, network, points) in enumerate(towns[:48]):
        (origins, starts), (destinations, ends) = sides(town, points, number)
        if network._instance.is_plain:  # or the contracted kernels would get next to nothing
            origins, destinations, starts, ends = None, None, *[dict(zip(town.stops, town.stops, strict=True))] * 2
        step, longest = [60, 45, 200][number % 7 % 3], 700 if number % 5 < 2 else None
        times, rides = range(300, 300 + 20 * step, step), caps[number % len(caps)]
        options = {"access": town.access, "max_duration": longest, "max_rides": rides, "threads": 1 + number % 2}
        monkeypatch.setattr(engine, "MANY_WALKS", 0 if number % 4 < 3 else 1000)  # with 0, last walks are skipped
        ranks = {f"p{p}_s": of_rank(town, times, rank, rides) for p, rank in ((0, 0), (50, 9), (100, 19))}
        for asked, columns in [
            ({"at": 900}, {"duration_s": lambda o: town.travel_times(o, 900, rides)}),  # noqa: B023
            ({"by": 2000}, {"duration_s": lambda o: town.times_before(o, 2000, rides)}),  # noqa: B023
            ({"by": 200}, {"duration_s": lambda o: town.times_before(o, 200, rides)}),  # noqa: B023
            ({}, {"duration_s": fastest(None)}),
            ({"between": (600, 1500)}, {"duration_s": fastest((600, 1500))}),
            ({"between": (300, times[-1] + 30), "percentiles": [0, 50, 100], "step": step}, ranks),
            (
                {"between": (300, 310), "percentiles": [0, 50, 100]},
                dict.fromkeys(ranks, of_rank(town, [300], 0, rides)),
            ),
        ]:
            right = {name: expected(town, starts, ends, each, longest) for name, each in columns.items()}
            for way in WAYS:
                prefer(monkeypatch, *way, used)
                found = network.matrix(origins, destinations, **asked, **options)
                assert {name: cells(found, name) for name in right} == right, (number, asked, way[0].name, way[1])
    elsewhere = {"starts", "draws", "seed", "cutoffs"}  # other tests ask for these
    declared = {(engine.name, field) for engine in planner.ENGINES for field in engine.knows - elsewhere}
    if caps == [None] and len(towns) == ALL_TOWNS:  # few towns are plain enough for the contracted kernels
        assert set(used) == {each for each in declared if each[1] != "max_rides"}
    elif caps != [None]:
        assert set(used) == {each for each in declared if each[0] != "contracted"}


@pytest.mark.parametrize("rides", [None, 2])
@pytest.mark.parametrize("strain", ["every stop is a hub", "the log overflows"])
def test_the_sweep_stays_exact_under_strain(towns, monkeypatch, strain, rides):
    monkeypatch.setattr(esdg, "_HUB", 0 if "hub" in strain else 128)
    if "log" in strain:
        monkeypatch.setattr(setup, "MOST_LOGGED", 3)
    used, times = prefer(monkeypatch, planner.SWEEP), range(300, 1500, 60)
    for number, (town, network, points) in enumerate(towns):
        (origins, starts), (destinations, ends) = sides(town, points, number)
        network = Network(network._contents)
        monkeypatch.setitem(network._contents.source.facts, "rider_layout", None)
        options = {"access": town.access, "max_rides": rides}
        found = network.matrix(origins, destinations, between=(300, times[-1]), percentiles=50, **options)
        assert cells(found, "p50_s") == expected(town, starts, ends, of_rank(town, times, 9, rides))
        fastest = lambda o: {end: best[0] for end, best in town.fastest(o, None, rides).items()}  # noqa: B023, E731
        assert cells(network.matrix(origins, destinations, **options)) == expected(town, starts, ends, fastest)
    assert used["sweep", "times"] == len(towns)


@pytest.mark.parametrize("kind", ["at", "by", "between"])
def test_journeys_between_positions(towns, kind):
    rng, modes = random.Random(1), Counter()
    for town, network, _ in towns:
        for origin in [town.origins()[0], *rng.sample(town.points, 5)]:
            time = 60 * rng.randint(0, 25)
            asked = {
                "at": time,
                "by": rng.choice([100, 1200]) + time,
                "between": rng.choice([None, (time, time + 600)]),
            }
            limits = {"max_duration": rng.choice([None, None, 900]), "max_rides": rng.choice([None, None, 0, 1, 2])}
            for end in [town.stops[-1], *rng.sample(town.points, 4)]:
                modes.update(check_journey(town, network, origin, end, kind, asked[kind], access=town.access, **limits))
    if len(towns) == ALL_TOWNS:
        assert min(modes["change"], modes["ride"], modes["walk"]) >= 5


def test_the_last_departures_to_a_position(towns):
    for town, network, _ in towns:
        point = town.points[6]
        found = network.latest_departure(point, 2000, access=town.access)
        stops = dict(zip(town.stops, town.stops, strict=True))
        pairs = expected(town, stops, {0: point}, lambda stop: town.times_before(stop, 2000))  # noqa: B023
        assert dict(zip(found["stop_id"], found["duration_s"], strict=True)) == {o: s for (o, _), s in pairs.items()}


@pytest.mark.parametrize("decay", ["step", "exponential"])
def test_accessibility(towns, decay):
    def weight(seconds, minutes):
        return seconds <= 60 * minutes if decay == "step" else 0.5 ** (seconds / 60 / minutes)

    for number, (town, network, points) in enumerate(towns):
        asked, seconds_from = [
            ({"at": 600}, of_rank(town, [600], 0)),
            ({"by": 1800}, lambda origin: town.times_before(origin, 1800)),  # noqa: B023
            ({"between": (600, 1080)}, of_rank(town, range(600, 1081, 60), 4)),
            ({"between": (600, 1080), "percentile": 25}, of_rank(town, range(600, 1081, 60), 2)),
        ][number // 2 % 4]
        found = network.accessibility(points[1:], points, ["jobs"], [20, 7.5], decay=decay, access=town.access, **asked)
        rows = [(n, m, seconds_from(origin)) for n, origin in enumerate(town.points) if n for m in (7.5, 20)]
        assert found[["id", "minutes"]].to_numpy().tolist() == [list(row[:2]) for row in rows]
        sums = [sum(3**n * weight(row[end], m) for n, end in enumerate(town.points)) for _, m, row in rows]
        assert found["jobs"].tolist() == pytest.approx(sums, rel=1e-12)


def drawn(frame):
    frame = frame.dropna(subset="duration_s")
    return dict(zip(frame.iloc[:, 0], frame["duration_s"], strict=True))


def test_a_map_with_a_deadline_shows_the_times_to_its_place(towns):
    for number, (town, network, points) in enumerate(towns):
        place, rides = [town.stops[-1], town.points[6]][number % 2], [None, None, 1][number % 3]
        stops = dict(zip(town.stops, town.stops, strict=True))
        for given, starts in ((None, stops), (points, dict(enumerate(town.points)))):
            found = network.map(place, by=2000, destinations=given, access=town.access, max_rides=rides)
            pairs = expected(town, starts, {0: place}, lambda o: town.times_before(o, 2000, rides))  # noqa: B023
            assert drawn(found) == {origin: seconds for (origin, _), seconds in pairs.items()}


def test_a_map_takes_its_percentile_over_departures_a_step_apart(towns):
    for town, network, points in towns:
        asked = {"between": (300, 1200), "percentile": 50, "step": 200, "access": town.access}
        found = network.map(town.points[6], destinations=points, **asked)
        medians = of_rank(town, [300, 500, 700, 900, 1100], 2)
        pairs = expected(town, {0: town.points[6]}, dict(enumerate(town.points)), medians)
        assert drawn(found) == {end: seconds for (_, end), seconds in pairs.items()}


def test_a_walk_that_takes_exactly_the_longest_duration_counts(towns):
    for number, (town, network, points) in enumerate(towns):
        (origins, starts), (destinations, ends) = sides(town, points, number)
        walks = sorted({seconds for point in town.points for seconds in town.access_times(point).values()} - {0, NEVER})
        for longest in {walks[0], walks[len(walks) // 2], max(1, walks[-1] - 1)}:
            for asked, seconds_from in [
                ({"at": 900}, lambda o: town.travel_times(o, 900)),  # noqa: B023
                ({"by": 2000}, lambda o: town.times_before(o, 2000)),  # noqa: B023
                ({}, lambda o: {end: best[0] for end, best in town.fastest(o).items()}),  # noqa: B023
            ]:
                found = network.matrix(origins, destinations, **asked, access=town.access, max_duration=longest)
                assert cells(found) == expected(town, starts, ends, seconds_from, longest)
