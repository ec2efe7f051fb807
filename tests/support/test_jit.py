"""Compiled code on disk saves time. Whatever happens to it, it changes no answer and stops no command."""

import os
import subprocess
import sys

import pytest

from tests.helpers import file_size_limit

HEADER = "from esdg.support.jit import compiled\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "outer.py").write_text(f"{HEADER}from inner import one\n@compiled\ndef times(x): return x * one()")
    edit(tmp_path, 1)
    return tmp_path


def edit(folder, value):
    (folder / "inner.py").write_text(f"{HEADER}@compiled\ndef one(): return {value}")


def run(folder, argument=2, prelude="", **options):
    """Return the answer of a new process, and whether it loaded its code."""
    script = f"import outer; {prelude}\nprint(outer.times({argument}), len(outer.times.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=folder, env=environment, **options)
    answer, hits = printed.split()
    return float(answer), hits == b"1"


def test_cached_code_follows_an_edit_to_a_function_in_another_file(folder):
    assert run(folder) == (2, False)
    assert run(folder) == (2, True)
    edit(folder, 50)
    assert run(folder) == (100, False)


def test_a_full_disk_neither_stops_a_run_nor_brings_back_old_code(folder):
    run(folder)
    edit(folder, 50)
    room = 3000  # for numba's index, which it writes first, but not for the code
    assert run(folder, preexec_fn=file_size_limit(room)) == (100, False)
    assert run(folder) == (100, False)
    assert run(folder) == (100, True)


def test_a_cache_folder_that_goes_bad_stops_no_run(folder):
    assert run(folder, prelude="import shutil; shutil.rmtree('cache'); open('cache', 'w').close()") == (2, False)


@pytest.mark.parametrize(("pattern", "size"), [("*.nbi", 30), ("*.nbc", 0)])
def test_files_that_were_cut_short_are_replaced(folder, pattern, size):
    run(folder)
    for path in folder.rglob(pattern):
        os.truncate(path, size)
    assert run(folder) == (2, False)
    assert run(folder) == (2, True)


def test_code_for_other_types_is_not_run(folder):
    """Two processes that compile at once can choose one file name."""
    run(folder, 2, prelude="outer.times(2.5)")
    for_floats, for_integers = sorted(folder.rglob("outer.times*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(folder, 2.5) == (2.5, False)
