"""Verdicts, from the paper's own figures and from made-up measurements whose ratios are plain to see."""

from dataclasses import replace
from itertools import chain, combinations

import numpy as np
import pytest

from esdg.report import estimates, generalisation, replication
from esdg.report.cautions import cautions
from esdg.report.published import PUBLISHED
from esdg.report.study import Study
from esdg.report.tables import _effects
from esdg.report.verdicts import MEANINGS
from tests.support.studies import city


def as_published(name, times=None, **facts):
    figures = PUBLISHED[name]
    names = [f"{problem}-{family}" for problem in ("eat", "fpd") for family in ("stream", "trg", "esdg")]
    sizes = {"stops": figures.sizes[0], "connections": figures.sizes[1], "nodes": figures.sizes[1]}
    known = sizes | {"static_degree": {"mean": figures.degrees[3]}} | facts
    return city({n: figures.ms(n) for n in names} | (times or {}), name, figures.nodes, **known)


def claims(*cities):
    study = Study(list(cities))
    return {finding.claim: finding for finding in chain(replication.findings(study), generalisation.findings(study))}


def by_city(*cities):
    return {(row["city"], row["figure"]): row for row in replication.city_rows(Study(list(cities)))}


def remembering(function):
    known = {}

    def remembered(city, *arguments, **options):
        key = city.name, arguments, *options.values()
        return known[key] if key in known else known.setdefault(key, function(city, *arguments, **options))

    return remembered


def test_the_papers_own_figures_are_never_refuted_whichever_cities_were_run(monkeypatch):
    """Each subset comes once as the paper's cities, and once as other data."""
    for name in ("mean", "shared"):
        monkeypatch.setattr(estimates, name, remembering(getattr(estimates, name)))
    cities = [as_published(name) for name in PUBLISHED]
    strangers = {each.name: replace(each, paper="none") for each in cities}
    for subset in chain.from_iterable(combinations(cities, size) for size in range(10)):
        both = [*subset, *(strangers[each.name] for each in subset)]
        findings, rows = claims(*both).values(), by_city(*subset).values()
        words = {finding.verdict for finding in findings} | {row["verdict"] for row in rows}
        assert words <= {"Holds", "Unclear", "Not testable"}, [each.name for each in subset]
    assert {finding.verdict for finding in findings if finding.question == "Replication"} == {"Holds"}
    assert [row["verdict"] for row in rows] == ["Holds"] * 9 * 7


def test_a_claim_about_a_city_that_was_not_run_is_not_testable():
    new_york = as_published("new_york", {"eat-stream": 0.85 * 183}, stops=810, connections=431_013)
    best = claims(new_york)["EAT beats the edge stream in its best city, Paris"]
    assert (best.claimed, best.verdict, best.basis) == ("183×", "Not testable", "needs Paris")
    assert claims(new_york)["EAT beats the edge stream on average"].verdict == "Not testable"
    own = by_city(new_york)["new_york", "EAT speed-up over the edge stream"]
    assert (own["paper"], own["here"], own["verdict"]) == ("4.26×", "183×", "Stronger")
    assert by_city(new_york)["Paris", "all"]["verdict"] == "Not testable"


def test_a_speed_up_far_below_the_papers_fails():
    slow = as_published("paris", {"eat-stream": 0.04 * 100})
    assert by_city(slow)["paris", "EAT speed-up over the edge stream"]["verdict"] == "Fails"
    assert claims(slow)["EAT beats the edge stream in its best city, Paris"].verdict == "Fails"


def test_an_input_of_another_size_replicates_nothing_and_counts_as_other_data():
    large = as_published("chicago", connections=5 * 98_157)
    assert by_city(large)["Chicago", "all"]["here"] == "chicago has 1 times the stops and 5 times the connections"
    assert claims(large)["EAT beats TRG in every city"].verdict == "Holds"
    assert claims(as_published("chicago"))["EAT beats TRG in every city"].verdict == "Not testable"
    assert "5 times the paper's connections" in dict(cautions(large))["size"]


def test_an_exact_property_gets_no_margin():
    for mean, verdict in ((3, "Holds"), (3.01, "Fails"), (3.5, "Fails")):
        degree = {"static_degree": {"mean": mean}}
        assert by_city(as_published("chicago", **degree))["chicago", "mean static out-degree"]["verdict"] == verdict
        assert claims(city({"eat-esdg": 1}, **degree))["The mean static out-degree is small"].verdict == verdict


def test_each_protocol_has_a_verdict_of_one_plain_word():
    times = {"eat-esdg": [1] * 20, "eat-trg": [0.5, 1.5] * 10, "eat-trg-pruned": [0.5] * 20}
    findings = claims(city(times))
    trg = findings["EAT beats TRG in every city"]
    assert (trg.verdict, trg.like_for_like, trg.like_for_like_verdict) == ("Unclear", "0.500×", "Fails")
    assert {finding.verdict for finding in findings.values()} <= MEANINGS.keys()


def test_pruning_and_ready_times_are_each_shown_alone():
    times = {"eat-esdg": 1, "eat-stream": 40, "eat-stream daytime": 20, "eat-stream-pruned": 8}
    (row,) = _effects(city(times | {"eat-stream-pruned daytime": 3}))
    titles = ["paper's protocol", "pruning alone", "daytime alone", "like for like"]
    assert [row[title] for title in titles] == [40, 8, 20, 3]


@pytest.mark.parametrize(("power", "verdict"), [(1, "Holds"), (2, "Fails"), (0.5, "Fails")])
def test_proportional_means_a_slope_of_one_however_good_the_correlation(power, verdict):
    cities = [city({"eat-esdg": nodes**power}, work=(nodes, 0)) for nodes in 4 ** np.arange(1, 9)]
    assert claims(*cities)["EAT time is proportional to the nodes processed"].verdict == verdict
    assert claims(*cities[:3])["EAT time is proportional to the nodes processed"].verdict == "Not testable"


def test_the_interval_includes_the_spread_between_repetitions():
    """Within each repetition all queries take the same time, so they alone would give an interval of no width."""
    busy = city({"fpd-esdg": np.ones((5, 50)), "fpd-stream": np.outer([8, 8, 79, 8, 8], np.ones(50))})
    low, high = estimates.speedup(busy, "fpd-stream", "fpd-esdg", "paper").interval
    assert low == 8
    assert high > 35


def test_a_ratio_is_taken_over_the_repetitions_that_both_ran():
    uneven = city({"fpd-esdg": [[1], [100]], "fpd-stream": [[8]]})
    assert estimates.speedup(uneven, "fpd-stream", "fpd-esdg", "paper").value == 8


def test_a_disturbed_figure_is_marked_and_only_its_verdict_withheld():
    busy = city({"fpd-esdg": 1, "fpd-stream": 79, "fpd-trg": 2}, disturbed=["fpd-stream"])
    findings = claims(busy)
    stream, trg = (findings[f"FPD beats {name} in every city"] for name in ("the edge stream", "TRG"))
    assert (stream.paper, stream.verdict, trg.verdict) == ("79× disturbed", "Withheld", "Holds")
    assert "fpd-stream" in dict(cautions(busy))["disturbed"]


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
