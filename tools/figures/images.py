"""The plots of the kept run that the docs show."""

import shutil
import tempfile
from pathlib import Path

from esdg.benchmark.problems import EAT, PAIR
from esdg.benchmark.report.output import write_plot
from esdg.benchmark.report.plots import algorithm_looks, time_plots
from tools.figures.kept_run import ROOT, kept_run

_IMAGES = {"eat_speedups": (EAT, "speedups"), "pair_times_by_rank": (PAIR, "times_by_rank")}
"""The problem and the table of each plot, by its name in the report."""


def write_images() -> None:
    for name, (problem, table_name) in _IMAGES.items():
        table = kept_run().tables[table_name]
        rows = table[table["algorithm"].str.startswith(f"{problem.key}-")]
        plots = dict(time_plots(problem, {table_name: rows}, algorithm_looks(rows["algorithm"].unique())))
        with tempfile.TemporaryDirectory() as folder:
            write_plot(Path(folder), name, plots[name])
            shutil.copy(Path(folder, f"{name}.png"), ROOT / "docs/images")
