"""Synthetic timetables whose derived graphs could grow with their square: files must stay in proportion."""

from types import SimpleNamespace

import psutil
import pytest

from esdg import EsdgError, Network
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.paper.dependency import count_dependencies
from esdg.timetable.connections import UNREACHED
from tests.helpers import brute, refusal
from tests.helpers.gtfs import STOP_TIMES, quietly, write_feed

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


def hub(size):
    """Return a timetable with one hub, and spokes that each have two trips in and two out."""
    inward = [(n, 0, time + n, time + n + 5) for n in range(1, size + 1) for time in (0, 2 * size)]
    return size + 1, inward + [(0, n, time + n, time + n + 5) for n in range(1, size + 1) for time in (size, 4 * size)]


def feeder(size):
    """Return a timetable in which many trips feed a long line, which one trip runs along. It forks at its end."""
    line = [(n, n + 1, 2 * size + n, 2 * size + n + 1) for n in range(1, size)]
    fork = [(size, size + way, 4 * size, 4 * size + way) for way in (1, 2)]
    return size + 3, [(0, 1, n, n + 1) for n in range(size)] + line + fork


def saved(folder, stops, connections):
    rows = "".join(f"{a} {b} {departure} {arrival - departure}\n" for a, b, departure, arrival in connections)
    (folder / "edges.txt").write_text(f"{stops} {len(connections)}\n{rows}")
    Network.from_gtfs(folder / "edges.txt").save(folder / "net")
    return folder / "net"


@pytest.mark.parametrize("shape", [hub, feeder])
def test_ten_times_the_input_gives_about_ten_times_the_file(tmp_path, shape):
    small, large = (saved(tmp_path, *shape(size)).stat().st_size for size in (1000, 10_000))
    assert large < min(11 * small, 5 * 10**6)


@pytest.mark.parametrize("shape", [hub, feeder])
def test_a_file_without_derived_graphs_answers_rightly(tmp_path, shape):
    stops, connections = shape(700)
    network = Network.load(saved(tmp_path, stops, connections))
    assert not network._instance.has_cheap_graphs

    def listed(frame, column):
        found = dict(zip(frame["stop_id"].astype(int), frame[column], strict=True))
        return [found.get(stop, UNREACHED) for stop in range(stops)]

    assert listed(network.earliest_arrival("1", 1), "arrival_s") == brute.earliest_arrival(stops, connections, 1, 1)
    assert listed(network.fastest_duration("1"), "duration_s") == brute.fastest_duration(stops, connections, 1)
    assert len(network._instance.dependencies.successor) == network.info()["dependencies"]


def test_dependencies_are_counted_without_being_made():
    for seed in range(200):
        graphs = brute.graphs_of(*brute.random_timetable(seed))
        assert count_dependencies(graphs.links) == len(graphs.dependencies.successor), seed
        assert Layouts.of(graphs).are_cheap


@pytest.mark.parametrize(
    ("shape", "algorithm", "cause"),
    [
        (hub, "eat-esdg", "dependencies for the ESDG, as one stop has links to 10,000 others"),
        (feeder, "eat-fast", "many trips feed a line of 10,000 stops"),
    ],
)
def test_what_cannot_fit_is_refused_with_its_cause(tmp_path, monkeypatch, shape, algorithm, cause):
    (tmp_path / "queries").write_text("1\n1 0\n")
    network = saved(tmp_path, *shape(10_000))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**8, total=10**9))
    assert cause in refusal("bench", network, "--queries", tmp_path / "queries", algorithm)


@pytest.mark.parametrize("when", [{"at": 0}, {"by": 10**5}, {}])
def test_a_journey_of_thousands_of_rides(tmp_path, when):
    network = Network.load(saved(tmp_path, 2001, [(n, n + 1, 10 * n, 10 * n + 7) for n in range(2000)]))
    legs = network.journey("0", "2000", **when)
    assert legs["departure_s"].tolist() == list(range(0, 20_000, 10))
    assert legs["arrival_s"].iloc[-1] == 19_997


@pytest.mark.parametrize(
    ("parent", "options", "cause"),
    [("", {"walk": 50_000}, "--walk 50000 would make more than the limit"), ("S", {"transfers": True}, '"S" is the')],
)
def test_too_many_footpaths_are_refused(tmp_path, parent, options, cause):
    stops = "".join(f"\n{n},1,{1 + n / 10**5},0,{parent}" for n in range(5000))
    times = "".join(f"\nt,8:00,8:00,{n},{n}" for n in range(5000))
    header = "stop_id,stop_lat,stop_lon,location_type,parent_station\nS,1,1,1,"
    with pytest.raises(EsdgError, match=cause):
        quietly(write_feed(tmp_path, stops=header + stops, stop_times=STOP_TIMES + times), **options)
