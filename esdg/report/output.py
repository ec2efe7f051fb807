"""Writing the report: tables as CSV and LaTeX, plots as PNG and PDF, the measurements, and the page."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from esdg.files import replacing, write_text
from esdg.report import formats, style
from esdg.report.claims import TOLERANCE
from esdg.report.pages import render
from esdg.report.plots import all_plots
from esdg.report.study import Study, load_study
from esdg.report.tables import all_tables
from esdg.tabular import write_csv, write_table

_PER_QUERY = ["city", "synthetic", "algorithm", "ready_times", "query", "source", "ready", "ms", "nodes"]


def write_report(results: Path, wanted: Sequence[str], names: Mapping[str, Mapping[str, str]]) -> None:
    study = load_study(results, wanted, names)
    tables = all_tables(study)
    written, images = set(), {}
    for name, table in tables.items():
        text = io.StringIO()
        write_csv([table.convert_dtypes()], text)  # so that counts beside a gap stay whole
        for ending, content in (("csv", text.getvalue()), ("tex", formats.latex(table))):
            written.add(path := results / "tables" / f"{name}.{ending}")
            write_text(path, content)
    with style.drawing():
        for name, figure in all_plots(tables, style.looks(study.algorithms())):
            for ending in ("pdf", "png"):
                written.add(path := results / "plots" / f"{name}.{ending}")
                with replacing(path) as temporary:
                    figure.savefig(temporary, format=ending, dpi=150)
            images[name] = base64.b64encode(path.read_bytes()).decode()
    for pattern in ("tables/*.csv", "tables/*.tex", "plots/*.png", "plots/*.pdf"):
        for outdated in set(results.glob(pattern)) - written:
            outdated.unlink()
    (results / "plots").mkdir(exist_ok=True)
    _write_measurements(study, results / "measurements.parquet")
    page = render("report.html", study=study, tables=tables, images=images, tolerance=TOLERANCE)
    write_text(results / "report.html", page)


def _write_measurements(study: Study, path: Path) -> None:
    frames = [city.measurements.assign(city=city.name, synthetic=city.is_synthetic) for city in study.cities]
    table = pd.concat(frames)[_PER_QUERY] if frames else pd.DataFrame(columns=_PER_QUERY)
    runs = {city.name: list(city.runs.values()) for city in study.cities}
    write_table([table], path, {"format": "all measurements", "version": 1, "runs": runs})
