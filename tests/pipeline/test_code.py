"""Which edits rerun which jobs, and which job compiles what."""

import runpy
import shutil

import pytest

from esdg.benchmark.registry import ALGORITHMS
from esdg.pipeline import code


def test_every_algorithm_is_compiled_by_one_family():
    families = {code.family_of(name) for name in ALGORITHMS}
    assert sorted(name for family in families for name in code.family_members(family)) == sorted(ALGORITHMS)
    assert set(code.urgent_families()) <= {code.GRAPHS, *families}


@pytest.mark.parametrize(("name", "other"), [("eat-batch", "eat-fast"), ("fpd-raptor", "eat-raptor")])
def test_a_family_waits_for_the_one_whose_kernels_it_calls(name, other):
    assert code.compiled_before(code.family_of(name)) == [code.family_of(other)]
    assert code.compiled_before(code.family_of(other)) == [code.GRAPHS]
    assert code.compiled_before(code.GRAPHS) == []


def test_editing_the_algorithms_reruns_no_step_that_all_timings_depend_on(tmp_path):
    """Otherwise an edit to one kernel would time every algorithm again."""
    for folder in ("esdg", "workflow/scripts"):
        shutil.copytree(code.ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))

    def digests():
        digest = runpy.run_path(str(tmp_path / "esdg/support/imports.py"))["digest"]  # the copy's, with nothing cached
        registry = tmp_path / "esdg/benchmark/registry.py"
        steps = "connections", "network", "rider_network", "queries", "time_algorithm", "verify"
        return {step: digest(tmp_path / f"workflow/scripts/{step}.py", leaves=[registry]) for step in steps}

    before = digests()
    for source in {code.source_file(name) for name in ALGORITHMS}:
        (tmp_path / source.relative_to(code.ROOT)).write_text(f"{source.read_text()}# edited\n")
    assert digests() == before
