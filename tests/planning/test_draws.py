"""Percentiles over random phases of the lines that have only headways."""

import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.routing import draws, engine, planner
from esdg.routing.rider.sweep import setup, window
from esdg.timetable.vehicles import line_number
from tests.helpers import ROOT, esdg
from tests.helpers.engines import prefer
from tests.helpers.gtfs import as_text, clock
from tests.helpers.journeys import town_counts
from tests.helpers.lines import feed_of, network_of, trips
from tests.helpers.towns import NEVER, Call, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times"
MEETING = trips("T1", "ABC", "7:00") | trips("B2", "CEF", "7:00")
"""Every ten minutes from 06:00, the tram reaches C as the bus leaves."""
ASKED = {"between": ("07:00", "07:59"), "percentiles": [0, 50, 100]}
AS_WRITTEN = [2400, 2640, 2940]
"""The percentiles from A to F without draws: 40 minutes of riding, and a wait of 0 to 9 for the tram."""
AT_F = (0.02, 1.02)
JOBS = pd.DataFrame({"id": ["f"], "lat": AT_F[0], "lon": AT_F[1], "jobs": 7})


def periods(exact=""):
    return f"{FREQUENCIES}\n" + as_text((trip, "6:00", "10:00", 600, exact) for trip in MEETING)


def a_to_f(network, **options):
    return network.matrix(["A"], ["F"], **ASKED | options).iloc[0, 2:].tolist()


def drawn_town(town, spans, count, seed, number):
    """Return the town as one draw has it. `spans` has the headway and the period's length of some trips."""
    running = dict(town.trips)
    for trip, (headway, span) in spans.items():
        line = min(each for each in spans if [c.stop for c in town.trips[each]] == [c.stop for c in town.trips[trip]])
        delay = int(draws.shares(np.array([line_number(line)]), count, seed)[number, 0] * headway)
        running[trip] = [Call(stop, a + delay, b + delay, *rules) for stop, a, b, *rules in town.trips[trip]]
        if delay >= span:
            del running[trip]
    return town.with_trips(running)


