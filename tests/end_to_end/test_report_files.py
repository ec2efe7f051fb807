"""A whole report on made-up measurements: its files, its page in a browser, and its tables in LaTeX."""

import re

import pandas as pd
import pytest

from esdg.benchmark.report import output
from esdg.benchmark.report.latex import latex_pages, printed_tables
from esdg.benchmark.report.study import Study
from esdg.benchmark.report.tables import all_tables
from tests.helpers.latex import misfits
from tests.helpers.studies import ENTRANTS, TIMES, chicago, city

LABEL = "<b>Zürich</b> & Київ $x$"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A report on two sizes, drawn by two processes, in a folder that an earlier report has used."""
    folder = tmp_path_factory.mktemp("results")
    for outdated in ("tables/missing.csv", "plots/rider_eat_times.pdf", "paper/table_1-2.tex"):
        (folder / outdated).parent.mkdir()
        (folder / outdated).touch()
    cities = [chicago(reach=0.05), city(TIMES, entrants=ENTRANTS, label=LABEL)]
    output.write_study(folder, Study(cities, references=["eat-esdg"]), processes=2)
    return folder


def test_every_table_and_plot_is_written_and_shown_and_no_older_one_is_left(results):
    shown = set(re.findall(r'class="files">(\S+)', (results / "report.html").read_text()))
    written = {str(path.relative_to(results)) for path in results.glob("*/*")}
    behind_figures = {file.replace(".png", ".csv") for file in shown if file.startswith("paper/figure")}
    assert {file for file in written if file.endswith((".csv", ".png"))} == {
        *shown,
        *behind_figures,
        "tables/warnings.csv",
    }
    assert {file.replace(".csv", ".tex").replace(".png", ".pdf") for file in shown} <= written
    assert {"plots/paper_eat_preparation_and_time.pdf", "plots/cut_off.pdf", "plots/eat_scaling.pdf"} <= written
    assert not {"plots/rider_eat_times.pdf", "paper/table_1-2.tex"} & written
    assert b"/Type3" not in (results / "plots/eat_times.pdf").read_bytes()  # publishers refuse such fonts


def test_the_latex_tables_fit_a_page(results, tmp_path):
    for file in results.glob("*/*.tex"):
        (tmp_path / file.name).write_text(file.read_text().replace("Київ", "Kyiv"))  # which needs a package
    assert misfits(sorted(tmp_path.glob("*.tex")), tmp_path) == []


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_fits_and_folds_away_all_but_the_papers_results_and_the_findings(results, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((results / "report.html").as_uri())
    assert page.locator("img:visible").count() == 6 + 2  # the paper's figures, and the leaderboards'
    assert page.locator("td:visible", has_text=re.compile("^all$")).count() == 0
    assert "eat-liar" in page.inner_text(".board tbody.program")
    assert "5% in chicago" in page.inner_text(".note")
    assert "the paper's Algorithm 2" in page.inner_text("body")
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert LABEL in page.inner_text("#table-sizes")
    assert page.locator("td b, h4 b, li b b").count() == 0


def test_the_page_opens_with_the_papers_results_in_its_order(results, page):
    page.goto((results / "report.html").as_uri())
    assert page.locator("h2").all_inner_texts()[:2] == ["The paper's results, beside ours", "Leaderboards"]
    assert ", ".join(text.partition(":")[0] for text in page.locator(".exhibit h3").all_inner_texts()) == (
        "Table 1, Figure 1, Table 2, Table 3, Figure 4, Table 4, Figure 5, "
        "Figure 6, Figure 7, Table 5, Table 6, Figure 8"
    )
    assert page.locator(".exhibit .agreement").count() == 12
    assert page.locator("#table_3 tbody tr").first.inner_text().split() == [
        "chicago",
        "20",
        "0.790",
        "1",
        "1.13",
        "2",
        "0.0700",
    ]
    assert LABEL in page.inner_text("#table_3")


def test_a_leaderboard_of_large_cities_is_one_table_with_a_line_for_each_row(tmp_path):
    times = {"eat-esdg": 0.0612, "eat-stream-pruned": 0.653, "eat-naive": 213, "eat-batch": 0.00191}
    cities = [city(times, label=f"A city with a long name, number {n}", work=(8_350_429, 1)) for n in range(11)]
    table = all_tables(Study(cities, references=["eat-esdg"]))["paper_eat_leaderboard"]
    (page,) = latex_pages(printed_tables("paper_eat_leaderboard", table.assign(**{"memory MB": 1234})))
    assert page.count(r"\begin{tabular}") == 1
    assert page.count(r"\\") == 2 + len(times)
    (tmp_path / "board.tex").write_text(page)
    assert misfits([tmp_path / "board.tex"], tmp_path) == []


def test_large_tables_are_cut_to_fit_the_page_and_lose_no_figure(tmp_path):
    cities = [f"Metropolitan_Area {n} (WMATA & others)" for n in range(70)]
    rows = [(name, f"eat-own.block={n}", 1000 * at + n + 100) for at, name in enumerate(cities) for n in range(30)]
    times = pd.DataFrame(rows, columns=["city", "algorithm", "mean ms"])
    texts = pd.DataFrame({"city": cities, "cause": "a long cause " * 20, "SHA-256": "d0" * 32})
    pages = latex_pages(printed_tables("fpd_times", times))
    cells = " ".join(pages).split()
    assert {f"{ms:,}" for ms in times["mean ms"]} <= set(cells)
    assert "eat-" in pages[0].split("hline")[1]  # the heading
    for number, page in enumerate([*pages, *latex_pages(printed_tables("missing", texts))]):
        (tmp_path / f"t{number}.tex").write_text(page)
    assert misfits(sorted(tmp_path.glob("t*.tex")), tmp_path) == []
