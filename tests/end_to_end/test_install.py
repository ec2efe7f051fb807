"""The package, installed outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "esdg", folder / "esdg", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        subprocess.run(["git", *command], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_build_eat_and_fpd_work(way, repository, tmp_path):
    requirement = f"git+{repository.as_uri()}"
    if way == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, repository], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    site = repository.parent / "site"  # the same for both ways, so that they can share numba's cache
    shutil.rmtree(site, ignore_errors=True)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, requirement], check=True)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site.with_name("site-cache"))}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert run("-c", "import esdg; print(esdg.__file__)").startswith(str(site))
    assert (site / "esdg/benchmark/report/templates/report.html").is_file()
    (tmp_path / "edges.txt").write_text("3 2\n0 1 28800 60\n1 2 29000 100\n")
    run(site / "bin/esdg", "build", "edges.txt", "-o", "net")
    assert run(site / "bin/esdg", "eat", "net", "--from", "0", "--at", "07:00").endswith(
        "2,2,08:05:00,29100,01:05:00,3900\n"
    )
    assert run(site / "bin/esdg", "fpd", "net", "--from", "0").endswith("2,2,00:05:00,300\n")
