"""Folders of parts and executors, on a synthetic town. The rows must be those of `matrix`, which has its own tests."""

import contextlib
import datetime
import json
import shutil
import signal
import threading
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from esdg import EsdgError, Network
from esdg.planning import cluster, matrix_files
from esdg.routing import planner
from esdg.walking.ground import Ground
from tests.helpers import ROOT, esdg, refusal, seeds
from tests.helpers.engines import WAYS, prefer
from tests.helpers.matrices import MEDIANS, PARTS, POINTS, WINDOW, check_rows, check_unreadable, save_town, state

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

QUESTIONS = {
    "all stops": {"at": "08:00"},
    "a deadline": {"origins": POINTS[:50], "destinations": POINTS, "by": "09:00", "breakdown": True},
    "gaps": MEDIANS | {"percentiles": [0, 100], "max_duration": "00:10", "breakdown": True},
    "numbers as ids": {"origins": POINTS.assign(id=range(270)), **WINDOW},
    "empty blocks": {"origins": POINTS, "destinations": POINTS[:200], "at": "08:00", "max_duration": 1},
}
FORMATS = ROOT / "tests/formats"
HEADWAYS = FORMATS / "version-5-headways.esdg"
OLD_MEDIANS = {"origins": [(step / 100_000, 1.0) for step in range(130)], "between": ("08:00", "08:30")}
OLD_MEDIANS |= {"percentiles": 50, "access": 400, "draws": 0}
"""The question of a stored folder with three parts."""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return save_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def town(saved):
    return Network.load(saved)


@pytest.fixture
def folder(town, tmp_path):
    town.write_matrix(tmp_path / "times", **MEDIANS)
    return tmp_path / "times"


def refused(network, folder, **question):
    before = state(folder)
    with pytest.raises(EsdgError) as error:
        network.write_matrix(folder, **question)
    assert state(folder) == before
    return str(error.value)


class AtOnce(Executor):
    """Does each task as it is submitted, after `before(number of the task)`. It leaves those from `idle` on pending."""

    def __init__(self, before=lambda _: None, idle=None):
        self.futures, self.studies, self._before, self._idle = [], 0, before, idle

    def submit(self, function, *arguments):
        number, self.studies = len(self.futures), self.studies + (arguments[-1] is not None)
        self._before(number)
        self.futures.append(future := Future())
        if self._idle is None or number < self._idle:
            try:
                future.set_result(function(*arguments))
            except EsdgError as error:
                future.set_exception(error)
        return future


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_a_folder_and_a_file_hold_the_matrix_with_and_without_an_executor(town, tmp_path, question):
    expected = town.matrix(**question)
    with ThreadPoolExecutor(3) as threads:
        for name, executor in (("here", None), ("there", threads), ("there.parquet", threads)):
            town.write_matrix(tmp_path / name, **question, executor=executor)
            check_rows(pd.read_parquet(tmp_path / name), expected)
    schemas = [pq.read_schema(path) for path in tmp_path.glob("*/part-*")]
    assert len(schemas) >= 4 and all(schema.equals(pq.read_schema(tmp_path / "there.parquet")) for schema in schemas)


def test_parts_and_sums_do_not_depend_on_the_engine(town, tmp_path, monkeypatch):
    """Each engine takes another number of sources at a time. Fractions of jobs show the order of a sum."""
    times, expected = [{"by": "09:00"}, WINDOW], town.matrix(**MEDIANS)
    sums = [town.accessibility(POINTS, None, "jobs", [10, 30], decay="exponential", **each) for each in times]
    with ThreadPoolExecutor(2) as threads:
        for number, way in enumerate([None, *WAYS]):
            if way:
                prefer(monkeypatch, *way)
            town.write_matrix(tmp_path / str(number), **MEDIANS)
            check_rows(pd.read_parquet(tmp_path / str(number)), expected)
            for each, same in zip(times, sums, strict=True):
                found = town.accessibility(
                    POINTS, None, "jobs", [10, 30], decay="exponential", **each, executor=threads
                )
                assert found.equals(same)


def test_every_block_has_the_same_draws(town, tmp_path):
    edited = town.edited({"edits": [{"modes": ["bus"], "headway": "00:20", "between": ["08:00", "09:00"]}]})
    edited.save(tmp_path / "edited.esdg")
    with ThreadPoolExecutor(2) as threads:
        edited.write_matrix(tmp_path / "times", **MEDIANS, draws=2, executor=threads)
    check_rows(pd.read_parquet(tmp_path / "times"), expected := edited.matrix(**MEDIANS, draws=2))
    assert not expected.equals(edited.matrix(**MEDIANS, draws=2, seed=1))
    assert "(seed is 0 there and 1 here)" in refused(edited, tmp_path / "times", **MEDIANS, draws=2, seed=1)


