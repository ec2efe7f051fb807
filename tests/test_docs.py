"""The examples in the README and the guide run, and print what they say."""

import re
import shlex

import click
import pytest

from esdg import Network
from esdg.cli import main
from tests.support import ROOT, esdg

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


def run_examples(page, real):
    """Run the blocks that need the real New York feed, or else the others. A text block shows the output's start."""
    ran, printed = 0, None
    for language, block in re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "text":
            assert printed is None or printed.startswith(block)
            continue
        printed = None
        if ("nyc" in block) != real:
            continue
        if language == "python":
            exec(block, {})
            ran += 1
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else []:
            if line.startswith("esdg "):
                printed, ran = esdg(*shlex.split(line, comments=True)[1:]).stdout, ran + 1
    assert ran >= 2


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_examples_on_the_synthetic_town(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page, real=False)


def test_examples_on_new_york(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "new_york.zip").symlink_to(shared / "feeds/new_york.zip")
    run_examples("docs/guide.md", real=True)


def test_the_reference_names_every_command_option_and_method():
    reference = (ROOT / "docs/reference.md").read_text()
    options = [p.opts[-1] for c in main.commands.values() for p in c.params if isinstance(p, click.Option)]
    methods = [f"{name}(" for name in vars(Network) if not name.startswith("_")]
    names = [*(f"esdg {name}" for name in main.commands), *set(options) - {"--output"}, *methods]
    assert [name for name in names if name not in reference] == []


def test_the_documented_plugin_is_the_tested_one():
    example = (ROOT / "examples/connection_scan.py").read_text()
    assert example in (ROOT / "docs/plugins.md").read_text()
    assert len(example.splitlines()) < 30


def test_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
