"""The examples in the README and the guide run, and print what they say."""

import re
import shlex
from pathlib import Path

import click
import geopandas
import pandas as pd
import pytest
import shapely

from esdg import Network
from esdg.cli import main
from tests.helpers import ROOT, esdg

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


def run_examples(page, city=None):
    """Run the blocks that need a real city, or else the others. A text block shows the output's start.

    A block of TOML is saved under the name that the text before it gives last.
    """
    ran, printed = 0, None
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "toml":
            Path(re.findall(r"`(\w+\.toml)`", before)[-1]).write_text(block)
        if language == "text":
            assert printed is None or printed.startswith(block)
            continue
        printed = None
        if next((name for name in ("nyc", "poa") if f"{name}.esdg" in block), None) != city:
            continue
        if language == "python":
            exec(block, {})
            ran += 1
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else []:
            if line.startswith("esdg "):
                printed, ran = esdg(*shlex.split(line, comments=True)[1:]).stdout, ran + 1
    assert ran >= 2
    return ran


@pytest.mark.parametrize(
    "pages",
    [
        ["README.md"],
        ["docs/guide.md"],
        ["docs/door-to-door.md", "docs/maps.md", "docs/what-if.md", "docs/large-studies.md"],
    ],
)
def test_examples_on_the_synthetic_town(pages, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in pages:
        run_examples(page)


def test_the_plain_search_of_the_csr_file_finds_the_earliest_arrivals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = (ROOT / "docs/formats.md").read_text().partition("## The ESDG as CSR")[2]
    commands, program = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    for line in commands.splitlines():
        esdg(*shlex.split(line)[1:])
    exec(program, found := {})
    right = Network.load("town.esdg").earliest_arrival("12", "08:00")
    assert len(right) > 100
    assert found["by_id"] == dict(zip(right["stop_id"], right["arrival_s"], strict=True))


def test_examples_on_new_york(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "new_york.zip").symlink_to(shared / "feeds/new_york.zip")
    run_examples("README.md", "nyc")
    run_examples("docs/guide.md", "nyc")


def test_the_guide_maps_porto_alegres_jobs_and_those_that_a_new_line_brings(shared, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    for path in (shared / "porto_alegre").iterdir():
        (tmp_path / path.name).symlink_to(path)
    assert run_examples("docs/guide.md", "poa") == 8

    # Few origins take a search each, and all of them the sweep.
    grid, jobs = pd.read_csv("poa_hexgrid.csv"), pd.read_csv("jobs.csv", index_col="id")["jobs"]
    times = Network.load("poa.esdg").matrix(grid[::40], grid, between=("13:00", "15:00"), percentiles=50, access=1000)
    reached = times[times["p50_s"] <= 2700].merge(grid, left_on="to_id", right_on="id")
    assert reached.groupby("from_id", observed=True)["jobs"].sum().to_dict() == jobs[::40].to_dict()
    page.goto((tmp_path / "jobs.html").as_uri())
    assert page.inner_text("h1") == "jobs within 45 minutes"
    texts = page.locator("circle").evaluate_all("dots => dots.map(dot => dot.dataset.text)")
    assert texts == [f"{name}: {count:,}" for name, count in jobs.items()]

    before, after = (geopandas.read_file(f"{name}.geojson").set_index("id") for name in ("before", "after"))
    gain, cavalhada = after["jobs"] - before["jobs"], after.contains(shapely.Point(-51.2275, -30.1010))
    assert len(Path("line.toml").read_text().splitlines()) == 10
    assert gain.min() == 0 and gain[cavalhada].item() > 20_000
    page.goto((tmp_path / "gain.html").as_uri())
    assert page.inner_text("h1") == "Jobs that the Linha Sul brings within 45 minutes"
    assert page.locator("circle").count() == 0
    assert page.locator("path[data-text]").count() == len(gain)


def test_the_reference_names_every_command_option_and_method():
    reference = (ROOT / "docs/reference.md").read_text()
    options = [p.opts[-1] for c in main.commands.values() for p in c.params if isinstance(p, click.Option)]
    methods = [f"{name}(" for name in dir(Network) if not name.startswith("_")]
    names = [*(f"esdg {name}" for name in main.commands), *set(options) - {"--output"}, *methods]
    assert [name for name in names if name not in reference] == []


@pytest.mark.parametrize("file", ["connection_scan.py", "pair_scan.py"])
def test_the_documented_plugin_is_the_tested_one(file):
    example = (ROOT / "examples" / file).read_text()
    assert example in (ROOT / "docs/plugins.md").read_text()
    assert len(example.splitlines()) < 30


def test_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