@pytest.mark.parametrize("town_count", town_counts(6, 30))
def test_every_engine_agrees_with_brute_force_on_random_towns(tmp_path, monkeypatch, town_count):
    used = Counter()
    ways = [(planner.SWEEP, False), (planner.PROFILES, False), (planner.PROFILES, True)]
    for seed in range(town_count):
        town, rng = Town(seed), random.Random(seed)
        town.add_points(2)
        spans = {trip: (600, rng.choice([600, 600, 200])) for trip in town.trips if rng.random() < 0.6}
        start = {trip: town.trips[trip][0].leaves for trip in spans}
        rows = [
            (trip, clock(start[trip]), clock(start[trip] + span), headway) for trip, (headway, span) in spans.items()
        ]
        network = town.build(tmp_path, f"{FREQUENCIES}\n{as_text(rows)}")
        times, longest, rides = range(600, 601 + 200 * (seed % 5), 200), [None, 900, 900][seed % 3], [None, 2][seed % 2]
        towns = [drawn_town(town, spans, 3, seed, number) for number in range(3)]
        ends, right = town.stops + town.points[:3], {}
        for origin in ends:
            samples = [each.travel_times(origin, time, rides) for each in towns for time in times]
            for end in ends:
                ranked = [t if t <= (longest or 1e9) else NEVER for t in sorted(row[end] for row in samples)]
                if ranked[0] < NEVER:
                    right[origin, end] = [ranked[0], ranked[(len(ranked) - 1) // 2], ranked[-1]]
        options = {"between": (times[0], times[-1]), "step": 200, "percentiles": [0, 50, 100], "draws": 3, "seed": seed}
        options |= {"max_duration": longest, "max_rides": rides, "access": town.access}
        by_label = {end if isinstance(end, str) else "{},{}".format(*end): end for end in ends}
        medians = {name: value for name, value in options.items() if name != "percentiles"}
        jobs = pd.DataFrame(town.points[:3], columns=["lat", "lon"]).assign(id=[1, 2, 3], jobs=[1, 2, 4])
        jobs_in_reach = [
            sum(2**n for n, end in enumerate(town.points[:3]) if right.get((origin, end), [NEVER] * 3)[1] <= cutoff)
            for origin in ends
            for cutoff in (300, 720)
        ]
        for way in ways:
            prefer(monkeypatch, *way, used)
            monkeypatch.setattr(window, "POOLED_ROWS", [40, 10**6][seed % 2])
            monkeypatch.setattr(setup, "MOST_LOGGED", 1 if seed % 7 == 3 else 10**6)
            monkeypatch.setattr(engine, "MANY_WALKS", 0 if seed % 3 else 1000)
            found = network.matrix(ends, ends, **options).astype(object).fillna(NEVER).to_numpy().tolist()
            assert {(by_label[a], by_label[b]): rest for a, b, *rest in found} == right, (seed, way[0].name)
            counted = network.accessibility(ends, jobs, "jobs", [5, 12], **medians)["jobs"]
            assert counted.tolist() == jobs_in_reach, (seed, way[0].name)
    assert min(used["sweep", "draws"], used["profiles", "turned"]) >= 20 * town_count // 30


def test_draws_undo_a_meeting_by_accident(tmp_path):
    network = network_of(tmp_path, MEETING, frequencies=periods())
    assert a_to_f(network, draws=0) == AS_WRITTEN
    least, median, most = a_to_f(network, draws=100)  # two rides of 20 minutes, and two waits of up to 10
    assert 2400 <= least < 2450 and abs(median - 3000) < 45 and 3500 < most < 3600


def test_the_seed_alone_decides_the_phases(tmp_path):
    network = network_of(tmp_path, MEETING, frequencies=periods())
    first = a_to_f(network, draws=3)
    assert first == a_to_f(network, draws=3, seed=0) != a_to_f(network, draws=3, seed=1)
    network.save(tmp_path / "net")
    network.export(tmp_path / "stream.parquet")
    line = {"add": "N", "stops": ["D", "U"], "speed_kmh": 20, "headway": 600, "between": ["07:00", "09:00"]}
    others = Network.load(tmp_path / "net"), Network.from_gtfs(tmp_path / "stream.parquet")
    for same in (*others, network.edited({"edits": [line]})):
        assert a_to_f(same, draws=3) == first
    asked = "--from", "A", "--to", "F", "--between", "07:00", "07:59", "--percentiles", "0,50,100"
    assert esdg("matrix", tmp_path / "net", *asked, "--draws", 3).stdout.endswith("A,F,{},{},{}\n".format(*first))


def test_two_feeds_with_the_same_trip_ids_have_their_own_phases(tmp_path):
    feeds = [feed_of(tmp_path, MEETING, frequencies=periods(), name=name) for name in ("one.zip", "other.zip")]
    assert len(set(Network.from_gtfs(feeds)._contents.headways.line)) == 4


def test_each_line_has_one_phase_from_each_part_of_its_headway():
    shares = draws.shares(np.array([7, 7, 9]), 10, 0)
    assert (np.sort(shares * 10, axis=0).astype(int) == np.arange(10)[:, None]).all()
    assert (shares[:, 0] == shares[:, 1]).all() and (shares[:, 0].argsort() != shares[:, 2].argsort()).any()


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("source", ["feed", "headway", "add"])
def test_only_headways_that_are_not_exact_are_drawn(tmp_path, recwarn, source, exact):
    at_a_headway = {"headway": "00:10", "between": ["06:00", "10:00"], "exact": exact}
    network = network_of(tmp_path, MEETING, frequencies=periods(int(exact or source != "feed")))
    if source != "feed":
        line = {"add": "N", "stops": ["C", "F"], "times": [0, 1200]}
        edits = (
            [{"routes": "B2", "remove": True}, line | at_a_headway]
            if source == "add"
            else [{"routes": "B2"} | at_a_headway]
        )
        network = network.edited({"edits": edits})
    assert (a_to_f(network) == AS_WRITTEN) == exact
    assert not recwarn
    assert (a_to_f(network, draws=5) == AS_WRITTEN) == exact
    assert ["--draws has no effect" in str(each.message) for each in recwarn] == [True] * exact


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("--between 07:00 08:00", ""),
        ("--between 07:00 08:00 --percentiles 50", ""),
        ("--between 07:00 08:00 --percentiles 50 --seed 1", ""),
        ("--between 07:00 08:00 --percentiles 50 --draws 0", ""),
        ("--between 07:00 08:00 --percentiles 50 --draws 0 --seed 1", "--seed has no effect without draws"),
        ("--at 07:00 --draws 0", ""),
        ("--at 07:00 --seed 1", "--seed has no effect without draws"),
        ("--between 12:00 12:30 --percentiles 50 --max-duration 01:00", ""),
        (
            "--between 12:00 12:30 --percentiles 50 --max-duration 01:00 --seed 1",
            "--seed has no effect here: every vehicle at these times keeps to a timetable",
        ),
    ],
)
def test_only_an_option_without_effect_gets_a_note(tmp_path, options, note):
    network_of(tmp_path, MEETING | trips("N", "AF", "12:30"), frequencies=periods()).save(tmp_path / "net")
    assert esdg("matrix", tmp_path / "net", *options.split()).stderr == (f"Note: {note}\n" if note else "")


