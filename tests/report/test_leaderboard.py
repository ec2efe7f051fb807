"""The leaderboard, the slopes and the looks, from made-up measurements whose ratios are plain to see."""

import numpy as np
import pandas as pd
import pytest

from esdg.algorithms.registry import ALGORITHMS
from esdg.report import latex, leaderboard, scaling, strong_baselines, style
from esdg.report.print_layouts import parts
from esdg.report.study import Study
from tests.support.latex import misfits
from tests.support.studies import city


def board(*cities, references=("eat-esdg",), inputs="real cities"):
    table = leaderboard.tables(Study(list(cities), references=references))["leaderboard"]
    return table[(table["ready times"] == "daytime") & (table["inputs"] == inputs)].set_index("algorithm")


def prepared(each, name, seconds, megabytes):
    for costs in each.timings[name]["lists"].values():
        costs |= {"preparation_s": [seconds], "memory_mb": megabytes}
    return each


def test_a_row_worked_out_by_hand():
    """The reference prepares for 1 s. In a, 4 s more are won back at 4 ms a query; in b, 1 s more at 7 ms."""
    one = prepared(city({"eat-esdg": 8, "eat-own": 4, "eat-slow": 16}, "a"), "eat-own", 5, 80)
    other = prepared(city({"eat-esdg": 8, "eat-own": 1, "eat-slow": 16}, "b"), "eat-own", 2, 10)
    rows = board(one, other)
    own = rows.loc["eat-own"]
    assert rows["rank"].to_dict() == {"eat-own": 1, "eat-esdg": 2, "eat-slow": 3}
    assert own[["speed-up", "CI low", "CI high", "worst speed-up"]].tolist() == pytest.approx([4, 2, 8, 2])
    assert own[["worst city", "preparation s", "memory MB", "pays after queries"]].tolist() == ["a", 5, 80, 1000]
    assert board(other).loc["eat-own", "pays after queries"] == 143
    assert rows.loc["eat-slow", "pays after queries"] == np.inf


def test_the_reference_is_the_first_named_that_was_measured():
    only = city({"eat-esdg": 8, "eat-own": 4})
    assert board(only, references=["eat-csa", "eat-own"]).loc["eat-esdg", "speed-up"] == 0.5
    assert set(board(only, references=["fpd-esdg"])["reference"]) == {"eat-esdg"}


def test_failing_in_a_city_costs_the_rank_and_not_applying_to_one_does_not():
    edges = city({"eat-esdg": 1}, "edges")
    edges.not_applicable["eat-csa"] = "the input has no trips"
    rows = board(city({"eat-esdg": 8, "eat-csa": 4, "eat-own": 1}, "feed"), edges)
    assert rows["rank"].fillna(0).to_dict() == {"eat-csa": 1, "eat-esdg": 2, "eat-own": 0}
    assert rows["note"].tolist() == ["not applicable to 1 of 2: the input has no trips", "", "no result in 1 of 2"]
    assert board(edges).loc["eat-csa", "note"] == "not applicable: the input has no trips"


def test_an_algorithm_that_ran_out_of_time_is_compared_on_the_queries_that_it_finished():
    row = board(city({"eat-naive": [10], "eat-esdg": [1, 99]})).loc["eat-naive"]
    assert row["speed-up"] == pytest.approx(0.1)


def test_synthetic_cities_have_boards_of_their_own():
    cities = city({"eat-esdg": 2, "eat-own": 1}, "a"), city({"eat-esdg": 50, "eat-own": 1}, "b", synthetic=True)
    speedups = [board(*cities, inputs=f"{kind} cities").loc["eat-own", "speed-up"] for kind in ("real", "synthetic")]
    assert speedups == pytest.approx([2, 50])


def test_the_esdg_beside_the_stronger_baselines():
    cities = [city({"eat-esdg": 2, "eat-raptor": ms}, name) for name, ms in (("a", 16), ("b", 1))]
    row = next(strong_baselines.rows(Study(cities)))
    assert row["ESDG's speed-up"] == pytest.approx(2)
    assert (row["ESDG ahead in"], row["behind in"], row["worst city"]) == (1, 1, "b")


@pytest.mark.parametrize("sizes", [(10, 1000), (10, 100, 1000)])
def test_slopes(sizes):
    cities = [city({"eat-esdg": size**0.5, "eat-stream": size}, str(size), connections=size) for size in sizes]
    found = {row["algorithm"]: row["slope"] for row in scaling.slopes(Study(cities))}
    assert found == pytest.approx({"eat-esdg": 0.5, "eat-stream": 1})


def test_no_two_series_look_alike():
    names = [*ALGORITHMS, *(f"{problem}-own{n}" for problem in ("eat", "fpd") for n in range(20))]
    looks = style.looks(names)
    shapes = {name: str(getattr(look["marker"], "vertices", look["marker"])) for name, look in looks.items()}
    assert len({(looks[name]["color"], shapes[name]) for name in names}) == len(names)
    for problem in ("eat", "fpd"):
        own = [shapes[name] for name in names if name.startswith(problem)]
        assert len(set(own)) == len(own)
    assert looks["eat-esdg"]["color"] != looks["fpd-esdg"]["color"]
    assert shapes["eat-esdg"] != shapes["fpd-esdg"]


def test_large_tables_are_cut_to_fit_the_page_and_lose_no_figure(tmp_path):
    cities = [f"Metropolitan_Area {n} (WMATA & others)" for n in range(70)]
    rows = [(name, f"eat-own.block={n}", 1000 * at + n + 100) for at, name in enumerate(cities) for n in range(30)]
    times = pd.DataFrame(rows, columns=["city", "algorithm", "mean ms"])
    texts = pd.DataFrame({"city": cities, "cause": "a long cause " * 20, "SHA-256": "d0" * 32})
    pages = latex.pages(parts("fpd_times", times))
    cells = " ".join(pages).split()
    assert {f"{ms:,}" for ms in times["mean ms"]} <= set(cells)
    assert "eat-" in pages[0].partition("hline")[0]
    for number, page in enumerate([*pages, *latex.pages(parts("missing", texts))]):
        (tmp_path / f"t{number}.tex").write_text(page)
    assert misfits(sorted(tmp_path.glob("t*.tex")), tmp_path) == []