def test_lost_and_truncated_parts_are_written_again_and_no_others(town, folder):
    before = state(folder)
    (folder / "_matrix.json").unlink()
    (folder / PARTS[0]).unlink()
    (folder / PARTS[3]).write_bytes(before[PARTS[3]][1][:-9])
    (folder / PARTS[4]).write_bytes(b"")
    town.write_matrix(folder, **MEDIANS)
    after = state(folder)
    assert [after[name][1] for name in before] == [content for _, content in before.values()]
    assert all(after[name] == before[name] for name in PARTS[1:3])


def damaged(content, rng, within):
    """Return a file's bytes with one of the first `within` flipped, or with a run of those zeroed."""
    while True:
        changed = bytearray(content)
        start = int(rng.integers(within))
        if rng.random() < 0.5:
            changed[start] ^= 1 << int(rng.integers(8))
        else:
            size = min(int(rng.integers(1, 100)), within - start)
            changed[start : start + size] = bytes(size)
        if changed != content:
            return changed


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_damaged_part_of_a_finished_folder_is_written_again(tmp_path, seed):
    network, folder, rng = Network.load(HEADWAYS), tmp_path / "times", np.random.default_rng(seed)
    network.write_matrix(folder, **OLD_MEDIANS)
    content = (folder / PARTS[1]).read_bytes()
    for wrong in [bytes(len(content)), content[:3], *(damaged(content, rng, len(content)) for _ in range(30))]:
        (folder / PARTS[1]).write_bytes(wrong)
        network.write_matrix(folder, **OLD_MEDIANS)
        assert (folder / PARTS[1]).read_bytes() == content


def test_a_folder_cannot_be_read_until_its_last_part_is_there(town, tmp_path):
    folder = tmp_path / "new/times"
    for tasks in (5, 1):  # the second run is a repair
        executor = AtOnce(lambda _: check_unreadable(folder))
        town.write_matrix(folder, **MEDIANS, executor=executor)
        assert len(executor.futures) == tasks
        assert sorted(state(folder)) == ["_SUCCESS", "_matrix.json", *PARTS]
        assert not (folder / "_SUCCESS").read_bytes()
        (folder / PARTS[2]).write_bytes(b"")
    assert [path.name for path in folder.parent.iterdir()] == ["times"]


def test_a_folder_that_loses_a_part_meanwhile_is_not_marked_finished(town, tmp_path):
    executor = AtOnce(lambda number: number == 4 and (tmp_path / PARTS[0]).unlink())
    with pytest.raises(EsdgError, match="was removed while the others were written"):
        town.write_matrix(tmp_path, **MEDIANS, executor=executor)
    check_unreadable(tmp_path)


@pytest.mark.parametrize("rides", [(0, 1, 2), (1, 1, 1)])
def test_of_runs_that_start_at_once_only_those_of_one_question_finish(town, tmp_path, monkeypatch, rides):
    """Each run waits a little for the others, between finding no manifest and writing its own."""

    def write_late(*arguments):
        with contextlib.suppress(threading.BrokenBarrierError):
            together.wait(0.3)
        write_text(*arguments)

    together, write_text, folder = threading.Barrier(3), matrix_files.write_text, tmp_path / "times"
    expected = {each: town.matrix(**MEDIANS, max_rides=each) for each in set(rides)}
    monkeypatch.setattr(matrix_files, "write_text", write_late)
    with ThreadPoolExecutor(3) as threads:
        runs = [threads.submit(town.write_matrix, folder, **MEDIANS, max_rides=each) for each in rides]
    (winner,) = {each for each, run in zip(rides, runs, strict=True) if not run.exception()}
    for each, run in zip(rides, runs, strict=True):
        assert "another question" in str(run.exception()) if each != winner else not run.exception()
    assert sorted(state(folder)) == ["_SUCCESS", "_matrix.json", *PARTS]
    check_rows(pd.read_parquet(folder), expected[winner])


def test_a_run_whose_folder_was_deleted_adds_nothing_to_the_next_question(town, tmp_path, monkeypatch):
    def write_after_another_run(*arguments):
        monkeypatch.undo()
        shutil.rmtree(folder)
        town.write_matrix(folder, **MEDIANS, max_rides=0)
        matrix_files.write_block(*arguments)

    folder = tmp_path / "times"
    monkeypatch.setattr(matrix_files, "write_block", write_after_another_run)
    with pytest.raises(EsdgError, match="has changed"):
        town.write_matrix(folder, **MEDIANS)
    check_rows(pd.read_parquet(folder), town.matrix(**MEDIANS, max_rides=0))


