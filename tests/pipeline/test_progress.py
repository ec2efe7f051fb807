"""The forecast and the time left, on a made-up clock."""

import re

import pytest
import yaml

from esdg.pipeline.forecast import Job
from esdg.pipeline.progress import Progress
from esdg.pipeline.settings import Settings
from tests.helpers import ROOT

CITIES = ("london", "madrid")
FETCHES = [Job("fetch", city) for city in CITIES]
LONDON, MADRID = ([Job("time_algorithm", city, name) for name in ("fpd-esdg", "fpd-trg")] for city in CITIES)


@pytest.fixture
def progress(tmp_path, monkeypatch):
    """Start a run on cities of so many million connections each."""

    def start(millions):
        monkeypatch.setattr("esdg.pipeline.progress.city_sizes", lambda *_: dict.fromkeys(CITIES, millions))
        config = yaml.safe_load((ROOT / "config.yaml").read_bytes()) | {"results": str(tmp_path)}
        return Progress(Settings(config, {}), [*FETCHES, *LONDON, *MADRID], cores=2)

    return start


def minutes(lines):
    return int(re.search(r"about (\d+) minutes", lines[0])[1])


def test_the_forecast_waits_for_the_downloads_and_leaves_out_a_city_that_failed(progress):
    run = progress(100)
    assert run.update(FETCHES[:1], [], 0) == []
    one = minutes(run.update(FETCHES[:1], FETCHES[1:], 1))
    assert minutes(progress(100).update(FETCHES, [], 0)) == pytest.approx(2 * one, abs=1)


@pytest.mark.parametrize("slowness", [1, 3])
def test_the_time_left_follows_the_pace_of_the_run(progress, slowness):
    run = progress(300)
    half = minutes(run.update(FETCHES, [], 0)) / 2
    assert run.update(FETCHES, [], 5) == []
    assert minutes(run.update([*FETCHES, *LONDON], [], 60 * half * slowness)) == pytest.approx(
        half * slowness, rel=0.15
    )


def test_a_run_that_outgrows_the_machine_says_so_at_the_start(progress):
    assert len(progress(0.1).update(FETCHES, [], 0)) == 1
    _, memory, disk = progress(10**9).update(FETCHES, [], 0)
    assert "Use fewer --cores" in memory
    assert "GB of free disk" in disk