def test_no_draw_runs_a_vehicle_after_its_period_or_into_a_removed_window(tmp_path):
    network = network_of(tmp_path, trips("T1", "AB", "7:00"), frequencies=f"{FREQUENCIES}\nT1 AB 7:00,6:00,7:01,1200")
    cleared = network.edited({"edits": [{"routes": "T1", "between": ["06:21", "08:00"], "remove": True}]})
    for each, last in ((network, 7 * 3600), (cleared, 6 * 3600 + 1200)):
        asked = {"percentiles": 0, "draws": 40, "origins": ["A"], "destinations": ["B"]}
        assert len(each.matrix(between=(last, last), **asked)) == 1
        assert len(each.matrix(between=(last + 60, last + 60), **asked)) == 0


def test_a_breakdown_is_of_the_draw_that_has_the_percentile(tmp_path):
    found = network_of(tmp_path, MEETING, frequencies=periods()).matrix(["A"], ["F"], **ASKED, draws=9, breakdown=True)
    for percent in ASKED["percentiles"]:
        total, wait, ride, rides = (found[f"p{percent}_{part}"][0] for part in ("s", "wait_s", "ride_s", "rides"))
        assert (wait, ride, rides) == (total - 2400, 2400, 2)


def test_accessibility_maps_and_isochrones_take_draws(tmp_path):
    network = network_of(tmp_path, MEETING, frequencies=periods())
    for count, reached in ((0, True), (None, False), (20, False)):  # 44 minutes, or about 50
        asked = {"between": ASKED["between"], "draws": count, "access": 100}
        assert network.accessibility(["A"], JOBS, "jobs", 47, **asked)["jobs"][0] == 7 * reached
        assert (network.map("A", destinations=JOBS, percentile=50, **asked)["duration_s"][0] < 47 * 60) == reached
        (area,) = network.isochrones("A", 47, **asked)["features"]
        assert any(lat > 0.019 for part in area["geometry"]["coordinates"] for _, lat in part[0]) == reached


