"""Running fewer cities or algorithms, and the day of the rider's track, through Snakemake itself."""

import json
import subprocess

import pandas as pd

from esdg import Network
from tests.helpers import ROOT, stranger
from tests.helpers.gtfs import CALENDAR, STOP_TIMES, write_feed
from tests.helpers.pipeline import NO_REPORT, Pipeline

WEEK = {  # On weekdays, `t` has two hops from B. On Saturdays, `u` has one from A, which comes first in stops.txt.
    "trips": "route_id,service_id,trip_id\nr,week,t\nr,saturday,u",
    "calendar": f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20260105,20260116\nsaturday,0,0,0,0,0,1,0,20260105,20260116",
    "stop_times": f"""{STOP_TIMES}
t,21:00,21:00,B,1\nt,21:10,21:10,C,2\nt,21:20,21:20,D,3
u,7:00,7:00,A,1\nu,7:10,7:10,B,2""",
}


def ranks(pipeline):
    board = pipeline.table("leaderboard").query("`ready times` == 'daytime'")
    return board[["algorithm", "rank", "speed-up"]].dropna().values.tolist()


def test_fewer_algorithms_change_no_rank_and_only_outdated_results_leave(tmp_path):
    pipeline = Pipeline(
        tmp_path,
        feeds={"zug": {"source": str(write_feed(tmp_path))}, "gone": {"source": "gone.zip"}},
        plugins={"pair-mine": str(ROOT / "examples/pair_scan.py")},
        cities="zug,gone",
        algorithms="pair-mine,pair-raptor,pair-csa",
        pair_count=10,
    )
    pipeline.run(fails=True)
    before = ranks(pipeline)
    assert len(before) == 3

    pipeline.config |= {"cities": "zug", "algorithms": "pair-mine,pair-raptor"}
    assert pipeline.run() == {"zug/verify", "zug/instance"}
    assert ranks(pipeline) == before
    assert pipeline.table("missing").values.tolist() == [
        ["gone", "fetch-zip: there is no file gone.zip. Put it there, or change the config.", "all"]
    ]
    assert pipeline.run() == set()

    # pair-csa's times are now of other queries, and no ratio may use them.
    pipeline.config["seed"] = 2
    assert "zug/pair-csa" not in pipeline.run()
    assert {name for name, *_ in ranks(pipeline)} == {"pair-mine", "pair-raptor"}
    assert pipeline.table("missing")["cause"].iloc[-1].startswith("pair-csa was measured with other code")


def test_the_riders_track_runs_on_the_busiest_day_or_the_given_one_and_the_papers_on_all(tmp_path):
    feed = str(write_feed(tmp_path, **WEEK))
    (tmp_path / "queries.txt").write_text("3\n0 0\n1 0\n2 0\n")
    feeds = {
        "busiest": {"source": feed, "transfers": True, "queries": "queries.txt"},
        "saturday": {"source": feed, "date": "2026-01-10"},
        "undated": {"source": str(write_feed(tmp_path, "undated.zip", **WEEK | {"calendar": None}))},
    }
    algorithms = "eat-csa,eat-raptor,pair-csa,pair-raptor"
    pipeline = Pipeline(tmp_path, feeds=feeds, cities=list(feeds), algorithms=algorithms, pair_count=10)
    pipeline.run()

    def network(path):
        facts = Network.load(pipeline.results / path / "network.esdg").info()
        return facts["date"], facts["connections"]

    assert [network(city) for city in feeds] == [("all", 3), ("2026-01-10", 1), ("all", 3)]
    assert [network(f"{city}/rider") for city in feeds] == [("2026-01-05", 2), ("2026-01-10", 1), ("all", 3)]
    sizes = pipeline.table("leaderboard_by_city").query("city == 'busiest'").groupby("track")["connections"].agg(set)
    assert sizes.to_dict() == {"paper": {3}, "rider": {2}}
    assert pipeline.table("feeds")["rider's track"][0] == "service date 2026-01-05, 3 stops, 2 connections, transfers"

    # A has no service on that day, so its query goes. B and C keep theirs, under that day's numbers.
    rows = pd.read_parquet(pipeline.results / "busiest/runs/eat-csa.parquet").query("ready_times == 'daytime'")
    assert rows.query("track == 'rider'")[["source", "reached"]].values.tolist() == [[0, 3], [1, 2]]


def test_the_instance_follows_the_problems_and_not_the_algorithms_and_replays_a_wrong_one(tmp_path):
    feeds = {"my village": {"source": str(write_feed(tmp_path)), "walk": 1200}}
    pipeline = Pipeline(tmp_path, feeds=feeds, cities="my village", pair_count=10)
    city = pipeline.results / "my village"

    def manifest():
        return json.loads((city / "instance/manifest.json").read_text())

    # No algorithm of the rider's track is timed, and its lists are there all the same.
    pipeline.run(*NO_REPORT)
    of_eat = manifest()
    found, stored = stranger.solve(city / "instance")
    assert found == stored
    assert [name for _, _, name in stored] == ["paper", "daytime", "daytime", "window"]
    page = (ROOT / "docs/reference/formats.md").read_text()
    example = page.partition("with pyarrow alone:\n\n```py\n")[2].partition("```")[0]
    names = {}
    exec(example.replace("results/chicago", str(city)), names)
    assert names["arrival"] == stored["paper", "eat", "daytime"][-1]

    right = (ROOT / "examples/connection_scan.py").read_text()
    wrong = right.replace("return scanned", "answer[source] += len(answer) == 3\n    return scanned")
    (tmp_path / "own.py").write_text(wrong)
    pipeline.config |= {"plugins": {"eat-own": "own.py"}, "algorithms": "eat-own,eat-esdg"}
    assert pipeline.run(*NO_REPORT, fails=True) == {"my village/eat-own", "my village/verify", "my village/instance"}
    assert manifest() == of_eat
    assert "Replay it with: esdg replay 'results/my village/counterexamples/eat-own'" in pipeline.said
    replay = city / "counterexamples/eat-own/replay.sh"
    assert subprocess.run([replay], cwd=ROOT).returncode == 1
    (tmp_path / "own.py").write_text(right)
    assert subprocess.run([replay], cwd=ROOT).returncode == 0

    pipeline.config["algorithms"] = "eat-own,pair-csa"
    pipeline.run(*NO_REPORT)
    assert not replay.parent.exists()
    assert {each["problem"] for each in manifest()["lists"]} == {"eat", "pair"}

    # With another count, the earlier results of `pair` are no longer valid.
    pipeline.config |= {"algorithms": "eat-own,eat-esdg", "pair_count": 11}
    pipeline.run(*NO_REPORT)
    assert manifest() == of_eat
    assert stranger.digest(city / "instance") == of_eat["digest"]


def test_the_key_that_a_time_limits_error_names_works_and_times_nothing_again(tmp_path):
    pipeline = Pipeline(tmp_path, feeds={"zug": {"source": str(write_feed(tmp_path))}}, cities="zug")
    pipeline.run(*NO_REPORT, "--config", "timeout_seconds=0.000001", fails=True)
    assert "Allow more with --config timeout_seconds=N" in pipeline.said.splitlines()[-2]
    assert pipeline.run(*NO_REPORT, "--config", "timeout_seconds=100") == {
        "zug/eat-esdg",
        "zug/eat-stream",
        "zug/verify",
        "zug/instance",
    }
    assert pipeline.run(*NO_REPORT) == set()
