import os
import subprocess
import sys

from tests.support import ROOT


def test_the_vector_kernels_are_exact_on_a_generic_cpu(tmp_path):
    chosen = [
        "tests/algorithms",
        "-k",
        "(test_exactness and (fast or batch)) or test_eat_sweep or test_rider",
        "-q",
        "-p",
        "no:cacheprovider",
    ]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    environment["NUMBA_OPT"] = "1"  # it is the choice of instructions that is tested, and this compiles sooner
    done = subprocess.run([sys.executable, "-m", "pytest", *chosen], cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
