"""The leaderboard, the slopes and the looks, from made-up measurements whose ratios are plain to see."""

import numpy as np
import pytest
from matplotlib.markers import MarkerStyle

from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.report.latex import printed_tables
from esdg.benchmark.report.leaderboard import leaderboard_tables, scaling_rows, strong_baseline_rows
from esdg.benchmark.report.plots import algorithm_looks
from esdg.benchmark.report.study import Study
from esdg.benchmark.report.tables import all_tables
from tests.helpers.studies import city


def board(*cities, references=("eat-esdg",), inputs="real cities"):
    table = leaderboard_tables(Study(list(cities), references=references))["leaderboard"]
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
    assert own[["speed-up", "worst speed-up", "query ms"]].tolist() == pytest.approx([4, 2, 2])
    assert own[["CI low", "CI high"]].tolist() == pytest.approx([2, 8], rel=0.15)
    assert own[["worst city", "preparation s", "memory MB", "pays after queries"]].tolist() == ["a", 5, 80, 1000]
    assert board(other).loc["eat-own", "pays after queries"] == 143
    assert rows.loc["eat-slow", "pays after queries"] == np.inf


def test_a_querys_time_does_not_depend_on_how_quick_the_machine_was_during_its_job():
    """The machine ran at a third of its speed while eat-own took turns with the reference."""
    drifted = city({"eat-esdg": 8, "eat-own": 4})
    drifted.measurements.loc[drifted.measurements["algorithm"] == "eat-own", ["ms", "reference_ms"]] = [12, 24]
    assert board(drifted)["query ms"].to_dict() == pytest.approx({"eat-own": 4, "eat-esdg": 8})


def test_the_reference_is_the_first_named_that_was_measured():
    only = city({"eat-esdg": 8, "eat-own": 4})
    assert board(only, references=["eat-csa", "eat-own"]).loc["eat-esdg", "speed-up"] == 0.5
    assert set(board(only, references=["fpd-esdg"])["reference"]) == {"eat-esdg"}


def without_trips(times, label):
    made = city(times, label)
    made.not_applicable["eat-csa"] = {"problem": "eat", "not_applicable": "the input has no trips"}
    return made


def test_a_city_to_which_an_algorithm_does_not_apply_is_left_out_for_all():
    """With the small city, eat-own would have the shorter time and the lower speed-up."""
    feed = city({"eat-esdg": 8, "eat-csa": 4, "eat-own": 5}, "feed")
    edges = without_trips({"eat-esdg": 0.08, "eat-own": 0.05}, "edges")
    rows = board(feed, edges)
    assert rows["rank"].to_dict() == {"eat-csa": 1, "eat-own": 2, "eat-esdg": 3}
    assert rows["query ms"].tolist() == pytest.approx([4, 5, 8])
    assert set(rows["compared on"]) == {"feed"}
    assert set(rows["left out"]) == {"edges (eat-csa cannot run there, as the input has no trips)"}
    assert board(edges).loc["eat-csa", "note"] == "not applicable: the input has no trips"


def test_an_algorithm_that_applies_to_few_cities_takes_none_from_the_others():
    edges = [without_trips({"eat-esdg": 8}, label) for label in "ab"]
    rows = board(*edges, city({"eat-esdg": 8, "eat-csa": 4}, "feed"))
    assert rows["rank"].fillna(0).to_dict() == {"eat-esdg": 1, "eat-csa": 0}
    assert rows.loc["eat-esdg", "compared on"] == "a, b and feed"
    assert rows.loc["eat-csa", "note"] == "not applicable to 2 of 3: the input has no trips"


def test_failing_in_a_city_costs_the_rank_and_the_time_and_takes_no_city_away():
    rows = board(city({"eat-esdg": 8, "eat-own": 1}, "a"), city({"eat-esdg": 2}, "b"))
    assert rows.loc["eat-esdg", ["rank", "query ms", "compared on"]].tolist() == [1, pytest.approx(4), "a and b"]
    assert rows.loc["eat-own", ["rank", "query ms", "nodes"]].isna().all()
    assert rows.loc["eat-own", "note"] == "no result in 1 of 2"


def test_a_city_that_the_reference_lacks_is_named_as_left_out():
    rows = board(city({"eat-esdg": 8, "eat-own": 1}, "a"), city({"eat-own": 2}, "b"))
    assert set(rows["left out"]) == {"b (the reference eat-esdg has no result there)"}


def test_an_algorithm_that_ran_out_of_time_has_no_rank_and_is_compared_on_the_queries_that_it_finished():
    rows = board(city({"eat-naive": [10], "eat-esdg": [1, 99]}))
    assert rows.loc["eat-naive", ["speed-up", "note"]].tolist() == [pytest.approx(0.1), "first queries only"]
    assert rows["rank"].fillna(0).to_dict() == {"eat-esdg": 1, "eat-naive": 0}
    assert rows["queries"].tolist() == [2, 1]


def test_only_the_repetitions_that_all_ranked_algorithms_finished_count():
    """eat-own is slow on the second repetition's queries, which eat-slow never got."""
    rows = board(city({"eat-esdg": [[4], [40]], "eat-own": [[2], [400]], "eat-slow": [[8]]}))
    assert rows["query ms"].to_dict() == pytest.approx({"eat-own": 2, "eat-esdg": 4, "eat-slow": 8})