def old_folder(name, tmp_path):
    return shutil.copytree(FORMATS / name, tmp_path / name)


def test_a_folder_of_the_first_version_resumes_with_the_walk_that_was_its_default(tmp_path):
    network, folder = Network.load(FORMATS / "version-4-streets.esdg"), old_folder("version-1-matrix", tmp_path)
    before = state(folder)[PARTS[0]]
    said = refused(network, folder, origins=[(2, 30)], at="08:00")
    assert said.endswith("To resume it, give --access 400 (access=400 in Python).")
    network.write_matrix(folder, [(2, 30)], at="08:00", access=400)
    assert state(folder)[PARTS[0]] == before and (folder / "_SUCCESS").exists()


def test_an_unfinished_folder_of_the_first_version_resumes_without_draws(tmp_path):
    network, folder = Network.load(HEADWAYS), old_folder("version-1-matrix-medians", tmp_path)
    expected = pd.read_parquet(folder)
    for name in ("_SUCCESS", PARTS[1]):
        (folder / name).unlink()
    before = state(folder)
    said = refused(network, folder, **OLD_MEDIANS | {"access": None, "draws": None})
    assert said.endswith("give --access 400 --draws 0 (access=400, draws=0 in Python).")
    network.write_matrix(folder, **OLD_MEDIANS, executor=AtOnce(lambda _: check_unreadable(folder)))
    assert all(state(folder)[name] == before[name] for name in (PARTS[0], PARTS[2]))
    assert pd.read_parquet(folder).equals(expected)


@pytest.mark.parametrize(
    ("name", "network", "question"),
    [
        ("version-1-matrix-medians", HEADWAYS, OLD_MEDIANS),
        (
            "version-1-matrix-idle-draws",
            FORMATS / "version-4-changes.esdg",
            {"origins": ["A"], "between": ("07:50", "08:00"), "percentiles": 50, "draws": 2},
        ),
        ("version-2-matrix", HEADWAYS, OLD_MEDIANS | {"origins": [(0.0, 1.0)]}),
    ],
)
def test_a_finished_folder_of_any_version_is_left_as_it_is(tmp_path, name, network, question):
    before = state(folder := old_folder(name, tmp_path))
    Network.load(network).write_matrix(folder, **question)
    assert state(folder) == before


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_damaged_part_of_the_first_version_is_written_again(tmp_path, seed):
    network, folder = Network.load(HEADWAYS), old_folder("version-1-matrix-medians", tmp_path)
    expected, content = pd.read_parquet(folder), (folder / PARTS[1]).read_bytes()
    rng, before_footer = np.random.default_rng(seed), len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    for _ in range(30):
        (folder / PARTS[1]).write_bytes(damaged(content, rng, before_footer))
        network.write_matrix(folder, **OLD_MEDIANS)
        assert pd.read_parquet(folder).equals(expected)


def test_drawn_parts_of_the_first_version_are_written_again(tmp_path):
    network, folder = Network.load(HEADWAYS), old_folder("version-1-matrix-drawn", tmp_path)
    before, question = state(folder), OLD_MEDIANS | {"origins": [(0.0, 1.0)], "draws": 2}
    network.write_matrix(folder, **question)
    assert state(folder)[PARTS[0]] != before[PARTS[0]]
    check_rows(pd.read_parquet(folder), network.matrix(**question))


def test_the_default_walk_is_another_question_than_an_hour_everywhere(town, saved, tmp_path):
    question = {"origins": POINTS[:2], "at": "08:00"}
    town.write_matrix(tmp_path / "streets", **question)
    assert refused(town, tmp_path / "streets", **question, access=4500).endswith("To resume it, leave out --access.")
    straight = Network.from_gtfs(saved.with_suffix(".zip"))
    for access in (None, 1500):
        straight.write_matrix(tmp_path / "straight", **question, access=access)


def test_a_resumed_run_keeps_the_folders_blocks(town, folder, monkeypatch):
    monkeypatch.setattr("esdg.planning.matrices._BLOCKS", 2)
    (folder / PARTS[1]).unlink()
    town.write_matrix(folder, **MEDIANS)
    check_rows(pd.read_parquet(folder), town.matrix(**MEDIANS))


