"""Which edits rerun which jobs, and which job compiles what."""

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