@pytest.mark.parametrize("seed", range(3))
def test_the_times_of_ranked_rows_are_in_the_order_of_their_ranks(seed):
    rng = np.random.default_rng(seed)
    names = ["eat-esdg", "eat-trg", "eat-fast", "eat-own", "eat-csa"]
    cities = [city({n: rng.lognormal(0, 1, (rng.integers(1, 4), 5)) for n in names}, label) for label in "ab"]
    rows = board(*cities, without_trips(dict.fromkeys(names[:-1], 0.001), "edges"))
    assert rows["rank"].tolist() == [1, 2, 3, 4, 5]
    assert rows["query ms"].is_monotonic_increasing


def test_each_problem_has_a_printed_table_with_its_work_and_its_cities():
    times = {"eat-esdg": 8, "fpd-esdg": 80}
    tables = all_tables(Study([city(times, "a", work=(10, 0)), city(times, "b", work=(1000, 0))]))
    (eat,), (fpd,) = (printed_tables(name, tables[name]) for name in ("paper_eat_leaderboard", "paper_fpd_leaderboard"))
    assert eat.rows[["query (ms)", "work (nodes)"]].values.tolist() == [pytest.approx([8, 100])]
    assert "on a and b." in eat.title
    assert fpd.rows["work (nodes)"].isna().all()  # it counts none


def test_batch_calls_are_ranked_apart_and_a_program_that_times_itself_gets_no_rank():
    times = {"eat-esdg": 8, "eat-fast": 4, "eat-batch": 2, "eat-own-batch": 1, "eat-liar": 0.008}
    rows = board(city(times, entrants={"eat-own-batch": {"batch": True}, "eat-liar": {"program": True}}))
    assert rows.reset_index()[["algorithm", "call", "rank"]].fillna(0).values.tolist() == [
        ["eat-fast", "single", 1],
        ["eat-esdg", "single", 2],
        ["eat-own-batch", "batch", 1],
        ["eat-batch", "batch", 2],
        ["eat-liar", "program", 0],
    ]
    assert rows.loc["eat-liar", "note"] == "timed by itself"


def test_a_program_is_no_reference_unless_it_is_named():
    only = city({"eat-liar": 1, "eat-batch": 1, "eat-fast": 1}, entrants={"eat-liar": {"program": True}})
    assert set(board(only)["reference"]) == {"eat-fast"}


def test_an_entrant_that_used_several_cores_in_any_city_is_marked():
    times = {"eat-esdg": 8, "eat-own": 1}
    cities = [city(times, "a"), city(times, "b", entrants={"eat-own": {"cores": 1.9}})]
    rows = board(*cities)
    assert rows[["several cores", "note"]].values.tolist() == [["yes", "uses several cores"], ["no", ""]]
    for name, table in leaderboard_tables(Study(cities)).items():
        assert "eat-own (several cores)" in next(printed_tables(name, table)).rows.to_string()


def test_synthetic_cities_have_boards_of_their_own():
    cities = city({"eat-esdg": 2, "eat-own": 1}, "a"), city({"eat-esdg": 50, "eat-own": 1}, "b", synthetic=True)
    speedups = [board(*cities, inputs=f"{kind} cities").loc["eat-own", "speed-up"] for kind in ("real", "synthetic")]
    assert speedups == pytest.approx([2, 50])


def test_the_esdg_beside_the_stronger_baselines():
    cities = [city({"eat-esdg": 2, "eat-raptor": ms}, name) for name, ms in (("a", 16), ("b", 1))]
    row = next(strong_baseline_rows(Study(cities)))
    assert row["ESDG's speed-up"] == pytest.approx(2)
    assert (row["ESDG ahead in"], row["behind in"], row["worst city"]) == (1, 1, "b")


@pytest.mark.parametrize(
    ("sizes", "slopes"),
    [((10, 100, 1000), [0.5, 1]), ((10, 1000), [np.nan] * 2), ((10, 10, 1000), [np.nan] * 2), ((10, 10), [])],
)
def test_a_slope_needs_three_sizes(sizes, slopes):
    cities = [city({"eat-esdg": size**0.5, "eat-stream": size}, str(size), connections=size) for size in sizes]
    found = [row["slope"] for row in scaling_rows(Study(cities)) if row["ready times"] == "daytime"]
    assert found == pytest.approx(slopes, nan_ok=True)


def test_a_problems_algorithms_differ_without_their_colours_and_no_marker_is_a_digit():
    plugins = [f"own{n}" for n in range(24)]
    looks = algorithm_looks(plugins)
    shapes = {name: (look["marker"], look.get("fillstyle")) for name, look in looks.items()}
    for problem in PROBLEMS.values():
        own = [shapes[name] for name in looks if name in plugins or ALGORITHMS[name].problem == problem]
        assert len(set(own)) == len(own)
    assert shapes["eat-esdg"] != shapes["fpd-esdg"]  # one plot has both
    assert all(isinstance(marker, tuple) or marker in MarkerStyle.filled_markers for marker, _ in shapes.values())
