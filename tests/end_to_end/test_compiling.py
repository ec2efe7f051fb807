"""Vector code gives the same answers on a CPU without vector extensions, for which LLVM chooses other instructions."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numba.core import event

from esdg import Network
from esdg.routing import planner
from esdg.routing.instance import Instance
from esdg.routing.rider.flags import search as flag_search
from tests.helpers import ROOT, esdg
from tests.helpers.engines import WAYS, prefer
from tests.helpers.streets import write_streets

WINDOW = {"between": ("07:00", "08:00"), "percentiles": (25, 50)}


def answers(folder):
    """Return tables from every engine of the planner, from the search for journeys, and from the flags."""
    tables = {}
    for name, options in (("plain", {"transfers": False}), ("walking", {})):
        network = Network.from_gtfs(folder / "town.zip", **options)
        for engine, turned in WAYS:
            with pytest.MonkeyPatch.context() as monkeypatch:
                prefer(monkeypatch, engine, turned)
                asked = {
                    "one time": network.earliest_arrival(3, "08:00"),
                    "one day": network.fastest_duration(3),
                    "times": network.matrix(at="08:00"),
                    "days": network.matrix(),
                    "two rides": network.matrix(max_rides=2),
                    "window": network.matrix(**WINDOW),
                    "short window": network.matrix(**WINDOW, max_duration="01:00"),
                    "long window": network.matrix(between=("00:00", "20:00"), percentiles=50, step="00:30"),
                }
            tables |= {(name, engine.name, turned, question): table for question, table in asked.items()}
        for target in range(10, 60, 7):
            tables[name, "journey", target] = network.journey(3, target, "08:00")
            tables[name, "alternatives", target] = network.alternatives(3, target, "08:00")
    return tables | answers_on_streets(folder) | {"flags": arrivals_by_flags(Instance.of(network._contents, "rider"))}


def arrivals_by_flags(instance):
    """Return the arrival at each stop, by a search along the flags for each."""
    search = flag_search.prepare(instance)
    arrivals = np.empty((instance.real_stops, 1), np.int32)
    for target, answer in enumerate(arrivals):
        flag_search.pair(search, 3, target, 8 * 3600, answer)
    return pd.DataFrame(arrivals)


def answers_on_streets(folder):
    """Return the walks along a ladder of streets through the town, and the stops counted within a cutoff."""
    stops = Network.from_gtfs(folder / "town.zip").stops().dropna(subset="lat").rename(columns={"stop_id": "id"})
    corners = sorted(zip(stops["lat"].round(6), stops["lon"].round(6), strict=True))
    ways = [(nodes, {"highway": "path"}) for nodes in (corners, corners[::3], corners[1::7])]
    network = Network.from_gtfs(folder / "town.zip", streets=write_streets(folder / f"{os.getpid()}.osm.pbf", ways))
    points = stops[["id", "lat", "lon"]].assign(count=1)
    with pytest.MonkeyPatch.context() as monkeypatch:
        prefer(monkeypatch, planner.SWEEP)
        return {
            "streets": network.matrix(points, points, **WINDOW),
            "counted": network.accessibility(points, None, "count", 30, between=WINDOW["between"]),
        }


def save_answers(folder):
    """Save the answers of this process, and the names of the modules whose code it compiled for them."""
    with event.install_recorder("numba:compile") as recorder:
        tables = answers(folder)
    modules = {each.data["dispatcher"].py_func.__module__ for _, each in recorder.buffer}
    (folder / "answers").write_bytes(pickle.dumps((tables, modules)))


@pytest.fixture(scope="module")
def run_on_a_generic_cpu(tmp_path_factory):
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("cache")),
        "NUMBA_OPT": "1",  # it is the choice of instructions that is tested, and this compiles sooner
    }

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_every_vector_kernel_answers_alike_on_a_generic_cpu(run_on_a_generic_cpu, tmp_path):
    """Other tests hold this processor's answers to brute force."""
    esdg("synth", "town", "--stops", 80, "--connections", 6000, "-o", tmp_path / "town.zip")
    run_on_a_generic_cpu("-m", "tests.end_to_end.test_compiling", tmp_path)
    generic, compiled_modules = pickle.loads((tmp_path / "answers").read_bytes())
    for question, table in answers(tmp_path).items():
        pd.testing.assert_frame_equal(generic[question], table, obj=str(question))

    files = (path for path in (ROOT / "esdg").rglob("*.py") if "from esdg.support.lanes import" in path.read_text())
    with_vectors = {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in files}
    assert with_vectors <= compiled_modules, "add a question to `answers` that reaches these modules"


def test_each_vector_operation_and_the_eat_sweep_are_exact_on_a_generic_cpu(run_on_a_generic_cpu):
    """A batch seldom sweeps for earliest arrivals on a small town, so that kernel's own tests are run."""
    files = "tests/support/test_lanes.py", "tests/routing/test_eat_sweep.py"
    run_on_a_generic_cpu("-m", "pytest", *files, "-m", "not slow", "-q", "-p", "no:cacheprovider")


if __name__ == "__main__":
    save_answers(Path(sys.argv[1]))