def test_the_same_question_of_the_same_network_may_be_spelled_otherwise(saved, folder):
    built = Network.from_gtfs(saved.with_suffix(".zip"), streets=saved.with_suffix(".osm.pbf"), walk=500)
    spelled = {"between": [28800, datetime.time(8, 10)], "percentiles": [50.0], "max_duration": 3600, "step": "00:01"}
    before = state(folder)
    built.write_matrix(folder, **MEDIANS | spelled | {"destinations": POINTS.round(12)}, draws=3, seed=1, threads=1)
    assert all(state(folder)[name] == before[name] for name in PARTS)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"between": ("08:00", "08:11")}, "between is 08:00 to 08:10 there and 08:00 to 08:11 here"),
        ({"between": None, "percentiles": None, "by": "08:00"}, "by is not given there and 08:00 here"),
        ({"percentiles": 60}, "percentiles is [50.0] there and [60.0] here"),
        ({"step": 120}, "step is 00:01 there and 00:02 here"),
        ({"max_duration": None}, "max_duration is 01:00 there and not given here"),
        ({"max_rides": 0}, "max_rides is not given there and 0 here"),
        ({"access": 600}, "access is 500.0 there and 600.0 here"),
        ({"breakdown": True}, "breakdown is False there and True here"),
        ({"origins": POINTS[1:]}, "(there are 270 origins there and 269 here)"),
        ({"origins": POINTS[::-1]}, "(the origins have other ids, or another order)"),
        ({"destinations": POINTS.round(5)}, "(the destinations have other positions)"),
    ],
)
def test_parts_of_another_question_are_refused(town, folder, change, said):
    assert said in refused(town, folder, **MEDIANS | change)


@pytest.mark.parametrize("change", [{"min_change": 60}, {"walk_speed": 1.0}, {"streets": None}])
def test_parts_of_another_network_are_refused(saved, folder, change):
    options = {"streets": saved.with_suffix(".osm.pbf"), "walk": 500} | change
    assert "of another network" in refused(Network.from_gtfs(saved.with_suffix(".zip"), **options), folder, **MEDIANS)


def test_files_that_do_not_belong_are_refused(town, folder, tmp_path):
    town.write_matrix(tmp_path / "other", **MEDIANS, max_rides=0)
    town.write_matrix(tmp_path / "whole.parquet", **MEDIANS)
    POINTS.to_parquet(tmp_path / "points.parquet")
    (tmp_path / "text").write_text("mine")
    (tmp_path / "empty").touch()
    (tmp_path / "newer").write_text(json.dumps({"format": "matrix folder", "version": 3}))
    for source, name, said in [
        ("text", "notes.txt", 'holds "notes.txt", which is no part of a matrix'),
        ("empty", "part-000005.parquet", "no part of this matrix"),
        ("text", "_matrix.json", "_matrix.json is damaged"),
        ("newer", "_matrix.json", "has the newer format version 3"),
        (f"other/{PARTS[1]}", PARTS[1], f"{PARTS[1]} holds the matrix of another question (max_rides is 0 there"),
        (f"times/{PARTS[0]}", PARTS[1], "holds another block than its name says"),
        *((each, PARTS[1], "no part of a matrix") for each in ("text", "points.parquet", "whole.parquet")),
    ]:
        copy = shutil.copytree(folder, tmp_path / "copy")
        shutil.copy(tmp_path / source, copy / name)
        assert said in refused(town, copy, **MEDIANS)
        shutil.rmtree(copy)


def test_the_command_tells_a_folder_from_a_file(saved, tmp_path):
    (tmp_path / "old.csv").mkdir()
    for name in ("old.csv", "new/plain"):
        esdg("matrix", saved, "--at", "08:00", "-o", tmp_path / name)
        assert (tmp_path / name / "_SUCCESS").exists()
    assert "parts are parquet" in refusal("matrix", saved, "--format", "csv", "-o", tmp_path / "plain")
    assert "must end in" in refusal("matrix", saved, "-o", tmp_path / "times.txt")
    assert "Not a directory" in refusal("matrix", saved, "-o", f"{saved}/")


