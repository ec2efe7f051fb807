"""The driver that times every engine beside the planner's choice. No test here depends on a time."""

from esdg import Network
from tests.helpers.lines import feed_of, trips
from tools.engines import time_engines


def test_each_call_is_timed_on_every_engine_that_can_answer_it(tmp_path):
    feed = feed_of(tmp_path, trips("T1", "ABCD", "8:00 9:00") | trips("B2", "CEF", "8:30"))
    Network.from_gtfs(feed, transfers=False).save(tmp_path / "plain.esdg")
    found = time_engines(tmp_path / "plain.esdg", rounds=1)
    assert {title: set(each["seconds"]) for title, each in found.items()} == {
        "earliest_arrival": {"contracted", "search"},
        "fastest_duration": {"contracted", "sweep", "search"},
        "matrix, at 08:00": {"contracted", "sweep", "search"},
        "matrix, medians": {"sweep", "profiles", "search"},
        "matrix, medians of up to two hours": {"sweep", "profiles", "search"},
        "matrix, fastest": {"contracted", "sweep", "search"},
    }
    for each in found.values():
        assert each["ratio"] == each["seconds"][each["choice"]] / each["seconds"][each["best"]] >= 1
