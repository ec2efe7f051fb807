"""Matrices that are written by other processes: a pool of them, a Dask cluster, and a run that is killed."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

from esdg import Network
from tests.helpers.matrices import MEDIANS, PARTS, POINTS, check_rows, check_unreadable, save_town, state

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return save_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def town(saved):
    return Network.load(saved)


def test_a_killed_run_resumes_with_the_missing_parts(town, saved, tmp_path):
    folder, points = tmp_path / "times.v1", tmp_path / "points.csv"
    POINTS.to_csv(points, index=False)
    script = (
        "import os, esdg.cli; synced = []\n"  # the manifest, two parts, and then the third
        "os.fsync = lambda file: os.kill(os.getpid(), 9) if len(synced) == 3 else synced.append(file)\n"
        "esdg.cli.run()"
    )
    options = ["--from-points", points, "--to-points", points, "--between", "08:00", "08:10", "--percentiles", "50"]
    command = ["matrix", saved, *options, "--max-duration", "01:00", "--access", "500", "-o", f"{folder}/"]
    assert subprocess.run([sys.executable, "-c", script, *command]).returncode == -signal.SIGKILL
    unfinished, *left = sorted(before := state(folder))
    assert unfinished.startswith(f".{PARTS[2]}") and left == ["UNFINISHED.parquet", "_matrix.json", *PARTS[:2]]
    check_unreadable(folder)
    with ThreadPoolExecutor(2) as threads:
        town.write_matrix(folder, **MEDIANS, executor=threads)
    assert sorted(after := state(folder)) == ["_SUCCESS", "_matrix.json", *PARTS]
    assert all(after[name] == before[name] for name in PARTS[:2])
    check_rows(pd.read_parquet(folder), town.matrix(**MEDIANS))


def test_a_run_that_is_killed_while_it_holds_the_lock_blocks_no_other(town, saved, tmp_path):
    script = "import os, esdg.cli; os.fsync = lambda _: os.kill(os.getpid(), 9); esdg.cli.run()"  # for the manifest
    command = [sys.executable, "-c", script, "matrix", saved, "--at", "08:00", "-o", tmp_path / "times"]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert (tmp_path / "times/_matrix.lock").exists()
    check_unreadable(tmp_path / "times")
    town.write_matrix(tmp_path / "times", at="08:00")
    assert sorted(state(tmp_path / "times")) == ["_SUCCESS", "_matrix.json", *PARTS[:2]]


def test_of_two_processes_with_different_questions_one_is_refused(town, saved, tmp_path):
    script = (
        "import os, time, esdg.cli; sync = os.fsync\n"
        "os.fsync = lambda file: time.sleep(1) or sync(file)\n"  # which delays the manifest
        "esdg.cli.run()"
    )
    command = [sys.executable, "-c", script, "matrix", saved, "-o", tmp_path / "times", "--at"]
    runs = {at: subprocess.Popen([*command, at], stderr=subprocess.PIPE, text=True) for at in ("08:00", "09:00")}
    said = {at: run.communicate()[1] for at, run in runs.items()}
    (winner,) = [at for at, run in runs.items() if run.returncode == 0]
    assert ["another question" in said[at] for at in runs] == [at != winner for at in runs]
    check_rows(pd.read_parquet(tmp_path / "times"), town.matrix(at=winner))


def test_processes_find_a_network_that_was_loaded_by_a_relative_path(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(saved.parent)
    town = Network.load(saved.name)
    monkeypatch.chdir(tmp_path)
    town.write_matrix("here.csv", **MEDIANS)
    with ProcessPoolExecutor(2) as processes:
        town.write_matrix("there.csv", **MEDIANS, executor=processes)
    assert (tmp_path / "there.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()


def test_dask_gives_the_same_rows_though_a_worker_is_killed(town, tmp_path):
    import dask.dataframe
    from distributed import Client, LocalCluster

    def arrange_a_death(flag):
        """Once there is a part, the next worker to write one is killed before it renames that."""

        def sync(_):
            if any(flag.parent.glob("times/part-*")) and not flag.exists():
                flag.touch()
                os.kill(os.getpid(), signal.SIGKILL)

        os.fsync = sync

    expected, local = town.matrix(**MEDIANS), {"host": "127.0.0.1", "dashboard_address": None}
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as workers, Client(workers) as client:
        client.run(arrange_a_death, tmp_path / "killed")
        town.write_matrix(tmp_path / "times", **MEDIANS, executor=client.get_executor())
    assert (tmp_path / "killed").exists()
    check_rows(dask.dataframe.read_parquet(tmp_path / "times").compute(scheduler="sync"), expected)
