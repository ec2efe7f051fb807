"""What building, opening and a whole matrix cost on the synthetic London: python -m esdg.benchmark.costs"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ESDG = (sys.executable, "-m", "esdg")
_ROUNDS = 3

Cost = tuple[float, float]
"""Seconds, and peak megabytes."""


def run(*command: str | Path) -> Cost:
    """A child's peak starts from its parent's, so this process must not have loaded anything large yet."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def spread(values: Any) -> str:
    return f"{statistics.median(values):,.2f} ({min(values):,.2f} to {max(values):,.2f})"


def _in_turn(title: str, one: list[str | Path], other: list[str | Path], rounds: int = _ROUNDS) -> None:
    pairs = [(run(*one), run(*other)) for _ in range(rounds + 1)][1:]  # the first fills numba's cache
    print(title)
    for at, unit in enumerate(("s", "MB")):
        first, second = ([pair[side][at] for pair in pairs] for side in (0, 1))
        ratios = [a / b for a, b in zip(first, second, strict=True)]
        print(f"  {spread(first)} {unit} against {spread(second)} {unit}: ratio {spread(ratios)}", flush=True)


def _matrix(network: Path) -> None:
    from esdg.algorithms.built import BuiltNetwork
    from esdg.algorithms.instance import Instance
    from esdg.algorithms.registry import find
    from esdg.algorithms.threads import every_core
    from esdg.analysis.matrix import Matrix
    from esdg.analysis.questions import Questions
    from esdg.benchmark.timing import Timer
    from esdg.benchmark.workload import random_workload

    built, spent, predicted = BuiltNetwork.open(network), [], []
    stops, timer = built.graphs.stops, Timer(find("fpd-batch"), Instance.of(built), every_core())
    for seed in range(_ROUNDS):
        predicted.append(timer.quickest(random_workload(stops, 512, (0, 0), seed)).ms.mean() * stops / 1e3)
        began = time.perf_counter()
        rows = sum(map(len, Matrix().blocks(Questions(built))))
        spent.append(time.perf_counter() - began)
    ratios = [a / b for a, b in zip(spent, predicted, strict=True)]
    print(f"Computing all {rows:,} pairs, against what fpd-batch's benchmark predicts on {every_core()} threads")
    print(f"  {spread(spent)} s against {spread(predicted)} s: ratio {spread(ratios)}")


def main(folder: Path) -> None:
    builds: list[list[str | Path]] = []
    for scale in ("1", "0.1"):
        run(*ESDG, "synth", "london", "--scale", scale, "-o", folder / f"{scale}.zip")
        builds.append([*ESDG, "build", folder / f"{scale}.zip", "--date", "all", "-o", folder / scale])
    print("Synthetic London. Median, least and greatest of the rounds.")
    _in_turn("GTFS zip to saved network, against a tenth of the size", builds[0], builds[1])
    question: list[str | Path] = [*ESDG, "eat", folder / "1", "--from", "100", "--at", "08:00"]
    _in_turn(
        "esdg eat, against importing numba and pandas", question, [sys.executable, "-c", "import numba, pandas"], 11
    )
    run(*ESDG, "matrix", folder / "1", "--from", "100")  # compiles
    seconds, megabytes = run(*ESDG, "matrix", folder / "1", "-o", folder / "all.parquet")
    print(f"esdg matrix, all pairs to parquet, once\n  {seconds:.1f} s, {megabytes:,.0f} MB", flush=True)
    _matrix(folder / "1")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        main(Path(scratch))
