import os
import subprocess
import sys

from tests.support import ROOT


def test_the_vector_kernels_are_exact_on_a_generic_cpu():
    chosen = [
        "tests/algorithms",
        "-k",
        "(test_exactness and (fast or batch)) or test_eat_sweep",
        "-q",
        "-p",
        "no:cacheprovider",
    ]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    done = subprocess.run([sys.executable, "-m", "pytest", *chosen], cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_cached_code_follows_an_edit_to_a_function_in_another_file(tmp_path):
    header = "from esdg.jit import compiled\n"
    (tmp_path / "outer.py").write_text(f"{header}from inner import one\n@compiled\ndef two(): return 2 * one()")
    for value in (1, 50):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef one(): return {value}")
        printed = subprocess.check_output([sys.executable, "-c", "import outer; print(outer.two())"], cwd=tmp_path)
        assert int(printed) == 2 * value
