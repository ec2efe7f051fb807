"""Door to door on random towns, under all the rules at once. Every other town has streets."""

import random
from collections import Counter

import pandas as pd
import pytest

from esdg import Network
from esdg.algorithms import threads
from esdg.algorithms.rider import fastest_sweep, sweep, window_search, window_sweep
from tests.support.journeys import check_journey
from tests.support.streets import StreetMap, write_streets
from tests.support.towns import NEVER, Town, metres

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(1000, 1070):
        town, options = Town(seed), {}
        if seed // 4 % 2 and town.radius is not None:
            streets = StreetMap(seed)
            town, options = Town(seed, streets.distance), {"streets": write_streets(folder / "s.osm.pbf", streets.ways)}
        town.add_points(6)
        town.build(folder, **options).save(folder / str(seed))
        points = pd.DataFrame(town.points, columns=["lat", "lon"]).rename_axis("id").reset_index()
        built.append((town, Network.load(folder / str(seed)), points.assign(jobs=3 ** points["id"])))
    return built


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(fastest_sweep, "fewest_sources", lambda plan: 2)
    monkeypatch.setattr(threads, "MOST_SOURCES", 7)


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


def with_short_log(work):
    return work._replace(log=work.log._replace(entries=work.log.entries[:3]))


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


def test_the_towns_have_detours_and_points_outside_the_streets(towns):
    pairs = [
        (t, a, b) for t, *_ in towns if t.distance is not metres for a in t.points[:6] for b in t.points[:6] if a != b
    ]
    detours = [town.distance(a, b) / metres(a, b) for town, a, b in pairs]
    assert 0.1 < detours.count(1) / len(detours) < 0.8
    assert sum(detour > 1.5 for detour in detours) > 50


@pytest.mark.parametrize("rides", [None, 1])
def test_matrices(towns, rides):
    for number, (town, network, points) in enumerate(towns):
        ((origins, starts), (destinations, ends)), longest = (
            sides(town, points, number),
            600 if number % 5 == 0 else None,
        )
        options = {"access": town.access, "max_duration": longest, "max_rides": rides, "threads": 1 + number % 2}
        for asked, seconds_from in [
            ({"at": 900}, lambda o: town.travel_times(o, 900, rides)),  # noqa: B023
            ({"by": 2000}, lambda o: town.times_before(o, 2000, rides)),  # noqa: B023
            ({"by": 200}, lambda o: town.times_before(o, 200, rides)),  # noqa: B023
            ({}, lambda o: {end: best[0] for end, best in town.fastest(o, None, rides).items()}),  # noqa: B023
        ]:
            found = network.matrix(origins, destinations, **asked, **options)
            assert cells(found) == expected(town, starts, ends, seconds_from, longest)


@pytest.mark.parametrize(
    "kernel", ["sweep", "sweep without room", "sweep with a short log", "search", "plain search", "two rides"]
)
def test_percentiles_are_of_door_to_door_times(towns, monkeypatch, kernel):
    used, rides = Counter(), 2 if kernel == "two rides" else None
    for module in (window_sweep, window_search):
        monkeypatch.setattr(module, "timed", lambda *a, m=module, f=module.timed: (used.update([m]), f(*a))[1])
    monkeypatch.setattr(window_sweep, "_SWEEP_IN_MINUTES", 0 if "sweep" in kernel else NEVER)
    if kernel == "plain search":
        monkeypatch.setattr(window_search, "suits", lambda *_: False)
    if kernel == "sweep without room":
        monkeypatch.setattr(sweep, "_MOST_BYTES", 0)
    if kernel == "sweep with a short log":
        monkeypatch.setattr(sweep, "new_work", lambda *a, f=sweep.new_work: with_short_log(f(*a)))
    for number, (town, network, points) in enumerate(towns):
        ((origins, starts), (destinations, ends)), longest = (
            sides(town, points, number),
            700 if number % 5 == 0 else None,
        )
        step = [60, 45, 200][number % 7 % 3]
        times = range(300, 300 + 20 * step, step)
        options = {"access": town.access, "max_duration": longest, "max_rides": rides, "step": step}
        found = network.matrix(
            origins, destinations, between=(300, times[-1] + 30), percentiles=[0, 50, 100], **options
        )
        for name, rank in (("p0_s", 0), ("p50_s", 9), ("p100_s", 19)):
            assert cells(found, name) == expected(town, starts, ends, of_rank(town, times, rank, rides), longest)
    assert (used[window_sweep] > 30) == (kernel in ("sweep", "sweep with a short log"))
    assert used[window_search] > 20 or kernel in ("sweep", "plain search")


@pytest.mark.parametrize("kind", ["at", "by", "between"])
def test_journeys_between_positions(towns, kind):
    rng, modes = random.Random(1), Counter()
    for town, network, _ in towns:
        for origin in [town.origins()[0], *rng.sample(town.points, 3)]:
            time = 60 * rng.randint(0, 25)
            asked = {
                "at": time,
                "by": rng.choice([100, 1200]) + time,
                "between": rng.choice([None, (time, time + 600)]),
            }
            limits = {"max_duration": rng.choice([None, None, 900]), "max_rides": rng.choice([None, None, 0, 1, 2])}
            for end in [town.stops[-1], *rng.sample(town.points, 4)]:
                modes.update(check_journey(town, network, origin, end, kind, asked[kind], access=town.access, **limits))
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
        walks = sorted({seconds for point in town.points for seconds in town.leads(point).values()} - {0, NEVER})
        for longest in {walks[0], walks[len(walks) // 2], max(1, walks[-1] - 1)}:
            for asked, seconds_from in [
                ({"at": 900}, lambda o: town.travel_times(o, 900)),  # noqa: B023
                ({"by": 2000}, lambda o: town.times_before(o, 2000)),  # noqa: B023
                ({}, lambda o: {end: best[0] for end, best in town.fastest(o).items()}),  # noqa: B023
            ]:
                found = network.matrix(origins, destinations, **asked, access=town.access, max_duration=longest)
                assert cells(found) == expected(town, starts, ends, seconds_from, longest)
