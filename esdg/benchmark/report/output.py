"""Writing the report: tables as CSV and LaTeX, plots as PNG and PDF, all measurements, the summary and the page."""

import base64
import io
import multiprocessing
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from fontTools import subset
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import FontEntry, findfont, fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from esdg.benchmark.harness.measurement import COLUMNS, RESULTS_VERSION
from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.report import cautions, findings, leaderboard, verdicts
from esdg.benchmark.report.charts import drawing
from esdg.benchmark.report.exhibits import Exhibit, absent_cities, exhibits
from esdg.benchmark.report.formats import counted, duration, figure, interval, listed, percentage
from esdg.benchmark.report.latex import PrintedTable, latex_pages, printed_tables
from esdg.benchmark.report.measured_run import MeasuredRun
from esdg.benchmark.report.plots import Drawing, all_plots
from esdg.benchmark.report.study import REPLICA_FACTOR, CityEntry, Study, load_study
from esdg.benchmark.report.summary import write_summary
from esdg.benchmark.report.tables import all_tables
from esdg.support.files import replacing, write_text
from esdg.support.pages import render
from esdg.support.tabular import write_csv, write_table

_MEASUREMENT_COLUMNS = ["city", "synthetic", "algorithm", *COLUMNS]
_DPI = 150
_FONT = "DejaVu Sans"
_LATIN = [*range(0x20, 0x180), *map(ord, "–−")]
_TABLE_ENDINGS = ("csv", "tex")
_PLOT_ENDINGS = ("png", "pdf")
_FOLDERS = {"paper": _TABLE_ENDINGS + _PLOT_ENDINGS, "tables": _TABLE_ENDINGS, "plots": _PLOT_ENDINGS}
"""The report's folders, with the endings of their files."""


def write_report(results: Path, entries: Sequence[CityEntry], references: Sequence[str], processes: int = 1) -> None:
    """Load the cities' results, and write the report on them into the results folder."""
    write_study(results, load_study(entries, references), processes)


def write_study(results: Path, study: Study, processes: int = 1) -> None:
    """Write the report on a study, with so many processes drawing the plots."""
    tables = all_tables(study)
    paper_exhibits = exhibits(study)
    texts: dict[str, str] = {}
    plots: dict[str, Drawing] = {}
    for name, table in tables.items():
        texts |= _csv_file(f"tables/{name}", table)
        texts |= _latex_files(f"tables/{name}", printed_tables(name, table))
    for exhibit in paper_exhibits:
        name = f"paper/{exhibit.name}"
        texts |= _csv_file(name, exhibit.rows)
        if exhibit.drawing:
            plots[name] = exhibit.drawing
        else:
            texts |= _latex_files(name, [PrintedTable(exhibit.heading, exhibit.rows)])
    plots |= {f"plots/{name}": plot for name, plot in all_plots(study, tables).items()}

    for folder in _FOLDERS:
        (results / folder).mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        write_text(results / file, text)
    images = _write_plots(results, plots, processes)
    plot_files = [f"{name}.{ending}" for name in plots for ending in _PLOT_ENDINGS]
    _delete_stale_files(results, [*texts, *plot_files])
    _write_measurements(results / "measurements.parquet", study)
    exhibit_tables = {exhibit.name: exhibit.rows for exhibit in paper_exhibits}
    write_summary(results / "summary.json", MeasuredRun(results), tables | exhibit_tables)
    write_text(results / "report.html", render_page(study, paper_exhibits, tables, images))


def render_page(
    study: Study, paper_exhibits: Sequence[Exhibit], tables: Mapping[str, pd.DataFrame], images: Mapping[str, str]
) -> str:
    """Return the report's HTML. `images` has each plot as a PNG in base64, by a name such as plots/eat_times."""
    return render(
        "esdg.benchmark.report",
        "report.html",
        (counted, duration, figure, interval, listed, percentage),
        study=study,
        tables=tables,
        images=images,
        exhibits=paper_exhibits,
        absent_cities=absent_cities(study),
        problems=list(PROBLEMS.values()),
        built_in=ALGORITHMS,
        replica_factor=REPLICA_FACTOR,
        cautions=cautions,
        leaderboard=leaderboard,
        findings=findings,
        verdicts=verdicts,
    )


