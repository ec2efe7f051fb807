"""Writing the report: tables as CSV and LaTeX, plots as PNG and PDF, the measurements, and the page."""

import base64
import io
import multiprocessing
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.layout_engine import ConstrainedLayoutEngine

from esdg.algorithms.problems import PROBLEMS
from esdg.algorithms.registry import ALGORITHMS
from esdg.benchmark.timings_file import COLUMNS, RESULTS_VERSION
from esdg.report import cautions, latex, leaderboard, style, summary, verdicts
from esdg.report.pages import render
from esdg.report.plots import Drawing, all_plots
from esdg.report.print_layouts import parts
from esdg.report.study import CLOSE, Entry, Study, load_study
from esdg.report.tables import all_tables
from esdg.support.files import replacing, write_text
from esdg.support.tabular import write_csv, write_table

_PER_QUERY = ["city", "synthetic", "algorithm", *COLUMNS]
_DPI = 150


def write_report(results: Path, entries: Sequence[Entry], references: Sequence[str], processes: int = 1) -> None:
    write_study(results, load_study(entries, references), processes)


def write_study(results: Path, study: Study, processes: int = 1) -> None:
    tables = all_tables(study)
    _write_tables(results / "tables", tables)
    images = _write_plots(results / "plots", all_plots(study, tables), processes)
    _write_measurements(results / "measurements.parquet", study)
    write_text(results / "report.html", page(study, tables, images))


def page(study: Study, tables: Mapping[str, pd.DataFrame], images: Mapping[str, str]) -> str:
    """Return the report's HTML. `images` has each plot as a PNG in base64."""
    modules = {"cautions": cautions, "leaderboard": leaderboard, "summary": summary, "verdicts": verdicts}
    constants = {"problems": list(PROBLEMS.values()), "built_in": ALGORITHMS, "close": CLOSE}
    return render("report.html", study=study, tables=tables, images=images, **modules, **constants)


def _write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    files = {}
    for name, table in tables.items():
        text = io.StringIO()
        write_csv([table.convert_dtypes()], text)  # so that counts beside a gap stay whole
        files[f"{name}.csv"] = text.getvalue()
        for number, content in enumerate(latex.pages(parts(name, table)), 1):
            files[f"{name}.tex" if number == 1 else f"{name}-{number}.tex"] = content
    for file, content in files.items():
        write_text(folder / file, content)
    _delete_others(folder, files, ("csv", "tex"))


def _write_plots(folder: Path, drawings: Mapping[str, Drawing], processes: int) -> dict[str, str]:
    """Return each plot's PNG in base64."""
    folder.mkdir(exist_ok=True)
    write = partial(_write_plot, folder)
    with style.small_font():
        if processes == 1:
            images = list(map(write, drawings, drawings.values()))
        else:
            with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
                images = list(pool.map(write, drawings, drawings.values()))
    _delete_others(folder, [f"{name}.{ending}" for name in drawings for ending in ("png", "pdf")], ("png", "pdf"))
    return dict(zip(drawings, images, strict=True))


def _write_plot(folder: Path, name: str, drawing: Drawing) -> str:
    """The figure is laid out once. Left to itself, `savefig` would do that for each file, and draw it twice."""
    with style.drawing():
        figure = drawing()
        figure.set_dpi(_DPI)
        FigureCanvasAgg(figure)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        for ending in ("png", "pdf"):
            with replacing(folder / f"{name}.{ending}") as temporary:
                figure.savefig(temporary, format=ending, dpi=_DPI)
    return base64.b64encode((folder / f"{name}.png").read_bytes()).decode()


def _delete_others(folder: Path, kept: Iterable[str], endings: Iterable[str]) -> None:
    """Delete the files that an earlier report wrote and this one does not."""
    found = {path.name for ending in endings for path in folder.glob(f"*.{ending}")}
    for name in found.difference(kept):
        (folder / name).unlink()


def _write_measurements(path: Path, study: Study) -> None:
    views = [view for city in study.cities for view in city.tracks.values()]
    frames = [view.measurements.assign(city=view.name, synthetic=view.is_synthetic) for view in views]
    table = pd.concat(frames)[_PER_QUERY] if frames else pd.DataFrame(columns=_PER_QUERY)
    mark: dict[str, Any] = {"format": "all measurements", "version": RESULTS_VERSION, "runs": {}, "inputs": {}}
    for city in study.cities:
        mark["inputs"][city.name] = {key: city.facts[key] for key in ("stops", "connections", "footpaths")}
        mark["runs"][city.name] = [
            each | {"track": track} for track, view in city.tracks.items() for each in view.timings.values()
        ]
    write_table([table], path, mark)
