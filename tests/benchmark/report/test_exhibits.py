"""The paper's tables and figures beside ours, from made-up measurements."""

import numpy as np
import pandas as pd
import pytest

from esdg.benchmark.report.exhibits import absent_cities, exhibits
from esdg.benchmark.report.published import PUBLISHED
from esdg.benchmark.report.study import Study
from tests.helpers.studies import city

ALGORITHMS = [f"{problem}-{family}" for problem in ("eat", "fpd") for family in ("stream", "trg", "esdg")]


def like_the_papers(name, times=None, **changes):
    """Return a city with the paper's sizes and nodes, and a tenth of its times."""
    paper = PUBLISHED[name]
    tenths = {algorithm: ms / 10 for algorithm, ms in zip(ALGORITHMS, paper.eat_ms + paper.fpd_ms, strict=True)}
    facts = dict(zip(("stops", "connections", "dependencies"), paper.sizes, strict=True))
    return city(tenths | (times or {}), name, paper.nodes, **facts | changes)


def shown(*cities):
    return {exhibit.name: exhibit for exhibit in exhibits(Study(list(cities)))}


def test_the_papers_columns_are_those_that_it_prints(shared):
    printed = pd.read_csv(shared / "paper/published.csv")
    found = shown(*map(like_the_papers, reversed(PUBLISHED)))
    columns = {
        "table_1": ["temporal_degree_max", "temporal_degree_mean", "static_degree_max", "static_degree_mean"],
        "table_2": ["stops", "connections", "dependencies"],
        "table_3": ["eat_stream_ms", "eat_trg_ms", "eat_esdg_ms"],
        "table_4": ["fpd_stream_ms", "fpd_trg_ms", "fpd_esdg_ms"],
        "table_5": ["eat_esdg_ms", "eat_esdg_nodes"],
        "table_6": ["fpd_esdg_ms", "fpd_esdg_nodes"],
    }
    for name, wanted in columns.items():
        rows = found[name].rows.set_index("city").filter(like="paper: ").drop(columns="paper: nodes", errors="ignore")
        expected = printed.sort_values(wanted[-1]) if name in ("table_5", "table_6") else printed
        assert rows.index.tolist() == expected["city"].tolist()
        assert rows.to_numpy().tolist() == expected[wanted].to_numpy().tolist()


def test_the_figures_have_ours_beside_the_papers():
    found = shown(like_the_papers("paris", {"eat-stream": 0.4}))
    speedups = found["figure_4"].rows.iloc[0]
    assert speedups[
        ["speed-up over the edge stream", "paper: speed-up over the edge stream"]
    ].tolist() == pytest.approx([100, 183])
    assert found["figure_5"].rows["paper: speed-up over TRG"].item() == pytest.approx(7.77 / 0.23)
    assert found["figure_6"].rows["percent processed"].item() == pytest.approx(100 * 210 / 1_068_284)
    assert found["figure_7"].rows["paper: percent processed"].item() == pytest.approx(100 * 1517 / 1_068_284)
    (plot,) = found["figure_6"].drawing().axes
    assert [bar.get_width() for bar in plot.patches] == pytest.approx([100 * 210 / 1_068_284] * 2)


@pytest.mark.parametrize(
    ("nodes", "sentence"),
    [
        (14_711, "They are equal in chicago."),
        (14_018, "They agree in chicago."),
        (98_157, "They differ in chicago (nodes: 98,157 against 14,700)."),
    ],
)
def test_table_2_has_the_authors_rounded_count_of_nodes(nodes, sentence):
    table = shown(like_the_papers("chicago", nodes=nodes))["table_2"]
    assert table.rows[["nodes", "paper: nodes"]].to_numpy().tolist() == [[nodes, 14_700]]
    assert table.agreement == sentence


def test_times_agree_by_their_order_and_speed_ups_by_their_size():
    found = shown(like_the_papers("london"), like_the_papers("madrid", {"fpd-trg": 10.6045}))
    assert found["figure_4"].agreement == "They agree in london and madrid."
    assert found["table_4"].agreement == (
        "They agree that Algorithm 4 is the quickest in london. "
        "They differ on whether Algorithm 4 is the quickest in madrid (slower than TRG)."
    )
    assert found["figure_5"].agreement.endswith("They differ in madrid (speed-up over TRG: 0.500 against 2.50).")


def test_a_figure_near_the_margin_or_a_disturbed_one_gets_no_verdict():
    near = like_the_papers("london", {"eat-trg": 1.5 * 126.655})
    assert shown(near)["figure_4"].agreement == "It is too close to call in london."
    disturbed = shown(like_the_papers("london", disturbed=["eat-trg"]))
    assert disturbed["figure_4"].agreement == "Other work disturbed the measurement in london."
    assert disturbed["table_3"].rows["disturbed"].tolist() == ["yes"]


@pytest.mark.parametrize(
    ("hour", "sentence"), [(5, "They agree in paris."), (7, "They differ in paris (the hour from 07:00).")]
)
def test_the_best_start(hour, sentence):
    assert shown(like_the_papers("paris", best_starts=np.eye(24)[hour]))["figure_8"].agreement == sentence


def test_a_synthetic_city_and_one_of_another_size_are_said_to_test_nothing():
    found = shown(like_the_papers("chicago", synthetic=True), like_the_papers("paris", stops=40_000))
    assert found["table_5"].agreement == (
        "They agree in paris and chicago. Our input is not of the paper's size in paris, so that is no test of it. "
        "A synthetic city can neither confirm nor refute the paper."
    )


def test_what_was_not_timed_or_is_not_in_the_paper_stays_blank():
    study = Study([city({"eat-esdg": 2, "eat-stream": 4}, label="zug"), city({"eat-esdg": 1}, "chicago")])
    found = shown(*study.cities)
    assert found["table_3"].rows.set_index("city").notna().to_numpy().tolist() == [
        [False, True, False, True, True, True],
        [True, False, False, False, True, False],
    ]
    assert found["figure_4"].agreement == "This run has nothing to compare with the paper's."
    assert len(absent_cities(study)) == 8
    assert all(exhibit.drawing().axes for exhibit in found.values() if exhibit.drawing)
