"""After `esdg compile`, nothing else compiles.

Other tests fill numba's usual cache, which would hide any kernel that the command misses. So these start from an empty
cache, and ask their questions in a process of its own: this file, run as a module.
"""

import json
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import pandas as pd
import pytest
from numba.core import event

from esdg import Network
from esdg.benchmark.registry import ALGORITHMS
from tests.helpers import ROOT, esdg

WINDOW = ("07:00", "08:00")
TIMES = [{"at": "08:00"}, {"by": "09:00"}, {"between": WINDOW}]
PERCENTILES = [
    {"between": WINDOW, "percentiles": 50},
    {"between": WINDOW, "percentiles": [10, 90], "draws": 2, "max_duration": "01:00"},
]
LIMITS = [{}, {"max_rides": 2, "max_duration": "01:00"}]


def cache_files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb[ic]")}


def run_with_cache(cache, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-m", *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    said = run_with_cache(folder, "esdg", "compile").stderr
    assert said.startswith("All kernels are compiled.") and said.count("\n") == 1, said
    return folder


def test_a_second_run_compiles_nothing(cache):
    before = cache_files(cache)
    run_with_cache(cache, "esdg", "compile")
    assert cache_files(cache) == before != {}


@pytest.mark.parametrize("study", ["subway", "subway_with_walks", "streets", "benchmark"])
def test_no_question_compiles_afterwards(cache, shared, tmp_path, study):
    printed = run_with_cache(cache, "tests.end_to_end.test_compile_command", study, shared, tmp_path).stdout
    assert json.loads(printed) == []


def subway(shared, folder, transfers=False):
    built = Network.from_gtfs(shared / "feeds/new_york.zip", transfers=transfers)
    built.save(folder / "network")
    for network in (built, Network.load(folder / "network")):
        stops = network.fastest_duration("127S")["stop_id"].tolist()[::5]
        ask_everything(network, stops, folder)
        network.matrix(at="08:00")
        network.matrix()
    built.edited({"edits": [{"routes": ["1"], "headway": "00:05", "speed": 1.1}]}).save(folder / "edited")
    for ending in ("npz", "txt", "parquet"):
        built.export(folder / f"export.{ending}")
    Network.from_gtfs(folder / "export.parquet").earliest_arrival("127S", "08:00")


def subway_with_walks(shared, folder):
    subway(shared, folder, transfers=True)
    network = Network.load(folder / "network")
    ask_about_points(network, network.grid(2000, geometry=False).assign(jobs=1), folder)


def streets(shared, folder):
    city = shared / "porto_alegre"
    Network.from_gtfs([city / "poa_eptc.zip", city / "poa_trensurb.zip"], streets=city / "poa_osm.pbf").save(
        folder / "n"
    )
    network, points = Network.load(folder / "n"), pd.read_csv(city / "poa_hexgrid.csv")[::100]
    ask_about_points(network, points, folder)


def benchmark(shared, folder):
    esdg("build", shared / "feeds/new_york.zip", "-o", folder / "network")
    (folder / "sources.txt").write_text("2\n1 28800\n9 30000\n")
    (folder / "pairs.txt").write_text("2\n1 40 28800\n9 70 30000\n")
    for track, queries in [("paper", "sources.txt"), ("rider", "sources.txt"), ("rider", "pairs.txt")]:
        names = [
            name
            for name, algorithm in ALGORITHMS.items()
            if track in algorithm.tracks and algorithm.problem.has_target == (queries == "pairs.txt")
        ]
        esdg("bench", folder / "network", *names, "--queries", folder / queries, "--track", track, "--budget", 1)


def ask_everything(network, places, folder):
    """Ask each kind of question about some stops or positions."""
    one, other = places[1], places[-1]
    for limits in LIMITS:
        network.earliest_arrival(one, "08:00", **limits)
        network.latest_departure(one, "09:00", **limits)
        network.fastest_duration(one, **limits)
        network.best_departures(one, between=WINDOW, **limits)
        network.time_to_cover(one, 5, between=WINDOW, **limits)
        network.alternatives(one, other, "08:00", **limits)
        network.alternatives(one, other, between=WINDOW, **limits)
    for times, limits in product(TIMES, LIMITS):
        network.journey(one, other, **times, **limits)
        network.journeys(places[:5], places[-5:], **times, **limits)
    for times in TIMES + PERCENTILES:
        for origins, destinations in [(places, places), ([one], None), (None, [other])]:
            network.matrix(origins, destinations, **times)
        network.matrix(places[:3], places, breakdown=True, **times)
    network.matrix(places, places, at="08:00", max_rides=2)
    network.write_matrix(folder / "parts", places, places, at="08:00")
    network.map(one, folder / "map.html", at="08:00")
    network.map_journeys(one, other, folder / "legs.geojson", at="08:00")


def ask_about_points(network, points, folder):
    """Ask about positions near a few stops, and then the questions that need a table of points."""
    near_stops = network.stops().dropna(subset="lat")[["lat", "lon"]][:600:100] + 0.0003
    positions = list(near_stops.itertuples(index=False, name=None))
    ask_everything(network, positions, folder / "positions")
    for times in TIMES:
        jobs = network.accessibility(points, None, "jobs", 30, **times)
        network.isochrones(positions, 20, **times)
    network.map_values(jobs, folder / "jobs.html", points=points)


if __name__ == "__main__":
    with event.install_recorder("numba:compile") as recorder:
        globals()[sys.argv[1]](Path(sys.argv[2]), Path(sys.argv[3]))
    compiled = [each.data for _, each in recorder.buffer if each.is_start]
    print(json.dumps([f"{data['dispatcher'].py_func.__qualname__}{data['args']}" for data in compiled]))
