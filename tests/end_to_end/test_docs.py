"""The examples in the README and the manual run, and print what the pages say.

The language of a block says what happens to it:

- `sh`: its commands of `PROGRAMS` run. Installing, `make` and `esdg compile` are tested elsewhere.
- `python`: it runs. A block marked `py` is an excerpt, and does not.
- `text`: it must be the start of what the command before it printed.
- Any block that the page tells its reader to save is saved under the name given.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import geopandas
import pandas as pd
import pytest
import shapely

from esdg import Network
from esdg.cli import main
from tests.helpers import ROOT, esdg, unavailable

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

PLANNING = [f"docs/planning/{name}.md" for name in ("first-map", "journeys", "matrices", "scenarios", "maps")]
"""The pages in the order in which they are read. Later ones use the files that earlier ones make."""
WHO_GAINS = "docs/planning/who-gains.md"
PROGRAMS = ("esdg ", "snakemake ", "cp ", "g++ ", "pdflatex ")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(page, city="town"):
    """Run a page's examples on one city, or with None all of them. Return how many ran."""
    ran = 0
    printed = None
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "text":
            assert printed is None or printed.startswith(block), f"{page} shows\n{block}but got\n{printed[:1000]}"
            continue
        printed = None
        to_save = re.search(r"[Ss]ave\s+(?:it|this)\s+as\s+`([\w.]+)`:\s*$", before)
        if to_save:
            Path(to_save[1]).write_text(block)
        if city not in (None, city_of(block)):
            continue
        if language == "python":
            exec(block, {})
            ran += 1
        if language == "sh":
            for command in commands_of(block):
                printed = run_command(*command)
                ran += 1
    return ran


def city_of(block):
    return next((name for name in ("nyc", "poa") if f"{name}.esdg" in block), "town")


def commands_of(block):
    lines = block.replace("\\\n", "").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith(PROGRAMS)]
    return [command for command in commands if command != ["esdg", "compile"]]


def run_command(program, *arguments):
    """Run a command, which must succeed, and return its standard output."""
    if program == "esdg":
        return esdg(*arguments).stdout
    if program == "snakemake":
        # Only the synthetic town is measured, and briefly. The other runs would download feeds or take an hour.
        shortening = ["--config", "repetitions=1", "query_count=8"] if arguments[-1] == "mine.yaml" else ["--dry-run"]
        command = [sys.executable, "-m", "snakemake", *arguments, *shortening]
    else:
        if not shutil.which(program):
            unavailable(f"needs {program}")
        command = [program, *arguments]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_planning_examples_run_on_the_synthetic_town():
    for page in PLANNING:
        assert run_examples(page) >= 2


def test_the_planning_examples_leave_the_walks_and_the_draws_to_the_defaults():
    for page in ["README.md", *PLANNING, WHO_GAINS]:
        assert not re.search(r"--(walk|access|draws)\b|\b(walk|access|draws)=", (ROOT / page).read_text()), page


def test_the_benchmark_examples_run_in_a_checkout():
    for name in ("Snakefile", "config.yaml", "workflow", "profiles", "examples", "include", "reference"):
        Path(name).symlink_to(ROOT / name)

    assert run_examples("docs/benchmark/adding-an-algorithm.md") == 10
    board = pd.read_csv("results/tables/paper_eat_leaderboard.csv")
    assert set(board.query("rank > 0 and nodes > 0")["algorithm"]) == {"eat-mine", "eat-esdg", "eat-raptor"}
    assert "eat-mine" in Path("results/tables/paper_eat_leaderboard.tex").read_text()
    assert "Overfull" not in Path("paper.log").read_text(errors="replace")
    digest = json.loads(Path("results/town/instance/manifest.json").read_text())["digest"]
    assert digest in Path("results/report.html").read_text()
    assert "The instances are the same: town." in esdg("diff", "results/summary.json", "results").stdout
    assert run_examples("docs/benchmark/results.md") >= 2

    Path("data").mkdir()
    shutil.copy("town.zip", "data/carris.zip")
    assert run_examples("docs/benchmark/running.md") >= 2


