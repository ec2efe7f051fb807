"""Results follow their causes: code, config and files. The workflow runs from a copy of the checkout."""

import shutil

import pytest

from tests.helpers import ROOT, esdg
from tests.helpers.pipeline import NO_REPORT, Pipeline

EVERY_ROW = {"a/eat-esdg", "a/eat-stream", "b/eat-esdg", "b/eat-stream"}


def two_cities(folder):
    feeds = {name: {"source": "feed.zip", "label": f"synthetic {name}"} for name in "ab"}
    return Pipeline(folder, root=folder / "copy", feeds=feeds, cities="a,b")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A folder with a copy of the checkout, in which a first run has succeeded."""
    folder = tmp_path_factory.mktemp("finished")
    unfinished_files = shutil.ignore_patterns("*.tmp*", "*.pyc.*")  # that another process is writing
    for name in ("esdg", "workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / "copy" / name, ignore=unfinished_files)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, folder / "copy")
    esdg("synth", "town", "--stops", 20, "--connections", 500, "-o", folder / "feed.zip")
    two_cities(folder).run()
    return folder


@pytest.fixture
def pipeline(finished, tmp_path):
    return two_cities(shutil.copytree(finished, tmp_path / "study"))


def rows(pipeline):
    times = pipeline.table("eat_times")
    return {f"{city[-1]}/{name}" for city, name in zip(times["city"], times["algorithm"], strict=True)}


def test_an_edited_kernel_is_timed_again_and_a_deleted_city_leaves_the_report(pipeline):
    kernel = pipeline.root / "esdg/benchmark/baselines/stream.py"
    right = kernel.read_text()
    kernel.write_text(right.replace("arrival[source] = ready", "arrival[source] = ready + 1"))
    assert kernel.read_text() != right

    # The edit takes effect, in the jobs that run the kernel alone. The other city's rows from the old code go.
    pipeline.config["cities"] = "a"
    assert pipeline.run(fails=True) == {"a/eat-stream", "a/survey", "a/verify", "a/instance"}
    assert rows(pipeline) == {"a/eat-esdg", "b/eat-esdg"}
    wrong, outdated = pipeline.table("missing")["cause"]
    assert wrong.startswith("eat-stream is wrong")
    assert outdated.startswith("eat-stream was measured with other code")

    kernel.write_text(right)
    del pipeline.config["feeds"]["b"]
    assert pipeline.run() == {"a/eat-stream", "a/survey", "a/verify", "a/instance"}
    assert rows(pipeline) == {"a/eat-esdg", "a/eat-stream"}
    assert not (pipeline.results / "tables/missing.csv").exists()


def test_a_step_that_was_killed_is_reported_and_forgotten_when_its_cause_is_gone(pipeline):
    (pipeline.folder / "killer.py").write_text("import os\nos.kill(os.getppid(), 9)\nos._exit(1)")
    pipeline.config |= {"plugins": {"eat-own": "killer.py"}, "algorithms": "eat-esdg,eat-stream,eat-own", "cities": "a"}
    pipeline.run(fails=True)
    assert "eat-own: the step was stopped" in pipeline.table("missing")["cause"][0]
    assert rows(pipeline) == EVERY_ROW
    pipeline.config |= {"plugins": {}, "algorithms": "eat-esdg,eat-stream"}
    pipeline.run()
    assert rows(pipeline) == EVERY_ROW


def test_a_failed_plugin_costs_its_own_rows_and_leaves_no_trace_once_removed(pipeline):
    (pipeline.folder / "broken.py").write_text("raise RuntimeError('no licence')")
    pipeline.config |= {"plugins": {"eat-own": "broken.py"}, "algorithms": "eat-esdg,eat-stream,eat-own"}
    pipeline.run(fails=True)
    assert rows(pipeline) == EVERY_ROW
    assert pipeline.table("missing")["cause"].tolist() == ["eat-own failed: RuntimeError: no licence"] * 2

    pipeline.config["cities"] = "a"
    assert pipeline.run(*NO_REPORT, fails=True) == {"a/eat-own", "a/verify", "a/instance"}

    # Choosing fewer algorithms keeps the notices, in the selected city and in the other.
    pipeline.config["algorithms"] = "eat-esdg,eat-stream"
    assert pipeline.run() == {"a/verify", "a/instance"}
    assert pipeline.table("missing")["cause"].tolist() == ["eat-own failed: RuntimeError: no licence"] * 2
    assert "That was in an earlier run" in pipeline.said

    pipeline.config["plugins"] = {}
    assert pipeline.run() == set()
    assert rows(pipeline) == EVERY_ROW
    assert not (pipeline.results / "tables/missing.csv").exists()

    shutil.rmtree(pipeline.results / "b")
    assert pipeline.run() == set()
    assert rows(pipeline) == {"a/eat-esdg", "a/eat-stream"}
