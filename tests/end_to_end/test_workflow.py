"""The workflow through Snakemake itself, on small feeds."""

import re
import subprocess
import sys
import time
import zipfile

import pytest

from tests.helpers import ROOT, esdg
from tests.helpers.gtfs import write_feed
from tests.helpers.pipeline import NO_REPORT, Pipeline
from tests.helpers.server import serving

LABEL = "=1+1 <b>$(touch x)</b> {a} 'q' $x_$"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\nt,08:00:00,09:00:00,600"
TIMED = ["eat-esdg", "eat-stream"]
FROM_QUERIES = ["queries", *TIMED, "verify", "instance", "survey"]
EVERY_STEP = ["fetch-zip", "connections", "network", "esdg", "preprocessing", *FROM_QUERIES]


def steps(city, names):
    return {f"{city}/{name}" for name in names}


def test_a_study_from_failure_to_extension(tmp_path, page):
    with serving() as server:
        server.script["/queries.txt"] = [b"2\n0 5\n1 7\n"]
        feeds = {
            "town": {"source": "synthetic:town", "queries": f"{server.url}/queries.txt", "repetitions": 2},
            "my village": {"source": server.url + "/feed.zip?key=${FEED_KEY}", "label": LABEL, "frequencies": False},
        }
        pipeline = Pipeline(tmp_path, feeds=feeds, cities="town,my village")

        # A dead address costs the other city nothing.
        assert pipeline.run(fails=True) == steps("town", EVERY_STEP) | {"town/fetch-queries", "my village/fetch-zip"}
        page.goto((pipeline.results / "report.html").as_uri())
        assert f"{LABEL}: fetch-zip: the feed could not be downloaded" in page.inner_text("#missing")
        assert "HTTP 404" in page.inner_text("#missing")
        assert set(pipeline.table("eat_times")["city"]) == {"town (synthetic)"}
        assert set(pipeline.table("claims")["verdict"]) == {"Not testable"}
        assert pipeline.table("eat_times")[["queries", "repetitions"]].values.tolist() == [[2, 2]] * 4

        # The next run retries only that. The feed's frequencies are left out, as the config says.
        server.script["/feed.zip"] = [write_feed(tmp_path, frequencies=FREQUENCIES).read_bytes()]
        assert pipeline.run("--quiet", "all") == steps("my village", EVERY_STEP)
        village = pipeline.table("sizes").set_index("city").loc[f"'{LABEL}"]
        assert village[["connections", "service dates"]].tolist() == [2, "2026-01-05 to 2026-01-16"]
        assert "expired" in pipeline.table("warnings").query("city == @village.name")["kind"].tolist()

        # As in the demo, that printed a line for each job and the report's path, and nothing of Snakemake's log.
        *progress, report, _ = pipeline.said.splitlines()
        expected = " took |^Downloading|^Received|profile|^This run will take|^Time left"
        assert "my village: eat-esdg took" in pipeline.said
        assert [line for line in progress if not re.search(expected, line)] == []
        assert report == "The report is results/report.html"

        # The run after that does nothing.
        assert pipeline.run() == set()
        assert "Nothing to be done" in pipeline.said
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"s3cr3t" in path.read_bytes()]

    # A new algorithm is timed alone, and a new query count redoes no build. The report keeps the other city.
    plugin = {"eat-own": str(ROOT / "examples/connection_scan.py")}
    pipeline.config |= {"plugins": plugin, "algorithms": [*TIMED, "eat-own"], "cities": "town"}
    assert pipeline.run(*NO_REPORT) == steps("town", ["eat-own", "verify", "instance"])
    pipeline.config |= {"algorithms": TIMED, "cities": "my village", "query_count": 5}
    assert pipeline.run() == steps("my village", FROM_QUERIES)
    times = pipeline.table("eat_times")
    assert set(zip(times["city"], times["algorithm"], times["finished"], strict=True)) == {
        *((f"'{LABEL}", name, 5) for name in TIMED),
        *(("town (synthetic)", name, 2) for name in [*TIMED, "eat-own"]),
    }

    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((pipeline.results / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("document.images.length > 10 && [...document.images].every(i => i.naturalWidth > 0)")
    assert page.locator("#missing, td b").count() == 0
    assert LABEL in page.text_content("#table-sizes")
    assert r"\$x\_\$" in (pipeline.results / "tables/sizes.tex").read_text()
    assert not (tmp_path / "x").exists()

    # Snakemake's own report holds the results, and its own benchmarks what each job cost.
    pipeline.run("--report", "bundle.zip")
    names = {name.rpartition("/")[2] for name in zipfile.ZipFile(tmp_path / "bundle.zip").namelist()}
    assert {"report.html", "claims.csv", "eat_times.png", "table_3.csv", "measurements.parquet"} <= names
    assert (pipeline.results / "town/costs/network.tsv").read_text().startswith("s\t")


def test_a_killed_run_resumes_and_a_wrong_algorithm_fails_it(tmp_path):
    (tmp_path / "slow.py").write_text("import pathlib, time\npathlib.Path('started').touch()\ntime.sleep(600)")
    feeds = {"village": {"source": str(write_feed(tmp_path))}}
    pipeline = Pipeline(tmp_path, feeds=feeds, cities="village", plugins={"eat-own": "slow.py"}, algorithms="eat-own")
    process = pipeline.start()
    while not (tmp_path / "started").exists():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.1)
    pipeline.run(fails=True)
    assert "another run is writing to results" in pipeline.said
    process.kill()  # Snakemake alone
    process.communicate(timeout=30)  # its job and the plugin's process hold the pipe for as long as they live

    (tmp_path / "slow.py").write_text(
        "def prepare(stops, edges): pass\ndef query(data, source, ready, answer): return 0"
    )
    redone = pipeline.run(fails=True)
    assert steps("village", ["eat-own", "verify"]) <= redone
    assert not redone & steps("village", ["fetch-zip", "connections", "network", "queries"])
    assert "brute force and eat-own disagree on query 1" in pipeline.said
    assert (pipeline.results / "village/counterexamples/eat-own/queries.txt").read_text() == "1\n0 0\n"
    assert "disagree on query 1" in pipeline.table("missing")["cause"][0]
    assert pipeline.said.splitlines()[-2].startswith("village failed in eat-own: eat-own is wrong")
    assert set(pipeline.table("eat_times")["algorithm"]) == {"eat-esdg"}


def test_on_a_cluster_a_citys_timing_is_one_exclusive_submission(tmp_path):
    """The SLURM profile, with local processes in place of SLURM."""
    submit = tmp_path / "submit"
    submit.write_text('#!/bin/bash\necho "$1 $2" >> submitted\nbash "$3" >> jobs.log 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    esdg("synth", "town", "--stops", 20, "--connections", 500, "-o", tmp_path / "feed.zip")
    pipeline = Pipeline(tmp_path, feeds={"town": {"source": "feed.zip"}}, cities="town")
    options = ["--profile", ROOT / "workflow/profiles/slurm", "--seconds-between-status-checks", "1"]
    pipeline.run("--dry-run", *options)
    assert "--exclusive" in pipeline.said
    ran = pipeline.run(
        *options,
        *["--executor", "cluster-generic", "--default-resources", "slurm_extra='shared'", "runtime=60"],
        *["--cluster-generic-submit-cmd", f"{submit} {{name}} {{resources.slurm_extra}}"],
    )
    assert ran == steps("town", EVERY_STEP)
    submitted = sorted((tmp_path / "submitted").read_text().splitlines())
    assert [line.split()[-1] for line in submitted] == ["shared"] * 6 + ["--exclusive"]
    assert pipeline.table("eat_times")["finished"].tolist() == [8] * 4


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"query_cuont": 5}, '"query_cuont" in the top level. Did you mean query_count?'),
        ({"feeds": {"chicago": {"sorce": "x"}}}, '"sorce" in feeds.chicago. Did you mean source?'),
        ({"cities": "chicago,madird"}, 'cities: "madird" is unknown. Did you mean madrid?'),
        ({"seed": "one"}, "seed: 'one' is not of type 'integer'"),
    ],
)
def test_a_typo_is_named(tmp_path, config, message):
    pipeline = Pipeline(tmp_path, **config)
    pipeline.run("--dry-run", fails=True)
    assert message in pipeline.said
    assert "Traceback" not in pipeline.said


def test_on_windows_the_pipeline_says_at_once_that_it_needs_wsl(tmp_path):
    """Windows has no fcntl, so nothing of the pipeline's may be imported before."""
    (tmp_path / "Snakefile").write_text(
        f"import sys\nsys.platform = 'win32'\nsys.modules['fcntl'] = None\ninclude: {str(ROOT / 'Snakefile')!r}\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "--dry-run"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "needs WSL" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("options", "cities"),
    [
        ([], 10),
        (["--configfile", ROOT / "workflow/configs/live.yaml"], 9),
        (["--config", "cities=chicago,madrid"], 2),
        (["--configfile", ROOT / "workflow/configs/synthetic.yaml"], 9),
    ],
)
def test_the_cities_that_a_run_would_fetch(tmp_path, options, cities):
    pipeline = Pipeline(tmp_path)
    pipeline.run("--dry-run", "--quiet", "rules", *options)
    assert ["fetch", str(cities)] in [line.split() for line in pipeline.said.splitlines()]
