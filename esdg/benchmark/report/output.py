"""Writing the report: the paper's results, tables as CSV and LaTeX, plots as PNG and PDF, the measurements, and the
page."""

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

from esdg.benchmark.harness.measurement import COLUMNS, RESULTS_VERSION
from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.report import charts, latex, leaderboard, summary, verdicts
from esdg.benchmark.report import verdicts as cautions
from esdg.benchmark.report.exhibits import Exhibit, absent_cities, exhibits
from esdg.benchmark.report.formats import counted, duration, figure, interval, listed, percentage
from esdg.benchmark.report.latex import parts
from esdg.benchmark.report.plots import Drawing, all_plots
from esdg.benchmark.report.study import CLOSE, Entry, Study, load_study
from esdg.benchmark.report.tables import all_tables
from esdg.support.files import replacing, write_text
from esdg.support.pages import render
from esdg.support.tabular import write_csv, write_table

_PER_QUERY = ["city", "synthetic", "algorithm", *COLUMNS]
_DPI = 150
_TABLES, _PICTURES = ("csv", "tex"), ("png", "pdf")
_FOLDERS = {"paper": _TABLES + _PICTURES, "tables": _TABLES, "plots": _PICTURES}
"""The report's folders, with the endings of their files."""


def write_report(results: Path, entries: Sequence[Entry], references: Sequence[str], processes: int = 1) -> None:
    write_study(results, load_study(entries, references), processes)


def write_study(results: Path, study: Study, processes: int = 1) -> None:
    tables, papers = all_tables(study), exhibits(study)
    texts, drawings = dict[str, str](), dict[str, Drawing]()
    for name, table in tables.items():
        texts |= _csv(f"tables/{name}", table) | _latex(f"tables/{name}", parts(name, table))
    for exhibit in papers:
        name = f"paper/{exhibit.name}"
        texts |= _csv(name, exhibit.rows)
        if exhibit.drawing:
            drawings[name] = exhibit.drawing
        else:
            texts |= _latex(name, [latex.Part(exhibit.heading, exhibit.rows)])
    drawings |= {f"plots/{name}": drawing for name, drawing in all_plots(study, tables).items()}

    for folder in _FOLDERS:
        (results / folder).mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        write_text(results / file, text)
    images = _write_plots(results, drawings, processes)
    _delete_others(results, [*texts, *(f"{name}.{ending}" for name in drawings for ending in _PICTURES)])
    _write_measurements(results / "measurements.parquet", study)
    write_text(results / "report.html", page(study, papers, tables, images))


def page(study: Study, papers: Sequence[Exhibit], tables: Mapping[str, pd.DataFrame], images: Mapping[str, str]) -> str:
    """Return the report's HTML. `images` has each plot as a PNG in base64, by a name such as plots/eat_times."""
    modules = {"cautions": cautions, "leaderboard": leaderboard, "summary": summary, "verdicts": verdicts}
    constants = {"problems": list(PROBLEMS.values()), "built_in": ALGORITHMS, "close": CLOSE}
    of_the_paper = {"exhibits": papers, "absent_cities": absent_cities(study)}
    filters = (counted, duration, figure, interval, listed, percentage)
    return render(
        "esdg.benchmark.report",
        "report.html",
        filters,
        study=study,
        tables=tables,
        images=images,
        **of_the_paper,
        **modules,
        **constants,
    )


def _csv(name: str, table: pd.DataFrame) -> dict[str, str]:
    text = io.StringIO()
    write_csv([table.convert_dtypes()], text)  # so that counts beside a gap stay whole
    return {f"{name}.csv": text.getvalue()}


def _latex(name: str, table: Iterable[latex.Part]) -> dict[str, str]:
    pages = enumerate(latex.pages(table), 1)
    return {f"{name}.tex" if number == 1 else f"{name}-{number}.tex": text for number, text in pages}


def _write_plots(results: Path, drawings: Mapping[str, Drawing], processes: int) -> dict[str, str]:
    """Return each plot's PNG in base64."""
    write = partial(_write_plot, results)
    with charts.small_font():
        if processes == 1:
            images = list(map(write, drawings, drawings.values()))
        else:
            with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
                images = list(pool.map(write, drawings, drawings.values()))
    return dict(zip(drawings, images, strict=True))


def _write_plot(folder: Path, name: str, drawing: Drawing) -> str:
    """The figure is laid out once. Left to itself, `savefig` would do that for each file, and draw it twice."""
    with charts.drawing():
        figure = drawing()
        figure.set_dpi(_DPI)
        FigureCanvasAgg(figure)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        for ending in _PICTURES:
            with replacing(folder / f"{name}.{ending}") as temporary:
                figure.savefig(temporary, format=ending, dpi=_DPI)
    return base64.b64encode((folder / f"{name}.png").read_bytes()).decode()


def _delete_others(results: Path, kept: Iterable[str]) -> None:
    """Delete the files that an earlier report wrote and this one does not."""
    patterns = [f"{folder}/*.{ending}" for folder, endings in _FOLDERS.items() for ending in endings]
    found = {path for pattern in patterns for path in results.glob(pattern)}
    for path in found.difference(results / file for file in kept):
        path.unlink()


def _write_measurements(path: Path, study: Study) -> None:
    views = [view for city in study.cities for view in city.tracks.values()]
    frames = [view.measurements.assign(city=view.name, synthetic=view.is_synthetic) for view in views]
    table = pd.concat(frames)[_PER_QUERY] if frames else pd.DataFrame(columns=_PER_QUERY)
    mark: dict[str, Any] = {"format": "all measurements", "version": RESULTS_VERSION, "runs": {}, "inputs": {}}
    for city in study.cities:
        mark["inputs"][city.name] = {
            track: {key: view.facts[key] for key in ("stops", "connections", "footpaths")}
            for track, view in city.tracks.items()
        }
        mark["runs"][city.name] = [
            each | {"track": track} for track, view in city.tracks.items() for each in view.timings.values()
        ]
    write_table([table], path, mark)
