"""Users' own algorithms, both tracks and every kind of input, through Snakemake itself."""

import gzip
import re
import shutil

import pandas as pd
import yaml

from tests.helpers import ROOT, esdg
from tests.helpers.bench import script
from tests.helpers.gtfs import write_feed
from tests.helpers.latex import misfits
from tests.helpers.pipeline import NO_REPORT, Pipeline
from tests.helpers.server import serving

SWEPT = """
from helpers.deep import scan
def prepare(stops, connections, block): return connections, block
def query(data, source, ready, answer): scan(data[0], source, ready, answer); return data[1]
"""
HELPER = "from connection_scan import query\nscan = query.py_func\n"


def example_in_the_docs(heading):
    section = (ROOT / "docs/reference/plugins.md").read_text().partition(f"## {heading}")[2]
    config, commands = (block.strip() for block in re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2])
    assert len(config.splitlines()) < 8
    return yaml.safe_load(config), commands.splitlines()


def test_the_docs_examples_are_short_and_the_shared_library_gets_a_rank_but_not_the_program(tmp_path, built_by_make):
    (library, making), (program, also) = map(example_in_the_docs, ["A shared library", "A program in any language"])
    assert making == ["make example", "snakemake --cores 2 --configfile scan.yaml"]
    assert also == ["make yardstick", "snakemake --cores 2 --configfile cpp.yaml"]
    shutil.copytree(built_by_make / "build", tmp_path / "build")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    library["plugins"] |= program["plugins"] | example_in_the_docs("From one stop to one other")[0]["plugins"]
    pipeline = Pipeline(tmp_path, algorithms="eat-scan,eat-cpp,eat-raptor,pair-mine", pair_count=20, **library)
    pipeline.run("--verbose")
    # The scheduler wakes when a job ends, and not beside those that are timing.
    assert 0 < pipeline.said.count("Resources before job selection") <= pipeline.said.count("Finished jobid") + 2
    ranked, apart = (pipeline.table("leaderboard").query(f"algorithm == '{name}'") for name in ("eat-scan", "eat-cpp"))
    assert ranked["track"].tolist() == ["paper", "paper", "rider", "rider"]
    assert (ranked[["rank", "speed-up"]] > 0).all(axis=None)
    assert apart["rank"].isna().tolist() == [True, True]
    assert (apart[["speed-up", "preparation s", "memory MB"]] > 0).all(axis=None)
    pairs = pipeline.table("leaderboard").query("algorithm == 'pair-mine' and rank > 0")
    assert pairs[["ready times", "reference"]].values.tolist() == [[k, "pair-raptor"] for k in ("daytime", "by rank")]
    assert pipeline.table("times_by_rank")["Dijkstra rank"].tolist()[:3] == [2, 4, 8]
    assert "plots/pair_times_by_rank.png" in (pipeline.results / "report.html").read_text()


def test_one_run_over_both_tracks_a_list_of_feeds_and_a_temporal_graph(tmp_path, page):
    shutil.copy(ROOT / "examples/connection_scan.py", tmp_path)
    (tmp_path / "helpers").mkdir()
    for name, text in (("swept.py", SWEPT), ("helpers/deep.py", HELPER), ("weights.bin", "1")):
        (tmp_path / name).write_text(text)
    (tmp_path / "mail.txt.gz").write_bytes(gzip.compress(b"1 2 1082040961\n2 3 1083040961\n3 1 1084040961\n"))
    plugins = {
        "eat-own": {"file": "swept.py", "parameters": {"block": [16, 64]}, "depends": ["weights.bin"]},
        "eat-crash": {"program": str(script(tmp_path / "crash", "kill -SEGV $$"))},
    }
    with serving() as server:
        server.script["/feed.zip"] = [write_feed(tmp_path).read_bytes()]
        feeds = {
            "twins": {"source": [f"{server.url}/feed.zip", str(write_feed(tmp_path))], "walk": 100},
            "mail": {"source": "mail.txt.gz"},
        }
        chosen = {"algorithms": "eat-esdg,eat-csa,eat-raptor,eat-own,eat-crash", "reference": "eat-csa,eat-esdg"}
        pipeline = Pipeline(tmp_path, feeds=feeds, cities="twins,mail", plugins=plugins, **chosen)
        pipeline.run(fails=True)
    assert pipeline.table("missing")["algorithm"].tolist() == ["eat-crash"] * 2
    assert pipeline.table("sizes")[["city", "connections"]].values.tolist() == [["twins", 4], ["mail", 3]]

    table = pipeline.table("leaderboard")
    own = {"eat-own.block=16", "eat-own.block=64"}
    ranked = table[table["rank"] > 0].groupby(["inputs", "track", "ready times", "reference"])["algorithm"].agg(set)
    assert ranked.to_dict() == {
        **{
            ("real cities", "paper", k, "eat-csa"): own | {"eat-esdg", "eat-csa", "eat-raptor"}
            for k in ("paper", "daytime")
        },
        **{("real cities", "rider", k, "eat-csa"): {"eat-csa", "eat-raptor"} for k in ("daytime", "window")},
        ("temporal graphs", "paper", "span", "eat-esdg"): own | {"eat-esdg"},
    }
    assert table[table["rank"].isna()]["note"].tolist() == ["not applicable: the input has no trips"] * 2
    rows = pd.read_parquet(pipeline.results / "measurements.parquet")
    assert set(rows.query("algorithm == 'eat-own.block=64'")["nodes"]) == {64}
    assert rows.query("city == 'mail'")["ready"].between(53_761, 2_053_761).all()
    assert rows.query("city == 'mail'")["ready"].max() > 1_000_000

    page.set_viewport_size({"width": 375, "height": 800})
    page.goto((pipeline.results / "report.html").as_uri())
    assert "as quick as RAPTOR" in page.inner_text("#findings")
    assert page.locator("h2").all_inner_texts()[1:3] == ["Leaderboards", "Which of the paper's claims hold"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert misfits(sorted(pipeline.results.glob("tables/*.tex")), tmp_path) == []
    assert "Nothing changed" in esdg("diff", pipeline.results, pipeline.results).stdout

    del plugins["eat-crash"]
    pipeline.config |= {"algorithms": "eat-esdg,eat-csa,eat-raptor,eat-own", "cities": "mail"}
    (tmp_path / "weights.bin").write_text("2")
    again = {f"mail/{name}" for name in (*own, "verify", "instance")}
    assert pipeline.run(*NO_REPORT) == again

    # So does a change to a package that the plugin imports, and only once.
    (tmp_path / "helpers/deep.py").write_text(f"{HELPER}# edited")
    assert pipeline.run(*NO_REPORT) == again
    assert pipeline.run(*NO_REPORT) == set()
