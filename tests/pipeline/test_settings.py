"""What the config's plugins, tracks and sources come to."""

import pytest
import yaml

from esdg import EsdgError
from esdg.benchmark.report.published import FAMILIES
from esdg.pipeline.settings import Settings
from tests.helpers import ROOT

SHIPPED = yaml.safe_load((ROOT / "config.yaml").read_bytes())
EXAMPLE = str(ROOT / "examples/connection_scan.py")
FEEDS = {"plain": {"source": "a.zip"}, "walked": {"source": "a.zip", "walk": 400}}


def settings(**own):
    return Settings(SHIPPED | {"feeds": FEEDS} | own, own)


def test_lists_sweep_every_combination_and_the_plugins_name_selects_them_all():
    parameters = {"block": [16, 0.5], "order": ["a/b", [1, 2]], "fixed": "x"}
    chosen = settings(plugins={"eat-own": {"file": EXAMPLE, "parameters": parameters}}, algorithms="eat-own")
    names = [f"eat-own.block={block}.order={order}" for block in (16, 0.5) for order in ("a_b", "1_2")]
    assert chosen.algorithms("plain") == names
    assert chosen.entrants[names[-1]].parameters == {"block": 0.5, "order": [1, 2], "fixed": "x"}
    assert len({chosen.code_of("plain", name) for name in names}) == 4


def test_the_riders_algorithms_run_only_where_there_is_that_track_and_never_alone():
    chosen = settings(algorithms="eat-fast,eat-rider")
    assert chosen.algorithms("plain") == ["eat-fast", "eat-esdg"]
    assert chosen.algorithms("walked") == ["eat-fast", "eat-rider", "eat-raptor"]


@pytest.mark.parametrize(
    ("own", "whole", "besides"),
    [
        ({}, "eat fpd", ""),
        ({"problems": "pair, profile"}, "pair profile", ""),
        ({"problems": "all"}, "eat fpd pair pareto profile", ""),
        ({"plugins": {"pareto-own": EXAMPLE}}, "eat fpd pareto", ""),
        ({"plugins": {"pareto-own": EXAMPLE}, "problems": ["fpd"]}, "fpd", ""),
        ({"algorithms": "pair-rider"}, "", "pair-rider pair-raptor"),
        ({"algorithms": "pair-rider,pair-tb", "problems": "pair,pareto"}, "pareto", "pair-rider pair-tb"),
    ],
)
def test_problems_are_run_whole_unless_some_of_their_algorithms_are_named(own, whole, besides):
    chosen = settings(**own)
    of_whole_problems = {name for name in chosen.entrants if name.partition("-")[0] in whole.split()}
    assert set(chosen.algorithms("walked")) == of_whole_problems | set(besides.split())


def test_a_problem_with_a_target_gets_the_riders_track_in_any_city_and_raptor_as_its_reference():
    chosen = settings(plugins={"pair-own": EXAMPLE}, problems="eat,pair")
    assert {"pair-own", "pair-rider", "eat-rider"} & set(chosen.algorithms("plain")) == {"pair-own", "pair-rider"}
    assert chosen.references_for("plain", "pair-own")[0].name == "pair-raptor"


def test_a_reference_that_the_user_names_is_run():
    chosen = settings(algorithms="eat-fast,eat-esdg", reference="eat-trg,fpd-trg")
    assert chosen.algorithms("plain") == ["eat-fast", "eat-esdg", "eat-trg"]


def test_a_shared_library_has_an_entrant_for_each_call_and_each_value():
    entry = {
        "shared_library": EXAMPLE,
        "parameters": {"n": [1, 2]},
        "calls": ["query", "batch"],
        "needs": ["footpaths"],
    }
    chosen = settings(plugins={"eat-own": entry}, algorithms="eat-own")
    assert [(name, chosen.entrants[name].batch) for name in chosen.algorithms("walked")] == [
        *(("eat-own.n=1", False), ("eat-own.n=2", False), ("eat-own.n=1.batch", True), ("eat-own.n=2.batch", True))
    ]
    assert chosen.entrants["eat-own.n=2.batch"].tracks == ("paper", "rider")


def test_every_plugin_has_a_time_limit():
    kinds = {"eat-a": EXAMPLE, "eat-b": {"shared_library": EXAMPLE}, "eat-c": {"library": "reticula"}}
    assert {settings(plugins=kinds).entrants[name].timeout_seconds for name in kinds} == {600}


