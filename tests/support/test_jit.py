"""Compiling is announced and takes shortcuts. Whatever happens to the cache changes no answer and stops no command."""

import gc
import os
import subprocess
import sys
from functools import partial

import numba
import numpy as np
import pytest

from esdg.support import compiler, jit
from tests.helpers import file_size_limit

HEADER = "from esdg.support.jit import compiled\n"
fresh = partial(numba.njit, pipeline_class=partial(jit._announced_compiler, "Compiling"))
"""Compiles as `jit.compiled` does, without a cache."""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "outer.py").write_text(f"{HEADER}from inner import one\n@compiled\ndef times(x): return x * one()")
    edit(tmp_path, 1)
    return tmp_path


def edit(folder, value):
    (folder / "inner.py").write_text(f"{HEADER}@compiled\ndef one(): return {value}")


def run(folder, argument=2, prelude="", **options):
    """Return the answer of a new process, and whether it loaded its code. It must say so once if it compiles."""
    script = f"import outer; {prelude}\nprint(outer.times({argument}), len(outer.times.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-W", "error::UserWarning", "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    answer, hits = done.stdout.split()
    loaded = hits == "1"
    assert ["`esdg compile`" in line for line in done.stderr.splitlines()] == ([] if loaded else [True])
    return float(answer), loaded


def test_cached_code_follows_an_edit_to_a_function_in_another_file(folder):
    assert run(folder) == (2, False)
    assert run(folder) == (2, True)
    edit(folder, 50)
    assert run(folder) == (100, False)


@pytest.mark.slow
def test_a_full_disk_neither_stops_a_run_nor_brings_back_old_code(folder):
    run(folder)
    edit(folder, 50)
    size = 3000  # enough for numba's index, which it writes first, but not for the code
    assert run(folder, preexec_fn=file_size_limit(size)) == (100, False)
    assert run(folder) == (100, False)
    assert run(folder) == (100, True)


@pytest.mark.slow
def test_a_cache_folder_that_goes_bad_stops_no_run(folder):
    assert run(folder, prelude="import shutil; shutil.rmtree('cache'); open('cache', 'w').close()") == (2, False)


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "size"), [("*.nbi", 30), ("*.nbc", 0)])
def test_files_that_were_cut_short_are_replaced(folder, pattern, size):
    run(folder)
    for path in folder.rglob(pattern):
        os.truncate(path, size)
    assert run(folder) == (2, False)
    assert run(folder) == (2, True)


@pytest.mark.slow
def test_code_for_other_types_is_not_run(folder):
    """Two processes that compile at once can choose one file name."""
    run(folder, 2, prelude="outer.times(2.5)")
    for_floats, for_integers = sorted(folder.rglob("outer.times*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(folder, 2.5) == (2.5, False)


@pytest.fixture
def new_process(monkeypatch):
    """The notice is due, as it is at the start of a process."""
    monkeypatch.setattr(jit._Notice, "was_given", False)
    monkeypatch.setattr(jit._Notice, "reasons_for_silence", set())


def test_the_notice_is_for_our_code_only_and_waits_until_quietly_has_ended(new_process, capsys):
    numba.njit(lambda: 1)()
    with jit.quietly():
        with jit.quietly():
            fresh(lambda: 2)()
        fresh(lambda: 3)()
    assert capsys.readouterr() == ("", "")
    fresh(lambda: 4)()
    fresh(lambda: 5)()
    assert capsys.readouterr() == ("", "Compiling\n")


def test_without_a_place_for_the_cache_the_notice_says_what_to_do(new_process, capsys):
    homeless = eval("lambda: 7")  # numba has no cache folder for a function without a file
    assert jit.compiled(homeless)() == 7
    (line,) = capsys.readouterr().err.splitlines()
    assert "NUMBA_CACHE_DIR" in line
    assert "`esdg compile`" in line


def test_compiling_needs_no_standard_error(new_process, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert fresh(lambda: 1)() == 1
    assert capsys.readouterr().out == ""


def test_the_shortcuts_apply_to_this_numba():
    """If this fails, numba's private names have changed. Answers stay right, but compiling takes longer."""

    @jit.inner
    def first(values):
        return values[0]

    @jit.inner_call
    def through_a_call(values):
        return first(values)

    assert compiler._shortcuts_work()
    caller = fresh(lambda values: first(values) + through_a_call(values))
    assert caller(np.array([21])) == 42
    (result,) = (result for key, result in compiler._InnerCompiler.results.items() if key[0] is first)
    assert not result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    code = caller.inspect_llvm(caller.signatures[0])
    assert "optnone" in code
    for method in ("_optimize_final_module", "_finalize_final_module", "add_ir_module"):
        assert hasattr(compiler._Library, method)


def test_numbas_own_compiler_takes_over_if_the_shortcuts_break(monkeypatch):
    monkeypatch.setattr(compiler._InnerLibrary, "_finalize_final_module", None)
    monkeypatch.setattr(compiler, "_shortcuts_work", compiler.cache(compiler._shortcuts_work.__wrapped__))
    doubled = jit.inner(lambda number: 2 * number)
    assert fresh(lambda number: doubled(number))(4) == 8
    assert not compiler._shortcuts_work()


def test_an_inner_function_can_print_and_raise_and_serve_a_users_function(capsys):
    @jit.inner_allocating
    def checked(number):
        if number < 0:
            raise ValueError("negative")
        print(number)
        return number

    caller = fresh(lambda number: checked(number))
    assert caller(3) == 3
    assert capsys.readouterr().out == "3\n"
    with pytest.raises(ValueError, match="negative"):
        caller(-1)
    halved = jit.inner(lambda number: number // 2)
    users = numba.njit(lambda number: halved(number))
    assert users(8) == 4
    assert "optnone" not in users.inspect_llvm(users.signatures[0])


@pytest.mark.parametrize("collecting", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_after_an_error(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            fresh(lambda number: number.no_such_field)(1)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
