"""Verdicts, from the paper's own figures and from made-up measurements whose ratios are plain to see."""

import re
from dataclasses import replace
from itertools import chain, combinations

import numpy as np
import pytest

from esdg.benchmark.problems import PAPER_PROBLEMS
from esdg.benchmark.report import estimates
from esdg.benchmark.report.cautions import cautions
from esdg.benchmark.report.claims import claim_rows, replication_rows
from esdg.benchmark.report.formats import interval
from esdg.benchmark.report.published import FAMILIES, PUBLISHED
from esdg.benchmark.report.study import City, Study
from esdg.benchmark.report.tables import _effects
from esdg.benchmark.report.verdicts import MEANINGS
from tests.helpers.studies import city


def as_published(name, times=None, **facts):
    figures = PUBLISHED[name]
    theirs = {f"{p.key}-{family}": figures.ms(p, family) for p in PAPER_PROBLEMS for family in reversed(FAMILIES)}
    sizes = {"stops": figures.sizes[0], "connections": figures.sizes[1], "nodes": figures.sizes[1]}
    known = sizes | {"static_degree": {"mean": figures.degrees[3]}} | facts
    return city(theirs | (times or {}), name, figures.nodes, **known)


def three(times, **facts):
    return [city(times, label=name, **facts) for name in "abc"]


def claims(*cities):
    return {row["claim"]: row for row in claim_rows(Study(list(cities)))}


def by_city(*cities):
    return {(row["city"], row["figure"]): row for row in replication_rows(Study(list(cities)))}


def remembering(function):
    known = {}

    def remembered(city, *arguments, **options):
        key = city.name, arguments, *options.values()
        return known[key] if key in known else known.setdefault(key, function(city, *arguments, **options))

    return remembered


@pytest.mark.parametrize("sizes", [(0, 1, 9), pytest.param(range(2, 10), marks=pytest.mark.slow)], ids=["few", "all"])
def test_the_papers_own_figures_are_never_refuted_whichever_cities_were_run(monkeypatch, sizes):
    """Each subset comes once as the paper's cities, and once as other data. A city's own rows depend on no other."""
    cities = [as_published(name) for name in PUBLISHED]
    assert [row["verdict"] for row in by_city(*cities).values()] == ["Holds"] * 9 * 7
    for name in ("mean", "speedup", "percent_processed"):
        monkeypatch.setattr(estimates, name, remembering(getattr(estimates, name)))
    monkeypatch.setattr(City, "reach", remembering(City.reach))
    monkeypatch.setattr(estimates, "_RESAMPLES", 100)
    monkeypatch.setattr("esdg.benchmark.report.claims._as_text", lambda estimate, unit: "")
    strangers = {each.name: replace(each, paper="none") for each in cities}
    for subset in chain.from_iterable(combinations(cities, size) for size in sizes):
        rows = claims(*subset, *(strangers[each.name] for each in subset)).values()
        assert {row["verdict"] for row in rows} <= {"Holds", "Unclear", "Not testable"}, [c.name for c in subset]
    assert {row["verdict"] for row in rows if row["question"] == "Replication"} == {"Holds"}


def test_a_claim_about_a_city_that_was_not_run_is_not_testable():
    new_york = as_published("new_york", {"eat-stream": 0.85 * 183}, stops=810, connections=431_013)
    best = claims(new_york)["EAT beats the edge stream in its best city, Paris"]
    assert (best["claimed"], best["verdict"], best["basis"]) == ("183×", "Not testable", "needs Paris")
    assert claims(new_york)["EAT beats the edge stream on average"]["verdict"] == "Not testable"
    own = by_city(new_york)["new_york", "EAT speed-up over the edge stream"]
    assert (own["paper"], own["here"].split()[0], own["verdict"]) == ("4.26×", "183×", "Stronger")
    assert by_city(new_york)["Paris", "all"]["verdict"] == "Not testable"


def test_a_speed_up_far_below_the_papers_fails():
    slow = as_published("paris", {"eat-stream": 0.04 * 90})
    assert by_city(slow)["paris", "EAT speed-up over the edge stream"]["verdict"] == "Fails"
    assert claims(slow)["EAT beats the edge stream in its best city, Paris"]["verdict"] == "Fails"


def test_an_input_of_another_size_replicates_nothing_and_counts_as_other_data():
    large = as_published("chicago", connections=5 * 98_157)
    assert by_city(large)["Chicago", "all"]["here"] == "chicago has 1 times the stops and 5 times the connections"
    assert claims(large)["EAT beats TRG in every city"]["cities"] == 1
    assert claims(as_published("chicago"))["EAT beats TRG in every city"]["cities"] == 0
    assert "5 times the paper's connections" in dict(cautions(large))["size"]