def test_the_plain_search_of_the_csr_file_finds_the_earliest_arrivals():
    section = (ROOT / "docs/reference/formats.md").read_text().partition("## The ESDG as CSR")[2]
    commands, program = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    for command in commands_of(commands):
        run_command(*command)
    found = {}
    exec(program, found)
    right = Network.from_gtfs("town.zip", transfers=False).earliest_arrival("12", "08:00")
    assert len(right) > 100
    assert found["by_id"] == dict(zip(right["stop_id"], right["arrival_s"], strict=True))


def test_the_examples_on_new_york_run(shared):
    Path("new_york.zip").symlink_to(shared / "feeds/new_york.zip")
    assert run_examples("README.md", "nyc") >= 2
    assert run_examples("docs/planning/first-map.md", "nyc") >= 2


@pytest.fixture
def porto_alegre(shared, in_an_empty_folder):
    for path in (shared / "porto_alegre").iterdir():
        Path(path.name).symlink_to(path)


def test_the_manual_maps_porto_alegres_jobs(porto_alegre, tmp_path, page):
    assert run_examples("docs/planning/matrices.md", "poa") == 3

    # Few origins take a search each, and all of them the sweep.
    grid = pd.read_csv("poa_hexgrid.csv")
    jobs = pd.read_csv("jobs.csv", index_col="id")["jobs"]
    times = Network.load("poa.esdg").matrix(grid[::40], grid, between=("13:00", "15:00"), percentiles=50)
    reached = times[times["p50_s"] <= 2700].merge(grid, left_on="to_id", right_on="id")
    assert reached.groupby("from_id", observed=True)["jobs"].sum().to_dict() == jobs[::40].to_dict()
    page.goto((tmp_path / "jobs.html").as_uri())
    assert page.inner_text("h1") == "jobs within 45 minutes"
    texts = page.locator("circle").evaluate_all("dots => dots.map(dot => dot.dataset.text)")
    assert texts == [f"{name}: {count:,}" for name, count in jobs.items()]


def test_one_page_goes_from_porto_alegres_feeds_to_a_map_and_a_table_of_who_gains(porto_alegre, tmp_path, page):
    assert run_examples(WHO_GAINS, None) == 9
    assert "```py" not in (ROOT / WHO_GAINS).read_text()

    zones = geopandas.read_file("zones.geojson")
    result = geopandas.read_file("jobs.geojson")
    alone = Network.load("poa.esdg").accessibility(zones, None, "jobs", 45, between=("13:00", "15:00"))
    assert result["jobs_before"].tolist() == alone["jobs"].tolist()
    gain = result["jobs_change"]
    assert gain.min() == 0
    assert gain[result.contains(shapely.Point(-51.2275, -30.1010))].item() > 20_000  # at Cavalhada
    assert f"{zones['population'][gain > 0].sum():,} gain" in (ROOT / WHO_GAINS).read_text()
    page.goto((tmp_path / "gain.html").as_uri())
    assert page.inner_text("h1") == "Change in jobs within 45 minutes"
    assert page.locator("circle").count() == 0
    assert page.locator("path[data-text]").count() == len(gain)


def test_the_reference_names_every_command_option_and_method():
    reference = "".join(page.read_text() for page in ROOT.glob("docs/reference/*.md"))
    commands = [f"esdg {name}" for name in main.commands]
    parameters = [parameter for command in main.commands.values() for parameter in command.params]
    options = {parameter.opts[-1] for parameter in parameters if isinstance(parameter, click.Option)} - {"--output"}
    assert [name for name in [*commands, *options] if name not in reference] == []
    methods = [name for name in dir(Network) if not name.startswith("_")]
    assert [name for name in methods if not re.search(rf"[`.]{name}[`(]", reference)] == []


@pytest.mark.parametrize(
    ("file", "document"),
    [("connection_scan.py", "benchmark/adding-an-algorithm.md"), ("pair_scan.py", "reference/plugins.md")],
)
def test_the_documented_plugin_is_the_tested_one(file, document):
    example = (ROOT / "examples" / file).read_text()
    assert example in (ROOT / "docs" / document).read_text()
    assert len(example.splitlines()) < 30