def test_all_take_turns_with_the_reference_and_that_with_another_built_in_algorithm():
    def first(algorithm, **own):
        return settings(plugins={"eat-own": EXAMPLE}, **own).references_for("plain", algorithm)[0].name

    assert [first(name) for name in ("eat-own", "eat-batch", "fpd-trg")] == ["eat-esdg", "eat-esdg", "fpd-esdg"]
    assert first("eat-esdg", algorithms="eat-own,eat-naive,eat-esdg,eat-trg") == "eat-trg"
    assert first("eat-esdg", reference="eat-own") == "eat-own"


def test_a_city_can_have_fewer_queries_and_repetitions():
    chosen = settings(feeds=FEEDS | {"large": {"source": "a.zip", "query_count": 7, "repetitions": 2}})
    assert [chosen.feeds[city].query_count for city in ("plain", "large")] == [100, 7]
    assert [chosen.effort(city, "eat-esdg")["repetitions"] for city in ("plain", "large")] == [5, 2]


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"plugins": {"eat-esdg": EXAMPLE}}, "a built-in algorithm has that name"),
        ({"plugins": {"eat-csa": EXAMPLE}}, "plugins.eat-csa: a built-in algorithm has that name"),
        ({"plugins": {"eat-own": {"arguments": []}}}, "give one of file, shared_library, program and library"),
        ({"plugins": {"eat-own": {"file": EXAMPLE, "arguments": []}}}, "arguments does not go with file"),
        ({"plugins": {"eat-own": {"file": EXAMPLE, "depends": ["gone.so"]}}}, "there is no file gone.so"),
        ({"plugins": {"eat-own": {"program": EXAMPLE}}}, "is not executable"),
        ({"plugins": {"fpd-own": {"library": "reticula"}}}, "Choose from tglib-stream, tglib-lists"),
        ({"plugins": {"eat-own": {"file": EXAMPLE, "parameters": {"n": [1, 1]}}}}, "two values of a parameter"),
        ({"plugins": {"eat-own-pruned": {"file": EXAMPLE, "needs": ["vehicles"]}}}, "pruned connections have no"),
        ({"plugins": {"eat-own": {"program": EXAMPLE, "calls": ["batch"]}}}, "calls does not go with program"),
        ({"plugins": {"quick-own": EXAMPLE}}, "its name must start with one of eat-, fpd-, pair-"),
        ({"plugins": {"pair-own": {"program": EXAMPLE}}}, "only a file or a shared_library can answer pair"),
        ({"plugins": {"profile-own": {"file": EXAMPLE, "calls": ["batch"]}}}, "only one query at a time"),
        ({"problems": "eat,pairs"}, 'problems: "pairs" is unknown. Did you mean pair'),
        ({"reference": "eat-esgd"}, "Did you mean eat-esdg"),
        ({"algorithms": "eat-rider"}, "Give plain a walk"),
        ({"feeds": {"a": {"source": "a.zip", "scale": 2}}}, "only a synthetic city can be scaled"),
        ({"feeds": {"a": {"source": ["a.zip", "b.zip"], "sha256": ["0" * 64]}}}, "a list as long"),
        ({"feeds": {"a": {"source": ["a.zip", "b.txt"]}}}, "no edge files"),
        (
            {"feeds": {"a": {"source": "a.zip", "fallbacks": [{"source": "b.txt"}]}}},
            "fallbacks.0.source: a fallback must",
        ),
        ({"feeds": {"a": {"source": "a.zip", "fallbacks": [{"source": "synthetic:twon"}]}}}, "Did you mean town"),
    ],
)
def test_a_mistake_is_named(own, cause):
    with pytest.raises(EsdgError, match=cause):
        settings(**own)


def test_the_shipped_scaling_config_grows_one_town_a_hundredfold():
    chosen = settings(**yaml.safe_load((ROOT / "workflow/configs/scaling.yaml").read_bytes()))
    origins = [chosen.feeds[city].origin for city in chosen.cities]
    assert [(each["source"], each["scale"]) for each in origins] == [("synthetic:town", n) for n in (1, 3, 10, 30, 100)]


def test_the_demo_times_all_that_the_papers_tables_need_on_three_cities():
    chosen = settings(**yaml.safe_load((ROOT / "workflow/configs/demo.yaml").read_bytes()))
    needed = {f"{problem}-{family}" for problem in ("eat", "fpd") for family in FAMILIES}
    assert [chosen.feeds[city].paper for city in chosen.cities] == ["chicago", "new_york", "paris"]
    assert all(needed <= set(chosen.algorithms(city)) for city in chosen.cities)
