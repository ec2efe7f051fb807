"""A network whose file is copied over gives an error. Moving, deleting or replacing that file leaves it alone."""

import gc
import os
import pickle
import shutil
import subprocess
from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd
import psutil
import pytest

from esdg import EsdgError, Network
from esdg.network import load_for_command
from esdg.planning import matrices
from esdg.timetable.network_file import NetworkFile
from tests.helpers.gtfs import CLEAN, arrival, quietly, write_feed

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
POINTS = pd.DataFrame({"id": ["a", "c"], "lat": 1.0, "lon": [1.0, 1.02], "jobs": [1, 2]})
ASKED = {
    "info": lambda network: network.info(),
    "stops": lambda network: network.stops(),
    "earliest_arrival": lambda network: network.earliest_arrival("A", "08:00"),
    "latest_departure": lambda network: network.latest_departure("C", "09:00"),
    "fastest_duration": lambda network: network.fastest_duration("A"),
    "best_departures": lambda network: network.best_departures("A"),
    "best_start_counts": lambda network: network.best_start_counts("A"),
    "farthest": lambda network: network.farthest("A"),
    "coverage": lambda network: network.coverage("A", 1),
    "time_to_cover": lambda network: network.time_to_cover("A", 50),
    "journey": lambda network: network.journey("A", "C", "08:00"),
    "journeys": lambda network: network.journeys(["A"], ["C"], "08:00"),
    "alternatives": lambda network: network.alternatives("A", "C", "08:00"),
    "matrix": lambda network: network.matrix(at="08:00"),
    "accessibility": lambda network: network.accessibility(POINTS, None, "jobs", 30, at="08:00"),
    "nearest": lambda network: network.nearest(POINTS, POINTS, at="08:00"),
    "grid": lambda network: network.grid(geometry=False),
}
DRAWN = {
    "isochrones": lambda network: network.isochrones("A", 5, at="08:00"),
    "map": lambda network: network.map("A", at="08:00"),
    "map_journeys": lambda network: network.map_journeys("A", "C", at="08:00"),
    "map_alternatives": lambda network: network.map_alternatives("A", "C", at="08:00"),
    "map_values": lambda network: network.map_values(POINTS, column="jobs"),
}
WRITTEN = {
    "other.esdg": lambda network, path: network.save(path),
    "edges.txt": lambda network, path: network.export(path),
    "graph.npz": lambda network, path: network.export(path),
    "legs.csv": lambda network, path: network.write_journeys(path, "A", "C", "08:00"),
    "matrix.csv": lambda network, path: network.write_matrix(path, at="08:00"),
    "folder": lambda network, path: network.write_matrix(path, at="08:00"),
    "map.html": lambda network, path: network.map("A", path, at="08:00"),
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """A folder of files with one time of modification. C is reached at 08:20 in `first`, and at 08:21 in `second`.

    The others are `second`, cut or padded.
    """
    folder = tmp_path_factory.mktemp("networks")
    quietly(write_feed(folder), walk=1200).save(folder / "first")
    quietly(write_feed(folder, stop_times=CLEAN["stop_times"].replace("08:20", "08:21"))).save(folder / "second")
    size = (folder / "first").stat().st_size
    for name, its_size in {"as long": size, "longer": 3 * size, "shorter": 100, "empty": 0}.items():
        os.truncate(shutil.copyfile(folder / "second", folder / name), its_size)
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    return folder


@pytest.fixture
def path(originals, tmp_path):
    return shutil.copy2(originals / "first", tmp_path / "net.esdg")


def overwritten():
    return pytest.raises(EsdgError, match=r"net\.esdg has been overwritten since it was opened\. Load it again")


def rewrite(path):
    """Write a file's own bytes over it without shortening it, so that a question can go on to its end."""
    with path.open("r+b") as file:
        file.write(path.read_bytes())


class AtOnce(Executor):
    """An executor that does each task as it is submitted, and first calls `before` with the task's number."""

    def __init__(self, before=lambda number: None):
        self.before = before
        self.tasks = 0

    def submit(self, task, *arguments):
        self.before(self.tasks)
        self.tasks += 1
        future = Future()
        future.set_result(task(*arguments))
        return future


@pytest.mark.parametrize("was_asked", [False, True])
@pytest.mark.parametrize("other", ["as long", "longer", "shorter", "empty"])
@pytest.mark.parametrize("command", [["cp"], ["cp", "-p"], None])
def test_a_copy_gives_an_error_at_the_next_question(originals, path, command, other, was_asked):
    network = Network.load(path)
    if was_asked:
        assert arrival(network, "A", "C") == "08:20"
    if command:
        subprocess.run([*command, originals / other, path], check=True)
    else:
        shutil.copyfile(originals / other, path)
    with overwritten():
        network.earliest_arrival("A", "08:00")


def test_the_error_lasts_until_the_network_is_loaded_again(originals, path):
    network = Network.load(path)
    for name, time in (("second", "08:21"), ("first", "08:20")):
        shutil.copy2(originals / name, path)
        with overwritten():
            network.info()
        assert arrival(Network.load(path), "A", "C") == time


@pytest.mark.parametrize("edits", [0, 1, 2])
def test_every_method_refuses_and_so_do_those_of_edited_networks(path, edits):
    network = Network.load(path)
    for _ in range(edits):
        network = network.edited({"min_change": 60})
    path.write_bytes(b"")
    public = [name for name in dir(Network) if not name.startswith("_") and name not in ("from_gtfs", "load")]
    for call in [*(getattr(Network, name) for name in public), repr, pickle.dumps]:
        with overwritten():
            call(network)


@pytest.mark.parametrize(
    "change",
    [
        lambda path, other, _: shutil.copyfile(other, path.with_name("new")).replace(path),
        lambda path, other, _: Network.load(other).save(path),
        lambda path, _, network: network.save(path),
        lambda path, _, network: network.edited({"min_change": 60}).save(path),
        lambda path, *_: path.unlink(),
        lambda path, other, _: (path.unlink(), shutil.copyfile(other, path)),
        lambda path, *_: path.rename(path.with_name("moved")),
        lambda path, *_: path.chmod(0o400),
        lambda path, *_: path.with_name("linked").hardlink_to(path),
    ],
    ids=["rename over", "save another", "save", "save edited", "delete", "delete and copy", "move", "chmod", "link"],
)
def test_other_changes_to_the_path_leave_the_network_as_it_was(originals, path, change):
    network = Network.load(path)
    change(path, originals / "second", network)
    assert arrival(network, "A", "C") == "08:20"


def test_a_pickled_network_needs_its_file_no_more(path):
    pickled = pickle.dumps(Network.load(path))
    path.write_bytes(b"")
    assert arrival(pickle.loads(pickled), "A", "C") == "08:20"


def test_a_network_that_is_dropped_closes_its_file(path):
    def is_open():
        return str(path) in [file.path for file in psutil.Process().open_files()]

    network = Network.load(path)
    assert is_open()
    del network
    gc.collect()
    assert not is_open()


def test_answers_hold_nothing_of_the_file(path):
    network = Network.load(path)
    answers = [ask(network) for ask in (ASKED | DRAWN).values()]
    before = pickle.dumps(answers)
    with path.open("r+b") as file:
        file.write(np.invert(np.fromfile(path, np.uint8)))
    assert pickle.dumps(answers) == before


@pytest.mark.parametrize("name", DRAWN)
def test_a_map_that_is_shown_after_a_copy_gives_the_error(path, name):
    drawn = DRAWN[name](Network.load(path))
    path.write_bytes(b"")
    with overwritten():
        drawn._repr_html_()


@pytest.fixture
def copied_midway(path, monkeypatch):
    """A network whose file is overwritten whenever a section of it has been read."""
    section = NetworkFile.section

    def section_and_copy(*arguments):
        array = section(*arguments)
        rewrite(path)
        return array

    monkeypatch.setattr(NetworkFile, "section", section_and_copy)
    return Network.load(path)


@pytest.mark.parametrize("name", ["earliest_arrival", "journeys", "matrix"])
def test_a_copy_during_a_question_gives_no_answer(copied_midway, name):
    with overwritten():
        ASKED[name](copied_midway)


@pytest.mark.parametrize("name", WRITTEN)
def test_a_copy_during_a_question_leaves_no_file(copied_midway, tmp_path, name):
    with overwritten():
        WRITTEN[name](copied_midway, tmp_path / "out" / name)
    names = [each.name for each in (tmp_path / "out").rglob("*") if each.is_file()]
    assert set(names) <= {"UNFINISHED.parquet", "_matrix.json"}


def test_a_copy_during_a_question_is_not_taken_for_damage(originals, path):
    def origins():
        shutil.copyfile(originals / "longer", path)
        yield "A"

    with overwritten():
        Network.load(path).matrix(origins(), at="08:00")


def test_the_command_prints_no_block_after_a_copy(path, monkeypatch):
    monkeypatch.setattr(matrices, "_ROWS_IN_A_BATCH", 1)
    origins = pd.DataFrame({"id": range(130), "lat": 1.0, "lon": 1.0})
    blocks = load_for_command(path)._matrix_blocks(origins, ["A"], at="08:00")
    assert len(next(blocks)) == 64
    rewrite(path)
    with overwritten():
        next(blocks)


def test_a_worker_notices_a_copy_between_two_blocks(tmp_path):
    """The caller's network is in memory, so only the worker maps the file."""
    network = quietly(write_feed(tmp_path))
    network.save(tmp_path / "net.esdg")
    origins = pd.DataFrame({"id": range(130), "lat": 1.0, "lon": 1.0})
    executor = AtOnce(lambda number: number == 1 and (tmp_path / "net.esdg").write_bytes(b""))
    with overwritten():
        network.write_matrix(tmp_path / "times.csv", origins, at="08:00", executor=executor)
    assert not (tmp_path / "times.csv").exists()


def test_a_worker_opens_the_file_again_for_a_network_that_was_loaded_again(originals, path):
    for _ in range(2):
        found = Network.load(path).accessibility(POINTS, None, "jobs", 21, at="08:00", access=1, executor=AtOnce())
        assert found["jobs"].tolist() == [3, 2]
        shutil.copyfile(originals / "first", path)
