"""The report's files, its findings and its page, from made-up measurements."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from esdg.benchmark.problems import FPD, PROBLEMS
from esdg.benchmark.report import output, summary
from esdg.benchmark.report.plots import all_plots
from esdg.benchmark.report.study import Study
from esdg.benchmark.report.tables import all_tables
from tests.helpers.latex import misfits
from tests.helpers.studies import city

LABEL = "<b>Zürich</b> & Київ $x$"
TIMES = {"eat-esdg": 2, "eat-stream": 20, "eat-trg": 1, "eat-batch": 1, "eat-liar": 0.001, "fpd-esdg": 8}
CUT_OFF = {"hours": 1, "whole_ms": [8], "ms": [2], "whole_nodes": 10, "nodes": 3, "reached": 12, "disturbed": False}
ENTRANTS = {
    "eat-liar": {"program": True},
    "eat-trg": {"chain_samples": {"paper": (30, 100)}},
    "fpd-esdg": {"cut_offs": [CUT_OFF]},
}


def chicago(**facts):
    """Its EAT is 10 times as quick as the stream, for the paper's 11.3, and half as quick as TRG, for its 16.1."""
    return city(TIMES, "chicago", (456, 5931), entrants=ENTRANTS, stops=240, connections=98_157, **facts)


def findings(*cities):
    study = Study(list(cities), references=["eat-esdg"])
    return dict(summary.findings(study, all_tables(study)))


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


@pytest.mark.parametrize("name", ["leaderboard_by_city", "speedups", "effects", "replication", "cut_off"])
def test_the_reach_stands_beside_a_citys_ratios(results, name):
    rows = pd.read_csv(results / f"tables/{name}.csv").query("city == 'chicago'")
    assert set(rows["percent reached"].dropna()) == {5}
    assert "reached" in (results / f"tables/{name}.tex").read_text()


def test_the_share_of_time_on_chain_edges_and_the_cut_off(results):
    chains, cut = (pd.read_csv(results / f"tables/{name}.csv").iloc[0] for name in ("chain_edges", "cut_off"))
    assert chains[["percent", "percent of time"]].tolist() == pytest.approx([45, 30])
    assert cut[["hours", "speed-up", "mean ms", "percent of nodes", "percent of stops"]].tolist() == [1, 4, 2, 30, 5]


def test_a_disturbed_cut_off_is_marked_and_warned_of():
    study = Study([city({"fpd-esdg": 8}, entrants={"fpd-esdg": {"cut_offs": [CUT_OFF | {"disturbed": True}]}})])
    tables = all_tables(study)
    assert "Delete runs/fpd-esdg.parquet" in tables["warnings"]["warning"].item()
    assert all_plots(study, tables)["cut_off"]().axes[0].get_legend_handles_labels()[1] == ["disturbed"]


def test_two_sizes_are_plotted_without_a_line():
    study = Study([city({"eat-esdg": size}, label=str(size), connections=size) for size in (10, 1000)])
    (plot,) = all_plots(study, all_tables(study))["eat_scaling"]().axes
    assert [(line.get_label(), line.get_linestyle()) for line in plot.lines] == [("eat-esdg", "None")]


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


def test_a_synthetic_run_sums_up_what_it_cannot_test_in_a_sentence():
    study = Study([chicago(synthetic=True)])
    html = output.page(study, [], all_tables(study), {})
    assert "This run has no real timetable" in html
    assert "Not testable" not in html


def test_a_report_on_nothing_says_so(tmp_path):
    output.write_report(tmp_path, [], [])
    assert "Nothing was measured" in (tmp_path / "report.html").read_text()


def test_the_headline_counts_the_replication():
    """The speed-up over TRG fails. That over the stream, both shares and the degree hold."""
    assert findings(chicago())["The paper's claims"] == "Of its figures for chicago, 4 hold and 1 fails."


def test_what_cannot_be_tested_is_counted():
    study = Study([chicago()])
    sentence = summary.untestable(study, all_tables(study))
    assert "the figures for London, Los Angeles, Madrid, New York, Paris," in sentence
    assert re.findall(r"\d+ of the \d+", sentence) == ["2 of the 7", "8 of the 8", "19 of the 19"]


def test_no_program_leads_and_several_cores_are_owned_up_to():
    entrants = ENTRANTS | {"eat-own": {"cores": 2}}
    found = findings(city(TIMES | {"eat-own": 0.5}, entrants=entrants))
    leaders = found["Earliest arrival (EAT by day) in the paper's model, on 1 real city"]
    assert leaders.startswith("The quickest for one query is eat-own (on several cores), at 500 µs a query: 4 times")
    assert "For a list at once it is eat-batch, at 1 ms a query: 2 times" in leaders
    assert "eat-liar" not in str(found)


def test_a_new_problem_gets_its_board_table_plots_and_words(monkeypatch):
    monkeypatch.setitem(PROBLEMS, "few", replace(FPD, key="few", abbreviation="FR", meaning="the fewest rides"))
    study = Study([city({"own": 1, "other": 2}, entrants={name: {"problem": "few"} for name in ("own", "other")})])
    tables = all_tables(study)
    plots = all_plots(study, tables)
    assert tables["leaderboard"]["algorithm"].tolist() == tables["few_times"]["algorithm"].tolist() == ["own", "other"]
    assert {"few_times", "few_memory", "paper_few_preparation_and_time"} <= plots.keys()
    html = output.page(study, [], tables, {f"plots/{name}": "" for name in plots})
    assert all(words in html for words in ("<dt>FR</dt>", "the fewest rides", "plots/few_times.png"))
