"""A matrix's breakdown against the legs of `journeys`, which tests of their own check against brute force."""

import random
from collections import Counter
from itertools import product

import pandas as pd
import pytest

from esdg.planning import matrices
from esdg.routing.rider.journeys import buffers
from tests.helpers import esdg
from tests.helpers.gtfs import STOP_TIMES, as_text, quietly, write_feed
from tests.helpers.journeys import town_counts
from tests.helpers.towns import Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
ALL_TOWNS = 30
PARTS = ["access_s", "wait_s", "ride_s", "change_s", "egress_s", "rides"]


@pytest.fixture(scope="module", params=town_counts(6, ALL_TOWNS))
def towns(request, tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("towns"), []
    for seed in range(3000, 3000 + request.param):
        town = Town(seed)
        town.add_points(1)
        places = [*town.stops[:6], *(station for station in "PQ" if town.own(station)), *town.points[:2]]
        built.append((town.build(folder), places, town.access))
    return built


@pytest.fixture(autouse=True)
def small_buffers(monkeypatch):
    """Lists then overflow and are made again, and a matrix is broken down in several steps."""
    monkeypatch.setattr(buffers, "_FIRST_CAPACITY", 1)
    monkeypatch.setattr(matrices, "_ROWS_BROKEN_DOWN", 50)


def parts_of(legs, seconds):
    """Take the mode and the seconds of each leg."""
    aboard = [at for at, (mode, _) in enumerate(legs) if mode != "walk"] or [len(legs)]
    stretches = legs[: aboard[0]], legs[aboard[0] : aboard[-1]], legs[aboard[-1] :]
    access, change, egress = (sum(time for mode, time in some if mode == "walk") for some in stretches)
    ride = sum(time for mode, time in legs if mode != "walk")
    return [access, seconds - access - ride - change - egress, ride, change, egress, [m for m, _ in legs].count("ride")]


def legs_by_pair(network, pairs, **options):
    frame = network.journeys(*map(list, zip(*pairs, strict=True)), **options)
    legs = {pair: [] for pair in pairs}
    for row, mode, seconds in zip(frame["pair"], frame["mode"], frame["arrival_s"] - frame["departure_s"], strict=True):
        legs[pairs[row]].append((mode, seconds))
    return legs


def rows_by_pair(frame, places):
    ends = ([places[code] for code in frame.iloc[:, side].cat.codes] for side in (0, 1))
    return dict(zip(zip(*ends, strict=True), frame.iloc[:, 2:].to_numpy(object).tolist(), strict=True))


def limits(rng, access):
    return {
        "max_duration": rng.choice([None, None, 1500]),
        "max_rides": rng.choice([None, None, 1, 2]),
        "access": access,
    }


@pytest.mark.parametrize("kind", ["at", "by", "between"])
def test_the_parts_are_those_of_the_journey(towns, kind):
    rng, used = random.Random(kind), Counter()
    for network, places, access in towns:
        time = rng.randint(0, 900)
        options = {kind: {"at": time, "by": time + 2000, "between": (time, time + 1200)}[kind]} | limits(rng, access)
        frame = network.matrix(places, places, breakdown=True, threads=rng.choice([1, 2]), **options)
        assert frame.iloc[:, :3].equals(network.matrix(places, places, **options))
        assert list(frame)[3:] == PARTS
        legs = legs_by_pair(network, list(product(places, places)), **options)
        for pair, (seconds, *parts) in rows_by_pair(frame, places).items():
            assert parts == parts_of(legs[pair], seconds)
            used.update(name for name, part in zip(PARTS, parts, strict=True) if part)
    if len(towns) == ALL_TOWNS:
        assert min(used[name] for name in PARTS) > 3


def test_a_percentile_has_the_parts_of_the_departure_at_its_rank(towns):
    rng, blank = random.Random(1), 0
    for network, places, access in towns[:16]:
        options, times = limits(rng, access), range(0, 1501, 300)
        window = {"between": (0, 1500), "step": 300, "percentiles": [30, 100]}
        frame = network.matrix(places, places, breakdown=True, **window, **options)
        assert list(frame)[2:] == ["p30_s", "p100_s", *(f"p{p}_{part}" for p in (30, 100) for part in PARTS)]
        seconds = {time: rows_by_pair(network.matrix(places, places, at=time, **options), places) for time in times}
        legs = {time: legs_by_pair(network, list(product(places, places)), at=time, **options) for time in times}
        for pair, row in rows_by_pair(frame, places).items():
            ranked = sorted((seconds[time][pair][0], time) for time in times if pair in seconds[time])
            for rank, parts in ((2, row[2:8]), (6, row[8:])):
                if rank > len(ranked):
                    assert all(map(pd.isna, parts))
                    blank += 1
                else:
                    assert parts == parts_of(legs[ranked[rank - 1][1]][pair], ranked[rank - 1][0])
    assert blank > 10 * len(towns) // ALL_TOWNS


@pytest.mark.parametrize("feed", ["zug", pytest.param("new_york", marks=pytest.mark.slow)])
def test_ties_on_a_real_feed_are_broken_as_for_one_journey(shared, feed):
    network = quietly(shared / "feeds" / f"{feed}.zip", walk=400)
    stops = network._contents.stops["stop_id"][: network._contents.stop_count]
    frame = network.matrix(stops[::200], at="08:00", breakdown=True)
    pairs = list(zip(frame["from_stop_id"], frame["to_stop_id"], strict=True))
    legs = legs_by_pair(network, pairs, at="08:00")
    assert frame[PARTS].to_numpy().tolist() == list(map(parts_of, legs.values(), frame["duration_s"]))
    assert (frame["rides"] > 2).sum() > 200


@pytest.fixture
def line(tmp_path):
    """Two buses lead from B to C in time for the one from D to E. Walks join A to B, C to D and E to F."""
    calls = {"early": ("B", "8:05", "C", "8:15"), "late": ("B", "8:10", "C", "8:22"), "on": ("D", "8:30", "E", "8:45")}
    rows = [(trip, each[n + 1], each[n + 1], each[n], n) for trip, each in calls.items() for n in (0, 2)]
    rows += [("other", time, time, stop, n) for n, (stop, time) in enumerate([("F", "5:00"), ("A", "5:10")])]
    feed = write_feed(
        tmp_path,
        stops="stop_id,stop_name,stop_lat,stop_lon\n" + as_text((stop, stop, n, 1) for n, stop in enumerate("ABCDEF")),
        trips="route_id,service_id,trip_id\n" + as_text(("r", "week", trip) for trip in [*calls, "other"]),
        stop_times=f"{STOP_TIMES}\n{as_text(rows)}",
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,B,2,60\nC,D,2,120\nE,F,2,180\n",
    )
    quietly(feed, transfers=True).save(tmp_path / "net")
    return tmp_path / "net"


@pytest.mark.parametrize(
    ("when", "column", "row"),
    [
        (["--at", "08:00"], "duration_s", "2880,60,900,1620,120,180,2"),
        (["--by", "09:00"], "duration_s", "3060,60,1080,1620,120,180,2"),
        ([], "duration_s", "2340,60,360,1620,120,180,2"),
        (["--between", "08:00", "08:04", "--percentiles", "50"], "p50_s", "2760,60,780,1620,120,180,2"),
    ],
)
def test_parts_worked_out_by_hand(line, when, column, row):
    printed = esdg("matrix", line, "--from", "A", "--to", "F", "--breakdown", *when).stdout
    assert printed.splitlines() == [",".join(["from_stop_id", "to_stop_id", column, *PARTS]), f"A,F,{row}"]


def test_a_matrix_without_rows_has_the_columns(line, tmp_path):
    esdg("matrix", line, "--from", "E", "--to", "B", "--at", "08:00", "--breakdown", "-o", tmp_path / "out.parquet")
    frame = pd.read_parquet(tmp_path / "out.parquet")
    assert (len(frame), list(frame)[3:]) == (0, PARTS)
