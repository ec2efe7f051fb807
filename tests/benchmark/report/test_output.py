"""The report's tables, its findings and its page, from made-up measurements."""

import re
from dataclasses import replace

import pytest

from esdg.benchmark.problems import FPD, PROBLEMS
from esdg.benchmark.report import output
from esdg.benchmark.report.findings import findings as findings_of
from esdg.benchmark.report.findings import untestable
from esdg.benchmark.report.latex import latex_pages, printed_tables
from esdg.benchmark.report.plots import all_plots
from esdg.benchmark.report.study import Study
from esdg.benchmark.report.tables import all_tables
from tests.helpers.studies import CUT_OFF, ENTRANTS, TIMES, chicago, city


def findings(*cities):
    study = Study(list(cities), references=["eat-esdg"])
    return dict(findings_of(study, all_tables(study)))


@pytest.fixture(scope="module")
def tables():
    return all_tables(Study([chicago(reach=0.05)], references=["eat-esdg"]))


@pytest.mark.parametrize("name", ["leaderboard_by_city", "speedups", "effects", "replication", "cut_off"])
def test_the_reach_stands_beside_a_citys_ratios(tables, name):
    assert set(tables[name]["percent reached"].dropna()) == {5}
    assert "reached" in latex_pages(printed_tables(name, tables[name]))[0]


def test_the_share_of_time_on_chain_edges_and_the_cut_off(tables):
    chains, cut = (tables[name].iloc[0] for name in ("chain_edges", "cut_off"))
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


def test_a_synthetic_run_sums_up_what_it_cannot_test_in_a_sentence():
    study = Study([chicago(synthetic=True)])
    html = output.render_page(study, [], all_tables(study), {})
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
    sentence = untestable(study, all_tables(study))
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
    html = output.render_page(study, [], tables, {f"plots/{name}": "" for name in plots})
    assert all(words in html for words in ("<dt>FR</dt>", "the fewest rides", "plots/few_times.png"))
