"""Writing the report: tables as CSV and LaTeX, plots as PNG and PDF, the measurements, and the page."""

import base64
import io
import multiprocessing
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from esdg.benchmark.timings_file import COLUMNS, RESULTS_VERSION
from esdg.report import latex, style, summary, verdicts
from esdg.report.pages import render
from esdg.report.plots import Drawing, all_plots
from esdg.report.print_layouts import parts
from esdg.report.study import CLOSE, Entry, Study, load_study
from esdg.report.tables import all_tables
from esdg.support.files import replacing, write_text
from esdg.support.tabular import write_csv, write_table

_PER_QUERY = ["city", "synthetic", "algorithm", *COLUMNS]
_PLOT_ENDINGS = ("png", "pdf")


class _Images(NamedTuple):
    """A plot as PNGs in base64, for a desk and for a phone."""

    wide: str
    narrow: str


def write_report(results: Path, entries: Sequence[Entry], references: Sequence[str], processes: int = 1) -> None:
    study = load_study(entries, references)
    tables = all_tables(study)
    written = set()
    for name, table in tables.items():
        text = io.StringIO()
        write_csv([table.convert_dtypes()], text)  # so that counts beside a gap stay whole
        pages = {f"{name}{f'-{n}' * (n > 1)}.tex": page for n, page in enumerate(latex.pages(parts(name, table)), 1)}
        for file, content in {f"{name}.csv": text.getvalue(), **pages}.items():
            written.add(path := results / "tables" / file)
            write_text(path, content)
    plots = results / "plots"
    plots.mkdir(exist_ok=True)
    images = _draw_all(dict(all_plots(tables, style.looks(study.algorithms()))), plots, processes)
    written |= {plots / f"{name}.{ending}" for name in images for ending in _PLOT_ENDINGS}
    for pattern in ("tables/*.csv", "tables/*.tex", "plots/*.png", "plots/*.pdf"):
        for outdated in set(results.glob(pattern)) - written:
            outdated.unlink()
    _write_measurements(study, results / "measurements.parquet")
    words = {"summary": list(summary.sentences(study, tables)), "verdicts": verdicts, "close": CLOSE}
    write_text(results / "report.html", render("report.html", study=study, tables=tables, images=images, **words))


def _draw_all(drawings: Mapping[str, Drawing], folder: Path, processes: int) -> dict[str, _Images]:
    draw = partial(_draw, folder)
    if processes == 1:
        return dict(map(draw, drawings.items()))
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        return dict(pool.map(draw, drawings.items()))


def _draw(folder: Path, plot: tuple[str, Drawing]) -> tuple[str, _Images]:
    (name, drawing), narrow = plot, io.BytesIO()
    with style.drawing():
        figure = drawing(narrow=False)
        for ending in _PLOT_ENDINGS:
            with replacing(folder / f"{name}.{ending}") as temporary:
                figure.savefig(temporary, format=ending, dpi=150)
            figure.set_layout_engine(None)  # one layout serves every format
        drawing(narrow=True).savefig(narrow, format="png", dpi=150)
    files = (folder / f"{name}.png").read_bytes(), narrow.getvalue()
    return name, _Images(*(base64.b64encode(file).decode() for file in files))


def _write_measurements(study: Study, path: Path) -> None:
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
