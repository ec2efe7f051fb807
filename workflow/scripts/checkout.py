"""Each script imports this first, so that it runs the package beside the Snakefile, in any environment."""

import gc
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
# Imports leave no garbage, and looking for some takes a quarter of their time. `job` enables the collector again.
gc.disable()
