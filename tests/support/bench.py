"""Timing and verifying as the pipeline's jobs do, without Snakemake."""

import pandas as pd

from esdg.algorithms.built import BuiltNetwork
from esdg.benchmark.entrants import Entrant
from esdg.benchmark.measuring import Effort, record_timings
from esdg.benchmark.referee import verify_timings
from esdg.benchmark.repetitions import QueryFiles, write_first
from esdg.support.tabular import parquet_mark
from tests.support import esdg

STOPS = 30
RIDE = f"""
import os, time
def prepare(stops, connections): return []
def ride(source, ready, answer):
    answer[source] = ready
    if ready <= 100 * source + 50:
        for stop in range(source + 1, {STOPS}): answer[stop] = 100 * stop
"""


class Bench:
    """One line, which leaves stop s at 100 s + 50 and reaches the next 50 s later."""

    def __init__(self, folder):
        self.folder, self.timings = folder, []
        hops = "".join(f"{stop} {stop + 1} {100 * stop + 50} 50\n" for stop in range(STOPS - 1))
        (folder / "edges.txt").write_text(f"{STOPS} {STOPS - 1}\n{hops}")
        esdg("build", folder / "edges.txt", "-o", folder / "net")
        self.built = BuiltNetwork.open(folder / "net")
        self.queries = QueryFiles(*(str(folder / name) for name in QueryFiles._fields))
        write_first(self.queries, STOPS, 4, 1, None, None)

    def time(self, name, query=None, effort=Effort(3, 10)):  # noqa: B008
        plugin = self.folder / f"{name}.py"
        plugin.write_text(f"{RIDE}\ndef query(seen, source, ready, answer):\n    {query}")
        return self.enter(Entrant(name, query and str(plugin)), effort)

    def enter(self, entrant, effort=Effort(1, 10)):  # noqa: B008
        path = self.folder / f"{entrant.name}.parquet"
        record_timings(entrant, self.built, self.queries, effort, str(path))
        self.timings.append(str(path))
        return pd.read_parquet(path)

    def verify(self):
        verify_timings(self.timings, self.built, {}, str(self.folder / "verified.parquet"))
        passed = set(pd.read_parquet(self.folder / "verified.parquet")["algorithm"])
        return passed, parquet_mark(self.folder / "verified.parquet")["failures"]


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path