@pytest.mark.parametrize(
    "claim",
    [
        "EAT beats TRG in every city",
        "EAT beats TRG in most cities",
        "EAT processes few of the edges",
        "The ESDG is built within a minute",
        "The mean static out-degree is small",
        "The best start is most often within an hour of 06:00 or 15:00",
    ],
)
def test_a_claim_over_cities_holds_on_no_fewer_than_three_and_says_on_how_many(claim):
    cities = three({"eat-esdg": 1, "eat-trg": 2})
    found = [claims(*cities[:count])[claim] for count in (1, 2, 3)]
    assert [(row["verdict"], row["cities"]) for row in found] == [
        ("Not testable", 1),
        ("Not testable", 2),
        ("Holds", 3),
    ]


def test_one_city_refutes_a_claim_about_every_city_but_not_one_about_most():
    found = claims(city({"eat-esdg": 2, "eat-trg": 1}, work=(30, 0)))
    assert found["EAT beats TRG in every city"]["verdict"] == "Fails"
    assert found["EAT processes few of the edges"]["verdict"] == "Fails"
    assert found["EAT beats TRG in most cities"]["verdict"] == "Not testable"


@pytest.mark.parametrize(("mean", "verdict"), [(3, "Holds"), (3.42, "Holds"), (3.5, "Fails")])
def test_a_degree_is_compared_with_the_printed_3_as_a_whole_number(mean, verdict):
    degree = {"static_degree": {"mean": mean}}
    assert by_city(as_published("chicago", **degree))["chicago", "mean static out-degree"]["verdict"] == verdict
    assert claims(*three({"eat-esdg": 1}, **degree))["The mean static out-degree is small"]["verdict"] == verdict


@pytest.mark.parametrize(("mean", "verdict"), [(1.1, "Holds"), (1.24, "Holds"), (1.25, "Fails")])
def test_a_degree_that_was_printed_with_a_decimal_is_compared_to_that(mean, verdict):
    row = by_city(as_published("new_york", static_degree={"mean": mean}))["new_york", "mean static out-degree"]
    assert (row["paper"], row["test"], row["verdict"]) == ("1.2", "below 1.25", verdict)


def test_printed_shares_and_times_stand_for_all_that_rounds_to_them():
    for nodes, verdict in ((24, "Holds"), (26, "Fails")):
        found = claims(*three({"eat-esdg": 1}, work=(nodes, 0)))["EAT processes few of the edges"]
        assert (found["claimed"], found["verdict"]) == ("at most 2%", verdict)
    # Paris has 7.32 and 0.04 ms, and 7.315 / 0.045 / 1.5 is 108.
    assert by_city(as_published("paris"))["paris", "EAT speed-up over the edge stream"]["test"] == "at least 108×"


def test_an_interval_never_looks_as_if_it_had_no_width():
    assert interval(1.2341, 1.2349) == "1.2341 to 1.2349"
    assert interval(1.2, 1.3) == "1.20 to 1.30"


@pytest.mark.parametrize(("on_chains", "verdict"), [(4500, "Holds"), (2000, "Fails"), (9000, "Stronger")])
def test_chain_edges_are_judged_by_their_share_of_the_time_and_not_of_the_edges(on_chains, verdict):
    sampled = {"eat-trg": {"chain_samples": {"paper": (on_chains, 10_000)}}}
    found = claims(*three({"eat-esdg": 1, "eat-trg": 2}, entrants=sampled))["Chain edges take much of TRG's time"]
    assert (found["verdict"], found["verdict like for like"]) == (verdict, "Not testable")


def test_a_verdict_on_a_city_whose_queries_reach_few_stops_carries_a_warning():
    new_york = as_published("new_york", {"eat-stream": 0.85 * 117}, reach=0.038)
    rows = by_city(new_york)
    warning = "The median EAT query reaches few of the stops: 3.8% in new_york."
    row = rows["new_york", "EAT speed-up over the edge stream"]
    assert (row["verdict"], row["percent reached"], row["warning"]) == ("Stronger", pytest.approx(3.8), warning)
    assert rows["new_york", "mean static out-degree"]["warning"] == ""
    assert "3.8%" in claims(new_york)["FPD beats the edge stream in its best city, New York"]["warning"]
    assert claims(replace(new_york, paper="none"))["EAT beats TRG in every city"]["warning"] == warning
    assert "3.8% for EAT and 3.8% for FPD" in dict(cautions(new_york))["reach"]
    assert not dict(cautions(city({"eat-esdg": 1}, reach=0.2)))