def _csv_file(name: str, table: pd.DataFrame) -> dict[str, str]:
    """Return a table's CSV text under its file name."""
    text = io.StringIO()
    write_csv([table.convert_dtypes()], text)  # so that counts beside a gap stay whole
    return {f"{name}.csv": text.getvalue()}


def _latex_files(name: str, tables: Iterable[PrintedTable]) -> dict[str, str]:
    """Return the LaTeX text of each page under its file name: NAME.tex, NAME-2.tex and so on."""
    pages = enumerate(latex_pages(tables), 1)
    return {f"{name}.tex" if number == 1 else f"{name}-{number}.tex": text for number, text in pages}


def _write_plots(results: Path, plots: Mapping[str, Drawing], processes: int) -> dict[str, str]:
    """Write every plot, and return each one's PNG in base64."""
    write = partial(write_plot, results)
    with _small_font():
        if processes == 1:
            images = list(map(write, plots, plots.values()))
        else:
            with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
                images = list(pool.map(write, plots, plots.values()))
    return dict(zip(plots, images, strict=True))


def write_plot(folder: Path, name: str, plot: Drawing) -> str:
    """Write one plot as PNG and PDF, and return the PNG in base64."""
    with drawing():
        chart = plot()
        chart.set_dpi(_DPI)
        # The figure is laid out once. Left to itself, `savefig` would do that for each file, and draw it twice.
        FigureCanvasAgg(chart)
        ConstrainedLayoutEngine().execute(chart)
        chart.set_layout_engine(None)
        for ending in _PLOT_ENDINGS:
            with replacing(folder / f"{name}.{ending}") as temporary:
                chart.savefig(temporary, format=ending, dpi=_DPI)
    return base64.b64encode((folder / f"{name}.png").read_bytes()).decode()


@contextmanager
def _small_font() -> Iterator[None]:
    """Draw with a copy of the font that has Latin letters alone, and with the whole font for any others.

    Each PDF embeds the letters that it uses. Cutting them out of the whole font takes as long as drawing the plot.
    """
    options = subset.Options(layout_features=["kern"], glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=_LATIN)
    with tempfile.TemporaryDirectory() as folder, subset.load_font(findfont(_FONT), options) as font:
        subsetter.subset(font)
        # matplotlib remembers where it found a font, so each copy needs a name of its own.
        entry = FontEntry(fname=f"{folder}/font.ttf", name=folder, size="scalable", weight=400)
        font.save(entry.fname)
        fontManager.ttflist.append(entry)
        try:
            with matplotlib.rc_context({"font.family": [entry.name, _FONT]}):
                yield
        finally:
            fontManager.ttflist.remove(entry)


def _delete_stale_files(results: Path, written: Iterable[str]) -> None:
    """Delete the files that an earlier report wrote and this one does not."""
    patterns = [f"{folder}/*.{ending}" for folder, endings in _FOLDERS.items() for ending in endings]
    found = {path for pattern in patterns for path in results.glob(pattern)}
    for path in found.difference(results / file for file in written):
        path.unlink()


def _write_measurements(path: Path, study: Study) -> None:
    """Write all cities' measurements into one file, with the sizes and the jobs' notes that `esdg diff` needs."""
    frames = [city.measurements.assign(city=city.name, synthetic=city.is_synthetic) for city in study.in_every_track]
    table = pd.concat(frames)[_MEASUREMENT_COLUMNS] if frames else pd.DataFrame(columns=_MEASUREMENT_COLUMNS)
    runs: dict[str, list[Any]] = {city.name: [] for city in study.cities}
    inputs: dict[str, dict[str, Any]] = {city.name: {} for city in study.cities}
    for city in study.cities:
        for track, in_track in city.tracks.items():
            inputs[city.name][track] = {key: in_track.facts[key] for key in ("stops", "connections", "footpaths")}
            runs[city.name] += [job | {"track": track} for job in in_track.timings.values()]
    mark = {"format": "all measurements", "version": RESULTS_VERSION, "runs": runs, "inputs": inputs}
    mark["instances"] = {city.name: city.digest for city in study.cities if city.digest}
    write_table([table], path, mark)