def test_an_executor_needs_the_same_network_in_a_file(saved, tmp_path):
    built, path = Network.from_gtfs(saved.with_suffix(".zip"), walk=500), tmp_path / "town.esdg"
    with pytest.raises(EsdgError, match="only in memory"):
        built.write_matrix(tmp_path / "times", **MEDIANS, executor=AtOnce())
    town = Network.load(shutil.copy(saved, path))
    with pytest.raises(EsdgError, match=r"must be a concurrent\.futures\.Executor, not a int"):
        town.write_matrix(tmp_path / "times", **MEDIANS, executor=4)
    built.save(path)
    with pytest.raises(EsdgError, match="finds another network"):
        town.write_matrix(tmp_path / "times.csv", **MEDIANS, executor=AtOnce())
    path.unlink()
    with pytest.raises(EsdgError, match="Every worker must find the network"):
        town.accessibility(POINTS, None, "jobs", 30, at="08:00", executor=AtOnce())
    assert list(tmp_path.iterdir()) == []


def test_a_failure_cancels_the_few_blocks_that_are_pending(town, folder, monkeypatch):
    """The worker does not see the folder."""
    monkeypatch.setattr(cluster, "_MOST_TASKS", 3)
    for name in PARTS:
        (folder / name).unlink()
    executor = AtOnce(lambda _: (folder / "_matrix.json").unlink(missing_ok=True), idle=1)
    with pytest.raises(EsdgError, match="Every worker must find the folder"):
        town.write_matrix(folder, **MEDIANS, executor=executor)
    assert [future.cancelled() for future in executor.futures] == [False, True, True]
    assert list(state(folder)) == ["UNFINISHED.parquet"]


def test_an_interruption_cancels_what_is_pending(town):
    executor = AtOnce(lambda number: number == 2 and signal.default_int_handler(signal.SIGINT, None), idle=1)
    with pytest.raises(KeyboardInterrupt):
        town.accessibility(POINTS, None, "jobs", 30, at="08:00", executor=executor)
    assert [future.cancelled() for future in executor.futures] == [False, True]


def test_a_file_that_cannot_be_written_cancels_what_is_pending(town, tmp_path, monkeypatch):
    monkeypatch.setattr("esdg.planning.matrices._ROWS_IN_A_BATCH", 1)
    executor = AtOnce(lambda _: (tmp_path / "times.csv").mkdir(exist_ok=True), idle=1)
    with pytest.raises(EsdgError) as error:  # which keeps the frames of the call alive
        town.write_matrix(tmp_path / "times.csv", **MEDIANS, executor=executor)
    assert "is a folder" in str(error.value)
    assert [future.cancelled() for future in executor.futures] == [False, True, True, True, True]


def test_the_study_is_sent_again_only_to_a_worker_that_lacks_it(town, monkeypatch):
    monkeypatch.setattr(cluster, "_FIRST_TASKS", 1)
    executor = AtOnce(lambda number: number == 4 and cluster._studies.clear())
    question = POINTS, None, "jobs", 30
    assert town.accessibility(*question, at="08:00", executor=executor).equals(
        town.accessibility(*question, at="08:00")
    )
    assert (len(executor.futures), executor.studies) == (6, 2)


def test_workers_repeat_no_walk_to_a_stop_and_no_note(town, tmp_path, monkeypatch):
    def said(path, **more):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            town.write_matrix(tmp_path / path, **MEDIANS, **more)
        return [str(each.message) for each in caught]

    def watched(ground, one, other, *limits):
        sizes.append(len(one.point))
        return walks(ground, one, other, *limits)

    expected, sizes, walks = said("here.csv"), [], Ground.each_walks
    assert any("no stop within" in text for text in expected)
    monkeypatch.setattr(Ground, "each_walks", watched)
    assert said("there.csv", executor=AtOnce(lambda number: number or sizes.clear())) == expected
    assert sizes == [64, 64, 64, 64, 14]  # only the direct walks from each block
    assert said("times") == expected


def test_blocks_are_swept_if_the_whole_matrix_would_be(saved, tmp_path, monkeypatch):
    """The file has no graph for deadlines. Here it is worth building for 270 searches, and not for 64."""

    def estimate(instance, query):
        found = real.estimate(instance, query)
        return found._replace(seconds=query.sources.size * 3e-6 * instance.connection_count / 128)

    def recorded(instance, plan, *rest):
        used.append(plan.engine.name)
        return run(instance, plan, *rest)

    real, run, used = planner.SEARCH, planner._run, []
    monkeypatch.setattr("esdg.routing.rider.sweep.engine.SEARCH", real._replace(estimate=estimate))
    monkeypatch.setattr(planner, "ENGINES", (planner.SWEEP, real._replace(estimate=estimate)))
    monkeypatch.setattr(planner, "_run", recorded)
    town = Network.load(shutil.copy(saved, tmp_path))
    town.accessibility(POINTS, None, "jobs", 30, by="09:00", access=500, executor=AtOnce())
    assert used[:4] == ["sweep"] * 4