def test_an_algorithm_that_took_turns_with_an_older_reference_gets_a_warning():
    edited = city({"eat-esdg": 1, "eat-trg": 2, "eat-stream": 3})
    edited.timings["eat-trg"]["lists"]["paper"]["reference_code"] = "older"
    assert "today's reference: eat-trg." in dict(cautions(edited))["unpaired"]


def test_each_protocol_has_a_verdict_of_one_plain_word():
    found = claims(*three({"eat-esdg": [1] * 20, "eat-trg": [0.6, 1.6] * 10, "eat-trg-pruned": [0.5] * 20}))
    trg = found["EAT beats TRG in every city"]
    assert (trg["verdict"], trg["like for like"].split()[0], trg["verdict like for like"]) == (
        "Unclear",
        "0.500×",
        "Fails",
    )
    assert {row["verdict"] for row in found.values()} <= MEANINGS.keys()


def test_pruning_and_ready_times_are_each_shown_alone():
    times = {"eat-esdg": 1, "eat-stream": 40, "eat-stream daytime": 20, "eat-stream-pruned": 8}
    (row,) = _effects(city(times | {"eat-stream-pruned daytime": 3}))
    titles = ["paper's protocol", "pruning alone", "daytime alone", "like for like"]
    assert [row[title] for title in titles] == [40, 8, 20, 3]


@pytest.mark.parametrize(("power", "verdict"), [(1, "Holds"), (2, "Fails"), (0.5, "Fails")])
def test_proportional_means_a_slope_of_one_however_good_the_correlation(power, verdict):
    cities = [city({"eat-esdg": nodes**power}, work=(nodes, 0)) for nodes in 4 ** np.arange(1, 9)]
    assert claims(*cities)["EAT time is proportional to the nodes processed"]["verdict"] == verdict
    assert claims(*cities[:3])["EAT time is proportional to the nodes processed"]["verdict"] == "Not testable"


def test_the_interval_includes_the_spread_between_repetitions():
    """Within each repetition all queries take the same time, so they alone would give an interval of no width."""
    busy = city({"fpd-esdg": np.ones((5, 50)), "fpd-stream": np.outer([8, 8, 79, 8, 8], np.ones(50))})
    low, high = estimates.speedup(busy, "fpd-stream", "fpd-esdg", "paper").interval
    assert low == pytest.approx(7, rel=0.05)  # 8, less the allowance for a job's drift
    assert high > 35


def test_a_ratio_is_taken_over_the_repetitions_that_both_ran():
    uneven = city({"fpd-esdg": [[1], [100]], "fpd-stream": [[8]]})
    assert estimates.speedup(uneven, "fpd-stream", "fpd-esdg", "paper").value == 8


def test_a_disturbed_figure_is_marked_and_only_its_verdict_withheld():
    busy = three({"fpd-esdg": 1, "fpd-stream": 79, "fpd-trg": 2}, disturbed=["fpd-stream"])
    findings = claims(*busy)
    stream, trg = (findings[f"FPD beats {name} in every city"] for name in ("the edge stream", "TRG"))
    assert (stream["verdict"], trg["verdict"]) == ("Withheld", "Holds")
    assert re.fullmatch(r"79× \(.*\) disturbed", stream["paper's protocol"])
    assert "fpd-stream" in dict(cautions(busy[0]))["disturbed"]


def test_synthetic_cities_count_toward_no_verdict():
    real = city({"eat-esdg": 1, "eat-stream": 2, "eat-stream-pruned": 2})
    synthetic = as_published("paris", {"eat-stream": 0.001}, synthetic=True)
    assert claims(real, synthetic) == claims(real)
    assert by_city(real, synthetic) == by_city(real)


def test_a_feed_is_expired_once_its_last_day_of_service_has_passed():
    assert not dict(cautions(city({"eat-esdg": 1})))
    old = city({"eat-esdg": 1}, service_dates=["2025-12-14", "2026-12-12"])
    assert "its service ended on 2026-12-12" in dict(cautions(old))["expired"]


def test_temporal_graphs_and_the_stronger_baselines_count_toward_no_verdict():
    times = {"eat-esdg": 1, "eat-stream": 2, "eat-stream-pruned": 2}
    temporal = city(times | {"eat-stream": 0.001}, span=[0, 9])
    assert claims(city(times | {"eat-csa": 0.001, "eat-raptor": 0.001}), temporal) == claims(city(times))


@pytest.mark.parametrize(("seconds", "verdict"), [(2, "Holds"), (70, "Withheld")])
def test_a_disturbed_build_counts_if_it_was_in_time_all_the_same(seconds, verdict):
    cities = three({"eat-esdg": 1})
    cities[0].preprocessing = {"seconds": {"pruning": 1, "ESDG": seconds}, "disturbed": True}
    assert claims(*cities)["The ESDG is built within a minute"]["verdict"] == verdict
