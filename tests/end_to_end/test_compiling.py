import os
import subprocess
import sys

from tests.helpers import ROOT

CHOSEN = ["tests/helpers/test_lanes.py", "tests/benchmark/test_exactness.py::test_agrees_with_brute_force[fpd-batch]"]
"""Kernels differ by CPU only in how their vector operations are lowered. Here are all those, and one whole kernel."""


def test_vector_code_is_exact_on_a_generic_cpu(tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    environment["NUMBA_OPT"] = "1"  # it is the choice of instructions that is tested, and this compiles sooner
    command = [sys.executable, "-m", "pytest", *CHOSEN, "-q", "-p", "no:cacheprovider"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