@pytest.mark.filterwarnings("error::esdg.EsdgWarning")
@pytest.mark.parametrize(
    "ask",
    [
        lambda network, **asked: network.matrix(["A"], [AT_F], percentiles=[10, 50], **asked).to_csv(),
        lambda network, **asked: network.matrix(["A"], ["F"], percentiles=50, breakdown=True, **asked).to_csv(),
        lambda network, **asked: network.accessibility(["A"], JOBS, "jobs", 45, decay="exponential", **asked).to_csv(),
        lambda network, **asked: network.map("A", percentile=50, **asked).to_csv(),
        lambda network, **asked: network.isochrones("A", 55, **asked)["features"],
    ],
    ids=["matrix", "breakdown", "accessibility", "map", "isochrones"],
)
def test_every_method_with_a_percentile_takes_16_draws_by_default(tmp_path, ask):
    network = network_of(tmp_path, MEETING, frequencies=periods())
    timetabled = network_of(tmp_path, MEETING, frequencies=periods(exact=1))
    window = {"between": ASKED["between"]}
    default = ask(network, **window)
    assert default == ask(network, **window, draws=16, seed=0) != ask(network, **window, draws=15)
    assert default != ask(network, **window, seed=1) == ask(network, **window, draws=16, seed=1)
    assert default != ask(network, **window, draws=0) == ask(timetabled, **window)


@pytest.mark.parametrize(
    "command",
    [
        "matrix --from A --to F --percentiles 10,50 -o out.csv",
        "access --from A --to-points jobs.csv --opportunities jobs --minutes 45 --decay exponential -o out.csv",
        "map --from A --percentile 50 -o out.geojson",
        "isochrones --from A --minutes 55 -o out.geojson",
    ],
)
def test_every_command_with_a_percentile_takes_16_draws_by_default(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    esdg("build", feed_of(tmp_path, MEETING, frequencies=periods()), "-o", "net")
    esdg("build", feed_of(tmp_path, MEETING, frequencies=periods(exact=1)), "-o", "timetabled")
    JOBS.to_csv("jobs.csv", index=False)
    name, *options = command.split()

    def written(network, *more):
        said = esdg(name, network, *options, "--between", *ASKED["between"], *more).stderr
        assert "Note" not in said and "Warning" not in said
        return (tmp_path / options[-1]).read_text()

    assert written("net") == written("net", "--draws", 16)
    assert written("net") != written("net", "--seed", 1) == written("net", "--draws", 16, "--seed", 1)
    assert written("net") != written("net", "--draws", 0) == written("timetabled")


@pytest.mark.parametrize(("draws", "fact"), [(None, "16 draws"), (1, "1 draw"), (0, None)])
def test_a_map_says_how_many_draws_it_took(tmp_path, draws, fact):
    network = network_of(tmp_path, MEETING, frequencies=periods())
    facts = network.isochrones("A", 5, between=ASKED["between"], draws=draws)["name"].split(" · ")
    assert [each for each in facts if "draw" in each] == [f"{fact} of headways"] * bool(fact)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"draws": -1}, "draws must be a whole number of 0 or more"),
        ({"draws": 2.5}, "draws must be a whole number"),
        ({"draws": 2, "seed": -1}, "seed must be a whole number of 0 or more"),
        ({"draws": 2, "percentiles": None}, "draws need a percentile"),
        ({"draws": 10**6}, "too many"),
    ],
)
def test_impossible_draws_are_refused(tmp_path, options, cause):
    with pytest.raises(EsdgError, match=cause):
        a_to_f(network_of(tmp_path, MEETING, frequencies=periods()), **options)


@pytest.mark.parametrize("name", ["version-4-headways.esdg", "version-5-headways.esdg", "version-4-headways.parquet"])
def test_headways_are_kept_from_network_5_and_stream_4_on_and_missed_aloud_before(recwarn, name):
    """They hold MEETING with its `periods`. Never regenerate them."""
    path = ROOT / "tests/formats" / name
    network, is_old = (
        (Network.load if name.endswith(".esdg") else Network.from_gtfs)(path),
        name.endswith("4-headways.esdg"),
    )
    assert a_to_f(network, draws=0) == AS_WRITTEN
    assert (a_to_f(network) == AS_WRITTEN) == is_old
    assert any("Build the network again" in str(each.message) for each in recwarn) == is_old
